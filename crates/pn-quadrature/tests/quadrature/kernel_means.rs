//! Every closed form against a numerical integral of the kernel itself.

use std::f64::consts::TAU;

use pn_quadrature::{Family, Kernel, Measure};

use crate::support::{FAMILIES, assert_close, reference};

fn density(z: f64, mean: f64, sd: f64) -> f64 {
    (-0.5 * ((z - mean) / sd).powi(2)).exp() / (sd * TAU.sqrt())
}

#[test]
fn on_an_interval_inside_and_outside_at_any_length() {
    let (a, b) = (1.0, 2.5);
    let measure = Measure::interval(a, b);
    for family in FAMILIES {
        for length in [0.05, 0.7, 30.0, 1e7] {
            let kernel = Kernel::new(family).length(length).variance(2.0);
            for x in [0.4, 1.0, 1.3, 2.5, 2.501, 3.0] {
                let want = reference(|z| kernel.covariance(&[x], &[z]).unwrap(), (a, b), x, 40);
                assert_close(kernel.mean(&measure, &[x]).unwrap(), want, 1e-13);
            }
            let want = reference(|x| kernel.mean(&measure, &[x]).unwrap(), (a, b), a, 40);
            assert_close(kernel.initial_variance(&measure).unwrap(), want, 1e-13);
        }
    }
}

#[test]
fn under_a_normal_law() {
    let (mean, sd) = (0.4, 1.5);
    let measure = Measure::gaussian(&[mean], &[sd * sd]);
    let range = (mean - 10.0 * sd, mean + 10.0 * sd);
    for &family in &FAMILIES[..5] {
        for length in [0.02, 0.6, 1.4, 50.0] {
            let kernel = Kernel::new(family).length(length);
            for x in [-5.0, 0.4, 1.0, 3.3] {
                let weighted = |z| kernel.covariance(&[x], &[z]).unwrap() * density(z, mean, sd);
                assert_close(
                    kernel.mean(&measure, &[x]).unwrap(),
                    reference(weighted, range, x, 300),
                    1e-11,
                );
            }
            let weighted = |x| kernel.mean(&measure, &[x]).unwrap() * density(x, mean, sd);
            assert_close(
                kernel.initial_variance(&measure).unwrap(),
                reference(weighted, range, mean, 20),
                1e-11,
            );
        }
    }
}

#[test]
fn a_product_of_different_families_on_a_box() {
    let kernel = Kernel::product(&[Family::Matern52, Family::Brownian]).lengths(&[0.4, 2.0]);
    let measure = Measure::lebesgue(&[-1.0, 0.5], &[1.0, 2.0]);
    let x = [1.2, 0.9];
    let inner = |u| {
        reference(
            |v| kernel.covariance(&x, &[u, v]).unwrap(),
            (0.5, 2.0),
            x[1],
            1,
        )
    };
    let want = reference(inner, (-1.0, 1.0), x[0], 4);
    assert_close(kernel.mean(&measure, &x).unwrap(), want, 1e-13);
    assert_close(
        kernel.mean(&measure.clone().normalized(), &x).unwrap(),
        want / 3.0,
        1e-13,
    );
    let inner = |u| {
        reference(
            |v| kernel.mean(&measure, &[u, v]).unwrap(),
            (0.5, 2.0),
            1.0,
            1,
        )
    };
    assert_close(
        kernel.initial_variance(&measure).unwrap(),
        reference(inner, (-1.0, 1.0), 0.0, 2),
        1e-13,
    );
}

#[test]
fn the_squared_exponential_under_a_correlated_gaussian() {
    let kernel = Kernel::new(Family::SquaredExponential).lengths(&[0.9, 1.6]);
    // The coordinates are (1 + u, -2 + 0.6 u + 0.5 v) for independent standard normals u and v.
    let measure = Measure::gaussian(&[1.0, -2.0], &[1.0, 0.6, 0.6, 0.61]);
    let expect = |f: &dyn Fn(&[f64]) -> f64| {
        let over = |g: &dyn Fn(f64) -> f64| {
            reference(|t| g(t) * density(t, 0.0, 1.0), (-8.0, 8.0), 0.0, 3)
        };
        over(&|u| over(&|v| f(&[1.0 + u, -2.0 + 0.6 * u + 0.5 * v])))
    };
    let x = [0.3, -1.0];
    assert_close(
        kernel.mean(&measure, &x).unwrap(),
        expect(&|z| kernel.covariance(&x, z).unwrap()),
        1e-11,
    );
    let want = expect(&|z| kernel.mean(&measure, z).unwrap());
    assert_close(kernel.initial_variance(&measure).unwrap(), want, 1e-11);
}
