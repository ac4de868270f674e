//! One stream of results, to the terminal and to JSON.

mod console;
mod terminal;

use std::path::PathBuf;

pub(crate) use console::Console;

use crate::executor::Outcome;

/// The result of one run or one trace.
#[derive(Clone, Debug)]
pub(crate) struct Record {
    pub(crate) name: String,
    pub(crate) outcome: Outcome,
    /// The test case or the model that judged it.
    pub(crate) specification: PathBuf,
    pub(crate) trace: PathBuf,
    /// What `tioco replay` needs beyond the two files.
    pub(crate) replay_flags: Vec<String>,
}

impl Record {
    /// The shell command that judges the trace again.
    pub(crate) fn replay_command(&self) -> String {
        let files = [&self.specification, &self.trace].map(|path| match path.to_string_lossy() {
            option if option.starts_with('-') && option.len() > 1 => format!("./{option}"),
            plain => plain.into_owned(),
        });
        let words = files.iter().chain(&self.replay_flags).map(String::as_str);
        format!("tioco replay {}", shlex::try_join(words).unwrap_or_default())
    }
}
