//! The paper's experiment: y' = y/x + x/y from y(1) = 0.1 to x = 5.

use bayes_ode::{Initial, PaperPrior, Prior, Solver};
use kuva::plot::LegendPosition;

use super::catalogue::{explicit, paper_example};
use super::chart::{BLUE, Chart, ORANGE, RED, line, save};
use super::{grid, worst};
use crate::Result;

/// Just short of r = y/x at x = 5, up to which the truth obeys zeta <= 1.
const RANGE_END: f64 = 1.79;
const SHOWN: usize = 40;

fn canonical((x, y): (f64, f64)) -> (f64, f64) {
    (y / x, y.ln())
}

pub fn draws() -> Result {
    let problem = paper_example();
    let (ode, initial) = (
        problem.equation.parse()?,
        Initial::new(problem.from, &problem.initial),
    );
    let rs = grid(problem.initial[0], RANGE_END);
    let true_x = |r: f64| (0.5 * (r * r - 0.01)).exp();
    let truth = || rs.iter().map(|&r| (true_x(r), r * true_x(r)));
    let (mut reduced, mut original) = (Vec::new(), Vec::new());

    println!("The paper's experiment: root mean square error of 1000 draws of zeta");
    for values in [5, 10, 20, 40] {
        let curves = PaperPrior::new()
            .range_end(RANGE_END)
            .curves(&ode, &initial, problem.to, values, 1000, 0)?;
        let errors = curves
            .iter()
            .flatten()
            .map(|(x, y)| (x / true_x(y / x)).ln() / problem.to.ln());
        let squares: Vec<f64> = errors.map(|error| error * error).collect();
        println!(
            "  n = {values:2}  {:.1e}",
            (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
        );
        if values != 5 && values != 20 {
            continue;
        }

        let shown = || curves.iter().step_by(curves.len() / SHOWN);
        let mut chart = Chart::new(format!("n = {values}"), "r = y/x", "s = log y")
            .legend(LegendPosition::InsideBottomRight);
        chart.add_draws(shown().map(|curve| curve.iter().copied().map(canonical).collect()));
        chart.add(line(truth().map(canonical), RED, 1.8).with_legend("truth"));
        let bound = |x: f64| line(rs.iter().map(|&r| canonical((x, r * x))), BLUE, 1.5);
        chart.add(bound(problem.from).with_legend("constraints"));
        chart.add(bound(problem.to));
        reduced.push(chart);

        let mut chart = Chart::new(format!("n = {values}"), "x", "y");
        chart.add_draws(shown().cloned());
        chart.add(line(truth(), RED, 1.8).with_legend("truth"));
        original.push(chart);
    }
    save("paper-rs.png", reduced)?;
    save("paper-xy.png", original)
}

/// The paper's integrand is a polynomial in r, which the smooth prior recognises. The second
/// equation's is not.
pub fn convergence() -> Result {
    let other = explicit("y' = y/x + tan(y/x)", 1.0, 3.0, |x| x * (0.3 * x).asin());
    let mut charts = Vec::new();
    for (problem, range_end) in [(paper_example(), 1.95), (other, 1.4)] {
        let priors = [
            (
                "paper",
                Prior::Paper(PaperPrior::new().range_end(range_end)),
                ORANGE,
            ),
            ("smooth", Prior::Smooth, BLUE),
        ];
        let mut chart = Chart::new(
            problem.equation,
            "budget of evaluations, n",
            "share of the largest y",
        )
        .legend(LegendPosition::OutsideRightTop);
        println!(
            "{}: largest error and 95% half-width, relative to the largest y",
            problem.equation
        );
        for (name, prior, colour) in priors {
            let mut rows = Vec::new();
            for budget in [8, 10, 12, 16, 24, 32, 48, 64] {
                let posterior =
                    problem.solve(&Solver::new().prior(prior.clone()).evaluations(budget))?;
                let (error, width) = worst(&problem.score(&posterior, 0.95)?);
                println!(
                    "  {name:6}  n = {budget:2}  spent {:2}  error {error:.1e}  half-width {width:.1e}",
                    posterior.evaluations()
                );
                rows.push((budget, error, width));
            }
            chart.add_convergence(name, colour, &rows);
        }
        charts.push(chart);
    }
    save("convergence.png", charts)
}
