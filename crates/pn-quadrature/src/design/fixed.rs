//! Designs that do not depend on the kernel. Nodes are returned one after another.

use std::num::NonZeroUsize;

use gauss_quad::{GaussHermite, GaussLegendre};
use rand::RngExt;

use crate::Error;
use crate::measure::Law;
use crate::numeric::{normal_quantile, seeded};

const MAX_SOBOL_NODES: usize = 1 << 16;
const MAX_HERMITE_NODES: usize = 500;

pub(crate) fn gauss(law: &Law, budget: usize) -> Result<Vec<f64>, Error> {
    let d = law.dimension();
    let fits = |side: &usize| {
        side.checked_pow(d as u32)
            .is_some_and(|count| count <= budget)
    };
    let side = (1..=budget)
        .take_while(fits)
        .last()
        .and_then(NonZeroUsize::new);
    let side = side.unwrap_or(NonZeroUsize::MIN);
    let mut line: Vec<f64> = if law.is_gaussian() {
        let remedy = "use fewer, or a low-discrepancy design";
        Error::require_at_most("Gauss-Hermite nodes", side.get(), MAX_HERMITE_NODES, remedy)?;
        GaussHermite::new(side)
            .nodes()
            .map(|x| std::f64::consts::SQRT_2 * x)
            .collect()
    } else {
        GaussLegendre::new(side).nodes().copied().collect()
    };
    line.sort_by(f64::total_cmp);
    let digit =
        |index: usize, axis: usize| index / line.len().pow((d - 1 - axis) as u32) % line.len();
    Ok(placed(law, line.len().pow(d as u32), |index, axis| {
        line[digit(index, axis)]
    }))
}

/// Longer designs begin with the shorter ones.
pub(crate) fn low_discrepancy(law: &Law, count: usize, seed: u64) -> Result<Vec<f64>, Error> {
    let d = law.dimension();
    if d > 1 {
        Error::require_at_most("Sobol nodes", count, MAX_SOBOL_NODES, "use fewer")?;
    }
    let scramble: u32 = seeded(seed).random();
    let uniform = |index: usize, axis: usize| match d {
        1 => f64::from((index as u32 + 1).reverse_bits()) / 2f64.powi(32),
        // Half a step of the 23-bit fraction keeps the point off the boundary.
        _ => f64::from(sobol_burley::sample(index as u32, axis as u32, scramble)) + 0.5f64.powi(24),
    };
    let widening = (1.0 + 1.5 / d as f64).sqrt();
    Ok(placed(law, count, |index, axis| {
        standard(law, uniform(index, axis), widening)
    }))
}

/// A point just inside each corner of a box, then a low-discrepancy sequence. A kernel is least to be
/// trusted where it extrapolates, and a monotone integrand has its extremes there.
pub(crate) fn cornered(law: &Law, count: usize, seed: u64) -> Result<Vec<f64>, Error> {
    let corners = count.min(1 << law.dimension());
    let mut nodes = placed(law, corners, |index, axis| {
        if index >> axis & 1 == 0 { -0.97 } else { 0.97 }
    });
    nodes.extend(low_discrepancy(law, count - corners, seed)?);
    Ok(nodes)
}

/// Longer designs begin with the shorter ones.
pub(crate) fn random(law: &Law, count: usize, seed: u64) -> Vec<f64> {
    let mut rng = seeded(seed);
    placed(law, count, |_, _| {
        standard(law, rng.sample(rand::distr::Open01), 1.0)
    })
}

fn standard(law: &Law, uniform: f64, widening: f64) -> f64 {
    if law.is_gaussian() {
        widening * normal_quantile(uniform)
    } else {
        2.0 * uniform - 1.0
    }
}

fn placed(law: &Law, count: usize, mut standard: impl FnMut(usize, usize) -> f64) -> Vec<f64> {
    let d = law.dimension();
    let mut nodes: Vec<f64> = (0..count * d).map(|k| standard(k / d, k % d)).collect();
    nodes.chunks_mut(d).for_each(|node| law.place(node));
    nodes
}
