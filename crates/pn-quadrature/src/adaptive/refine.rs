//! Decides where the next evaluations go.

use super::Panels;
use super::chebyshev::node;
use super::decay::Grids;
use super::panel::{Panel, Samples};
use super::singular::DIVERGENT_EXPONENT;
use crate::Error;
use crate::quadrature::Tolerance;

const LEAST_DEGREE: usize = 6;
/// Fewer values than this say too little about the decay of a series.
pub(crate) const LEAST_BUDGET: usize = LEAST_DEGREE + 1;
const MAX_BUDGET: usize = 1_000_000;
const OPENING_DEGREE: usize = 32;
const HALF_DEGREE: usize = 12;
const MAX_DEGREE: usize = 256;
/// A budget is spent on looking for missed features up to this count, once all else is rounding.
const MOST_EXPLORATION: usize = 1 << 14;
/// Values that are all alike are believed after this many.
const FLAT_EXPLORATION: usize = 500;
/// Inner points without a finite value are taken as singularities, up to this many.
const MAX_HOLES: usize = 16;
/// A panel narrower than this many steps between floats is not refined.
const LEAST_WIDTH: f64 = 8192.0;

pub(crate) fn refine(
    f: &mut dyn FnMut(f64) -> f64,
    (lower, upper): (f64, f64),
    budget: usize,
    tolerance: Option<Tolerance>,
) -> Result<Panels, Error> {
    Error::require_at_most("evaluations", budget, MAX_BUDGET, "lower the budget")?;
    let mut sampler = Sampler {
        f,
        budget,
        spent: 0,
        holes: Vec::new(),
        grids: Grids::default(),
    };
    let ends = [lower, upper].map(|x| (x, sampler.evaluate(x)));
    let mut panels = Vec::new();
    sampler.cover(
        ends,
        opening_degree(budget, tolerance.is_some()),
        &[],
        &mut panels,
    )?;
    let mut state = Panels {
        panels,
        width: upper - lower,
        evaluations: 0,
        missed_tolerance: false,
    };
    loop {
        let size = state.size();
        let is_met = tolerance.map(|tolerance| tolerance.is_met(&state.average(), size));
        state.missed_tolerance = is_met == Some(false);
        let spent = sampler.spent;
        let explores = match is_met {
            None => spent < MOST_EXPLORATION,
            Some(_) => spent < FLAT_EXPLORATION && state.is_flat(),
        };
        let mut chosen = state.least_certain(is_met == Some(true));
        if chosen.is_empty() && explores {
            chosen = state.sparsest();
        }
        sampler.improve_all(&mut state.panels, &chosen)?;
        if sampler.spent == spent {
            break;
        }
    }
    state.evaluations = sampler.spent;
    state
        .pole()
        .map_or(Ok(state), |at| Err(Error::Divergent { at }))
}

/// A small budget goes to one panel. A larger one opens so that doubling can use all of it.
fn opening_degree(budget: usize, has_tolerance: bool) -> usize {
    let mut degree = budget - 1;
    if has_tolerance && degree > 2 * OPENING_DEGREE || degree > MAX_DEGREE {
        return OPENING_DEGREE;
    }
    while degree > OPENING_DEGREE + OPENING_DEGREE / 2 {
        degree /= 2;
    }
    degree
}

impl Panels {
    /// The panels within a factor of two of the worst that refining could improve, worst first.
    fn least_certain(&self, only_divergent: bool) -> Vec<usize> {
        let rounding: f64 = self.panels.iter().map(|p| self.share(p) * p.rounding).sum();
        let least = 0.1 * rounding / (self.panels.len() as f64).sqrt();
        self.leaders(|panel| {
            let sd = self.share(panel) * panel.sd;
            let can_improve = !only_divergent && panel.sd > panel.rounding && sd > least;
            if panel.divergence.is_some() {
                f64::MAX
            } else if can_improve {
                sd
            } else {
                0.0
            }
        })
    }

