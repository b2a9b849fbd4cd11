//! A second-order equation as two nested integrals.

use bayes_ode::{Method, Solver};

use super::catalogue::second_order_example;
use super::chart::{BLUE, Chart, RED, line, save};
use super::{grid, worst};
use crate::Result;

const SHOWN_BUDGET: usize = 8;

pub fn draw() -> Result {
    let problem = second_order_example();
    let solve = |budget| problem.solve(&Solver::new().method(Method::Exact).evaluations(budget));
    println!("{}: largest error and 95% half-width", problem.equation);
    for budget in [4, 5, 6, 8, 12, 16] {
        let (error, width) = worst(&problem.score(&solve(budget)?, 0.95)?);
        println!("  n = {budget:2}  error {error:.1e}  half-width {width:.1e}");
    }

    let (posterior, xs) = (solve(SHOWN_BUDGET)?, grid(problem.from, problem.to));
    let draws = posterior.draws(&xs, 40, 0)?;
    let bands = xs.iter().map(|&x| posterior.at(x)?.interval(0.95));
    let (lower, upper): (Vec<f64>, Vec<f64>) = bands.collect::<std::result::Result<_, _>>()?;
    let truth: Vec<f64> = xs.iter().map(|&x| problem.truth(x)).collect();
    let chart = |title: String, label: &str, share_of_truth: f64| {
        let points = |ys: &[f64]| {
            (0..xs.len())
                .map(|i| (xs[i], ys[i] - share_of_truth * truth[i]))
                .collect::<Vec<_>>()
        };
        let mut chart = Chart::new(title, "x", label);
        chart.add_draws(draws.iter().map(|draw| points(draw)));
        chart.add(line(points(&lower), BLUE, 1.5).with_legend("95% band"));
        chart.add(line(points(&upper), BLUE, 1.5));
        chart.add(line(points(&truth), RED, 1.8).with_legend("truth"));
        chart
    };
    let whole = chart(problem.equation.into(), "y", 0.0);
    save(
        "second-order.png",
        vec![
            whole,
            chart(
                format!("The same, less the truth (n = {SHOWN_BUDGET})"),
                "error in y",
                1.0,
            ),
        ],
    )
}
