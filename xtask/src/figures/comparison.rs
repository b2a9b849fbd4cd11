//! The exact method beside the filter, on the catalogue of first-order problems.

use bayes_ode::{Method, Posterior, Solver};
use kuva::plot::LegendPosition;

use super::catalogue::{Reference, first_order};
use super::chart::{BLUE, Chart, GREY, ORANGE, line, save};
use super::worst;
use crate::Result;

const METHODS: [(&str, Method, &str); 2] = [
    ("exact", Method::Exact, BLUE),
    ("filter", Method::Filter, ORANGE),
];
/// Points whose error and band are both below this share of the solution test only rounding.
const ROUNDING: f64 = 1e-13;

/// The problems that the solver answers.
fn solved(solver: &Solver) -> Vec<(Reference, Posterior)> {
    let solve = |problem: Reference| {
        problem
            .solve(solver)
            .ok()
            .map(|posterior| (problem, posterior))
    };
    first_order().into_iter().filter_map(solve).collect()
}

pub fn work_and_precision() -> Result {
    let total = first_order().len();
    let title = format!("Medians over {total} first-order problems");
    let mut chart = Chart::new(
        title,
        "budget of evaluations",
        "share of the largest abs(y)",
    )
    .legend(LegendPosition::OutsideRightTop);
    println!(
        "Median largest error and 95% half-width; a problem without an answer counts as the worst"
    );
    for (name, method, colour) in METHODS {
        let mut rows = Vec::new();
        for budget in [8, 12, 16, 24, 32, 48, 64, 128, 256, 512] {
            let solved = solved(&Solver::new().method(method).evaluations(budget));
            let scores = solved
                .iter()
                .map(|(problem, posterior)| Ok(worst(&problem.score(posterior, 0.95)?)));
            let (errors, widths): (Vec<f64>, Vec<f64>) = scores.collect::<Result<_>>()?;
            let [error, width] = [errors, widths].map(|mut sizes| {
                sizes.resize(total, f64::INFINITY);
                sizes.sort_by(f64::total_cmp);
                sizes[total / 2]
            });
            println!(
                "  {name:6}  n = {budget:3}  answered {}  error {error:.1e}  half-width {width:.1e}",
                solved.len()
            );
            rows.push((budget, error, width));
        }
        chart.add_convergence(name, colour, &rows);
    }
    save("work-precision.png", vec![chart])
}

pub fn calibration() -> Result {
    let mut chart = Chart::new(
        "Calibration, pooled over tolerances from 1e-3 to 1e-10",
        "credible level",
        "share of points inside the band",
    )
    .legend(LegendPosition::InsideBottomRight);
    chart.add(
        line([(0.0, 0.0), (1.0, 1.0)], GREY, 1.0)
            .with_dashed()
            .with_legend("ideal"),
    );
    println!("Share of points inside the band, at each credible level");
    for (name, method, colour) in METHODS {
        let at = |digits: i32| solved(&Solver::new().method(method).tolerance(10f64.powi(-digits)));
        let solved: Vec<_> = (3..=10).flat_map(at).collect();
        let mut curve: Vec<(f64, f64)> = vec![(0.0, 0.0)];
        for level in [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99] {
            let mut points: Vec<(f64, f64)> = Vec::new();
            for (problem, posterior) in &solved {
                let pairs = problem
                    .score(posterior, level)?
                    .into_iter()
                    .zip(problem.score(posterior, 0.95)?);
                points.extend(
                    pairs
                        .filter(|(_, (error, width))| error.max(*width) > ROUNDING)
                        .map(|pair| pair.0),
                );
            }
            let inside = points
                .iter()
                .filter(|(error, width)| error <= width)
                .count();
            curve.push((level, inside as f64 / points.len() as f64));
        }
        let cells: Vec<String> = curve[1..]
            .iter()
            .map(|(level, share)| format!("{level}: {share:.3}"))
            .collect();
        println!("  {name:6}  {}", cells.join("  "));
        chart.add(line(curve, colour, 2.0).with_legend(name));
    }
    save("calibration.png", vec![chart])
}
