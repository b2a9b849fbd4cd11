//! The fast bounce beside the plain one, and regression from rows to posterior. One thread.

use std::hint::black_box;
use std::time::Duration;

use constrained_gp::{
    Axis, Constraint, Method, Observations, Regression, Sampler, TruncatedNormal,
};
use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

const DRAWS: usize = 2000;

fn centred(size: usize, covariance: impl Fn(usize, usize) -> f64) -> TruncatedNormal {
    let entries: Vec<f64> = (0..size * size)
        .map(|k| covariance(k / size, k % size))
        .collect();
    TruncatedNormal::new(&vec![0.0; size], &entries)
}

/// Both methods pay for the same set-up and pilot run, which fly by the fast bounce.
fn bounce(criterion: &mut Criterion) {
    let orthant = |size| centred(size, |i, j| if i == j { 1.0 } else { 0.5 });
    let series = |size| centred(size, |i, j| 0.9_f64.powi(i.abs_diff(j) as i32));
    let mut group = criterion.benchmark_group("bounce");
    group.throughput(Throughput::Elements(DRAWS as u64));
    for (name, normal) in [
        ("orthant20", orthant(20).lower(&[0.0; 20])),
        ("orthant100", orthant(100).lower(&[0.0; 100])),
        ("box50", series(50).lower(&[-1.0; 50]).upper(&[1.0; 50])),
    ] {
        for method in [Method::Hmc, Method::PlainHmc] {
            let sampler = Sampler::new().threads(1).method(method);
            group.bench_function(format!("{name}/{method}"), |bencher| {
                bencher.iter(|| sampler.sample(black_box(&normal), DRAWS).unwrap());
            });
        }
    }
    group.finish();
}

/// A noisy logistic curve, with scale, length and noise all estimated.
fn regression(criterion: &mut Criterion) {
    for (rows, knots) in [(30, 30), (1000, 100), (1_000_000, 100)] {
        let mut random = ChaCha8Rng::seed_from_u64(0);
        let x: Vec<f64> = (0..rows).map(|_| random.random()).collect();
        let y: Vec<f64> = x
            .iter()
            .zip(random.sample_iter::<f64, _>(rand_distr::StandardNormal))
            .map(|(x, noise)| 1.0 / (1.0 + (6.0 - 12.0 * x).exp()) + 0.1 * noise)
            .collect();
        let model = Regression::new()
            .axes([Axis::new().even_knots(knots)])
            .observe(Observations::values(&x, &y))
            .constrain(Constraint::increasing())
            .sampler(Sampler::new().threads(1))
            .draws(DRAWS);
        criterion.bench_function(&format!("fit/{rows}rows/{knots}knots"), |bencher| {
            bencher.iter(|| black_box(&model).fit().unwrap());
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(2));
    targets = bounce, regression
}
criterion_main!(benches);
