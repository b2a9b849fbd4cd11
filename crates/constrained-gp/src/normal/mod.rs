//! A truncated normal distribution, and its reduction to a standard normal inside walls.

mod distribution;
mod interior;
mod nearest;
mod rows;
mod whitened;

pub use distribution::TruncatedNormal;
pub(crate) use rows::Terms;
pub(crate) use whitened::{Walls, Whitened};
