//! Tests of the public API against closed forms, second routes and simulation.

mod adaptive;
mod designs;
mod kernel_means;
mod refusals;
mod rules;
mod running;
mod support;
mod tables;
mod variants;
