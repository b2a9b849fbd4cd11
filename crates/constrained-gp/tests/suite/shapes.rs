//! Constraints hold for every draw, everywhere.

use constrained_gp::{Axis, Basis, Constraint, Observations, Posterior, Regression};

use crate::support::*;

/// Pure noise at uneven points, which obeys no shape.
fn fit(basis: Basis, constraints: &[Constraint]) -> Posterior {
    let x: Vec<f64> = grid(0.0, 1.0, 15).iter().map(|x| 2.0 * x * x).collect();
    let model = Regression::new()
        .basis(basis)
        .observe(Observations::values(&x, &normals(1, 15)).noise(1.0));
    constraints
        .iter()
        .cloned()
        .fold(model.draws(200), Regression::constrain)
        .fit()
        .unwrap()
}

/// The least and greatest divided difference of an order, over all draws and the mode.
fn extremes(posterior: &Posterior, order: usize, (from, to): (f64, f64)) -> (f64, f64) {
    let values = |x: f64| {
        let value = posterior.at(&[x]).unwrap();
        [value.draws(), &[value.mode()]].concat()
    };
    let mut rows: Vec<Vec<f64>> = grid(from, to, 201).into_iter().map(values).collect();
    for _ in 0..order {
        let difference = |pair: &[Vec<f64>]| {
            pair[1]
                .iter()
                .zip(&pair[0])
                .map(|(b, a)| (b - a) * 200.0 / (to - from))
                .collect()
        };
        rows = rows.windows(2).map(difference).collect();
    }
    rows.iter()
        .flatten()
        .fold((FREE, -FREE), |(least, most), &value| {
            (least.min(value), most.max(value))
        })
}

#[test]
fn shapes_hold_alone_and_combined() {
    // Each constraint, with the order and the limits of the derivative that it bounds.
    let shapes = [
        (Constraint::at_least(-0.2), 0, -0.2, FREE),
        (Constraint::at_most(0.4), 0, -FREE, 0.4),
        (Constraint::increasing(), 1, 0.0, FREE),
        (Constraint::decreasing(), 1, -FREE, 0.0),
        (Constraint::slope(-0.1, 0.2), 1, -0.1, 0.2),
        (Constraint::convex(), 2, 0.0, FREE),
        (Constraint::concave(), 2, -FREE, 0.0),
    ];
    let mixes: [&[usize]; 10] = [
        &[0, 1],
        &[2],
        &[4],
        &[5],
        &[0, 1, 2],
        &[0, 1, 3, 5],
        &[0, 2, 6],
        &[2, 5],
        &[3, 6],
        &[0, 2, 3],
    ];
    for (basis, mix) in [Basis::Hat, Basis::Spline]
        .into_iter()
        .flat_map(|basis| mixes.map(|mix| (basis, mix)))
    {
        let posterior = fit(
            basis,
            &mix.iter().map(|&k| shapes[k].0.clone()).collect::<Vec<_>>(),
        );
        for &(_, order, lower, upper) in mix.iter().map(|&k| &shapes[k]) {
            let (least, most) = extremes(&posterior, order, (0.0, 2.0));
            assert!(
                least >= lower - 1e-9 && most <= upper + 1e-9,
                "{basis:?} {mix:?}: {least}, {most}"
            );
        }
        // Values are clamped to their bounds against rounding, which must not be what enforces them.
        assert!(
            posterior
                .coefficients()
                .flatten()
                .all(|&value| value != -0.2 && value != 0.4),
            "{mix:?}"
        );
    }
}

#[test]
fn a_shape_can_be_local() {
    let posterior = fit(
        Basis::Spline,
        &[
            Constraint::increasing().within(0.0, 0.7),
            Constraint::decreasing().within(1.3, 2.0),
        ],
    );
    assert!(
        extremes(&posterior, 1, (0.0, 0.7)).0 >= -1e-9
            && extremes(&posterior, 1, (1.3, 2.0)).1 <= 1e-9
    );
    let (least, most) = extremes(&posterior, 1, (0.95, 1.05));
    assert!(least < 0.0 && most > 0.0);
}

#[test]
fn linear_constraints_tie_points_together() {
    let ends_meet = Constraint::linear(&[0.0, 2.0], &[1.0, -1.0], 0.0, 0.0);
    let posterior = fit(
        Basis::Spline,
        &[
            ends_meet,
            Constraint::linear(&[0.3, 1.1], &[1.0, 2.0], 3.0, FREE),
        ],
    );
    let [a, b, c, d] = [0.0, 2.0, 0.3, 1.1].map(|x| posterior.at(&[x]).unwrap().draws().to_vec());
    assert!((0..200).all(|k| (a[k] - b[k]).abs() < 1e-10 && c[k] + 2.0 * d[k] >= 3.0 - 1e-12));
}

#[test]
fn tensor_grids_take_a_shape_along_each_input() {
    let truth =
        |p: &[f64]| p[0] * (1.0 + p[1]) + (p[1] - 0.5).powi(2) - 0.5 * p.get(2).unwrap_or(&0.0);
    for (inputs, basis, knots) in [(2, Basis::Spline, 5), (3, Basis::Hat, 4)] {
        let x: Vec<f64> = normals(2, 200 * inputs).into_iter().map(tail).collect();
        let y: Vec<f64> = x
            .chunks(inputs)
            .zip(normals(5, 200))
            .map(|(p, noise)| truth(p) + 0.05 * noise)
            .collect();
        let mut model = Regression::new()
            .axes(vec![Axis::new().span(0.0, 1.0).even_knots(knots); inputs])
            .basis(basis)
            .observe(Observations::values(&x, &y))
            .constrain(Constraint::increasing())
            .constrain(Constraint::convex().along(1))
            .constrain(Constraint::at_most(2.2));
        if inputs == 3 {
            model = model.constrain(Constraint::decreasing().along(2));
        }
        let posterior = model.draws(200).fit().unwrap();
        assert!(posterior.coefficients().flatten().all(|&value| value < 2.2));
        for point in x
            .chunks(inputs)
            .map(|p| p.iter().map(|x| 0.1 + 0.8 * x).collect::<Vec<_>>())
        {
            let moved = |input: usize, by: f64| {
                let mut point = point.clone();
                point[input] += by;
                posterior.at(&point).unwrap().draws().to_vec()
            };
            let (here, right, up, down) =
                (moved(0, 0.0), moved(0, 0.01), moved(1, 0.1), moved(1, -0.1));
            assert!(
                (0..200).all(|k| right[k] >= here[k] && up[k] + down[k] >= 2.0 * here[k] - 1e-12)
            );
            assert!(
                inputs == 2
                    || moved(2, 0.01)
                        .iter()
                        .zip(&here)
                        .all(|(back, here)| back <= here)
            );
            assert!((posterior.at(&point).unwrap().mean() - truth(&point)).abs() < 0.08);
        }
    }
}
