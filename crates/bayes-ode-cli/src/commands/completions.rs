//! `bayes-ode completions`

use crate::console;
use crate::failure::Failure;

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  source <(bayes-ode completions bash)
  bayes-ode completions fish > ~/.config/fish/completions/bayes-ode.fish")]
pub struct Args {
    /// The shell to write the script for
    shell: clap_complete::Shell,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    // The generator panics when a write fails, so it writes to memory.
    let mut script = Vec::new();
    let mut command = crate::command_line();
    clap_complete::generate(args.shell, &mut command, "bayes-ode", &mut script);
    console::to_stdout(|out| out.write_all(&script))
}
