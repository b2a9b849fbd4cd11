//! Tests that run the `bayes-ode` binary: one module for each subcommand.

mod fit;
mod general;
mod integrate;
mod sample;
mod solve;
mod support;
mod symmetries;
