//! `tioco completions`

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use super::Cli;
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

pub(super) fn execute(arguments: &Arguments, console: &mut Console) {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut Cli::command(), "tioco", &mut script);
    console.print(&String::from_utf8_lossy(&script));
}
