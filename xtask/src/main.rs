//! Figures and measurements for the bayes-ode docs. Each task is a module.

mod discovery;
mod genz;

use clap::Parser;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Figures and measurements for the bayes-ode docs
#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Measure how often and how fast the symmetry search succeeds on a file of problems
    Discovery(discovery::Args),
    /// Measure the default quadrature's errors and coverage on Genz's test families
    Genz(genz::Args),
}

fn main() -> Result {
    match Task::parse() {
        Task::Discovery(args) => discovery::run(&args),
        Task::Genz(args) => genz::run(&args),
    }
}
