//! Conditioning and estimation.

use constrained_gp::{Axis, Basis, Constraint, Correlation, Observations, Posterior, Regression};

use crate::support::*;

fn noisy(x: &[f64], truth: impl Fn(f64) -> f64, sd: f64) -> Vec<f64> {
    x.iter()
        .zip(normals(3, x.len()))
        .map(|(&x, noise)| truth(x) + sd * noise)
        .collect()
}

fn logistic(x: f64) -> f64 {
    1.0 / (1.0 + (-12.0 * (x - 0.5)).exp())
}

fn fit_increasing(observations: Observations) -> Posterior {
    Regression::new()
        .observe(observations)
        .constrain(Constraint::increasing())
        .draws(1000)
        .fit()
        .unwrap()
}

/// One site gives kriging in closed form. Many replicates there go through the reduction.
#[test]
fn replicates_match_kriging() {
    for (count, kernel) in [
        (1, Correlation::Matern32),
        (400, Correlation::SquaredExponential),
    ] {
        let y = noisy(&vec![2.0; count], |_| 5.0, 0.5);
        let posterior = Regression::new()
            .axes([Axis::new().span(0.0, 10.0).even_knots(11).length(3.0)])
            .basis(Basis::Hat)
            .kernel(kernel)
            .mean(1.0)
            .scale(2.0)
            .observe(Observations::values(&vec![2.0; count], &y).noise(0.5))
            .draws(20_000)
            .fit()
            .unwrap();
        for x in [2.0, 4.0] {
            let covariance = 4.0 * kernel.at((x - 2.0) / 3.0);
            let gain = covariance / (4.0 + 0.25 / count as f64);
            let (mean, sd) = (
                1.0 + gain * (y.iter().sum::<f64>() / count as f64 - 1.0),
                (4.0 - gain * covariance).sqrt(),
            );
            let value = posterior.at(&[x]).unwrap();
            assert!((value.mode() - mean).abs() < 1e-9 && (value.mean() - mean).abs() < 0.03 * sd);
            assert!((value.sd() / sd - 1.0).abs() < 0.02);
            assert!((value.interval(0.95).unwrap().1 - mean - 1.96 * sd).abs() < 0.08 * sd);
        }
    }
}

#[test]
fn many_rows_give_the_curve_and_the_noise() {
    let x = grid(0.0, 1.0, 50_000);
    let posterior = fit_increasing(Observations::values(&x, &noisy(&x, logistic, 0.1)));
    assert!((posterior.noises()[0] - 0.1).abs() < 1e-3 && posterior.warnings().is_empty());
    for x in grid(0.0, 1.0, 9) {
        let value = posterior.at(&[x]).unwrap();
        assert!(
            value.sd() < 5e-3 && (value.mean() - logistic(x)).abs() < 4.0 * value.sd(),
            "{x}"
        );
    }
}

#[test]
fn units_and_row_order_do_not_matter() {
    let x = grid(0.0, 1.0, 30);
    let y = noisy(&x, logistic, 0.05);
    let plain = fit_increasing(Observations::values(&x, &y));
    let reversed = |values: &[f64]| values.iter().rev().copied().collect::<Vec<_>>();
    assert!(
        fit_increasing(Observations::values(&reversed(&x), &reversed(&y)))
            .coefficients()
            .eq(plain.coefficients())
    );
    for ((x0, dx), (y0, dy)) in [((1.7e9, 1e5), (1e6, 1e-2)), ((0.0, 1e-200), (0.0, 3e200))] {
        let scaled = |values: &[f64], at: f64, by: f64| {
            values
                .iter()
                .map(|value| at + by * value)
                .collect::<Vec<_>>()
        };
        let other = fit_increasing(Observations::values(
            &scaled(&x, x0, dx),
            &scaled(&y, y0, dy),
        ));
        assert!((other.noises()[0] / dy / plain.noises()[0] - 1.0).abs() < 0.02);
        assert!((other.lengths()[0] / dx / plain.lengths()[0] - 1.0).abs() < 0.05);
        let (got, want) = (
            other.at(&[x0 + 0.4 * dx]).unwrap(),
            plain.at(&[0.4]).unwrap(),
        );
        assert!(
            ((got.mode() - y0) / dy - want.mode()).abs() < 1e-3
                && (got.sd() / dy / want.sd() - 1.0).abs() < 0.15
        );
    }
}

