//! Curves that are steep in one place and flat elsewhere, and models that do not suit their data.

use constrained_gp::{Axis, Constraint, Observations, Posterior, Regression};

use crate::support::*;

fn rising(x: &[f64], truth: impl Fn(f64) -> f64, sd: f64, seed: u64) -> Regression {
    let errors = normals(seed, x.len());
    let y: Vec<f64> = x
        .iter()
        .zip(errors)
        .map(|(&x, e)| truth(x) + sd * e)
        .collect();
    Regression::new()
        .observe(Observations::values(x, &y))
        .constrain(Constraint::increasing())
        .draws(500)
}

fn covers(posterior: &Posterior, x: f64, truth: f64) -> bool {
    let (lower, upper) = posterior.at(&[x]).unwrap().interval(0.95).unwrap();
    (lower..=upper).contains(&truth)
}

/// Triplicates at doses a factor of ten apart.
fn doses() -> Vec<f64> {
    (0..21).map(|i| 10f64.powi(i / 3 - 3)).collect()
}

fn hill(dose: f64) -> f64 {
    dose / (1.0 + dose)
}

#[test]
fn a_warp_fits_doubling_doses_where_a_stationary_prior_does_not() {
    let (x, truth) = ([0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0], |x| {
        hill(x / 3.0)
    });
    let error = |axis: Axis, warped: bool| -> f64 {
        let squares = |seed| {
            let posterior = rising(&x, truth, 0.02, seed)
                .axes([axis.clone()])
                .fit()
                .unwrap();
            assert_eq!(posterior.warp(0).is_some(), warped);
            let miss = |x: f64| (posterior.at(&[x]).unwrap().mean() - truth(x)).powi(2);
            x.into_iter().map(miss).sum::<f64>()
        };
        ((0..6).map(squares).sum::<f64>() / 48.0).sqrt()
    };
    assert!(error(Axis::new(), true) < 0.02);
    assert!(error(Axis::new().stationary(), false) > 0.04);
}

#[test]
fn a_straight_line_is_not_warped() {
    let posterior = rising(&grid(0.0, 1.0, 30), |x| x, 0.05, 0).fit().unwrap();
    assert!(posterior.warp(0).is_none() && posterior.warnings().is_empty());
}

#[test]
fn a_rise_in_a_gap_is_not_pinned_down() {
    let x = [grid(0.0, 0.1, 30), grid(0.9, 1.0, 30)].concat();
    let truth = |x: f64| hill((12.0 * x - 6.0).exp());
    for seed in 0..4 {
        let posterior = rising(&x, truth, 0.02, seed).fit().unwrap();
        assert!(covers(&posterior, 0.5, 0.5), "{seed}");
        assert!(posterior.at(&[0.5]).unwrap().sd() > 0.05, "{seed}");
    }
}

/// Gibbs sampling looks quick on these in a short pilot run, while a few coefficients only creep.
#[test]
fn a_slow_drift_does_not_fool_the_choice_of_method() {
    for seed in 0..3 {
        let posterior = rising(&doses(), hill, 0.03, seed)
            .axes([Axis::new().stationary()])
            .constrain(Constraint::at_least(0.0))
            .constrain(Constraint::at_most(1.0))
            .draws(1500)
            .fit()
            .unwrap();
        let ess = posterior.diagnostics().min_ess();
        assert!(ess > 150.0, "{seed}: {ess}");
    }
}

#[test]
fn an_exact_step_neither_dips_nor_draws_a_warning() {
    let x = grid(0.0, 1.0, 20);
    for (sign, shape) in [
        (1.0, Constraint::increasing()),
        (-1.0, Constraint::decreasing()),
    ] {
        let y: Vec<f64> = x.iter().map(|&x| sign * f64::from(x > 0.5)).collect();
        let exact = Regression::new().observe(Observations::values(&x, &y).noise(0.0));
        let posterior = exact.constrain(shape).draws(100).fit().unwrap();
        assert!(
            posterior
                .coefficients()
                .all(|draw| draw.is_sorted_by_key(|c| sign * c))
        );
        assert!(posterior.warnings().is_empty());
    }
}

#[test]
fn too_few_knots_are_reported_and_replicates_are_not() {
    let x: Vec<f64> = (0..600).map(|i| f64::from(i / 6) / 100.0).collect();
    let warnings = |knots: usize| {
        let model = rising(&x, |x| x + 0.03 * (25.0 * x).sin(), 0.01, 0);
        model
            .axes([Axis::new().even_knots(knots)])
            .fit()
            .unwrap()
            .warnings()
    };
    assert!(warnings(3)[0].contains("more knots"));
    assert_eq!(warnings(40), [""; 0]);
}
