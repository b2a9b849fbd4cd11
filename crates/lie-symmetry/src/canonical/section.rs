//! Follows an orbit to a coordinate hyperplane.

use ode_expr::Evaluator;

use crate::Error;

/// Moves `point` along its orbit until its coordinate `axis` is that of `origin`, by damped Newton
/// steps, and gives the parameter that leads back. `speed` is that component of the field, and must
/// keep the sign that it has at the origin.
pub(crate) fn slide_to_section(
    point: &mut [f64],
    axis: usize,
    origin: &[f64],
    speed: &Evaluator,
    flow: impl Fn(&mut [f64], f64) -> Result<f64, Error>,
) -> Result<f64, Error> {
    let (level, side) = (origin[axis], speed.value(origin));
    let close = 8.0 * f64::EPSILON * (level.abs() + (point[axis] - level).abs().min(side.abs()));
    let mut back = 0.0;
    for _ in 0..200 {
        let gap = level - point[axis];
        let mut step = gap / speed.value(point);
        if !step.is_finite() || speed.value(point) * side <= 0.0 {
            break;
        }
        if gap.abs() <= close {
            return Ok(back - step);
        }
        let improved = (0..50).find_map(|_| {
            let mut moved = point.to_vec();
            let better = flow(&mut moved, step).is_ok()
                && (level - moved[axis]).abs() < gap.abs()
                && speed.value(&moved) * side > 0.0;
            step /= if better { 1.0 } else { 2.0 };
            better.then_some(moved)
        });
        match improved {
            Some(moved) => point.copy_from_slice(&moved),
            None if gap.abs() <= 1e3 * close => return Ok(back),
            None => break,
        }
        back -= step;
    }
    Err(Error::NoConvergence {
        what: "the search for the orbit's crossing",
    })
}
