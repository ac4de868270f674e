//! What to start and what to connect.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use regex::Regex;

use crate::link::Link;

/// The processes and links of one run.
///
/// Listeners and taps are bound first. Then the processes start in order, each once the one before
/// is ready. Then the other links connect, in order, and last their set-up lines are sent.
#[derive(Clone, Debug)]
pub struct Plan {
    /// The processes to start.
    pub processes: Vec<Process>,
    /// The links, known from then on by their index here.
    pub links: Vec<Link>,
    /// The wait for a process to be ready, and for the system to connect to a listener.
    pub start_timeout: Duration,
    /// How long a connection is retried.
    pub connect_timeout: Duration,
    /// The wait for a system that does not read.
    pub send_timeout: Duration,
    /// A file for the raw lines: seconds since the start, link, direction and escaped text.
    pub wire_log: Option<PathBuf>,
}

impl Default for Plan {
    fn default() -> Self {
        Self {
            processes: Vec::new(),
            links: Vec::new(),
            start_timeout: Duration::from_secs(15),
            connect_timeout: Duration::from_secs(5),
            send_timeout: Duration::from_secs(5),
            wire_log: None,
        }
    }
}

/// A child process, which runs in a session of its own, with no terminal but that of a `Pty` link.
///
/// It and its descendants get SIGTERM, a second's grace and SIGKILL when the links are closed or
/// dropped, and also when the tester itself is killed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Process {
    /// The name in messages.
    pub name: String,
    /// What to run.
    pub command: Command,
    /// The working folder, if not the tester's.
    pub cwd: Option<PathBuf>,
    /// Variables added to the tester's environment.
    pub env: Vec<(String, String)>,
    /// The sign that it is ready. Without one, it is ready at once.
    pub ready: Option<Ready>,
    /// A file for its stderr, and for whatever on its stdout is not a link's.
    pub log: Option<PathBuf>,
    /// The output that stands for its exit. Its value is the status, or 128 plus the signal that
    /// killed it. Without one, an exit is [`What::Closed`](crate::What::Closed).
    pub on_exit: Option<String>,
}

impl Process {
    /// A process with nothing optional set.
    pub fn new(name: impl Into<String>, command: Command) -> Self {
        Self {
            name: name.into(),
            command,
            cwd: None,
            env: Vec::new(),
            ready: None,
            log: None,
            on_exit: None,
        }
    }

    /// A command line for `sh -c`.
    pub fn shell(name: impl Into<String>, command: impl Into<String>) -> Self {
        Self::new(name, Command::Shell(command.into()))
    }

    /// A program and its arguments, which no shell sees.
    pub fn argv(name: impl Into<String>, argv: impl IntoIterator<Item: Into<OsString>>) -> Self {
        let argv = argv.into_iter().map(Into::into).collect();
        Self::new(name, Command::Argv(argv))
    }
}

/// What a [`Process`] runs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Command {
    /// A command line for `sh -c`.
    Shell(String),
    /// A program and its arguments.
    Argv(Vec<OsString>),
}

/// The sign that a [`Process`] is ready.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Ready {
    /// A matching line on stdout or stderr. On a stdio link, a match on stdout means that only
    /// the lines after it are messages; a match on stderr, that all of stdout is.
    Line(Regex),
    /// This endpoint accepts a connection, which is closed at once.
    Port(String),
}
