//! One panel's posterior.

use std::f64::consts::PI;

use super::chebyshev::{self, analyze, angle, evaluate, synthesize};
use super::decay::Grids;
use super::singular::Growth;
use super::spectrum::{Functional, Spectrum};
use crate::numeric::{add_scaled, extent, norm};

/// A fall by this factor over the second half of the coefficients marks a smooth integrand.
const FAST_FALL: f64 = 0.03;
const MOST_NODES_OF_A_LOCAL_FEATURE: f64 = 4.5;

/// The values on a panel.
#[derive(Debug, Clone)]
pub(super) struct Samples {
    pub(super) lower: f64,
    pub(super) upper: f64,
    /// At the nodes. Only the two ends can be NaN or infinite.
    pub(super) values: Vec<f64>,
    /// Other points and values, left by the panels that this one was cut from.
    pub(super) witnesses: Vec<(f64, f64)>,
}

impl Samples {
    pub(super) fn degree(&self) -> usize {
        self.values.len() - 1
    }

    pub(super) fn node(&self, k: usize) -> f64 {
        chebyshev::node(self.lower, self.upper, k, self.degree())
    }
}

/// Means and errors are averages over the panel, not integrals.
#[derive(Debug)]
pub(super) struct Panel {
    pub(super) samples: Samples,
    /// The series is of (f - centre) / scale.
    pub(super) scale: f64,
    centre: f64,
    coefficients: Vec<f64>,
    pub(super) spectrum: Spectrum,
    /// An error that the series does not account for: see [`Panel::new`].
    pub(super) doubt: f64,
    pub(super) mean: f64,
    /// From the series and the doubt.
    pub(super) sd: f64,
    pub(super) rounding: f64,
    /// The average of |f|, roughly.
    pub(super) size: f64,
    /// Whether an end is taken as a singularity.
    pub(super) is_open: bool,
    /// An end toward which the values grow too fast to be integrable.
    pub(super) divergence: Option<f64>,
}

