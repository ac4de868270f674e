//! What the services print for people.

use std::io::{self, Write};

/// Prints a line on stderr in one write. A closed stderr is no reason to stop serving.
pub fn say(line: &str) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}
