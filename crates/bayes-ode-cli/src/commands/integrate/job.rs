//! An integrand between its limits, and its integral.

use std::cell::RefCell;

use lie_symmetry::{Parameter, ParseError};
use ode_expr::{Formula, parse_constant_with};
use pn_quadrature::{Error, Integral, Measure, Noise, Quadrature, Running};

use super::Args;
use crate::equation::{self, read};
use crate::failure::Failure;
use crate::report::{Band, short};
use crate::table::Table;

const GRID_POINTS: usize = 21;

pub enum Integrand {
    Formula(Formula),
    Table(Table),
}

/// An integrand, its limits, and the quadrature between them.
pub struct Job {
    pub integrand: Integrand,
    limits: (f64, f64),
    quadrature: Quadrature,
    /// The points asked for with `--at`.
    pub at: Vec<f64>,
    /// Each node of a formula, with |f| there.
    seen: RefCell<Vec<(f64, f64)>>,
}

/// A running integral, in the order of the points asked for.
pub struct Curve {
    pub band: Band,
    pub paths: Vec<Vec<f64>>,
    pub total: Integral,
}

impl Job {
    pub fn new(args: &Args) -> Result<Self, Failure> {
        let parameters = args
            .param
            .iter()
            .map(|text| read(text, str::parse::<Parameter>));
        let parameters: Vec<Parameter> = parameters.collect::<Result<_, _>>()?;
        if let Some(uncertain) = parameters.iter().find(|parameter| parameter.sd() > 0.0) {
            return Err(Failure::input(
                format!(
                    "the parameter {} has an uncertainty, which integrate does not carry",
                    uncertain.name()
                ),
                "give its value alone",
            ));
        }
        let constants: Vec<(&str, f64)> =
            parameters.iter().map(|p| (p.name(), p.value())).collect();
        let (integrand, span) = match (&args.data, args.formula.as_deref().unwrap_or_default()) {
            (Some(path), _) => {
                let table = args.table.read(path)?;
                let span = (table.x[0], table.x[table.x.len() - 1]);
                (Integrand::Table(table), span)
            }
            (None, text) => {
                let formula = read_formula(text, &constants)?;
                (Integrand::Formula(formula), (0.0, 0.0))
            }
        };
        let limit =
            |text: Option<&str>, usual| text.map_or(Ok(usual), |text| read_limit(text, &constants));
        let limits = (
            limit(args.from.as_deref(), span.0)?,
            limit(args.to.as_deref(), span.1)?,
        );
        let point = |text: &String| read(text, |text| parse_constant_with(text, &constants));
        let at = args.at.iter().map(point).collect::<Result<_, _>>()?;
        let mut quadrature =
            Quadrature::new(Measure::interval(limits.0, limits.1)).level(args.level.level);
        if let Some(tolerance) = args.tol {
            quadrature = quadrature.tolerance(tolerance);
        }
        if let Some(budget) = args.evaluations {
            quadrature = quadrature.evaluations(budget);
        }
        if let Some(sd) = args.noise {
            quadrature = quadrature.noise(Noise::Known(sd));
        }
        Ok(Self {
            integrand,
            limits,
            quadrature,
            at,
            seen: RefCell::default(),
        })
    }

    fn evaluate(&self, formula: &Formula, x: f64) -> f64 {
        let value = formula.eval(x);
        self.seen
            .borrow_mut()
            .extend(value.is_finite().then_some((x, value.abs())));
        value
    }

    /// The integral of |f|, by trapezoids on the nodes so far.
    pub fn size_seen(&self) -> f64 {
        let mut seen = self.seen.borrow_mut();
        seen.sort_by(|a, b| a.0.total_cmp(&b.0));
        seen.windows(2)
            .map(|pair| (pair[1].0 - pair[0].0) * pair[0].1.midpoint(pair[1].1))
            .sum()
    }

    pub fn total(&self) -> Result<Integral, Error> {
        match &self.integrand {
            Integrand::Formula(formula) => {
                self.quadrature.integrate(|x| self.evaluate(formula, x[0]))
            }
            Integrand::Table(table) => self.quadrature.integrate_values(&table.x, &table.y),
        }
    }

    fn running(&self, at: &[f64]) -> Result<Running, Error> {
        match &self.integrand {
            Integrand::Formula(formula) => self
                .quadrature
                .running(|x| self.evaluate(formula, x[0]), at),
            Integrand::Table(table) => self.quadrature.running_values(&table.x, &table.y, at),
        }
    }

