//! Two checks on the default prior's band, each of which can only widen it.
//!
//! A stationary prior spreads its one scale over the whole domain, whereas a real integrand is rough
//! in places and, where it is smooth, smoother than the prior.

use super::{Candidate, Conditioner, Problem, Values};
use crate::Error;
use crate::numeric::extent;

/// A gap this many times the mean spacing is checked.
const WIDE_GAP: f64 = 10.0;

/// The least standard deviation that the checks allow the integral under the law.
///
/// The first is the jackknife, which weighs each node's surprise by that node's say in the integral,
/// and so notices roughness that sits where nodes are few.
pub(super) fn least_sd(
    problem: &Problem,
    values: &Values,
    candidate: &Candidate,
    conditioner: &Conditioner,
) -> Result<f64, Error> {
    let across_gaps = match coarse_scale(problem, values, candidate)? {
        Some(scale) => scale * conditioner.variance().sqrt(),
        None => 0.0,
    };
    Ok(conditioner.jackknife(values).max(across_gaps))
}

/// The prior's scale as gauged from nodes about as far apart as the widest gap. Close nodes see only
/// the small local changes of a high derivative, and not how they add up across a gap.
fn coarse_scale(
    problem: &Problem,
    values: &Values,
    candidate: &Candidate,
) -> Result<Option<f64>, Error> {
    let (Some((lower, upper)), Some(0)) = (problem.law.interval(), problem.prior.degree) else {
        return Ok(None);
    };
    let nodes = &problem.sites.coordinates;
    let (first, last) = (nodes[0], nodes[nodes.len() - 1]);
    let inner = nodes
        .windows(2)
        .filter(|pair| pair[1] > lower && pair[0] < upper)
        .map(|pair| pair[1] - pair[0]);
    // Beyond the last node there is no far side to hold the integrand.
    let widest = extent(inner.chain([2.0 * (first - lower), 2.0 * (upper - last)])).1;
    if widest * (nodes.len() as f64) < WIDE_GAP * (last - first) || first == last {
        return Ok(None);
    }
    let spacing = (widest / 2.0).min((last - first) / 10.0);
    let mut next = first;
    let mut is_due = |x: f64| (x >= next).then(|| next = x + spacing).is_some();
    let chosen: Vec<usize> = (0..nodes.len())
        .filter(|&site| is_due(nodes[site]))
        .collect();
    if chosen.len() < 5 {
        return Ok(None);
    }
    let (problem, values) = problem.subset(values, &chosen)?;
    Ok(Some(
        Conditioner::new(&problem, &candidate.model)?
            .fit(&values)?
            .scale,
    ))
}
