//! One module for each subcommand.

mod completions;
mod fit;
mod sample;

use crate::failure::Failure;

#[derive(Debug, clap::Subcommand)]
pub enum Command {
    /// Fit a monotone, convex or bounded curve to a table, with a credible band
    Fit(fit::Args),
    /// Draw from a normal distribution under linear constraints
    Sample(sample::Args),
    /// Print a script that completes this command's options in a shell
    Completions(completions::Args),
}

impl Command {
    pub fn run(self) -> Result<(), Failure> {
        match self {
            Self::Fit(args) => fit::run(&args),
            Self::Sample(args) => sample::run(&args),
            Self::Completions(args) => completions::run(&args),
        }
    }
}
