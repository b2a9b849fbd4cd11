//! Fixed hyperparameters: the textbook formulas, Bayes-Sard rules and awkward nodes.

use faer::linalg::solvers::Solve;
use faer::{Col, Mat};
use pn_quadrature::{Design, Family, Kernel, Measure, Noise, Quadrature};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::*;

/// The weights K⁻¹z and the variance, by an LU factorisation.
fn textbook(kernel: &Kernel, measure: &Measure, nodes: &[f64], noise: f64) -> (Vec<f64>, f64) {
    let nodes: Vec<&[f64]> = nodes.chunks(measure.dimension()).collect();
    let n = nodes.len();
    let entry = |i: usize, j: usize| kernel.covariance(nodes[i], nodes[j]).unwrap();
    let gram = Mat::from_fn(n, n, |i, j| {
        entry(i, j) + if i == j { noise * noise } else { 0.0 }
    });
    let means: Vec<f64> = nodes
        .iter()
        .map(|x| kernel.mean(measure, x).unwrap())
        .collect();
    let weights: Vec<f64> = gram
        .partial_piv_lu()
        .solve(Col::from_fn(n, |i| means[i]))
        .iter()
        .copied()
        .collect();
    let variance = kernel.initial_variance(measure).unwrap() - dot(&weights, &means);
    (weights, variance)
}

#[test]
fn both_factorisations_match_the_textbook_formulas() {
    let line = (
        Measure::interval(0.5, 2.0),
        vec![1.7, 0.2, 0.9, 2.6, 1.25, 0.5],
    );
    let plane = (
        Measure::lebesgue(&[0.0, 1.0], &[1.0, 3.0]),
        vec![0.1, 1.2, 0.8, 2.5, 1.4, 0.3, 0.5, 2.0, 0.1, 2.9],
    );
    for (measure, nodes) in [line, plane] {
        let values = map(&grid(nodes.len() / measure.dimension()), f64::exp);
        for family in FAMILIES {
            for (length, noise) in [(0.5, 0.0), (0.01, 0.0), (4.0, 0.2)] {
                let kernel = Kernel::new(family).length(length).variance(3.0);
                let (weights, variance) = textbook(&kernel, &measure, &nodes, noise);
                let quadrature = Quadrature::new(measure.clone())
                    .kernel(kernel)
                    .noise(Noise::Known(noise));
                let rule = quadrature.rule(&nodes).unwrap();
                for (got, want) in rule.weights().iter().zip(&weights) {
                    assert!(
                        (got - want).abs() < 1e-9,
                        "{family:?} {length}: {got} is not {want}"
                    );
                }
                for integral in [
                    rule.apply(&values),
                    quadrature.integrate_values(&nodes, &values),
                ] {
                    let integral = integral.unwrap();
                    assert_close(integral.mean(), dot(&weights, &values), 1e-9);
                    assert_close(integral.variance(), variance, 1e-7);
                    assert_close(integral.sd(), rule.sd(), 1e-12);
                }
            }
        }
    }
}

/// Whatever the true scale, the error over the estimated scale is exactly Student's t.
#[test]
fn an_integrated_out_scale_is_calibrated_on_draws_from_the_prior() {
    let nodes = [0.2, 0.4, 0.6, 0.8, 1.0];
    let rule = over(0.0, 1.0)
        .kernel(Kernel::new(Family::Brownian))
        .rule(&nodes)
        .unwrap();
    let mut rng = seeded(5);
    let mut run = |_: &usize| {
        let (mut position, mut truth, mut values) = (0.0, 0.0, Vec::new());
        for _ in nodes {
            let step = 40.0 * 0.2f64.sqrt() * normal(&mut rng);
            truth +=
                0.2 * (position + step / 2.0) + 40.0 * (0.008f64 / 12.0).sqrt() * normal(&mut rng);
            position += step;
            values.push(position);
        }
        holds(&rule.apply(&values).unwrap(), truth)
    };
    let held = (0..10_000).filter(&mut run).count();
    assert!((9430..9570).contains(&held), "{held}");
}

#[test]
fn bayes_sard_rules_are_exact_on_polynomials() {
    for family in [
        Family::Matern12,
        Family::Matern52,
        Family::SquaredExponential,
    ] {
        let kernel = Kernel::new(family).length(0.3);
        let cubic = |measure: Measure, f: fn(&[f64]) -> f64, truth: f64| {
            let d = measure.dimension();
            let quadrature = Quadrature::new(measure)
                .kernel(kernel.clone())
                .polynomial_degree(3);
            let nodes = quadrature.nodes(8 * d).unwrap();
            let values: Vec<f64> = nodes.chunks(d).map(f).collect();
            let rule = quadrature.rule(&nodes).unwrap();
            assert_close(dot(rule.weights(), &values), truth, 1e-11);
            assert_close(rule.apply(&values).unwrap().mean(), truth, 1e-11);
        };
        cubic(Measure::interval(1.0, 3.0), |x| x[0].powi(3) - 1.0, 18.0);
        cubic(
            Measure::lebesgue(&[0.0, 0.0], &[1.0, 2.0]),
            |x| x[0] * x[1] * x[1],
            4.0 / 3.0,
        );
        cubic(Measure::gaussian(&[1.0], &[4.0]), |x| x[0].powi(3), 13.0);
    }
}

