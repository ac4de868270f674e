//! `tioco completions`: prints a script that completes commands in a shell.

use clap::{Args, Command};
use clap_complete::Shell;

use crate::report::Console;

const EXAMPLES: &str = "Examples:
  tioco completions bash > ~/.local/share/bash-completion/completions/tioco
  tioco completions fish > ~/.config/fish/completions/tioco.fish";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// The shell to write them for
    shell: Shell,
}

/// `command` is the whole command line of `tioco`.
pub(super) fn execute(arguments: &Arguments, mut command: Command, console: &mut Console) {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut command, "tioco", &mut script);
    console.print(&String::from_utf8_lossy(&script));
}