    pub fn curve(&self, x: &[f64], level: f64, draws: usize, seed: u64) -> Result<Curve, Failure> {
        let direction = if self.limits.1 < self.limits.0 {
            -1.0
        } else {
            1.0
        };
        let mut sorted = x.to_vec();
        sorted.sort_by(|a, b| (direction * a).total_cmp(&(direction * b)));
        let place = |x: &f64| sorted.partition_point(|other| direction * other < direction * x);
        let places: Vec<usize> = x.iter().map(place).collect();
        let compute = || {
            let running = self.running(&sorted)?;
            let (intervals, mut band) = (running.intervals(level)?, Band::default());
            for &i in &places {
                band.push(running.mean()[i], running.sd()[i], intervals[i]);
            }
            let reorder = |path: Vec<f64>| places.iter().map(|&i| path[i]).collect();
            let paths = running
                .draws(draws, seed)?
                .into_iter()
                .map(reorder)
                .collect();
            Ok(Curve {
                band,
                paths,
                total: running.total(),
            })
        };
        compute().map_err(|error| self.failure(error))
    }

    /// The limits in rising order.
    pub fn range(&self) -> (f64, f64) {
        (
            self.limits.0.min(self.limits.1),
            self.limits.0.max(self.limits.1),
        )
    }

    pub fn points(&self) -> Result<Vec<f64>, Failure> {
        let ((low, high), at) = (self.range(), &self.at);
        if let Some(&x) = at.iter().find(|x| !(low..=high).contains(x)) {
            return Err(Failure::input(
                format!("--at {} is outside the limits of integration", short(x, 17)),
                format!(
                    "give points from {} to {}, or move --from and --to",
                    short(low, 17),
                    short(high, 17)
                ),
            ));
        }
        Ok(match &self.integrand {
            _ if !at.is_empty() => at.to_vec(),
            Integrand::Formula(_) => self.even_grid(GRID_POINTS),
            Integrand::Table(table) => {
                let inside = table.x.iter().copied().filter(|&x| low < x && x < high);
                let mut x: Vec<f64> = [low].into_iter().chain(inside).chain([high]).collect();
                x.dedup();
                if self.limits.1 < self.limits.0 {
                    x.reverse();
                }
                x
            }
        })
    }

    pub fn even_grid(&self, count: usize) -> Vec<f64> {
        let ((from, to), (low, high), cells) = (self.limits, self.range(), (count - 1) as f64);
        let point = |i: usize| (from + (to - from) * i as f64 / cells).clamp(low, high);
        let mut x: Vec<f64> = [from]
            .into_iter()
            .chain((1..count - 1).map(point))
            .chain([to])
            .collect();
        x.dedup();
        x
    }

    pub fn variable(&self) -> &str {
        match &self.integrand {
            Integrand::Formula(formula) => formula.variable(),
            Integrand::Table(table) => &table.x_name,
        }
    }

    pub fn title(&self) -> String {
        let name = match &self.integrand {
            Integrand::Formula(formula) => formula.to_string(),
            Integrand::Table(table) => table.y_name.clone(),
        };
        let (from, to) = (short(self.limits.0, 12), short(self.limits.1, 12));
        format!(
            "integral of {name} from {} = {from} to {to}",
            self.variable()
        )
    }
}

fn read_formula(text: &str, constants: &[(&str, f64)]) -> Result<Formula, Failure> {
    Formula::parse_with(text, constants).map_err(|error| {
        let is_differential = matches!(&error, ParseError::UnknownName { name, .. }
            if name.starts_with('d') && name.chars().count() == 2 && text.trim_end().ends_with(name));
        match error.span() {
            Some(span) if is_differential || text.contains(['=', '∫']) => {
                let remedy = "give the integrand alone, such as x^2, without f(x) = or dx";
                Failure::input(error.cause(), remedy).at(text, span)
            }
            _ => equation::failure(text, &error),
        }
    })
}

fn read_limit(text: &str, constants: &[(&str, f64)]) -> Result<f64, Failure> {
    let word = text
        .trim()
        .trim_start_matches(['+', '-', '−'])
        .to_lowercase();
    if ["inf", "infinity", "oo", "∞"].contains(&word.as_str()) {
        return Err(Failure::input(
            "the limits of integration must be finite",
            "stop where the integrand has died away, or substitute x = t/(1-t) or x = tan(t)",
        ));
    }
    read(text, |text| parse_constant_with(text, constants))
}
