//! Whether a field is tangent to a surface F = 0.

use ode_expr::{Evaluator, Expr};

use crate::Error;
use crate::sample::{JET, Neighbourhood, Rounded};

/// Succeeds if `change`, the field applied to `surface`, vanishes on the surface near `point`.
pub(crate) fn check_tangent(surface: &Expr, change: &Expr, point: &[f64]) -> Result<(), Error> {
    // Newton's method moves the last variable that the surface involves.
    let moved = surface.arity().saturating_sub(1);
    let parts = [
        surface.clone(),
        surface.derivative(moved),
        change.clone(),
        change.derivative(moved),
    ];
    let evaluator = Evaluator::new(&parts);
    Neighbourhood::new(point, &surface.kinks()).near(|start| {
        let mut buffer = [0.0; JET];
        let point = &mut buffer[..start.len()];
        point.copy_from_slice(start);
        for _ in 0..60 {
            let Some([level, slope, mut residual, drift]) = Rounded::outputs(&evaluator, point)
            else {
                break;
            };
            if level.value.abs() <= level.error && !slope.vanishes() {
                residual.error += (level.error * drift.value / slope.value).abs();
                return match residual.vanishes() {
                    true => Ok(true),
                    false => Err(Error::NotASymmetry {
                        point: point.to_vec(),
                        residual: residual.relative(),
                    }),
                };
            }
            point[moved] -= level.value / slope.value;
        }
        Ok(false)
    })
}
