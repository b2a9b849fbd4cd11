//! Node placement, stopping, and the default in several dimensions.

use pn_quadrature::{Design, Family, Kernel, Measure, Quadrature};

use crate::support::*;

const DESIGNS: [Design; 5] = [
    Design::Gauss,
    Design::LowDiscrepancy,
    Design::Random,
    Design::VarianceReduction,
    Design::Uncertainty,
];

#[test]
fn gauss_nodes_are_the_roots_of_the_orthogonal_polynomials() {
    let hermite = Quadrature::new(Measure::gaussian(&[1.0], &[4.0]))
        .design(Design::Gauss)
        .nodes(3)
        .unwrap();
    assert_close(hermite[2], 1.0 + 2.0 * 3f64.sqrt(), 1e-14);
    let grid = cube(2).design(Design::Gauss).nodes(8).unwrap();
    assert_eq!(grid.len(), 2 * 4);
    assert_close(grid[3], 0.5 + 0.5 / 3f64.sqrt(), 1e-14);
}

#[test]
fn sobol_nodes_fill_every_cell() {
    let nodes = cube(2)
        .design(Design::LowDiscrepancy)
        .seed(9)
        .nodes(64)
        .unwrap();
    let mut cells: Vec<_> = nodes
        .chunks(2)
        .map(|x| ((8.0 * x[0]) as u8, (8.0 * x[1]) as u8))
        .collect();
    cells.sort_unstable();
    cells.dedup();
    assert_eq!(cells.len(), 64);
}

/// Each node is as good as the best of a fine grid, judged by refactoring from scratch.
#[test]
fn variance_reduction_is_greedy() {
    let quadrature = over(0.0, 1.0).kernel(Kernel::new(Family::Matern32).length(0.2));
    let nodes = quadrature
        .clone()
        .design(Design::VarianceReduction)
        .nodes(8)
        .unwrap();
    for n in 1..=8 {
        let with = |x: f64| {
            quadrature
                .rule(&[&nodes[..n - 1], &[x]].concat())
                .unwrap()
                .sd()
        };
        let best = grid(200)
            .into_iter()
            .map(with)
            .fold(f64::INFINITY, f64::min);
        assert!(with(nodes[n - 1]) < 1.001 * best);
    }
}

#[test]
fn every_design_stops_at_a_tolerance_and_counts_its_evaluations() {
    let truth = 2.0 - 2.0 * 1f64.cos();
    for design in DESIGNS {
        let mut calls = 0;
        let f = |x: &[f64]| {
            calls += 1;
            (x[0] - x[1]).cos()
        };
        let integral = cube(2).design(design).tolerance(1e-5).integrate(f).unwrap();
        assert_band(&integral, truth, 1e-5);
        assert!(integral.evaluations() == calls && calls < 150 && !integral.missed_tolerance());
        let starved = cube(2)
            .design(design)
            .tolerance(1e-12)
            .evaluations(30)
            .integrate(|x| x[0].sqrt())
            .unwrap();
        assert!(
            starved.missed_tolerance() && starved.evaluations() <= 30,
            "{design:?}"
        );
    }
}

#[test]
fn the_default_is_sharp_on_smooth_integrands_and_wide_on_rough_ones() {
    let peak = |x: &[f64]| (1.0 + x[0] + 0.5 * x[1]).powi(-3);
    for (budget, widest) in [(16, 0.03), (48, 3e-4), (128, 3e-6)] {
        let integral = cube(2).evaluations(budget).integrate(peak).unwrap();
        assert_band(&integral, (1.0 / 2.0 + 1.0 / 1.5) / 2.0 / 2.5, widest);
    }
    let ball = cube(3)
        .evaluations(100)
        .integrate(|x| f64::from(dot(x, x) < 1.0))
        .unwrap();
    assert_band(&ball, std::f64::consts::PI / 6.0, 0.1);
}

#[test]
fn the_default_handles_a_correlated_gaussian() {
    // x + y is normal with mean 0.5 and variance 2.3.
    let gaussian =
        Quadrature::new(Measure::gaussian(&[1.0, -0.5], &[0.5, 0.3, 0.3, 1.2])).evaluations(100);
    let truth = 0.5f64.cos() * (-1.15f64).exp();
    let f = |x: &[f64]| (x[0] + x[1]).cos();
    assert_band(&gaussian.integrate(f).unwrap(), truth, 1e-3);
    let nodes = gaussian.nodes(100).unwrap();
    let values: Vec<f64> = nodes.chunks(2).map(f).collect();
    assert_band(
        &gaussian.integrate_values(&nodes, &values).unwrap(),
        truth,
        1e-3,
    );
    let kinked = gaussian.integrate(|x| (x[0] + x[1] - 0.5).abs()).unwrap();
    assert_band(&kinked, (4.6 / std::f64::consts::PI).sqrt(), 0.1);
}
