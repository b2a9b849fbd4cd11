#![doc = include_str!("../README.md")]

mod arithmetic;
mod calculus;
mod display;
mod error;
mod evaluator;
mod expr;
mod formula;
mod function;
mod ode;
mod scalar;
mod syntax;
mod values;

pub use error::Error;
pub use evaluator::Evaluator;
pub use expr::{Expr, Node};
pub use formula::{Formula, parse_constant, parse_constant_with};
pub use function::Function;
pub use ode::Ode;
pub use values::{InitialConditions, Parameter};

/// The longest text that is read, in bytes.
pub const MAX_LENGTH: usize = 10_000;
/// The deepest nesting of parentheses, functions and powers that is read.
pub const MAX_DEPTH: usize = 64;
/// The highest order of derivative that is read.
pub const MAX_ORDER: usize = 12;