#[test]
fn classical_rules_come_back_with_a_variance() {
    let matern = over(0.0, 6.0).kernel(Kernel::new(Family::Matern32).length(2.0));
    let simpson = matern.polynomial_degree(2).rule(&[0.0, 3.0, 6.0]).unwrap();
    assert!(simpson.sd() > 0.1);
    let spline = over(0.0, 2.0)
        .kernel(Kernel::new(Family::IntegratedBrownian))
        .polynomial_degree(1);
    let natural_spline = spline.rule(&[0.0, 1.0, 2.0]).unwrap();
    for (rule, weights) in [
        (simpson, [1.0, 4.0, 1.0]),
        (natural_spline, [0.375, 1.25, 0.375]),
    ] {
        rule.weights()
            .iter()
            .zip(weights)
            .for_each(|(&got, want)| assert_close(got, want, 1e-12));
    }
}

/// Far below where a Gram matrix gives out, the worst-case error still falls as n^-(ν + 1/2).
#[test]
fn the_linear_time_path_keeps_its_order_on_many_nodes() {
    for (family, order, n) in [
        (Family::Matern12, 1, 100_000),
        (Family::Matern32, 2, 100_000),
        (Family::Matern72, 4, 1000),
    ] {
        let rule = |n: usize| {
            over(0.0, 1.0)
                .kernel(Kernel::new(family).length(0.3))
                .rule(&grid(n + 1))
                .unwrap()
        };
        let (coarse, fine) = (rule(n / 2), rule(n));
        // The ends add a term that falls half an order faster.
        let excess = (coarse.sd() / fine.sd()).log2() - f64::from(order);
        assert!((-0.01..0.25).contains(&excess), "{family:?}: {excess}");
        assert_close(
            dot(fine.weights(), &map(&grid(n + 1), f64::cos)),
            1f64.sin(),
            1e-9,
        );
    }
}

#[test]
fn repeated_nodes_change_nothing() {
    for family in FAMILIES {
        let quadrature = over(0.0, 1.0).kernel(Kernel::new(family).length(0.4));
        let integral = |x: &[f64]| quadrature.integrate_values(x, &map(x, f64::sin)).unwrap();
        let (once, twice) = (
            integral(&[0.1, 0.5, 0.7, 0.9]),
            integral(&[0.5, 0.1, 0.7, 0.5, 0.9, 0.5]),
        );
        assert_eq!((once.mean(), once.sd()), (twice.mean(), twice.sd()));
        let weights = quadrature
            .rule(&[0.5, 0.1, 0.5])
            .unwrap()
            .weights()
            .to_vec();
        assert_eq!(weights[0], weights[2]);
    }
}

#[test]
fn a_singular_gram_matrix_gives_the_right_result() {
    let smooth = cube(2).kernel(Kernel::new(Family::SquaredExponential).length(1.0));
    let integral = smooth
        .design(Design::Random)
        .evaluations(600)
        .integrate(|x| (x[0] - x[1]).cos());
    assert_band(&integral.unwrap(), 2.0 - 2.0 * 1f64.cos(), 1e-7);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), ..Default::default() })]

    /// More nodes, however close to the others or far outside, never raise the variance.
    #[test]
    fn close_and_outlying_nodes_only_help(
        family in prop::sample::select(FAMILIES.to_vec()),
        log_length in -2.0..2.0f64,
        nodes in prop::collection::vec(0.01..3.0f64, 1..12),
        log_gap in -16.0..-3.0f64,
    ) {
        let quadrature = over(1.0, 2.0).kernel(Kernel::new(family).length(10f64.powf(log_length)).variance(1.0));
        let crowded = [nodes.clone(), map(&nodes, |x| x + 10f64.powf(log_gap))].concat();
        let (few, many) = (quadrature.rule(&nodes).unwrap(), quadrature.rule(&crowded).unwrap());
        prop_assert!(many.sd() > 0.0 && many.sd() <= 1.01 * few.sd() + 1e-7, "{} {}", few.sd(), many.sd());
        prop_assert!(many.apply(&map(&crowded, f64::sin)).is_ok());
    }
}
