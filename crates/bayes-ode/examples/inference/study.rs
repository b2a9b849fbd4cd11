//! A drug is cleared at a rate k that a meal raises for a while, and one noisy reading of what is
//! left says what k is. The truth is drawn from the prior, so a correct posterior is calibrated.

use bayes_ode::{Error, Initial, Marginal, Solver};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

pub const BUDGET: usize = 16;
const READ_AT: f64 = 3.0;
const NOISE: f64 = 2e-5;
const MEALS: usize = 50;
const READINGS_PER_MEAL: usize = 8;

/// The values of k, which the prior finds equally likely.
pub fn rates() -> Vec<f64> {
    (0..=400)
        .map(|i| 0.39 + 0.02 * f64::from(i) / 400.0)
        .collect()
}

pub struct Trial {
    /// The true rate's place among `rates`.
    pub truth: usize,
    /// The posterior over `rates`: first ignoring the solver's error, then accounting for it.
    pub posteriors: [Vec<f64>; 2],
}

pub fn run(seed: u64) -> Result<Vec<Trial>, Error> {
    let solver = Solver::new().symmetry("0, y".parse()?).evaluations(BUDGET);
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let (rates, mut trials) = (rates(), Vec::new());
    for _ in 0..MEALS {
        let (time, width): (f64, f64) = (rng.random_range(0.5..2.5), rng.random_range(0.4..0.5));
        let predict = |&k: &f64| {
            let f =
                |t: f64, y: &[f64]| -k * (1.0 + 1.0 / (1.0 + ((t - time) / width).powi(2))) * y[0];
            solver
                .solve_fn(f, Initial::new(0.0, [1.0]), READ_AT)?
                .at(READ_AT)
        };
        let predictions: Vec<Marginal> = rates.iter().map(predict).collect::<Result<_, _>>()?;

        let exposure =
            READ_AT + width * (((READ_AT - time) / width).atan() + (time / width).atan());
        for _ in 0..READINGS_PER_MEAL {
            let truth = rng.random_range(0..rates.len());
            let reading =
                (-rates[truth] * exposure).exp() + NOISE * rng.sample::<f64, _>(StandardNormal);
            let ignoring = posterior(&predictions, reading, |_| NOISE);
            let accounting = posterior(&predictions, reading, |y| y.sd().hypot(NOISE));
            trials.push(Trial {
                truth,
                posteriors: [ignoring, accounting],
            });
        }
    }
    Ok(trials)
}

fn posterior(predictions: &[Marginal], reading: f64, sd: impl Fn(&Marginal) -> f64) -> Vec<f64> {
    let log_likelihood = |y: &Marginal| -0.5 * ((reading - y.mean()) / sd(y)).powi(2) - sd(y).ln();
    let best = predictions
        .iter()
        .map(log_likelihood)
        .fold(f64::MIN, f64::max);
    let weights: Vec<f64> = predictions
        .iter()
        .map(|y| (log_likelihood(y) - best).exp())
        .collect();
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}

/// How often each posterior's central interval holds the true rate.
pub fn coverage(trials: &[Trial], level: f64) -> [f64; 2] {
    [0, 1].map(|which| {
        let holds = |trial: &&Trial| {
            let weights = &trial.posteriors[which];
            let below = weights[..trial.truth].iter().sum::<f64>() + 0.5 * weights[trial.truth];
            (below - 0.5).abs() <= 0.5 * level
        };
        trials.iter().filter(holds).count() as f64 / trials.len() as f64
    })
}
