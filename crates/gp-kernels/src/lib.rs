#![doc = include_str!("../README.md")]

mod correlation;
mod error;
mod line;
mod search;
mod simplex;

pub use correlation::Correlation;
pub use error::Error;
pub use search::{Minimum, Search};
