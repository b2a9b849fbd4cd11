//! Seeds, threads, streaming and the choice of method.

use std::ops::ControlFlow;

use constrained_gp::{Error, Method, Sampler};

use crate::support::*;

#[test]
fn a_seed_gives_the_same_draws_on_any_number_of_threads() {
    let normal = autoregressive(10, 0.5).lower(&[0.0; 10]);
    for method in [Method::Auto, Method::Gibbs] {
        let run = |seed, threads| {
            Sampler::new()
                .method(method)
                .chains(5)
                .seed(seed)
                .threads(threads)
                .sample(&normal, 3001)
                .unwrap()
        };
        let first = run(7, 1);
        assert_eq!(first.iter().len(), 3001);
        assert!(
            [0, 2, 3, 8]
                .into_iter()
                .all(|threads| run(7, threads) == first)
        );
        assert_ne!(run(8, 1).values(), first.values());
        let mut leading: Vec<u64> = first.iter().map(|draw| draw[0].to_bits()).collect();
        leading.sort_unstable();
        leading.dedup();
        assert_eq!(leading.len(), 3001, "chains share a stream");
    }
}

#[test]
fn a_stream_reports_progress_and_can_be_stopped() {
    let (normal, sampler) = (
        autoregressive(3, 0.5).lower(&[1.0; 3]),
        Sampler::new().threads(2),
    );
    let mut reports = Vec::new();
    sampler
        .sample_with_progress(&normal, 5000, |done| reports.push(done))
        .unwrap();
    assert!(reports.len() > 20 && reports.is_sorted() && reports.last() == Some(&5000));
    assert_eq!(
        sampler.stream(&normal, 1 << 29, |_, _| ControlFlow::Break(())),
        Err(Error::Stopped)
    );
}

#[test]
fn tiny_runs_have_finite_summaries() {
    for count in 1..20 {
        let draws = Sampler::new()
            .sample(&autoregressive(2, 0.5).lower(&[2.0; 2]), count)
            .unwrap();
        let (summary, mean) = (
            draws.summary(),
            draws.iter().map(|x| x[1]).sum::<f64>() / count as f64,
        );
        assert!((summary.mean()[1] - mean).abs() < 1e-13 && summary.sd()[1].is_finite());
        assert!(
            summary.diagnostics().min_ess() > 0.0 && summary.diagnostics().max_r_hat().is_finite()
        );
    }
}

#[test]
fn each_method_is_chosen_where_it_wins() {
    let chosen = |lower: f64, upper: f64, rho: f64| {
        let normal = autoregressive(40, rho)
            .lower(&[lower; 40])
            .upper(&[upper; 40]);
        let draws = Sampler::new().sample(&normal, 4000).unwrap();
        assert!(draws.summary().diagnostics().min_ess() > 1500.0);
        draws.summary().diagnostics().method()
    };
    assert_eq!(chosen(-3.0, 3.0, 0.5), Method::Rejection);
    assert_eq!(chosen(0.0, FREE, 0.95), Method::Hmc);
    assert_eq!(chosen(0.0, 0.01, 0.5), Method::Gibbs);
}

#[test]
fn a_method_that_cannot_cope_says_so() {
    let slab = autoregressive(2, 0.0)
        .lower(&[0.0, 1.0])
        .upper(&[1e-9, FREE]);
    let by = |method| Sampler::new().method(method).sample(&slab, 400);
    assert!(matches!(by(Method::Rejection), Err(Error::Stalled { .. })));
    assert!(
        !by(Method::Hmc)
            .unwrap()
            .summary()
            .diagnostics()
            .warnings()
            .is_empty()
    );
}
