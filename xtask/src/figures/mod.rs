//! The figures in docs/figures. Every one is seeded.

#[path = "../../../crates/bayes-ode/tests/solver/catalogue.rs"]
mod catalogue;
mod chart;
mod comparison;
mod inference;
mod paper;
mod second_order;

use crate::Result;

pub fn run() -> Result {
    paper::draws()?;
    paper::convergence()?;
    comparison::work_and_precision()?;
    comparison::calibration()?;
    second_order::draw()?;
    inference::draw()
}

/// Errors below this share of the solution are rounding, and are drawn at it.
const FLOOR: f64 = 1e-16;

/// The largest error and the largest half-width in a score.
fn worst(score: &[(f64, f64)]) -> (f64, f64) {
    score.iter().fold((FLOOR, FLOOR), |(error, width), point| {
        (error.max(point.0), width.max(point.1))
    })
}

fn grid(from: f64, to: f64) -> Vec<f64> {
    (0..=200)
        .map(|i| from + (to - from) * f64::from(i) / 200.0)
        .collect()
}
