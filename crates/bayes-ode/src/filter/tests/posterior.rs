//! The Gaussian algebra, by second routes.

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::super::kalman::{Observation, Step};
use super::super::matrix::dot;
use super::*;

#[test]
fn the_noise_has_the_integrated_wiener_covariance() {
    let factorial = |n: usize| (1..=n).product::<usize>() as f64;
    let prior = Prior::new(2, 4);
    for (i, j, time) in [
        (0, 0, 1.0f64),
        (0, 6, 1.0),
        (3, 5, 1.0),
        (0, 1, 0.6),
        (1, 1, 0.6),
    ] {
        let power = 13 - i - j;
        let divisor =
            power as f64 * factorial(6 - i) * factorial(6 - j) * factorial(i) * factorial(j);
        let covariance = dot(&prior.noise_row(i, time), &prior.noise_row(j, time));
        assert!(
            (covariance * divisor / time.powi(power as i32) - 1.0).abs() < 1e-6,
            "{i} {j}"
        );
    }
}

#[test]
fn the_smoother_agrees_with_conditioning_all_at_once() {
    // y'' is a Wiener process from rest, and y' + y/2 is observed at three nodes.
    let (nodes, values) = ([1.0, 2.0, 3.0], [0.3, -0.2, 0.9]);
    let origin = Origin {
        x: 0.0,
        values: vec![0.0; 2],
    };
    let mut trace = Stepper::new(Prior::new(1, 1), &origin, 1.0, Calibration::cautious()).trace;
    for (x, value) in nodes.into_iter().zip(values) {
        let observation = Some(Observation {
            point: vec![0.0],
            value,
            gradient: vec![-0.5],
            sd: 0.0,
        });
        trace.steps.push(Step {
            x,
            scale: 1.0,
            is_broken: false,
            rough_error: 0.0,
            observation,
        });
    }
    let smoother = Smoother::new(trace);

    // Each quantity is an integral against the white noise, taken here by the midpoint rule.
    let cells = 30_000;
    let functional = |x: f64, on_y: f64, on_slope: f64| -> Vec<f64> {
        let weight = |cell: usize| {
            let time = 3.0 * (cell as f64 + 0.5) / cells as f64;
            let lag = (x - time).max(0.0);
            let scale = smoother.trace().steps[time as usize].scale;
            scale * (on_y * lag * lag / 2.0 + on_slope * lag) * (3.0 / cells as f64).sqrt()
        };
        (0..cells).map(weight).collect()
    };
    let observed = nodes.map(|x| functional(x, 0.5, 1.0));
    let inverse = nalgebra::Matrix3::from_fn(|i, j| dot(&observed[i], &observed[j]))
        .try_inverse()
        .unwrap();
    for x in [0.4, 1.0, 1.7, 3.0] {
        let y = functional(x, 1.0, 0.0);
        let cross = nalgebra::Vector3::from_fn(|i, _| dot(&y, &observed[i]));
        let weights = inverse * cross;
        let (mean, sd) = smoother.marginal(x, 0);
        assert!(
            (mean - dot(weights.as_slice(), &values)).abs() < 1e-7,
            "{x}"
        );
        assert!(
            (sd / (dot(&y, &y) - weights.dot(&cross)).sqrt() - 1.0).abs() < 1e-4,
            "{x}"
        );
    }
}

#[test]
fn draws_have_the_marginal_moments() {
    let kinked = case(
        |x, y| (x + 2.0).abs() - y[0].sin(),
        &[1.0, 0.0],
        (0.0, -5.0),
    );
    let points = [-3.3, 0.0, -5.0, -0.7, -3.3, -3.31, -2.0];
    for target in [Target::Tolerance(1e-6), Target::Budget(30)] {
        let smoother = kinked.solved(&aiming(target));
        let (sampler, mut rng): (Sampler, _) =
            (smoother.sampler(&points), ChaCha8Rng::seed_from_u64(1));
        let draws: Vec<_> = (0..4000).map(|_| sampler.draw(&mut rng)).collect();
        assert!(
            draws
                .iter()
                .all(|draw| draw[0][0] == draw[0][4] && draw[0][1] == 1.0)
        );
        for (derivative, point) in [(0, 0), (0, 2), (0, 3), (0, 6), (1, 2), (1, 3), (1, 5)] {
            let (mean, sd) = smoother.marginal(points[point], derivative);
            let scores: Vec<f64> = draws
                .iter()
                .map(|draw| (draw[derivative][point] - mean) / sd)
                .collect();
            let (first, second) = (
                scores.iter().sum::<f64>() / 4e3,
                dot(&scores, &scores) / 4e3,
            );
            assert!(
                first.abs() < 0.07 && (second - 1.0).abs() < 0.1,
                "{point}: {first} {second}"
            );
        }
    }
}

#[test]
fn a_drawn_derivative_is_the_slope_of_the_drawn_path() {
    let smoother =
        case(|_, y| -y[0], &[1.0, 0.0], (0.0, 20.0)).solved(&aiming(Target::Tolerance(1e-4)));
    let points: Vec<f64> = (0..=200).map(|k| 15.0 + f64::from(k) * 0.01).collect();
    let draw = smoother
        .sampler(&points)
        .draw(&mut ChaCha8Rng::seed_from_u64(2));
    let offset = |j: usize, k: usize| draw[j][k] - smoother.marginal(points[k], j).0;
    let sd = smoother.marginal(16.0, 1).1;
    assert!((0..200).any(|k| offset(1, k).abs() > 0.1 * sd));
    for k in 1..200 {
        let slope = (offset(0, k + 1) - offset(0, k - 1)) / 0.02;
        assert!((slope - offset(1, k)).abs() < 0.01 * sd, "{k}");
    }
}
