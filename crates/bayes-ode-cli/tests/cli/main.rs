//! Tests that run the `bayes-ode` binary: one module for each subcommand.

mod general;
mod integrate;
mod solve;
mod support;
mod symmetries;
