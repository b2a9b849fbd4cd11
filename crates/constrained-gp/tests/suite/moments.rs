//! Every method against moments that are known, or follow from one-dimensional integrals.

use constrained_gp::{Method, Sampler, TruncatedNormal};

use crate::support::*;

const CHAINS: [Method; 3] = [Method::Hmc, Method::PlainHmc, Method::Gibbs];

fn by(method: Method, normal: &TruncatedNormal) -> constrained_gp::Draws {
    let draws = Sampler::new()
        .method(method)
        .threads(1)
        .sample(normal, 20_000)
        .unwrap();
    assert_eq!(draws.summary().diagnostics().method(), method);
    draws
}

#[test]
fn an_interval_in_one_variable() {
    let normal = TruncatedNormal::new(&[1.0], &[4.0])
        .lower(&[1.5])
        .upper(&[6.0]);
    for method in CHAINS.into_iter().chain([Method::Rejection]) {
        assert_moments(
            &by(method, &normal),
            0,
            moments(1.5, 6.0, |x| density((x - 1.0) / 2.0)),
        );
    }
}

/// With correlation 1/2, each variable is (common + own) / √2.
#[test]
fn an_equicorrelated_orthant() {
    let size = 20;
    let covariance = matrix(size, size, |i, j| if i == j { 1.0 } else { 0.5 });
    let normal = TruncatedNormal::new(&vec![0.0; size], &covariance).lower(&vec![0.0; size]);
    let others: Vec<(f64, f64)> = grid(-4.0, 8.0, 100)
        .into_iter()
        .map(|c| (c, density(c) * tail(-c).powi(19)))
        .collect();
    let want = moments(0.0, 8.0, |x| {
        others
            .iter()
            .map(|(c, weight)| weight * density(2f64.sqrt() * x - c))
            .sum()
    });
    for method in CHAINS {
        let draws = by(method, &normal);
        assert!(draws.values().iter().all(|&x| x >= 0.0));
        assert_moments(&draws, 0, want);
        assert_moments(&draws, size - 1, want);
    }
}

/// A Markov chain's last variable follows from repeating one integral.
#[test]
fn an_autoregression_in_a_box() {
    let (size, rho) = (12, 0.9_f64);
    let points: Vec<f64> = (0..300)
        .map(|i| -0.5 + 1.5 * (f64::from(i) + 0.5) / 300.0)
        .collect();
    let mut weights: Vec<(f64, f64)> = points.iter().map(|&x| (x, density(x))).collect();
    for _ in 1..size {
        let step = |y: f64| {
            weights
                .iter()
                .map(|(x, weight)| weight * density((y - rho * x) / (1.0 - rho * rho).sqrt()))
                .sum()
        };
        weights = points.iter().map(|&y| (y, step(y))).collect();
    }
    let normal = autoregressive(size, rho)
        .lower(&vec![-0.5; size])
        .upper(&vec![1.0; size]);
    for method in CHAINS {
        assert_moments(&by(method, &normal), size - 1, weighted_moments(&weights));
    }
}

#[test]
fn order_statistics() {
    let normal = increasing(autoregressive(7, 0.0));
    for method in CHAINS {
        let draws = by(method, &normal);
        assert!(draws.iter().all(|draw| draw.is_sorted()));
        for rank in [0, 2, 6] {
            let want = moments(-6.0, 6.0, |x| {
                density(x) * tail(-x).powi(rank) * tail(x).powi(6 - rank)
            });
            assert_moments(&draws, rank as usize, want);
        }
    }
}

/// Distant walls go unwatched, and are enforced by discarding.
#[test]
fn walls_that_are_seldom_hit_still_hold() {
    let lower: Vec<f64> = (0..40).map(|j| if j < 3 { 1.0 } else { -3.4 }).collect();
    let draws = by(Method::Hmc, &autoregressive(40, 0.0).lower(&lower));
    let acceptance = draws.summary().diagnostics().acceptance();
    assert!((0.9..1.0).contains(&acceptance), "{acceptance}");
    assert!(
        draws
            .iter()
            .all(|draw| draw.iter().zip(&lower).all(|(x, lower)| x >= lower))
    );
    assert_moments(&draws, 1, moments(1.0, 8.0, density));
    assert_moments(&draws, 30, moments(-3.4, 8.0, density));
}

/// One dense wall truncates its own direction, and the variables follow by regression.
#[test]
fn a_dense_wall_moves_the_free_directions() {
    let normal = autoregressive(9, 0.0).inequalities(&[1.0 / 3.0; 9], &[2.0]);
    let (mean, sd) = moments(2.0, 9.0, density);
    for method in CHAINS {
        assert_moments(
            &by(method, &normal),
            4,
            (mean / 3.0, (8.0 / 9.0 + sd * sd / 9.0).sqrt()),
        );
    }
}

#[test]
fn covariance_precision_and_factor_agree() {
    let mean = [0.5, -1.0];
    // x₂ given x₁ has mean -1 + (x₁ - 0.5) / 2 and variance 1.
    let want = moments(0.0, 14.0, |x| {
        density((x - 0.5) / 2.0) * tail(1.0 - (x - 0.5) / 2.0)
    });
    for normal in [
        TruncatedNormal::new(&mean, &[4.0, 2.0, 2.0, 2.0]),
        TruncatedNormal::from_precision(&mean, &[0.5, -0.5, -0.5, 1.0]),
        TruncatedNormal::from_factor(&mean, &[2.0, 0.0, 1.0, 1.0]),
        TruncatedNormal::from_factor(&mean, &[1.2, 0.0, 1.6, 0.6, 1.0, 0.8]),
    ] {
        let normal = normal.lower(&[0.0, 0.0]);
        assert_moments(&sample(&normal), 0, want);
        let mode = normal.mode().unwrap();
        assert!(
            (mode[0] - 1.5).abs() < 1e-12 && mode[1].abs() < 1e-12,
            "{mode:?}"
        );
    }
}

proptest::proptest! {
    /// With an identity covariance the mode is the isotonic regression, a max-min of averages.
    #[test]
    fn modes_are_isotonic_regressions(mean in proptest::collection::vec(-5.0..5.0f64, 2..14)) {
        let size = mean.len();
        let mode = increasing(TruncatedNormal::new(&mean, &matrix(size, size, |i, j| f64::from(i == j)))).mode().unwrap();
        let average = |from: usize, to: usize| mean[from..=to].iter().sum::<f64>() / (to - from + 1) as f64;
        for (i, got) in mode.iter().enumerate() {
            let least = |from: usize| (i..size).map(|to| average(from, to)).fold(FREE, f64::min);
            proptest::prop_assert!((got - (0..=i).map(least).fold(-FREE, f64::max)).abs() < 1e-11);
        }
    }
}