    /// The average of |f|.
    fn size(&self) -> f64 {
        self.panels
            .iter()
            .map(|panel| self.share(panel) * panel.size)
            .sum()
    }

    /// A point where the integral seems to diverge: the values grow too fast toward it, or a minute
    /// panel around it still holds more of the whole than an integrable power would leave there.
    fn pole(&self) -> Option<f64> {
        let size = self.size();
        self.panels.iter().find_map(|panel| {
            let share = self.share(panel);
            let most = share.powf(1.0 - DIVERGENT_EXPONENT).min(0.01) * size;
            let is_stubborn = !panel.is_open && share < 1e-10 && share * panel.sd > most;
            let Samples { lower, upper, .. } = panel.samples;
            let at = if lower.abs().min(upper.abs()) < 100.0 * panel.width() {
                0.0
            } else {
                lower
            };
            panel.divergence.or(is_stubborn.then_some(at))
        })
    }

    fn sparsest(&self) -> Vec<usize> {
        self.leaders(|panel| self.share(panel) / panel.samples.degree() as f64)
    }

    fn leaders(&self, urgency: impl Fn(&Panel) -> f64) -> Vec<usize> {
        let is_wide = |panel: &Panel| {
            let far = panel.samples.lower.abs().max(panel.samples.upper.abs());
            panel.width() > LEAST_WIDTH * f64::EPSILON * far.max(1e-100 * self.width).max(1e-290)
        };
        let urgencies: Vec<f64> = self
            .panels
            .iter()
            .map(|p| if is_wide(p) { urgency(p) } else { 0.0 })
            .collect();
        let most = urgencies
            .iter()
            .fold(0.0, |most: f64, &urgency| most.max(urgency));
        let mut chosen: Vec<usize> = (0..urgencies.len())
            .filter(|&i| urgencies[i] > 0.5 * most)
            .collect();
        chosen.sort_by(|&i, &j| urgencies[j].total_cmp(&urgencies[i]));
        chosen
    }

    fn is_flat(&self) -> bool {
        let values = self.panels.iter().flat_map(|panel| &panel.samples.values);
        let (low, high) = crate::numeric::extent(values.copied().filter(|value| value.is_finite()));
        high - low <= 1e-8 * high.abs()
    }
}

struct Sampler<'a> {
    f: &'a mut dyn FnMut(f64) -> f64,
    budget: usize,
    spent: usize,
    holes: Vec<(f64, f64)>,
    grids: Grids,
}

