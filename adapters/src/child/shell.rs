//! Runs a line through the shell, for children and their watchdogs.

use std::process;

pub(super) fn shell(line: &str) -> process::Command {
    let mut command = process::Command::new("/bin/sh");
    command.args(["-c", line]);
    command
}
