//! The prior on how fast coefficients fall, and its posterior.
//!
//! The leading coefficients have a flat prior. Each later one is N(0, σ² v_j), with
//! log v_j = −2 (b j + shape(j)). The scale σ has Jeffreys' prior and is integrated out in closed
//! form; the rate b and the shape lie on a grid of equally likely laws, which is summed over.

use std::ops::Range;
use std::sync::LazyLock;

use rand::{Rng, RngExt};
use rand_distr::{ChiSquared, Distribution};

use super::{MAX_NODES, remainder_terms};

const TERMS: usize = MAX_NODES + remainder_terms(MAX_NODES);
/// Fewer degrees of freedom would leave the variance infinite or nearly so.
pub(super) const MIN_FREEDOM: usize = 4;
/// Laws this many nats behind the best carry no weight that matters.
const NEGLIGIBLE: f64 = 9.2;
/// Caps 1 / v_j, so that sums of squares stay finite.
const MAX_LOG_PRECISION: f64 = 600.0;

struct Laws {
    /// 1 / v_j, by term and then by law.
    precision: Vec<Vec<f64>>,
    variance: Vec<Vec<f64>>,
    /// By the number of coefficients and then by law: the factor that, over the root sum of squares,
    /// gives a root of the likelihood. It saves a logarithm and an exponential for each law.
    typical_root: Vec<Vec<f64>>,
}

/// The coefficients that speak about the decay, and the degrees of freedom that they give.
fn observed(count: usize) -> (Range<usize>, usize) {
    let terms = super::head(count)..count;
    (terms.clone(), terms.len().max(MIN_FREEDOM))
}

/// Each law as (rate, weight of log j, weight of log j!).
fn grid() -> Vec<(f64, f64, f64)> {
    let geometric =
        |first: f64, ratio: f64, count: i32| (0..count).map(move |i| first * ratio.powi(i));
    let even =
        |first: f64, step: f64, count: i32| (0..count).map(move |i| first + step * f64::from(i));
    let poles = even(0.0, 0.06, 10).chain(geometric(0.6, 1.1, 26));
    let branch_points = even(0.0, 0.07, 10).chain(geometric(0.7, 1.12, 14));
    let weak_branch_points = even(0.0, 0.08, 10).chain(geometric(0.8, 1.12, 10));
    let entire = even(-2.4, 0.15, 32);
    let gaussian = even(-1.2, 0.15, 16);
    let laws = poles.map(|b| (b, 0.0, 0.0));
    laws.chain(branch_points.map(|b| (b, 1.5, 0.0)))
        .chain(weak_branch_points.map(|b| (b, 3.0, 0.0)))
        .chain(entire.map(|b| (b, 0.0, 1.0)))
        .chain(gaussian.map(|b| (b, 0.0, 0.5)))
        .collect()
}

static LAWS: LazyLock<Laws> = LazyLock::new(|| {
    let grid = grid();
    let mut logs = vec![vec![0.0; grid.len()]];
    let mut log_factorial = 0.0;
    for j in 1..=TERMS {
        let log_j = (j as f64).ln();
        log_factorial += log_j;
        let row = grid.iter().map(|(rate, algebraic, factorial)| {
            let fall = rate * (j - 1) as f64 + algebraic * log_j + factorial * log_factorial;
            (2.0 * fall).min(MAX_LOG_PRECISION)
        });
        logs.push(row.collect());
    }
    let typical = |count| {
        let (terms, freedom) = observed(count);
        let mean = |law| {
            terms
                .clone()
                .map(|j| &logs[j])
                .map(|row: &Vec<f64>| row[law])
                .sum::<f64>()
                / freedom as f64
        };
        (0..grid.len())
            .map(|law: usize| (0.5 * mean(law)).exp())
            .collect()
    };
    let each = |table: &[Vec<f64>], change: fn(f64) -> f64| {
        table
            .iter()
            .map(|row| row.iter().copied().map(change).collect())
            .collect::<Vec<Vec<f64>>>()
    };
    let precision = each(&logs, f64::exp);
    Laws {
        variance: each(&precision, f64::recip),
        typical_root: (0..=MAX_NODES).map(typical).collect(),
        precision,
    }
});

#[derive(Clone, Copy, Debug)]
struct Component {
    law: usize,
    weight: f64,
    /// The sum of squared, standardised coefficients.
    squares: f64,
}

