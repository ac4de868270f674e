//! One result, as the terminal and the JSON lines take it.

use std::path::PathBuf;

use crate::campaign::Finished;
use crate::executor::Outcome;
use crate::text::{as_argument, command_line};

/// The result of one run or one trace.
#[derive(Clone, Debug)]
pub(crate) struct ResultRecord {
    pub(crate) name: String,
    pub(crate) outcome: Outcome,
    /// The test case or the model that judged it.
    pub(crate) specification: PathBuf,
    pub(crate) trace: PathBuf,
    /// What `tioco replay` needs beyond the two files.
    pub(crate) replay_flags: Vec<String>,
}

impl ResultRecord {
    pub(crate) fn of_run(name: &str, Finished { last, .. }: &Finished) -> Self {
        Self {
            name: name.to_owned(),
            outcome: last.outcome.clone(),
            specification: last.specification(),
            trace: last.trace(),
            replay_flags: Vec::new(),
        }
    }

    /// The shell command that judges the trace again.
    pub(crate) fn replay_command(&self) -> String {
        let files = [&self.specification, &self.trace].map(|path| as_argument(path));
        command_line("replay", files.iter().chain(&self.replay_flags))
    }
}
