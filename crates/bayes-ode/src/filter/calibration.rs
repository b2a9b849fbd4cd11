//! How strong the prior's noise is on each step: first as the filter marches, then in hindsight.

use super::growth::growth;
use super::kalman::{Residual, State};
use super::matrix::norm;
use super::prior::Prior;
use super::trace::Trace;

/// Learns the noise scale from the residuals so far.
#[derive(Debug)]
pub struct Calibration {
    /// The scales that the last three residuals suggest, fading with age.
    recent: [f64; 3],
    /// The steps still needed to pin down the higher derivatives, after a start or a break.
    /// Their residuals come from ignorance of those, and say nothing of the noise.
    settling: usize,
    /// A factor on the scale.
    caution: f64,
    /// The solution's sd so far, relative to its size.
    pub doubt: f64,
}

pub struct Estimate {
    pub scale: f64,
    /// The share of the step's error estimate to add to the band, for signs of roughness.
    pub roughness: f64,
}

impl Calibration {
    /// For steps that are shortened until their error is small.
    pub fn adaptive(prior: &Prior) -> Self {
        Self {
            recent: [0.0; 3],
            settling: prior.extra(),
            caution: 1.0,
            doubt: 0.0,
        }
    }

    /// For steps of a set length, which are too few to leave any out and too long to trust.
    pub fn cautious() -> Self {
        Self {
            recent: [0.0; 3],
            settling: 0,
            caution: 2.0,
            doubt: 0.0,
        }
    }

    /// Whether a residual is so far beyond the state's own spread that f cannot have been smooth.
    pub fn shows_break(&self, residual: &Residual) -> bool {
        let limit = if self.settling > 0 { 100.0 } else { 1000.0 };
        residual.significant > limit * residual.inherited()
    }

    /// Takes in the residual of a step from `before` that is `stretch` times as long as the last.
    pub fn observe(
        &mut self,
        prior: &Prior,
        before: &State,
        residual: &Residual,
        stretch: f64,
        growth: f64,
    ) -> Estimate {
        let power = prior.size as i32;
        let per_residual = 1.0 / (norm(&residual.from_noise) * prior.memory());
        let size = residual.value.abs();
        let (latest, roughness) = if self.settling > 0 {
            self.settling -= 1;
            (0.0, ramp(size / residual.inherited(), 1.5, 11.5))
        } else {
            // Residuals scale with a power of the length, and faster while steps are lengthening.
            let expected = self.largest_recent() * stretch.powi(power) * stretch.max(1.0).powi(4);
            // Chance can make them small, so the state's own spread must be exceeded as well.
            let latest = size * per_residual;
            (
                latest,
                if expected > 0.0 {
                    ramp(latest / expected, 10.0, 110.0)
                        * ramp(size / residual.inherited(), 8.0, 24.0)
                } else {
                    0.0
                },
            )
        };
        // One residual can be near zero by chance, so the two before it count too.
        let fading = 0.8 * stretch.min(1.2).powi(power);
        self.recent = [latest, fading * self.recent[0], fading * self.recent[1]];

        // A filter prefers the smoothest of the solutions within its band, and would take that
        // preference for knowledge. Three floors keep the noise too strong for that: one that
        // grows with the band, one for errors that grow faster than the solution changes, and one
        // for rounding and the second-order terms of f.
        let observed = self.largest_recent() * self.caution.max(1e4 * self.doubt);
        let harmless = 0.3 * growth / (prior.noise_sizes[0] * prior.memory());
        let unstable = before.sd(0) * (100.0 * growth.powi(power)).min(harmless);
        let neglected = residual.rounding * (1.0 + 100.0 * self.doubt.powi(2) / f64::EPSILON);
        Estimate {
            scale: observed.max(unstable).max(neglected * per_residual),
            roughness: 4.0 * roughness,
        }
    }

    fn largest_recent(&self) -> f64 {
        self.recent.into_iter().fold(0.0, f64::max)
    }
}

/// From 0 at `from` to 1 at `to`; 0 for NaN.
fn ramp(value: f64, from: f64, to: f64) -> f64 {
    if value > from {
        ((value - from) / (to - from)).min(1.0)
    } else {
        0.0
    }
}

/// Steps on each side whose scale a step may take over.
const NEIGHBOURS: usize = 3;
/// Beyond about this many steps, errors of one sign outgrow the prior's random walk.
const COHERENCE: f64 = 40.0;

/// Sets the scales for the final pass, which needs no further evaluations.
pub fn in_hindsight(trace: &mut Trace) {
    let count = trace.steps.len();
    let lengths: Vec<f64> = (0..count)
        .map(|step| trace.x(step + 1) - trace.x(step))
        .collect();
    let scales: Vec<f64> = trace
        .steps
        .iter()
        .map(|step| if step.is_broken { 0.0 } else { step.scale })
        .collect();
    // The number of steps whose errors have not yet died away.
    let mut persisting = 0f64;
    for (k, step) in trace.steps.iter_mut().enumerate() {
        let rate = step
            .observation
            .as_ref()
            .map_or(0.0, |at| growth(&at.gradient, lengths[k]));
        persisting = (persisting * rate.exp() + 1.0).min(k as f64);
        if step.is_broken {
            continue;
        }
        // A marching estimate lags behind a solution that is getting rougher.
        for j in k.saturating_sub(NEIGHBOURS)..count.min(k + NEIGHBOURS + 1) {
            let stretch = (lengths[k] / lengths[j])
                .powi(trace.prior.size as i32)
                .min(4.0);
            step.scale = step
                .scale
                .max(scales[j] * stretch * 0.9f64.powi(k.abs_diff(j) as i32));
        }
        step.scale *= (1.0 + persisting / COHERENCE).sqrt();
    }
}
