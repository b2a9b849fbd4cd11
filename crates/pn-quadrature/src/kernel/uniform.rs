//! Averages of a one-dimensional kernel over an interval.
//!
//! The textbook formulas cancel when the length is long or the node is far outside. These add
//! positive terms instead, because a posterior variance is a small difference of these numbers.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2};

use super::{Axis, Family};
use crate::numeric::gamma_head;

/// Over fewer lengths than this, every kernel is constant to rounding.
const POINT_WIDTH: f64 = 1e-17;
const FACTORIALS: [f64; 5] = [1.0, 1.0, 2.0, 6.0, 24.0];

/// The average of k(x, ·) over the interval.
pub(crate) fn mean(axis: Axis, x: f64, lower: f64, upper: f64) -> f64 {
    let width = (upper - lower) / axis.length;
    if width < POINT_WIDTH {
        return axis.at(x, 0.5 * lower + 0.5 * upper);
    }
    let nearest = x.clamp(lower, upper);
    let side = |end: f64| {
        let reach = (end - nearest).abs() / axis.length;
        let gap = (x - nearest).abs() / axis.length;
        match axis.family.matern_form() {
            Some((rate, polynomial)) => matern_piece(polynomial, rate * gap, rate * reach) / rate,
            None if axis.is_brownian() => {
                // The kernel is at most cubic on either side of x, so Simpson's rule is exact.
                let middle = axis.at(x, 0.5 * (nearest + end));
                reach * (axis.at(x, nearest) + 4.0 * middle + axis.at(x, end)) / 6.0
            }
            None => bell_piece(gap, reach),
        }
    };
    (side(lower) + side(upper)) / width
}

/// The average of k over the interval in both arguments.
pub(crate) fn double_mean(axis: Axis, lower: f64, upper: f64) -> f64 {
    let (start, w) = (lower / axis.length, (upper - lower) / axis.length);
    if w < POINT_WIDTH {
        return axis.at(lower, upper);
    }
    if let Some((rate, polynomial)) = axis.family.matern_form() {
        let w = rate * w;
        let term = |(k, c): (usize, &f64)| {
            c * (FACTORIALS[k] * gamma_head(k, w) - FACTORIALS[k + 1] * gamma_head(k + 1, w) / w)
        };
        return 2.0 * polynomial.iter().enumerate().map(term).sum::<f64>() / w;
    }
    match axis.family {
        Family::Brownian => start + w / 3.0,
        Family::IntegratedBrownian => {
            ((start / 3.0 + w / 2.0) * start + w * w / 4.0) * start + w.powi(3) / 20.0
        }
        _ => 2.0 * (bell_piece(0.0, w) + (-0.5 * w * w).exp_m1() / w) / w,
    }
}

/// The integral of p(s) exp(-s) from `gap` to `gap + reach`, by Taylor's expansion of p at `gap`.
fn matern_piece(polynomial: &[f64], gap: f64, reach: f64) -> f64 {
    let gap = gap.min(800.0);
    let derivative = |order: usize| {
        let terms = polynomial.iter().enumerate().skip(order).rev();
        terms.fold(0.0, |sum, (k, c)| {
            sum * gap + c * FACTORIALS[k] / FACTORIALS[k - order]
        })
    };
    (-gap).exp()
        * (0..polynomial.len())
            .map(|k| derivative(k) * gamma_head(k, reach))
            .sum::<f64>()
}

/// The integral of exp(-r²/2) from `gap` to `gap + reach`.
fn bell_piece(gap: f64, reach: f64) -> f64 {
    if gap == 0.0 {
        return FRAC_PI_2.sqrt() * libm::erf(FRAC_1_SQRT_2 * reach);
    }
    if reach * gap.max(1.0) < 0.015 {
        // Two close tails would cancel; three Gauss points are exact to rounding here.
        let at = |t: f64| (-0.5 * (gap + 0.5 * reach * (1.0 + t)).powi(2)).exp();
        let t = 0.6f64.sqrt();
        return reach * (5.0 * (at(-t) + at(t)) + 8.0 * at(0.0)) / 18.0;
    }
    let tail = |r: f64| libm::erfc(FRAC_1_SQRT_2 * r);
    FRAC_PI_2.sqrt() * (tail(gap) - tail(gap + reach))
}
