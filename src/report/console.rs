//! Standard output and standard error.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};

use anstyle::AnsiColor;
use serde_json::json;

use super::{Record, terminal};
use crate::testcase::Verdict;
use crate::text::printable;

/// Prints results as they come, and remembers their verdicts.
#[derive(Default)]
pub(crate) struct Console {
    /// Whether standard output is for JSON lines alone.
    pub(crate) json: bool,
    pub(crate) verdicts: Vec<Verdict>,
    /// Whether an error was reported: some file could not be read or written.
    pub(crate) had_error: bool,
    stdout_is_gone: bool,
}

impl Console {
    pub(crate) fn record(&mut self, record: &Record) {
        let outcome = &record.outcome;
        self.verdicts.push(outcome.verdict);
        outcome.warnings.iter().for_each(|warning| self.warn(printable(warning)));
        if !self.json {
            return self.print(&terminal::describe(record));
        }
        let line = json!({
            "name": record.name,
            "verdict": outcome.verdict,
            "steps": outcome.steps,
            "reason": outcome.explanation(),
            "trace": record.trace.to_string_lossy(),
        });
        self.print(&format!("{line}\n"));
    }

    /// Sums up, if there was more than one result.
    pub(crate) fn summarise(&mut self) {
        if self.verdicts.len() > 1 {
            self.say(format_args!("\n{}", terminal::summary(&self.verdicts)));
        }
    }

    /// A line for people, which `--json` leaves out.
    pub(crate) fn say(&mut self, line: impl Display) {
        if !self.json {
            self.print(&format!("{line}\n"));
        }
    }

    /// A reader that has gone, such as `head`, is no error and changes no exit code.
    pub(crate) fn print(&mut self, text: &str) {
        if self.stdout_is_gone {
            return;
        }
        let mut stdout = anstream::stdout().lock();
        if let Err(error) = stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
            self.stdout_is_gone = true;
            if error.kind() != ErrorKind::BrokenPipe {
                self.error(format_args!("cannot write to standard output: {error}"));
            }
        }
    }

    pub(crate) fn error(&mut self, message: impl Display) {
        self.had_error = true;
        remark("error", AnsiColor::Red, message).ok();
    }

    pub(crate) fn warn(&self, message: impl Display) {
        remark("warning", AnsiColor::Yellow, message).ok();
    }

    pub(crate) fn note(&self, message: impl Display) {
        remark("note", AnsiColor::Cyan, message).ok();
    }
}

fn remark(label: &str, colour: AnsiColor, message: impl Display) -> io::Result<()> {
    let style = colour.on_default().bold();
    writeln!(anstream::stderr(), "{style}{label}:{style:#} {message}")
}
