//! Positive integrands and multilevel estimates.

use std::f64::consts::E;

use pn_quadrature::{Design, Family, Kernel, Measure, Quadrature};

use crate::support::*;

/// With one node the root's posterior is known in closed form, and the rest is numerical integration.
#[test]
fn the_positive_model_matches_its_definition() {
    let kernel = Kernel::new(Family::SquaredExponential)
        .length(0.5)
        .variance(0.3);
    let integral = over(0.0, 1.0)
        .kernel(kernel.clone())
        .positive()
        .integrate_values(&[0.4], &[5.0])
        .unwrap();
    let k = |x: f64, z: f64| kernel.covariance(&[x], &[z]).unwrap();
    let root = |x: f64| 2f64.sqrt() * k(x, 0.4) / 0.3;
    let covariance = |x: f64, z: f64| k(x, z) - k(x, 0.4) * k(0.4, z) / 0.3;
    let average = |f: &dyn Fn(f64) -> f64| reference(f, (0.0, 1.0), 0.5, 1);
    assert_close(
        integral.mean(),
        4.0 + average(&|x| root(x).powi(2) / 2.0),
        1e-7,
    );
    let linear = average(&|x| average(&|z| root(x) * covariance(x, z) * root(z)));
    assert_close(
        integral.variance(),
        linear + average(&|x| covariance(x, x) / 2.0).powi(2),
        1e-5,
    );
}

#[test]
fn a_likelihood_is_integrated_against_its_prior() {
    let prior = Quadrature::new(Measure::gaussian(&[0.0, 0.0], &[1.0, 0.0, 0.0, 1.0]));
    let likelihood = |x: &[f64]| 1e-40 * (-(x[0] - 0.5).powi(2) - x[1] * x[1]).exp();
    let evidence = prior
        .positive()
        .design(Design::Uncertainty)
        .evaluations(40)
        .integrate(likelihood)
        .unwrap();
    let truth = 1e-40 * (-1.0f64 / 12.0).exp() / 3.0;
    assert_band(&evidence, truth, 0.02 * truth);
}

#[test]
fn the_positive_estimate_stays_positive_where_a_linear_one_does_not() {
    let (nodes, values) = ([0.0, 0.45, 0.5, 0.55], [0.0, 0.0, 1.0, 0.0]);
    let quadrature = over(0.0, 1.0).kernel(Kernel::new(Family::SquaredExponential).length(0.3));
    assert!(quadrature.integrate_values(&nodes, &values).unwrap().mean() < 0.0);
    assert!(
        quadrature
            .positive()
            .integrate_values(&nodes, &values)
            .unwrap()
            .mean()
            > 0.0
    );
}

#[test]
fn many_cheap_values_sharpen_a_few_costly_ones() {
    let cheap = |x: f64| (25.0 * x).sin();
    let (many, few) = (grid(60), grid(7));
    let (base, correction) = (map(&many, cheap), map(&few, |x| 0.01 * x.exp()));
    let quadrature = over(0.0, 1.0);
    let integral = quadrature
        .integrate_levels(&[(&many, &base), (&few, &correction)])
        .unwrap();
    assert_band(
        &integral,
        (1.0 - 25f64.cos()) / 25.0 + 0.01 * (E - 1.0),
        1e-5,
    );
    let variance = |x, y| quadrature.integrate_values(x, y).unwrap().variance();
    assert_close(
        integral.variance(),
        variance(&many, &base) + variance(&few, &correction),
        1e-12,
    );
    assert_eq!(integral.evaluations(), 67);
}
