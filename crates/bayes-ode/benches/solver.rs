//! Whole solves, each with its band at nine points unless stated.

use std::hint::black_box;

use bayes_ode::{Error, Initial, Method, Ode, Posterior, Solver};
use criterion::{BenchmarkId, Criterion};

fn bands(posterior: &Posterior, points: u32) -> Result<(), Error> {
    let (from, to) = posterior.span();
    for i in 1..=points {
        black_box(
            posterior
                .at(from + (to - from) * f64::from(i) / f64::from(points))?
                .interval(0.95)?,
        );
    }
    Ok(())
}

fn solves(criterion: &mut Criterion) -> Result<(), Error> {
    let known = Solver::new().symmetry("x, y".parse()?).evaluations(32);
    let cases: [(&str, Solver, &str, &[f64]); 6] = [
        ("known generator", known.clone(), "y' = y/x + x/y", &[0.1]),
        (
            "known generator, all 32 values",
            known,
            "y' = y/x + 2 + sin(y/x)",
            &[0.1],
        ),
        ("with the search", Solver::new(), "y' = y/x + x/y", &[0.1]),
        ("linear", Solver::new(), "y' = cos(x) y + exp(-x^2)", &[0.1]),
        (
            "second order",
            Solver::new(),
            "y'' = 1/cosh(y')",
            &[0.1, 0.0],
        ),
        (
            "filter",
            Solver::new().method(Method::Filter),
            "y' = y/x + x/y",
            &[0.1],
        ),
    ];
    let mut group = criterion.benchmark_group("solve");
    for (name, solver, equation, initial) in cases {
        let ode: Ode = equation.parse()?;
        let run = || bands(&solver.solve(&ode, Initial::new(1.0, initial), 5.0)?, 9);
        run()?;
        group.bench_function(name, |bencher| bencher.iter(run));
    }
    group.finish();
    Ok(())
}

fn scaling(criterion: &mut Criterion) -> Result<(), Error> {
    let ode: Ode = "y' = sin(x) - y".parse()?;
    let solve = |to: u32| Solver::new().solve(&ode, Initial::new(0.0, [1.0]), f64::from(to));
    let posterior = solve(30)?;
    let mut group = criterion.benchmark_group("scaling");
    for size in [30, 300, 3000] {
        group.bench_function(BenchmarkId::new("interval", size), |bencher| {
            bencher.iter(|| bands(&solve(size)?, 9))
        });
        group.bench_function(BenchmarkId::new("points", size), |bencher| {
            bencher.iter(|| bands(&posterior, size))
        });
    }
    group.bench_function("one draw", |bencher| {
        bencher.iter(|| posterior.path(black_box(0)))
    });
    group.finish();
    Ok(())
}

fn main() -> Result<(), Error> {
    let mut criterion = Criterion::default().configure_from_args();
    solves(&mut criterion)?;
    scaling(&mut criterion)?;
    criterion.final_summary();
    Ok(())
}