/// The posterior of the law and the scale, given the leading coefficients.
#[derive(Clone, Debug)]
pub(super) struct Decay {
    components: Vec<Component>,
    freedom: usize,
    log_evidence: f64,
}

impl Decay {
    /// Takes the coefficients of a function whose largest value is about one. Those with a flat
    /// prior say nothing about the scale.
    pub(super) fn given(coefficients: &[f64]) -> Self {
        let laws = &*LAWS;
        let (terms, freedom) = observed(coefficients.len());
        // Missing degrees of freedom are filled with terms as large as the function itself.
        let filler = (freedom - terms.len()) as f64 + f64::MIN_POSITIVE.sqrt();
        let mut squares = vec![filler; laws.precision[0].len()];
        for j in terms {
            let square = coefficients[j] * coefficients[j];
            for (sum, precision) in squares.iter_mut().zip(&laws.precision[j]) {
                *sum += square * precision;
            }
        }

        // A law's likelihood is its score to the power of the degrees of freedom.
        let typical = laws.typical_root[coefficients.len()].iter();
        let scores: Vec<f64> = typical
            .zip(&squares)
            .map(|(typical, squares)| typical / squares.sqrt())
            .collect();
        let best = scores
            .iter()
            .fold(0.0, |best, &score| if score > best { score } else { best });
        let threshold = best * (-NEGLIGIBLE / freedom as f64).exp();
        let mut components = Vec::with_capacity(scores.len());
        for (law, &score) in scores
            .iter()
            .enumerate()
            .filter(|(_, score)| **score >= threshold)
        {
            components.push(Component {
                law,
                weight: (score / best).powi(freedom as i32),
                squares: squares[law],
            });
        }
        let total: f64 = components.iter().map(|c| c.weight).sum();
        components.iter_mut().for_each(|c| c.weight /= total);
        Self {
            components,
            freedom,
            log_evidence: freedom as f64 * best.ln() + total.ln(),
        }
    }

    /// Up to a constant that depends on the number of coefficients alone.
    pub(super) fn log_evidence(&self) -> f64 {
        self.log_evidence
    }

    fn variance_under(&self, component: &Component, term: usize) -> f64 {
        component.squares / (self.freedom - 2) as f64 / LAWS.precision[term][component.law]
    }

    /// The posterior variance of a coefficient that the data have not fixed.
    pub(super) fn variance(&self, term: usize) -> f64 {
        let variance = &LAWS.variance[term];
        let parts = self.components.iter();
        let sum: f64 = parts.map(|c| c.weight * c.squares * variance[c.law]).sum();
        sum / (self.freedom - 2) as f64
    }

    /// The degrees of freedom of the Student t that has this coefficient's kurtosis.
    pub(super) fn matching_freedom(&self, term: usize) -> f64 {
        let freedom = self.freedom as f64;
        let variance = self.variance(term);
        let ratios = self.components.iter();
        let unevenness: f64 = ratios
            .map(|c| c.weight * (self.variance_under(c, term) / variance).powi(2))
            .sum();
        let excess = 3.0 * unevenness * (freedom - 2.0) / (freedom - 4.0) - 3.0;
        if excess > 0.0 {
            4.0 + 6.0 / excess
        } else {
            freedom
        }
    }

    /// Draws a law and a scale, and returns the standard deviation of each term under them.
    pub(super) fn draw(&self, rng: &mut impl Rng) -> impl Fn(usize) -> f64 + 'static {
        let mut left: f64 = rng.random();
        let chosen = self.components.iter().find(|component| {
            left -= component.weight;
            left <= 0.0
        });
        let chosen = *chosen.unwrap_or(&self.components[0]);
        let chi_squared = ChiSquared::new(self.freedom as f64).map_or(1.0, |law| law.sample(rng));
        move |term| (chosen.squares / chi_squared / LAWS.precision[term][chosen.law]).sqrt()
    }
}

/// Draws a law from the prior, and returns the standard deviation of each term at unit scale.
pub(super) fn draw_from_prior(rng: &mut impl Rng) -> impl Fn(usize) -> f64 + 'static {
    let law = rng.random_range(0..LAWS.precision[0].len());
    move |term| LAWS.precision[term][law].sqrt().recip()
}
