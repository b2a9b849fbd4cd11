//! Dense linear algebra in row-major order, always on one thread so that results are repeatable.

mod aligned;
mod cholesky;
mod matrix;
mod staircase;
mod vector;

pub(crate) use aligned::Aligned;
pub(crate) use cholesky::{cholesky, pivoted_cholesky};
pub(crate) use matrix::Matrix;
pub(crate) use staircase::Staircase;
pub(crate) use vector::{add_scaled, dot, norm};
