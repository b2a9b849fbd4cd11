//! Exact Bayesian solution of ordinary differential equations through Lie symmetries.

#[allow(dead_code, unused_imports)]
mod filter;
