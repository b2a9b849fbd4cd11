//! Bases for Gibbs sampling that suit the shape of the feasible region.

use crate::linalg::{Matrix, add_scaled, dot, norm};
use crate::normal::Walls;

/// The minimiser of |z|² / 2 - Σ log(slack), which lies about as far from each wall as a draw
/// does. Newton's method from a point inside, stopped early if rounding gets in its way.
pub(super) fn analytic_centre(walls: &Walls, start: &[f64]) -> Vec<f64> {
    let mut z = start.to_vec();
    for _ in 0..40 {
        let heights = walls.normals.apply(&z);
        let gaps = |i: usize| (heights[i] - walls.lower[i], walls.upper[i] - heights[i]);
        let forces: Vec<f64> = (0..walls.len())
            .map(gaps)
            .map(|(below, above)| 1.0 / below - 1.0 / above)
            .collect();
        let mut descent = walls.normals.combine_rows(&forces);
        add_scaled(&mut descent, -1.0, &z);
        // The Hessian itself would square a condition number that may be 1e12 already.
        let root = stiffness(walls, &z, 1.0).transposed().into_triangular();
        let mut step = Matrix::new(1, z.len(), descent);
        root.solve_lower(&mut step);
        let decrement = norm(step.row(0));
        root.solve_lower_transposed(&mut step);
        let step = step.row(0);
        let rates = walls.normals.apply(step);
        let (along, squared) = (dot(&z, step), dot(step, step));
        let falling = |t: f64| {
            let sides = rates
                .iter()
                .enumerate()
                .map(|(i, rate)| (rate, gaps(i).0 + t * rate, gaps(i).1 - t * rate));
            let barrier = sides.map(|(rate, below, above)| {
                if below.min(above) > 0.0 {
                    rate / above - rate / below
                } else {
                    f64::INFINITY
                }
            });
            along + t * squared + barrier.sum::<f64>() < 0.0
        };
        let mut lengths = (-200..=60).rev().map(|power| 1.2_f64.powi(power));
        let mut next = z.clone();
        add_scaled(
            &mut next,
            lengths.find(|&t| falling(t)).unwrap_or(0.0),
            step,
        );
        if decrement < 0.3 || next == z || !walls.slacks(&next).iter().all(|&slack| slack > 0.0) {
            break;
        }
        z = next;
    }
    z
}

/// Each wall's normal over its slack, then `prior` times the identity.
fn stiffness(walls: &Walls, z: &[f64], prior: f64) -> Matrix {
    let (slacks, count) = (walls.slacks(z), walls.len());
    Matrix::from_fn(count + z.len(), z.len(), |i, j| match slacks.get(i) {
        Some(slack) => walls.normals[(i, j)] / slack.max(1e-100),
        None => prior * f64::from(i - count == j),
    })
}

/// The axes of the ellipsoid that fits between the walls at `centre`.
pub(super) fn axes(walls: &Walls, centre: &[f64]) -> Option<Matrix> {
    stiffness(walls, centre, 1.0).principal_axes()
}

/// Directions that each leave one of the nearest walls and run along the others. Walls further
/// than `reach` are passed over. In a box these are the coordinate axes.
pub(super) fn edges(walls: &Walls, centre: &[f64], reach: f64) -> Option<Matrix> {
    let size = centre.len();
    let mut rest = stiffness(walls, centre, 1.0 / reach);
    let mut lengths: Vec<f64> = rest.rows().map(norm).collect();
    let sizes = lengths.clone();
    // Gram and Schmidt's method with pivoting: the chosen rows are `triangle · basis`.
    let mut coordinates = Matrix::zeros(rest.height(), size);
    let (mut triangle, mut basis) = (Matrix::zeros(0, size), Matrix::zeros(0, size));
    for k in 0..size {
        let independent = (0..rest.height()).filter(|&i| lengths[i] > 1e-7 * sizes[i]);
        let chosen = independent.max_by(|&a, &b| lengths[a].total_cmp(&lengths[b]))?;
        let unit: Vec<f64> = rest
            .row(chosen)
            .iter()
            .map(|entry| entry / lengths[chosen])
            .collect();
        for (i, length) in lengths
            .iter_mut()
            .enumerate()
            .filter(|(_, length)| **length > 0.0)
        {
            coordinates[(i, k)] = dot(rest.row(i), &unit);
            add_scaled(rest.row_mut(i), -coordinates[(i, k)], &unit);
            *length = if i == chosen { 0.0 } else { norm(rest.row(i)) };
        }
        triangle.push_row(coordinates.row(chosen));
        basis.push_row(&unit);
    }
    let mut inverse = Matrix::identity(size);
    triangle.solve_lower(&mut inverse);
    let edges = inverse.times(&basis);
    let lengths: Vec<f64> = edges.rows().map(norm).collect();
    let usable = lengths.iter().all(|length| length.is_normal());
    usable.then(|| Matrix::from_fn(size, size, |i, j| edges[(i, j)] / lengths[i]))
}