impl Panel {
    /// Besides the series' posterior, two things can widen the band: a witness that the series fails
    /// to predict, and the mass that a power law would hide beside an end that has no finite value.
    pub(super) fn new(samples: Samples, grids: &mut Grids) -> Self {
        let degree = samples.degree();
        let mut values = samples.values.clone();
        let (mut hidden, mut divergence) = (0.0f64, None);
        for (k, x) in [(0, samples.lower), (degree, samples.upper)] {
            let Some(growth) = Growth::toward(&samples.values, k) else {
                continue;
            };
            if growth.explains(values[k]) {
                values[k] = f64::NAN;
                hidden = hidden.hypot(growth.hidden_mass());
                divergence = divergence.or(growth.diverges().then_some(x));
            }
        }
        let (low, high) = extent(values.iter().copied().filter(|value| value.is_finite()));
        let (centre, scale) = (0.5 * low + 0.5 * high, high.max(-low));
        let to_unit = |value: f64| {
            if scale > 0.0 {
                (value - centre) / scale
            } else {
                value
            }
        };
        let unit: Vec<f64> = values.iter().map(|&value| to_unit(value)).collect();
        let (coefficients, known) = interpolate(&unit);

        // Rounding a node moves the value by the slope times that much.
        let variation: f64 = unit
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).abs())
            .filter(|step| step.is_finite())
            .sum();
        let far = samples.lower.abs().max(samples.upper.abs());
        let resolution =
            f64::EPSILON * (1.0 + 0.25 * variation * (far / (samples.upper - samples.lower)));
        // Below the normal range the values have fewer digits.
        let resolution = resolution.max((f64::MIN_POSITIVE * f64::EPSILON / scale).min(1.0));
        let spectrum = grids.infer(
            &coefficients,
            known,
            0.3 * resolution / (degree as f64).sqrt(),
        );
        let mut panel = Self {
            size: rough_size(&samples.values),
            rounding: 2.0 * scale * resolution,
            samples,
            scale,
            centre,
            coefficients,
            spectrum,
            doubt: 0.0,
            mean: 0.0,
            sd: 0.0,
            is_open: known < degree,
            divergence,
        };
        let whole = panel.functional(PI);
        let extrapolated =
            (degree - known) as f64 * scale * panel.spectrum.coefficient_sd(known) / degree as f64;
        panel.doubt = norm([hidden, extrapolated, panel.unexplained(resolution)]);
        panel.mean = panel.mean_of(&whole, 1.0);
        panel.sd = (scale * panel.spectrum.covariance(&whole, &whole).sqrt()).hypot(panel.doubt);
        panel
    }

    pub(super) fn width(&self) -> f64 {
        self.samples.upper - self.samples.lower
    }

    /// The integral from the lower end up to this angle.
    pub(super) fn functional(&self, angle: f64) -> Functional {
        self.spectrum.functional(chebyshev::integrals(
            angle,
            chebyshev::terms(self.samples.degree()),
        ))
    }

    /// The posterior mean of an integral that covers this fraction of the panel.
    pub(super) fn mean_of(&self, functional: &Functional, fraction: f64) -> f64 {
        self.centre * fraction + self.scale * functional.mean(&self.coefficients)
    }

    /// Each witness's miss beyond the series' own error, over the gap between nodes where it lies.
    fn unexplained(&self, resolution: f64) -> f64 {
        let Samples { lower, upper, .. } = self.samples;
        let degree = self.samples.degree() as f64;
        let expected = self.scale * (3.0 * self.spectrum.pointwise_sd() + 8.0 * resolution);
        norm(self.samples.witnesses.iter().map(|&(x, value)| {
            let angle = angle(lower, upper, x);
            let miss =
                (value - self.centre - self.scale * evaluate(&self.coefficients, angle)).abs();
            (miss - expected).max(0.0) * 0.5 * PI / degree * angle.sin().max(1.0 / degree)
        }))
    }

    /// Whether more nodes on the whole panel promise more than halving it: the coefficients fall
    /// fast, or what they leave out is spread over the panel, as with an unresolved oscillation.
    pub(super) fn wants_more_nodes(&self) -> bool {
        let degree = self.samples.degree();
        if self.doubt > 0.7 * self.sd {
            return false;
        }
        let fall = self.spectrum.coefficient_sd(degree) / self.spectrum.coefficient_sd(degree / 2);
        if fall < FAST_FALL {
            return true;
        }
        // A smooth window keeps a local feature local.
        let window = |j: usize| {
            (PI * (j as f64 / degree as f64 - 0.5).max(0.0))
                .sin()
                .powi(2)
        };
        let high: Vec<f64> = self
            .coefficients
            .iter()
            .enumerate()
            .map(|(j, c)| c * window(j))
            .collect();
        let energies: Vec<f64> = synthesize(&high)
            .iter()
            .map(|value| value * value)
            .collect();
        let nodes_involved =
            energies.iter().sum::<f64>().powi(2) / crate::numeric::dot(&energies, &energies);
        nodes_involved > MOST_NODES_OF_A_LOCAL_FEATURE
    }
}

/// The coefficients of the lowest polynomial through the finite values, and its degree.
fn interpolate(values: &[f64]) -> (Vec<f64>, usize) {
    let degree = values.len() - 1;
    let filled: Vec<f64> = values
        .iter()
        .map(|&value| if value.is_finite() { value } else { 0.0 })
        .collect();
    let mut coefficients = analyze(&filled);
    let cardinal = |end: usize| {
        analyze(
            &(0..=degree)
                .map(|k| f64::from(u8::from(k == end)))
                .collect::<Vec<_>>(),
        )
    };
    let free = match (values[0].is_finite(), values[degree].is_finite()) {
        (true, true) => vec![],
        (false, true) => vec![cardinal(0)],
        (true, false) => vec![cardinal(degree)],
        (false, false) => {
            // Their sum and difference have terms of one parity each, so each clears one coefficient.
            let (first, last) = (cardinal(0), cardinal(degree));
            let sign = last[degree].signum();
            [sign, -sign]
                .map(|s| first.iter().zip(&last).map(|(a, b)| a + s * b).collect())
                .to_vec()
        }
    };
    for (i, direction) in free.iter().enumerate() {
        let amount = coefficients[degree - i] / direction[degree - i];
        add_scaled(&mut coefficients, -amount, direction);
    }
    (coefficients, degree - free.len())
}

/// The trapezoidal rule in the angle, applied to |f|. It does not need the ends.
fn rough_size(values: &[f64]) -> f64 {
    let degree = values.len() - 1;
    let step = PI / degree as f64;
    (1..degree)
        .map(|k| 0.5 * step * (step * k as f64).sin() * values[k].abs())
        .sum()
}