impl Sampler<'_> {
    fn evaluate(&mut self, x: f64) -> f64 {
        self.spent += 1;
        (self.f)(x)
    }

    fn left(&self) -> usize {
        self.budget - self.spent
    }

    fn improve_all(&mut self, panels: &mut Vec<Panel>, chosen: &[usize]) -> Result<(), Error> {
        let mut replacements: Vec<Vec<Panel>> = panels.iter().map(|_| Vec::new()).collect();
        for &i in chosen {
            self.improve(&panels[i], &mut replacements[i])?;
        }
        let replace =
            |(old, new): (Panel, Vec<Panel>)| if new.is_empty() { vec![old] } else { new };
        *panels = std::mem::take(panels)
            .into_iter()
            .zip(replacements)
            .flat_map(replace)
            .collect();
        Ok(())
    }

    /// Writes the panel's successors to `into`, or nothing if the budget has no room for them.
    fn improve(&mut self, panel: &Panel, into: &mut Vec<Panel>) -> Result<(), Error> {
        let samples = &panel.samples;
        let degree = samples.degree();
        let is_settled = panel.sd <= panel.rounding;
        let can_double = 2 * degree <= MAX_DEGREE && degree <= self.left();
        let can_halve = self.left() >= 2 * HALF_DEGREE - 1;
        // Halves that cannot be refined in turn would know less than the whole did.
        let halving_pays = self.left() >= 2 * HALF_DEGREE + degree;
        let ends = [
            (samples.lower, samples.values[0]),
            (samples.upper, samples.values[degree]),
        ];
        if can_double && (is_settled || !halving_pays || panel.wants_more_nodes()) {
            let spread = (0..=2 * degree).map(|k| (k % 2 == 0).then(|| samples.values[k / 2]));
            return self.complete(ends, spread.collect(), samples.witnesses.clone(), into);
        }
        if !can_halve || (degree > 2 * HALF_DEGREE && !halving_pays) {
            return Ok(());
        }
        let middle = node(samples.lower, samples.upper, 1, 2);
        let value = if degree.is_multiple_of(2) {
            samples.values[degree / 2]
        } else {
            self.evaluate(middle)
        };
        let inner = (1..degree).map(|k| (samples.node(k), samples.values[k]));
        let witnesses: Vec<_> = samples.witnesses.iter().copied().chain(inner).collect();
        // Where the trouble is not local, the halves need as dense nodes as the whole had.
        let half_degree = if is_settled || panel.wants_more_nodes() {
            degree / 2
        } else {
            HALF_DEGREE
        };
        self.divide(
            ends,
            (middle, value),
            half_degree.max(HALF_DEGREE),
            &witnesses,
            into,
        )
    }

    fn divide(
        &mut self,
        [lower, upper]: [(f64, f64); 2],
        cut: (f64, f64),
        degree: usize,
        witnesses: &[(f64, f64)],
        into: &mut Vec<Panel>,
    ) -> Result<(), Error> {
        self.cover(
            [lower, cut],
            degree.min(self.left() / 2 + 1),
            witnesses,
            into,
        )?;
        self.cover([cut, upper], degree.min(self.left() + 1), witnesses, into)
    }

    fn cover(
        &mut self,
        ends: [(f64, f64); 2],
        degree: usize,
        witnesses: &[(f64, f64)],
        into: &mut Vec<Panel>,
    ) -> Result<(), Error> {
        if degree < LEAST_DEGREE {
            return Err(self.first_hole());
        }
        let mut values = vec![None; degree + 1];
        (values[0], values[degree]) = (Some(ends[0].1), Some(ends[1].1));
        let inside = witnesses
            .iter()
            .filter(|(x, _)| ends[0].0 < *x && *x < ends[1].0);
        self.complete(ends, values, inside.copied().collect(), into)
    }

    /// Evaluates the missing nodes, from the middle out because that is where a hole is likeliest.
    /// At a hole the panel is cut in two.
    fn complete(
        &mut self,
        ends: [(f64, f64); 2],
        mut values: Vec<Option<f64>>,
        mut witnesses: Vec<(f64, f64)>,
        into: &mut Vec<Panel>,
    ) -> Result<(), Error> {
        let (lower, upper, degree) = (ends[0].0, ends[1].0, values.len() - 1);
        let mut missing: Vec<usize> = (1..degree).filter(|&k| values[k].is_none()).collect();
        missing.sort_by_key(|k| (2 * k).abs_diff(degree));
        for k in missing {
            let x = node(lower, upper, k, degree);
            let value = self.evaluate(x);
            if !value.is_finite() {
                self.holes.push((x, value));
                if self.holes.len() > MAX_HOLES || x <= lower || x >= upper {
                    return Err(self.first_hole());
                }
                witnesses.extend(
                    (1..degree).filter_map(|k| Some((node(lower, upper, k, degree), values[k]?))),
                );
                return self.divide(
                    ends,
                    (x, value),
                    degree.clamp(HALF_DEGREE, OPENING_DEGREE),
                    &witnesses,
                    into,
                );
            }
            values[k] = Some(value);
        }
        let samples = Samples {
            lower,
            upper,
            values: values.into_iter().flatten().collect(),
            witnesses,
        };
        into.push(Panel::new(samples, &mut self.grids));
        Ok(())
    }

    fn first_hole(&self) -> Error {
        let error = |&(x, value): &(f64, f64)| Error::NonFinite {
            node: vec![x],
            value,
        };
        self.holes.first().map_or(Error::Overflow, error)
    }
}
