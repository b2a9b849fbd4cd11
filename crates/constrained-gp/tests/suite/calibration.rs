//! Functions drawn from the constrained prior must fall uniformly among their posterior's draws.

use constrained_gp::{Axis, Basis, Constraint, Observations, Regression, Sampler};

use crate::support::*;

const NOISE: f64 = 0.1;

fn shaped(axis: Axis, basis: Basis) -> Regression {
    let model = Regression::new()
        .axes([axis.span(0.0, 1.0).even_knots(10)])
        .basis(basis);
    model
        .constrain(Constraint::increasing())
        .constrain(Constraint::at_most(1.5))
}

fn prior(basis: Basis) -> Regression {
    shaped(Axis::new().length(0.4), basis).mean(0.0).scale(1.0)
}

/// For each true function, the share of posterior draws below it at one point.
fn ranks(
    basis: Basis,
    functions: usize,
    sites: usize,
    model: impl Fn(Observations) -> Regression,
) -> Vec<f64> {
    let truths = prior(basis).draws(3 * functions).fit().unwrap();
    let x = grid(0.05, 0.8, sites);
    let rank = |k: usize| {
        let truth = |x: f64| truths.at(&[x]).unwrap().draws()[3 * k];
        let y: Vec<f64> = x
            .iter()
            .zip(normals(k as u64, sites))
            .map(|(&x, noise)| truth(x) + NOISE * noise)
            .collect();
        let sampler = Sampler::new().seed(1 + k as u64).chains(1);
        let posterior = model(Observations::values(&x, &y))
            .sampler(sampler)
            .draws(200)
            .fit()
            .unwrap();
        let point = (k % 11) as f64 / 10.0;
        let (truth, value) = (truth(point), posterior.at(&[point]).unwrap());
        (value.draws().iter().filter(|&&draw| draw < truth).count() as f64 + 0.5) / 201.0
    };
    (0..functions).map(rank).collect()
}

/// Pearson's statistic on ten equal bins, whose 0.999 quantile is 27.9.
fn chi_squared(ranks: &[f64]) -> f64 {
    let expected = ranks.len() as f64 / 10.0;
    let count = |bin: usize| {
        ranks
            .iter()
            .filter(|&&rank| (10.0 * rank) as usize == bin)
            .count() as f64
    };
    (0..10)
        .map(|bin| (count(bin) - expected).powi(2) / expected)
        .sum()
}

#[test]
fn ranks_are_uniform_under_the_true_model_and_not_under_a_wrong_one() {
    for basis in [Basis::Hat, Basis::Spline] {
        let statistic = chi_squared(&ranks(basis, 500, 5, |data| {
            prior(basis).observe(data.noise(NOISE))
        }));
        assert!(statistic < 27.9, "{basis:?}: {statistic}");
    }
    let overconfident = ranks(Basis::Hat, 500, 5, |data| {
        prior(Basis::Hat).observe(data.noise(NOISE / 2.0))
    });
    assert!(chi_squared(&overconfident) > 27.9);
}

#[test]
fn bands_cover_when_everything_is_estimated() {
    let ranks = ranks(Basis::Spline, 200, 25, |data| {
        shaped(Axis::new(), Basis::Spline).observe(data)
    });
    let covered = ranks
        .iter()
        .filter(|rank| (0.025..0.975).contains(*rank))
        .count();
    assert!((178..=198).contains(&covered), "{covered} of 200");
}
