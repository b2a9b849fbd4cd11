//! The search on easy and hopeless equations, and what a solver does with a known generator.

use std::hint::black_box;
use std::time::Duration;

use criterion::Criterion;
use lie_symmetry::{Generator, Ode, Search};

fn search(criterion: &mut Criterion) {
    for (name, text, point) in [
        ("affine", "y' = y/x + x/y", &[1.0, 0.1][..]),
        ("integrating factor", "y' = -y cos x + exp(2x)", &[1.0, 0.5]),
        ("none", "y' = y^2 - x", &[1.0, 0.5]),
        (
            "forced oscillator",
            "y'' + 0.1y' + 4y = cos 3x",
            &[0.0, 1.0, 0.0],
        ),
        ("third order", "y''' = 1.5y''^2/y'", &[0.0, 0.0, 1.0, -2.0]),
    ] {
        let search = Search::new(&text.parse().unwrap()).near(point);
        criterion.bench_function(&format!("search/{name}"), |b| {
            b.iter(|| search.run().unwrap())
        });
    }
}

fn check(criterion: &mut Criterion) {
    let text = "y' = y/x + x/y";
    let (ode, generator): (Ode, Generator) = (text.parse().unwrap(), "x, y".parse().unwrap());
    criterion.bench_function("parse", |b| {
        b.iter(|| black_box(text).parse::<Ode>().unwrap())
    });
    criterion.bench_function("check", |b| {
        b.iter(|| generator.check(&ode, black_box(&[1.0, 0.1])).unwrap())
    });
}

fn flows(criterion: &mut Criterion) {
    for (name, text, order) in [
        ("translation", "1, 0", 0),
        ("scaling", "x, y", 0),
        ("spiral", "x - y, x + y", 0),
        ("scaling, order 1", "x, 2y", 1),
        ("Bernoulli", "0, y^2 exp(x)", 0),
        ("separated, order 1", "x^2, y^2", 1),
        ("numerical", "0, 1/(x + y^2)", 0),
    ] {
        let generator: Generator = text.parse().unwrap();
        criterion.bench_function(&format!("flow build/{name}"), |b| {
            b.iter(|| generator.flow(order).unwrap())
        });
        let flow = generator.flow(order).unwrap();
        criterion.bench_function(&format!("flow apply/{name}"), |b| {
            b.iter(|| {
                let mut point = black_box([0.8, 1.2, 0.5]);
                (
                    flow.apply(&mut point[..order + 2], black_box(0.08))
                        .unwrap(),
                    point,
                )
            })
        });
    }
}

fn main() {
    let brief = Criterion::default()
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(600));
    let mut criterion = brief.sample_size(20).configure_from_args();
    search(&mut criterion);
    check(&mut criterion);
    flows(&mut criterion);
    criterion.final_summary();
}