#[test]
fn slopes_and_one_value_give_the_integral() {
    let x = grid(0.0, 300.0, 40);
    let slopes = noisy(&x, |x| (x / 100.0).cos() / 100.0, 1e-4);
    let posterior = Regression::new()
        .observe(Observations::slopes(&x, &slopes))
        .observe(Observations::values(&[0.0], &[7.0]).noise(0.0))
        .constrain(Constraint::concave())
        .draws(500)
        .fit()
        .unwrap();
    assert!((posterior.noises()[0] / 1e-4 - 1.0).abs() < 0.3);
    assert!((posterior.at(&[200.0]).unwrap().mean() - 7.0 - 2f64.sin()).abs() < 0.01);
    assert!(
        (posterior.derivative_at(&[2], &[150.0]).unwrap().mean() * 1e4 + 1.5f64.sin()).abs() < 0.1
    );
}

#[test]
fn exact_values_are_interpolated_and_ties_stay_flat() {
    let (x, y) = (
        [0.0, 0.01, 1.0, 2.5, 2.6, 9.0],
        [0.0, 1.0, 1.0, 1.1, 5.0, 5.0],
    );
    for basis in [Basis::Hat, Basis::Spline] {
        let model = Regression::new()
            .basis(basis)
            .observe(Observations::values(&x, &y).noise(0.0));
        let posterior = model
            .constrain(Constraint::increasing())
            .draws(300)
            .fit()
            .unwrap();
        for (x, y) in x.into_iter().zip(y).chain([(0.4, 1.0), (7.0, 5.0)]) {
            assert!(
                posterior
                    .at(&[x])
                    .unwrap()
                    .draws()
                    .iter()
                    .all(|draw| (draw - y).abs() < 1e-8),
                "{basis:?} at {x}"
            );
        }
        assert!(posterior.at(&[1.8]).unwrap().sd() > 1e-3);
    }
}

/// Without the constraints these data would pass for a noiseless wave.
#[test]
fn data_against_the_shape_count_as_noise_and_are_reported() {
    let x = grid(0.0, 1.0, 150);
    let y = noisy(&x, |x| x + 0.3 * (25.0 * x).sin(), 1e-4);
    let posterior = fit_increasing(Observations::values(&x, &y));
    assert!(
        (0.12..0.25).contains(&posterior.noises()[0]),
        "{:?}",
        posterior.noises()
    );
    assert!(posterior.warnings()[0].contains("against the constraints"));
    assert!(posterior.diagnostics().min_ess() > 300.0);
}

#[test]
fn constant_and_straight_data_are_fitted() {
    let x = grid(0.0, 4.0, 9);
    for slope in [0.0, 2.0] {
        let posterior = fit_increasing(Observations::values(
            &x,
            &noisy(&x, |x| 3.0 + slope * x, 0.0),
        ));
        assert!((posterior.at(&[1.3]).unwrap().mean() - 3.0 - 1.3 * slope).abs() < 5e-3);
    }
}

#[test]
fn four_rising_points_are_not_taken_for_noise() {
    let (x, y) = ([0.0, 1.0, 2.0, 3.0], [0.0, 1.0, 4.0, 9.0]);
    let posterior = fit_increasing(Observations::values(&x, &y));
    let last = posterior.at(&[3.0]).unwrap();
    assert!(
        (last.mean() - 9.0).abs() < 1.5 && last.sd() > 0.3,
        "{}",
        last.mean()
    );
}
