//! Figures and measurements for the bayes-ode docs. Each task is a module.

use clap::Parser;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Figures and measurements for the bayes-ode docs
#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {}

fn main() -> Result {
    Task::try_parse().map_or_else(|error| error.exit(), run)
}

fn run(task: Task) -> Result {
    match task {}
}
