//! Inference with a cheap solver, from the `inference` example.

#[path = "../../../crates/bayes-ode/examples/inference/study.rs"]
mod study;

use kuva::plot::LegendPosition;

use super::chart::{BLUE, Chart, GREY, ORANGE, RED, line, save};
use crate::Result;

pub fn draw() -> Result {
    let (trials, rates) = (study::run(0)?, study::rates());
    let levels: Vec<f64> = (0..=19).map(|i| f64::from(i) / 20.0).collect();
    let mut first = Chart::new(
        format!(
            "The first data set, at {} evaluations a solve",
            study::BUDGET
        ),
        "rate k",
        "posterior probability",
    );
    let mut all = Chart::new(
        format!("All {} data sets", trials.len()),
        "credible level",
        "share of intervals that hold k",
    );
    all.add(
        line([(0.0, 0.0), (1.0, 1.0)], GREY, 1.0)
            .with_dashed()
            .with_legend("ideal"),
    );

    println!(
        "Share of {} intervals that hold the true rate",
        trials.len()
    );
    for (which, (name, colour)) in [("error ignored", ORANGE), ("error accounted for", BLUE)]
        .into_iter()
        .enumerate()
    {
        let share = |level: f64| study::coverage(&trials, level)[which];
        println!(
            "  {name:19}  0.5: {:.3}  0.8: {:.3}  0.95: {:.3}",
            share(0.5),
            share(0.8),
            share(0.95)
        );
        first.add(
            line(
                rates
                    .iter()
                    .copied()
                    .zip(trials[0].posteriors[which].iter().copied()),
                colour,
                2.0,
            )
            .with_legend(name),
        );
        all.add(
            line(
                levels.iter().map(|&level| (level, share(level))),
                colour,
                2.0,
            )
            .with_legend(name),
        );
    }
    let (truth, top) = (
        rates[trials[0].truth],
        trials[0].posteriors[0].iter().copied().fold(0.0, f64::max),
    );
    first.add(line([(truth, 0.0), (truth, top)], RED, 1.5).with_legend("truth"));
    save(
        "inference.png",
        vec![
            first.legend(LegendPosition::InsideTopRight),
            all.legend(LegendPosition::InsideBottomRight),
        ],
    )
}
