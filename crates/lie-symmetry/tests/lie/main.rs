//! Tests of the public interface.

mod criterion;
mod flows;

use lie_symmetry::{Generator, Ode};

fn generator(text: &str) -> Generator {
    text.parse().unwrap()
}

fn ode(text: &str) -> Ode {
    text.parse().unwrap()
}
