//! Tests of the public interface.

mod algebras;
mod canonical;
mod criterion;
mod flows;
mod groups;
mod search;

use lie_symmetry::{Generator, Ode};
use proptest::test_runner::{Config, RngSeed};

fn generator(text: &str) -> Generator {
    text.parse().unwrap()
}

fn ode(text: &str) -> Ode {
    text.parse().unwrap()
}

fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 20,
        ..Config::default()
    }
}
