//! One variable: a scan finds the best basin, then parabolic and golden steps refine it.

use crate::search::Objective;

const GOLDEN: f64 = 0.381_966_011_250_105;

/// Minimises over the unit interval. The objective remembers the best point.
pub(crate) fn minimize(objective: &mut Objective<'_>, scan: usize, tolerance: f64) {
    let last = scan - 1;
    let grid: Vec<(f64, f64)> = (0..scan)
        .map(|i| i as f64 / last as f64)
        .map(|x| (x, objective.at(&[x])))
        .collect();
    let lowest = (0..scan).min_by(|&i, &j| grid[i].1.total_cmp(&grid[j].1));
    let lowest = lowest.unwrap_or(0);
    let mut left = grid[lowest.saturating_sub(1)];
    let mut best = grid[lowest];
    let mut right = grid[last.min(lowest + 1)];
    let mut earlier_widths = [f64::INFINITY; 2];
    while right.0 - left.0 > 2.0 * tolerance && best.1.is_finite() && !objective.is_spent() {
        let width = right.0 - left.0;
        let wider_side = if right.0 - best.0 > best.0 - left.0 {
            right.0 - best.0
        } else {
            left.0 - best.0
        };
        // Parabolas can creep up on one end, so they must keep halving the bracket.
        let step = match parabolic_step(left, best, right) {
            Some(step) if width < 0.5 * earlier_widths[0] => step,
            _ => GOLDEN * wider_side,
        };
        let least = 0.9 * tolerance;
        let x = best.0
            + if step.abs() < least {
                least.copysign(wider_side)
            } else {
                step
            };
        earlier_widths = [earlier_widths[1], width];
        let trial = (x, objective.at(&[x]));
        match (trial.1 < best.1, x > best.0) {
            (true, true) => (left, best) = (best, trial),
            (true, false) => (right, best) = (best, trial),
            (false, true) => right = trial,
            (false, false) => left = trial,
        }
    }
}

/// From the middle point to the vertex of the parabola through all three.
fn parabolic_step(left: (f64, f64), middle: (f64, f64), right: (f64, f64)) -> Option<f64> {
    let (before, after) = (middle.0 - left.0, right.0 - middle.0);
    let (p, q) = (after * (left.1 - middle.1), before * (right.1 - middle.1));
    let step = 0.5 * (after * p - before * q) / (p + q);
    (-before < step && step < after).then_some(step)
}
