//! The trajectory as Pakman and Paninski (2014) state it, at O(m d) a bounce: the yardstick for
//! the fast one.

use std::f64::consts::TAU;

use crate::linalg::{add_scaled, dot};
use crate::normal::Walls;

/// Moves `position` along its trajectory and returns the number of bounces. If there are more
/// than `most`, leaves it where it was.
pub(super) fn fly(
    walls: &Walls,
    position: &mut [f64],
    velocity: &[f64],
    time: f64,
    most: usize,
) -> Option<usize> {
    let (mut z, mut velocity, mut left) = (position.to_vec(), velocity.to_vec(), time);
    for bounces in 0..=most {
        let (mut step, mut hit) = (left, None);
        for (wall, normal) in walls.normals.rows().enumerate() {
            let (height, rate) = (dot(normal, &z), dot(normal, &velocity));
            let time = exit_time(height, rate, walls.lower[wall]).min(exit_time(
                -height,
                -rate,
                -walls.upper[wall],
            ));
            if time < step {
                (step, hit) = (time, Some(normal));
            }
        }
        let (sin, cos) = step.sin_cos();
        for (z, v) in z.iter_mut().zip(&mut velocity) {
            (*z, *v) = (*z * cos + *v * sin, *v * cos - *z * sin);
        }
        let Some(normal) = hit else {
            position.copy_from_slice(&z);
            return Some(bounces);
        };
        let rate = dot(normal, &velocity);
        add_scaled(&mut velocity, -2.0 * rate, normal);
        left -= step;
    }
    None
}

/// When `height · cos t + rate · sin t` next falls through `limit`.
fn exit_time(height: f64, rate: f64, limit: f64) -> f64 {
    let amplitude = height.hypot(rate);
    if amplitude <= limit.abs() {
        return f64::INFINITY;
    }
    // Negative only when rounding has put a falling particle just outside.
    (rate.atan2(height) + (limit / amplitude).acos()).clamp(0.0, TAU)
}
