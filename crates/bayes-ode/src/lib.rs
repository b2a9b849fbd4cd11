//! Exact Bayesian solution of ordinary differential equations through Lie symmetries.
