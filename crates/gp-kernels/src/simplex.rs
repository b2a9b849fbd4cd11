//! A few variables: Nelder and Mead's simplex, kept inside the unit cube.

use crate::search::Objective;

type Vertex = (Vec<f64>, f64);

/// Minimises from `start`. The objective remembers the best point.
pub(crate) fn minimize(objective: &mut Objective<'_>, start: &[f64], tolerance: f64) {
    let first = descend(objective, start, 0.15, tolerance);
    // A simplex can flatten against a face of the cube; a fresh one gets off it.
    descend(
        objective,
        &first,
        (10.0 * tolerance).clamp(0.02, 0.15),
        tolerance,
    );
}

fn descend(objective: &mut Objective<'_>, start: &[f64], size: f64, tolerance: f64) -> Vec<f64> {
    let n = start.len();
    let mut simplex: Vec<Vertex> = vec![(start.to_vec(), objective.at(start))];
    for axis in 0..n {
        let mut point = start.to_vec();
        point[axis] += size.copysign(0.5 - start[axis]);
        let value = objective.at(&point);
        simplex.push((point, value));
    }
    loop {
        simplex.sort_by(|a, b| a.1.total_cmp(&b.1));
        let best = simplex[0].0.clone();
        let is_near = |(point, _): &Vertex| {
            point
                .iter()
                .zip(&best)
                .all(|(x, b)| (x - b).abs() <= tolerance)
        };
        if objective.is_spent() || simplex.iter().all(is_near) {
            return best;
        }
        if let Some(vertex) = replacement(objective, &simplex) {
            simplex[n] = vertex;
        } else {
            for vertex in &mut simplex[1..] {
                *vertex = between(objective, &best, &vertex.0, 0.5);
            }
        }
    }
}

/// A better point than the worst vertex, on the line from it through the centre of the others.
fn replacement(objective: &mut Objective<'_>, sorted: &[Vertex]) -> Option<Vertex> {
    let n = sorted.len() - 1;
    let (worst, others) = (&sorted[n], &sorted[..n]);
    let centre: Vec<f64> = (0..n)
        .map(|axis| others.iter().map(|v| v.0[axis]).sum::<f64>() / n as f64)
        .collect();
    let reflected = between(objective, &centre, &worst.0, -1.0);
    if reflected.1 < others[0].1 {
        let expanded = between(objective, &centre, &worst.0, -2.0);
        return Some(if expanded.1 < reflected.1 {
            expanded
        } else {
            reflected
        });
    }
    if reflected.1 < others[n - 1].1 {
        return Some(reflected);
    }
    let side = if reflected.1 < worst.1 { -0.5 } else { 0.5 };
    let contracted = between(objective, &centre, &worst.0, side);
    (contracted.1 < worst.1.min(reflected.1)).then_some(contracted)
}

fn between(objective: &mut Objective<'_>, from: &[f64], to: &[f64], fraction: f64) -> Vertex {
    let point: Vec<f64> = from
        .iter()
        .zip(to)
        .map(|(a, b)| (a + fraction * (b - a)).clamp(0.0, 1.0))
        .collect();
    let value = objective.at(&point);
    (point, value)
}
