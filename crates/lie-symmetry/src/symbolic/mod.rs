//! The little computer algebra that closed forms need.

mod antiderivative;
mod numbers;
mod patterns;
mod polynomial;
mod scales;
mod solve;

pub(crate) use antiderivative::{antiderivative, exp_of_sum, log_of};
pub(crate) use numbers::{primitive_scale, short_decimal, snap, tidy};
pub(crate) use patterns::{common_factor, on_branch, power_terms, ratio, separate, shortest};
pub(crate) use polynomial::{Polynomial, eigenvalues};
pub(crate) use scales::balanced_scales;
pub(crate) use solve::solve;
