#![doc = include_str!("../README.md")]

mod approximate;
mod belief;
mod chatter;
mod compose;
mod confirm;
mod ending;
mod error;
mod exact;
mod filter;
mod forms;
mod goal;
mod initial;
mod kinks;
mod marginal;
mod outcome;
mod paper;
mod posterior;
mod problem;
mod routes;
mod separable;
mod solver;
mod source;
mod warning;

pub use ending::Cause;
pub use error::Error;
pub use filter::Linearisation;
pub use goal::MAX_EVALUATIONS;
pub use initial::Initial;
pub use lie_symmetry::{Error as SymmetryError, Generator, InitialConditions, Ode, ParseError};
pub use marginal::Marginal;
pub use paper::PaperPrior;
pub use posterior::{MAX_DRAWN_VALUES, MAX_DRAWS, Path, Posterior, Route};
pub use solver::{Method, Prior, Solver};
pub use warning::Warning;
