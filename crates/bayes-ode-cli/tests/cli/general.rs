//! What holds for the command as a whole.

use crate::support::{Folder, run};

#[test]
fn completions_are_written_for_each_shell() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(run(&["completions", shell]).success().contains("bayes-ode"));
    }
    run(&["completions", "teletype"]).fails(2, "bash");
}

#[test]
fn no_subcommand_is_bad_input() {
    run(&[]).fails(2, "Usage");
}

#[test]
fn closed_pipes_leave_the_exit_status_as_it_was() {
    for (args, status) in [
        (["completions", "bash"], 0),
        (["help", "help"], 0),
        (["no", "such"], 2),
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let folder = Folder::new();
        let mut command = folder.command(&args);
        command.stdout(writer.try_clone().unwrap()).stderr(writer);
        assert_eq!(command.status().unwrap().code(), Some(status));
    }
}
