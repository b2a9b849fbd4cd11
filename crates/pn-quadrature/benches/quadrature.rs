//! Time from nodes and values to a posterior mean and variance.

use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};
use pn_quadrature::{Design, Family, Kernel, Measure, Quadrature, integrate};

/// Random nodes on the unit cube, in no order, and a smooth integrand's values.
fn table(dimension: usize, count: usize) -> (Quadrature, Vec<f64>, Vec<f64>) {
    let cube = Quadrature::new(Measure::lebesgue(
        &vec![0.0; dimension],
        &vec![1.0; dimension],
    ));
    let nodes = cube.clone().design(Design::Random).nodes(count).unwrap();
    let values = nodes
        .chunks(dimension)
        .map(|x| (3.0 * x.iter().sum::<f64>()).sin())
        .collect();
    (cube, nodes, values)
}

/// The lengths are fixed and the scale is integrated out.
fn fixed_kernel(criterion: &mut Criterion) {
    let cases = [
        (Family::Matern32, 1, 100),
        (Family::Matern32, 1, 2000),
        (Family::Matern32, 1, 1_000_000),
        (Family::Matern72, 1, 1_000_000),
        (Family::SquaredExponential, 1, 100),
        (Family::SquaredExponential, 3, 100),
        (Family::SquaredExponential, 3, 2000),
    ];
    for (family, dimension, count) in cases {
        let (cube, nodes, values) = table(dimension, count);
        let quadrature = cube.kernel(Kernel::new(family).length(0.3));
        criterion.bench_function(
            &format!("fixed/{family:?}/{dimension}d/{count}"),
            |bencher| {
                bencher.iter(|| {
                    quadrature
                        .integrate_values(black_box(&nodes), &values)
                        .unwrap()
                });
            },
        );
    }
}

/// Smoothness, lengths and noise are all learnt.
fn defaults(criterion: &mut Criterion) {
    for (dimension, count) in [(1, 100), (1, 1_000_000), (3, 100)] {
        let (cube, nodes, values) = table(dimension, count);
        criterion.bench_function(&format!("learnt/{dimension}d/{count}"), |bencher| {
            bencher.iter(|| cube.integrate_values(black_box(&nodes), &values).unwrap());
        });
    }
    for (name, f) in [("exp", f64::exp as fn(f64) -> f64), ("sqrt", f64::sqrt)] {
        criterion.bench_function(&format!("adaptive/{name}"), |bencher| {
            bencher.iter(|| integrate(f, 0.0, black_box(1.0)).unwrap());
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(2));
    targets = fixed_kernel, defaults
}
criterion_main!(benches);
