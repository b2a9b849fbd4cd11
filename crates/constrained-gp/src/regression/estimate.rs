//! The most probable lengths, scale and noises, under weak priors.

use gp_kernels::Search;

use super::latent::{Hyperparameters, Latent};
use crate::Error;

/// If the constraints move the mode by more standard deviations, they take part in the estimate.
const STRAINED: f64 = 3.0;

/// The hyperparameters that the user fixed, in standard units. The noises are with the evidence.
pub(super) struct Fixed {
    pub lengths: Vec<Option<f64>>,
    /// The share of each input's span that the observations cover, which lengths are judged against.
    pub extents: Vec<f64>,
    pub scale: Option<f64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Length,
    Scale,
    Noise,
}

impl Kind {
    /// Of the logarithm.
    fn bounds(self) -> (f64, f64) {
        let (lower, upper): (f64, f64) = match self {
            Self::Length => (0.005, 30.0),
            Self::Scale => (1e-4, 1e3),
            Self::Noise => (1e-6, 30.0),
        };
        (lower.ln(), upper.ln())
    }

    /// Minus the log prior density of the logarithm. The noise's prior is flat in the noise
    /// itself, which keeps a few points from being mistaken for exact ones.
    fn penalty(self, logarithm: f64) -> f64 {
        match self {
            Self::Length => 0.5 * ((logarithm - 0.5_f64.ln()) / 1.5).powi(2),
            Self::Scale => 0.5 * (logarithm / 2.0).powi(2),
            Self::Noise => -logarithm,
        }
    }
}

/// All hyperparameters in a row, with `None` for those to estimate.
struct Slots<'a> {
    entries: Vec<(Kind, Option<f64>)>,
    extents: &'a [f64],
}

impl Slots<'_> {
    fn free(&self) -> Vec<Kind> {
        self.entries
            .iter()
            .filter(|(_, fixed)| fixed.is_none())
            .map(|&(kind, _)| kind)
            .collect()
    }

    fn fill(&self, logarithms: &[f64]) -> Hyperparameters {
        let mut hyper = Hyperparameters {
            lengths: Vec::new(),
            scale: 1.0,
            noises: Vec::new(),
        };
        let mut estimates = logarithms.iter().map(|logarithm| logarithm.exp());
        for (place, &(kind, fixed)) in self.entries.iter().enumerate() {
            let unit = self.extents.get(place).unwrap_or(&1.0);
            let value = fixed
                .or_else(|| Some(unit * estimates.next()?))
                .unwrap_or(1.0);
            match kind {
                Kind::Length => hyper.lengths.push(value),
                Kind::Scale => hyper.scale = value,
                Kind::Noise => hyper.noises.push(value),
            }
        }
        hyper
    }
}

/// Also returns how many standard deviations the constraints move the best unconstrained fit.
pub(super) fn estimate(
    latent: &Latent<'_>,
    fixed: &Fixed,
) -> Result<(Hyperparameters, f64), Error> {
    let lengths = fixed.lengths.iter().map(|&length| (Kind::Length, length));
    let noises = latent
        .evidence
        .iter()
        .map(|evidence| (Kind::Noise, evidence.noise));
    let entries = lengths
        .chain([(Kind::Scale, fixed.scale)])
        .chain(noises)
        .collect();
    let slots = Slots {
        entries,
        extents: &fixed.extents,
    };
    let free = slots.free();
    if latent
        .evidence
        .iter()
        .any(|evidence| evidence.noise.is_none() && evidence.count < 3)
    {
        return Err(Error::TooFewObservations { what: "the noise" });
    }
    if !free.is_empty()
        && latent
            .evidence
            .iter()
            .map(|evidence| evidence.count)
            .sum::<usize>()
            < 2
    {
        return Err(Error::TooFewObservations {
            what: "the kernel's scale and length",
        });
    }
    let misfit = |logarithms: &[f64]| {
        let penalty: f64 = free
            .iter()
            .zip(logarithms)
            .map(|(kind, &value)| kind.penalty(value))
            .sum();
        latent
            .misfit(&slots.fill(logarithms))
            .map(|misfit| misfit + penalty)
    };
    let strain = |logarithms: &[f64]| {
        latent
            .posterior(&slots.fill(logarithms), &latent.limits)?
            .mode_distance()
    };
    let size = latent.grid.size();
    let best = if free.is_empty() {
        Vec::new()
    } else {
        minimize(&free, size, None, misfit)?
    };
    let distance = strain(&best).map_err(|error| latent.explain(error, &slots.fill(&best)))?;
    if distance <= STRAINED || free.is_empty() {
        return Ok((slots.fill(&best), distance));
    }
    // The data go against the constraints, so what looked like signal must be noise. Half the
    // squared distance is the leading term of minus the log probability that the constraints hold.
    let constrained =
        |logarithms: &[f64]| Ok(misfit(logarithms)? + 0.5 * strain(logarithms)?.powi(2));
    let best = minimize(&free, size, Some(best), constrained)?;
    Ok((slots.fill(&best), distance))
}

/// Scans a few lengths and noises, since the likelihood may have several peaks, then refines.
fn minimize(
    free: &[Kind],
    size: usize,
    known: Option<Vec<f64>>,
    objective: impl Fn(&[f64]) -> Result<f64, Error>,
) -> Result<Vec<f64>, Error> {
    let value = |point: &[f64]| {
        objective(point)
            .ok()
            .filter(|value| value.is_finite())
            .unwrap_or(f64::INFINITY)
    };
    let mut starts: Vec<Vec<f64>> = known.into_iter().collect();
    for length in [0.05, 0.15, 0.5, 2.0] {
        for noise in [0.003, 0.05, 0.4] {
            let guess = |kind: &Kind| match kind {
                Kind::Length => length,
                Kind::Scale => 1.0,
                Kind::Noise => noise,
            };
            starts.push(free.iter().map(guess).map(f64::ln).collect());
        }
    }
    starts.dedup();
    let scored = starts.iter().map(|start| (value(start), start));
    let start = scored
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(&starts[0], |(_, start)| start);
    let bounds: Vec<(f64, f64)> = free.iter().map(|kind| kind.bounds()).collect();
    // An evaluation costs the cube of the size, so large grids get a coarser search.
    let budget = free.len() * if size <= 150 { 100 } else { 35 };
    match Search::new()
        .tolerance(1e-3)
        .budget(budget)
        .minimize(value, start, &bounds)
    {
        Ok(minimum) => Ok(minimum.point().to_vec()),
        Err(_) => Err(Error::Numerical {
            what: "estimating the hyperparameters",
        }),
    }
}
