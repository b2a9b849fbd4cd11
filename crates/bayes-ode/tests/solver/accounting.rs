//! Every evaluation counts, and the push-forward makes none.

use std::cell::Cell;

use bayes_ode::{Generator, Initial, Marginal, Method, PaperPrior, Prior, Solver};

fn f(x: f64, y: f64) -> f64 {
    y / x + (x / y).sqrt()
}

/// The calls that checking the generator makes, which are counted apart.
fn calls_to_check(generator: &Generator) -> usize {
    let mut calls = 0;
    let counted = |point: &[f64]| {
        calls += 1;
        f(point[0], point[1])
    };
    generator.check_fn(counted, &[1.0, 0.5]).unwrap();
    calls
}

#[test]
fn the_reported_evaluations_are_all_there_were() {
    let scaling: Generator = "x, y".parse().unwrap();
    let check = calls_to_check(&scaling);
    let exact = Solver::new().symmetry(scaling);
    let paper = Solver::new().prior(Prior::Paper(PaperPrior::new()));
    let filter = Solver::new().method(Method::Filter);
    for (solver, apart) in [(exact, check), (paper, check), (filter, 0)] {
        for solver in [solver.clone().tolerance(1e-3), solver.evaluations(14)] {
            let calls = Cell::new(0);
            let counted = |x, y: &[f64]| {
                calls.set(calls.get() + 1);
                f(x, y[0])
            };
            let posterior = solver
                .solve_fn(counted, Initial::new(1.0, [0.5]), 4.0)
                .unwrap();
            posterior.draws(&[2.0, 4.0], 5, 0).unwrap();
            assert_eq!(calls.get(), posterior.evaluations() + apart, "{solver:?}");
        }
    }
}

#[test]
fn evaluations_are_reused_across_initial_values() {
    let solver = Solver::new().symmetry("x, y".parse().unwrap());
    let spent = |sd| {
        let initial = Initial::uncertain(1.0, [Marginal::normal(0.5, sd).unwrap()]);
        solver
            .solve_fn(|x, y| y[0] / x + 2.0 + (y[0] / x).sin(), initial, 4.0)
            .unwrap()
            .evaluations()
    };
    // Five separate solves would be the fewest without reuse.
    assert!(
        spent(0.01) < 2 * spent(0.0),
        "{} against {}",
        spent(0.01),
        spent(0.0)
    );
}
