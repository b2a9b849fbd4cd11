use constrained_gp::{Draws, Sampler, TruncatedNormal};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

pub const FREE: f64 = f64::INFINITY;

pub fn matrix(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    (0..rows * columns)
        .map(|k| entry(k / columns, k % columns))
        .collect()
}

/// Unit variances, with correlation `rho` between neighbours.
pub fn autoregressive(size: usize, rho: f64) -> TruncatedNormal {
    TruncatedNormal::new(
        &vec![0.0; size],
        &matrix(size, size, |i, j| rho.powi(i.abs_diff(j) as i32)),
    )
}

pub fn increasing(normal: TruncatedNormal) -> TruncatedNormal {
    let size = normal.dimension();
    let differences = matrix(size - 1, size, |i, j| {
        f64::from(j == i + 1) - f64::from(j == i)
    });
    normal.inequalities(&differences, &vec![0.0; size - 1])
}

pub fn grid(lower: f64, upper: f64, count: usize) -> Vec<f64> {
    (0..count)
        .map(|i| lower + (upper - lower) * i as f64 / (count - 1) as f64)
        .collect()
}

pub fn normals(seed: u64, count: usize) -> Vec<f64> {
    ChaCha8Rng::seed_from_u64(seed)
        .sample_iter(rand_distr::StandardNormal)
        .take(count)
        .collect()
}

pub fn density(x: f64) -> f64 {
    (-0.5 * x * x).exp() / std::f64::consts::TAU.sqrt()
}

pub fn tail(x: f64) -> f64 {
    0.5 * libm::erfc(x / std::f64::consts::SQRT_2)
}

/// The mean and standard deviation of an unnormalised density, by the midpoint rule.
pub fn moments(lower: f64, upper: f64, density: impl Fn(f64) -> f64) -> (f64, f64) {
    let points = (0..4000).map(|i| lower + (upper - lower) * (f64::from(i) + 0.5) / 4000.0);
    weighted_moments(&points.map(|x| (x, density(x))).collect::<Vec<_>>())
}

pub fn weighted_moments(points: &[(f64, f64)]) -> (f64, f64) {
    let sum = |of: &dyn Fn(f64) -> f64| {
        points
            .iter()
            .map(|&(x, weight)| of(x) * weight)
            .sum::<f64>()
    };
    let mean = sum(&|x| x) / sum(&|_| 1.0);
    (mean, (sum(&|x| (x - mean).powi(2)) / sum(&|_| 1.0)).sqrt())
}

pub fn sample(normal: &TruncatedNormal) -> Draws {
    Sampler::new().threads(1).sample(normal, 20_000).unwrap()
}

/// Holds one variable to a mean and a standard deviation, and the run to mixing well.
#[track_caller]
pub fn assert_moments(draws: &Draws, variable: usize, (mean, sd): (f64, f64)) {
    let summary = draws.summary();
    let (method, ess) = (
        summary.diagnostics().method(),
        summary.diagnostics().ess()[variable],
    );
    let (got_mean, got_sd) = (summary.mean()[variable], summary.sd()[variable]);
    assert!(ess > 0.2 * draws.iter().len() as f64, "{method}: ESS {ess}");
    assert!(
        (got_mean - mean).abs() < 4.0 * sd / ess.sqrt(),
        "{method}: mean {got_mean}, not {mean}"
    );
    assert!(
        (got_sd / sd - 1.0).abs() < 5.0 / ess.sqrt(),
        "{method}: sd {got_sd}, not {sd}"
    );
}
