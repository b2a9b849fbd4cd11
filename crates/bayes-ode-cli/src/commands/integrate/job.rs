//! An integrand between its limits: reading it, integrating it, and wording what goes wrong.

use lie_symmetry::{Formula, Parameter, ParseError, parse_constant_with};
use pn_quadrature::{Error, Integral, Measure, Noise, Quadrature, Running};

use super::Args;
use crate::failure::Failure;
use crate::report::{Band, short};
use crate::table::Table;

const GRID_POINTS: usize = 21;
/// Fewer distinct x than this say little about the error.
const FEW_ROWS: usize = 5;

pub enum Integrand {
    Formula(Formula),
    Table(Table),
}

/// An integrand, its limits, and the quadrature between them.
pub struct Job {
    pub integrand: Integrand,
    limits: (f64, f64),
    quadrature: Quadrature,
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
                let formula = read(text, |text| Formula::parse_with(text, &constants))?;
                (Integrand::Formula(formula), (0.0, 0.0))
            }
        };
        let limit =
            |text: Option<&str>, usual| text.map_or(Ok(usual), |text| read_limit(text, &constants));
        let limits = (
            limit(args.from.as_deref(), span.0)?,
            limit(args.to.as_deref(), span.1)?,
        );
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
        })
    }

    pub fn total(&self) -> Result<Integral, Error> {
        match &self.integrand {
            Integrand::Formula(formula) => self.quadrature.integrate(|x| formula.eval(x[0])),
            Integrand::Table(table) => self.quadrature.integrate_values(&table.x, &table.y),
        }
    }

    fn running(&self, at: &[f64]) -> Result<Running, Error> {
        match &self.integrand {
            Integrand::Formula(formula) => self.quadrature.running(|x| formula.eval(x[0]), at),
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
    fn range(&self) -> (f64, f64) {
        (
            self.limits.0.min(self.limits.1),
            self.limits.0.max(self.limits.1),
        )
    }

    pub fn points(&self, at: &[f64]) -> Result<Vec<f64>, Failure> {
        let (low, high) = self.range();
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

    pub fn warnings(&self, total: &Integral) -> Vec<String> {
        let (low, high) = self.range();
        let mut warnings = Vec::new();
        let mut warn_if = |holds: bool, text: &str| warnings.extend(holds.then(|| text.to_owned()));
        match &self.integrand {
            Integrand::Formula(_) => {
                let (mean, sd) = (total.mean(), total.sd());
                let missed = "the band is wider than the tolerance; a larger -n helps unless rounding is the limit";
                warn_if(total.missed_tolerance(), missed);
                let all_zero =
                    "the formula was 0 at every node; a peak between the nodes would be missed";
                warn_if(low < high && mean == 0.0 && sd == 0.0, all_zero);
            }
            Integrand::Table(table) => {
                table
                    .warnings
                    .iter()
                    .for_each(|warning| warn_if(true, warning));
                let (first, last) = (table.x[0], table.x[table.x.len() - 1]);
                let distinct = table.x.chunk_by(|a, b| a == b).count();
                let no_width = "the table has only one x, so the interval is empty; --from and --to set another";
                warn_if(distinct == 1 && low == high, no_width);
                let few = "so few rows say little about the error; take the band as a rough guide";
                warn_if(distinct < FEW_ROWS && low < high, few);
                let outside =
                    "the limits reach outside the table, where the integrand is extrapolated";
                warn_if(low < high && (low < first || high > last), outside);
            }
        }
        warnings
    }

    pub fn failure(&self, error: Error) -> Failure {
        let place = |x: f64, digits| format!("{} = {}", self.variable(), short(x, digits));
        match error {
            Error::NonFinite { node, value, .. } => Failure::unsolvable(
                format!(
                    "the integrand is {} at {}",
                    if value.is_nan() {
                        "undefined (not finite)"
                    } else {
                        "not finite"
                    },
                    place(node[0], 8)
                ),
                "keep --from and --to within its domain; at a singular point, split the integral or raise -n",
            ),
            Error::Divergent { at, .. } => Failure::unsolvable(
                format!("the integral appears to diverge at {}", place(at, 8)),
                "keep the limits clear of that point; if it does converge, substitute to weaken the singularity, or raise -n",
            ),
            Error::Conflict {
                node,
                first,
                second,
                ..
            } => Failure::input(
                format!(
                    "{} has two values, {first} and {second}",
                    place(node[0], 17)
                ),
                "remove one row, or leave out --noise 0",
            ),
            Error::Overflow => Failure::unsolvable(error, ""),
            error => Failure::input(error, ""),
        }
    }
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

fn read<T>(text: &str, parse: impl FnOnce(&str) -> Result<T, ParseError>) -> Result<T, Failure> {
    parse(text).map_err(|error| {
        let failure = Failure::input(error.cause(), error.remedy());
        match error.span() {
            Some(span) => failure.at(text, span),
            None => failure,
        }
    })
}
