//! How long a solve takes once its generator is known.

use std::hint::black_box;
use std::path::PathBuf;
use std::time::Instant;

use bayes_ode::{Initial, Method, Ode, Route, Solver};
use serde::Deserialize;

use crate::Result;

const REPEATS: usize = 21;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// JSON lines, each with `id`, `equation`, `x0`, the list `init`, `x1` and the list `x`
    file: PathBuf,
    /// The budget of each solve
    #[arg(short = 'n', long, default_value_t = 32)]
    evaluations: usize,
}

#[derive(Deserialize)]
struct Problem {
    id: String,
    equation: String,
    x0: f64,
    init: Vec<f64>,
    x1: f64,
    x: Vec<f64>,
}

/// Prints a JSON line for each problem that the exact method solves.
pub fn run(args: &Args) -> Result {
    for line in std::fs::read_to_string(&args.file)?.lines() {
        let problem: Problem = serde_json::from_str(line)?;
        let ode: Ode = problem.equation.parse()?;
        let solve = |solver: &Solver| {
            solver.solve(&ode, Initial::new(problem.x0, &problem.init), problem.x1)
        };
        let searching = Solver::new()
            .method(Method::Exact)
            .evaluations(args.evaluations);
        let Ok(found) = solve(&searching) else {
            continue;
        };
        // The other routes read the equation's form, and need no generator.
        let known = found
            .symmetries()
            .iter()
            .filter(|_| found.route() == Route::Symmetry);
        let solver = known.cloned().fold(searching, Solver::symmetry);

        let mut seconds = Vec::new();
        for _ in 0..REPEATS {
            let began = Instant::now();
            let posterior = solve(&solver)?;
            for &x in &problem.x {
                black_box(posterior.at(x)?.interval(0.95)?);
            }
            seconds.push(began.elapsed().as_secs_f64());
        }
        seconds.sort_by(f64::total_cmp);
        let row = serde_json::json!({
            "id": problem.id,
            "route": format!("{:?}", found.route()),
            "evaluations": found.evaluations(),
            "seconds": seconds[REPEATS / 2],
        });
        println!("{row}");
    }
    Ok(())
}
