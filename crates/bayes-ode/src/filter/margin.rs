//! Errors that the filter's own covariance cannot see, since it takes its linearisation to be
//! true. Each function gives an sd for every node and derivative.

use super::growth::growth;
use super::smoother::Smoother;

pub type Margins = Vec<Vec<f64>>;

/// On a grid that no error estimate chose, f may have been evaluated far from the solution.
pub fn from_linearisation(smoother: &Smoother, has_gradients: bool) -> Margins {
    let (trace, order) = (smoother.trace(), smoother.order());
    let mut previous = trace.initial.clone();
    carry(smoother, |k| {
        let step = &trace.steps[k];
        let Some(observation) = &step.observation else {
            return 0.0;
        };
        let length = (step.x - trace.x(k)).abs();
        let neighbour = trace.steps.get(k.checked_sub(1).unwrap_or(1));
        let neighbour = neighbour.and_then(|step| step.observation.as_ref());
        let means = smoother.means(step.x);
        let unresolved = growth(&observation.gradient, step.x - trace.x(k)) - 1.0;
        let mut error = 0.0;
        for j in 0..order {
            let gap = (means[j] - observation.point[j]).abs();
            let share = if has_gradients {
                // The gradient's change between nodes shows the curvature of f.
                let change =
                    observation.gradient[j] - neighbour.map_or(0.0, |other| other.gradient[j]);
                let effect = (j..order).fold(change.abs(), |effect, _| effect * length);
                effect * (gap / (means[j] - previous[j]).abs()).min(1.0)
            } else {
                // The gradient is unknown: allow for a few e-folds over the interval.
                8.0 / trace.steps.len() as f64
            };
            error += (j + 1..order).fold(gap * share.max(unresolved).min(1.0), |error, _| {
                error / length
            });
        }
        previous = means;
        error
    })
}

/// The filter spreads a jump in f over the step that holds it, wherever in the step it lies.
pub fn from_jumps(smoother: &Smoother, jumps: &[f64]) -> Margins {
    let trace = smoother.trace();
    let value = |k: usize| {
        trace.steps[k]
            .observation
            .as_ref()
            .map_or(0.0, |at| at.value)
    };
    carry(smoother, |k| {
        let (from, length) = (trace.x(k), trace.x(k + 1) - trace.x(k));
        let next = jumps.get(jumps.partition_point(|x| (x - from) / length < 0.0));
        let holds_one = k > 1 && next.is_some_and(|x| (x - from) / length <= 1.0);
        // What the step before foretells of the change is no jump.
        let trend = || (value(k - 1) - value(k - 2)) * length / (from - trace.x(k - 1));
        if holds_one {
            (0.5 * length * (value(k) - value(k - 1) - trend())).abs()
        } else {
            0.0
        }
    })
}

/// Accumulates the errors that the steps add to the highest derivative below the order.
fn carry(smoother: &Smoother, mut error_of_step: impl FnMut(usize) -> f64) -> Margins {
    let (trace, order) = (smoother.trace(), smoother.order());
    let mut carried = vec![0f64; order];
    let mut margins = vec![carried.clone()];
    for (k, step) in trace.steps.iter().enumerate() {
        let length = step.x - trace.x(k);
        let rate = step
            .observation
            .as_ref()
            .map_or(0.0, |at| growth(&at.gradient, length));
        // Decay is hardly counted on: one gradient says little about the whole of a long step.
        let factor = rate.clamp(-0.1, 100.0).exp();
        let mut added = error_of_step(k);
        for error in carried.iter_mut().rev() {
            *error = (*error * factor + added).min(1e300);
            added = length.abs() * *error;
        }
        margins.push(carried.clone());
    }
    margins
}

/// Without gradients the covariance knows nothing of how errors grow. This is a share of the
/// largest gap so far from a solve with about twice the step length.
pub fn from_coarser_solve(fine: &Smoother, coarse: &Smoother) -> Margins {
    let (from, to) = coarse.span();
    let mut margin = vec![0f64; fine.order()];
    let at_node = |node| {
        let x = fine.trace().x(node);
        if (from.min(to)..=from.max(to)).contains(&x) {
            let pairs = fine.means(x).into_iter().zip(coarse.means(x));
            for (margin, (fine, coarse)) in margin.iter_mut().zip(pairs) {
                *margin = margin.max(0.25 * (fine - coarse).abs());
            }
        }
        margin.clone()
    };
    (0..=fine.steps()).map(at_node).collect()
}
