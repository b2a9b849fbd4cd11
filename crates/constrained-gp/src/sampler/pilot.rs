//! Short trial runs, which measure a plan in work for each effective draw.

use super::chain::{BATCH, Chain, Plan};
use super::random::Random;
use super::screen::Screen;
use crate::linalg::{Matrix, dot};

/// Pilots take their streams from here up, and chains from zero.
const FIRST_STREAM: u64 = 1 << 32;
/// A run of fewer autocorrelation times cannot tell how long one is.
const TRUSTED_LENGTH: f64 = 12.0;
/// No draw takes more steps than fit in this much work.
const MOST_WORK: f64 = 1e6;

pub(super) struct Pilot<'a> {
    pub screen: &'a Screen,
    seed: u64,
    runs: u64,
}

/// What a trial run found, at one step for each proposal.
#[derive(Debug, Clone, Copy)]
pub(super) struct Trial {
    /// The autocorrelation time of the slowest variables and of their squares.
    pub time: f64,
    /// Whether the run was long enough to show it.
    pub trusted: bool,
    /// The kernel's work for each step.
    pub step_work: f64,
    /// The rest of the work for each proposal.
    pub output_work: f64,
    /// The share of proposals that were feasible.
    pub acceptance: f64,
}

impl Trial {
    /// Steps for each draw, so that draws are nearly independent if that can be afforded.
    pub fn steps(&self) -> usize {
        (0.6 * self.time)
            .round()
            .min(MOST_WORK / self.step_work)
            .clamp(1.0, 1000.0) as usize
    }

    /// Work for each effective draw.
    pub fn cost(&self) -> f64 {
        let steps = self.steps() as f64;
        let correlation = ((self.time - 1.0) / (self.time + 1.0))
            .max(0.0)
            .powi(steps as i32);
        let doubt = if self.trusted { 1.0 } else { 100.0 } / self.acceptance;
        doubt * (steps * self.step_work + self.output_work) * (1.0 + correlation)
            / (1.0 - correlation)
    }
}

impl<'a> Pilot<'a> {
    pub fn new(screen: &'a Screen, seed: u64) -> Self {
        Self {
            screen,
            seed,
            runs: 0,
        }
    }

    /// A chain on a stream of its own.
    fn chain<'b>(&mut self, plan: &'b Plan, batch: usize) -> Chain<'b>
    where
        'a: 'b,
    {
        self.runs += 1;
        Chain::new(
            plan,
            self.screen,
            Random::new(self.seed, FIRST_STREAM + self.runs),
            batch,
        )
    }

    /// Runs `plan` for one batch, shows that to `inspect`, and moves its start to the end of it.
    pub fn advance<T>(
        &mut self,
        plan: &mut Plan,
        batch: usize,
        inspect: impl FnOnce(&Chain<'_>) -> T,
    ) -> T {
        let mut chain = self.chain(plan, batch);
        chain.propose();
        let found = inspect(&chain);
        plan.start = chain.states.row(batch - 1)[..plan.start.len()].to_vec();
        found
    }

    /// Measures `plan` on `length` proposals, rounded up to whole batches.
    pub fn trial(&mut self, plan: &mut Plan, length: usize) -> Trial {
        let (screen, steps, length) = (
            self.screen,
            plan.steps as f64,
            length.next_multiple_of(BATCH),
        );
        let (output_work, proposals) = (plan.output_work(screen), length as f64);
        self.advance(plan, length, |chain| {
            let time = autocorrelation_time(&chain.points);
            Trial {
                time: time * steps,
                trusted: time * TRUSTED_LENGTH < proposals,
                step_work: chain.counts().work / proposals / steps,
                output_work,
                acceptance: chain
                    .values
                    .rows()
                    .filter(|values| screen.passes(values))
                    .count() as f64
                    / proposals,
            }
        })
    }

    /// The autocorrelation time of the slowest single variable, in proposals.
    pub fn slowest(&mut self, plan: &mut Plan, length: usize) -> f64 {
        self.advance(plan, length.next_multiple_of(BATCH), |chain| {
            let columns = chain.points.transposed();
            let series = columns
                .rows()
                .filter_map(|column| standardized(column.to_vec()));
            series
                .map(|values| integrated(values.len(), |lag| dot(&values, &values[lag..])))
                .fold(1.0, f64::max)
        })
    }
}

/// The least of many short-run estimates is mostly noise, so this pools the autocorrelations of
/// the slowest tenth of the variables and their squares.
fn autocorrelation_time(points: &Matrix) -> f64 {
    let length = points.height();
    let mut series: Vec<(f64, Vec<f64>)> = Vec::new();
    for column in points.transposed().rows() {
        let Some(values) = standardized(column.to_vec()) else {
            continue;
        };
        let squares = standardized(values.iter().map(|value| value * value).collect());
        series.extend(
            [values]
                .into_iter()
                .chain(squares)
                .map(|values| (dot(&values, &values[1..]), values)),
        );
    }
    series.sort_by(|a, b| b.0.total_cmp(&a.0));
    series.truncate(series.len().div_ceil(10));
    let Some(&(slowest, _)) = series.first() else {
        return length as f64;
    };
    let pooled = |lag: usize| {
        series
            .iter()
            .map(|(_, values)| dot(values, &values[lag..]))
            .sum::<f64>()
            / series.len() as f64
    };
    // Pooling would hide a single variable that hardly moves.
    let stuck = if slowest > 0.75 {
        (1.0 + slowest) / (1.0 - slowest)
    } else {
        1.0
    };
    integrated(length, pooled).max(stuck)
}

/// Adds up a run's autocorrelations in pairs, until they sink into the noise.
fn integrated(length: usize, correlation: impl Fn(usize) -> f64) -> f64 {
    let pairs = (0..length / 2).map(|pair| correlation(2 * pair) + correlation(2 * pair + 1));
    let noise = 1.0 / (length as f64).sqrt();
    2.0 * pairs.take_while(|&pair| pair > noise).sum::<f64>() - 1.0
}

/// Centred and scaled to unit length; `None` if the values are constant up to rounding.
fn standardized(mut values: Vec<f64>) -> Option<Vec<f64>> {
    let first = values[0];
    values.iter_mut().for_each(|value| *value -= first);
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.iter_mut().for_each(|value| *value -= mean);
    let length = dot(&values, &values).sqrt();
    values.iter_mut().for_each(|value| *value /= length);
    (length > 4.0 * f64::EPSILON * first.abs() * (values.len() as f64).sqrt()).then_some(values)
}
