//! One module for each subcommand.

mod completions;

use crate::failure::Failure;

#[derive(Debug, clap::Subcommand)]
pub enum Command {
    /// Print a script that completes this command's options in a shell
    Completions(completions::Args),
}

impl Command {
    pub fn run(self) -> Result<(), Failure> {
        match self {
            Self::Completions(args) => completions::run(&args),
        }
    }
}
