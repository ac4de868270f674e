//! A child process, from its start to the end of its last descendant.
//!
//! `descendants` finds the processes that a child has started, and `watchdog` ends them if the
//! tester itself is killed and can run no destructor.

mod descendants;
mod shell;
mod watchdog;

use std::os::unix::process::CommandExt;
use std::process::{self, Stdio};
use std::time::{Duration, Instant};
use std::{io, thread};

use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, ioctl_tiocsctty, setsid, waitid};

use self::descendants::{Family, Mark};
use self::shell::shell;
use self::watchdog::Watchdog;
use crate::plan::{Command, Process};

/// The time between SIGTERM and SIGKILL.
pub(crate) const GRACE: Duration = Duration::from_secs(1);

/// How a process ended.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(crate) enum Exit {
    #[error("exited with status {0}")]
    Status(i32),
    #[error("was killed by signal {0}")]
    Signal(i32),
    #[error("is gone ({0})")]
    Lost(rustix::io::Errno),
}

impl Exit {
    /// The number that a shell would give.
    pub fn status(self) -> Option<i32> {
        match self {
            Self::Status(status) => Some(status),
            Self::Signal(signal) => Some(128 + signal),
            Self::Lost(_) => None,
        }
    }
}

/// A started process, with all that it starts in turn. Dropping it kills whatever is left.
///
/// For an orderly end, call [`Child::terminate`], wait up to [`GRACE`] for [`Child::all_ended`],
/// and then drop it.
pub(crate) struct Child {
    leader: process::Child,
    family: Family,
    watchdog: Watchdog,
}

impl Child {
    /// Starts `process` with the given stdin, stdout and stderr. `readers` are copies of our own
    /// ends of the last two. If `is_on_terminal`, its stdin becomes its controlling terminal.
    pub fn spawn(
        process: &Process,
        [stdin, stdout, stderr]: [Stdio; 3],
        readers: [Stdio; 2],
        is_on_terminal: bool,
    ) -> io::Result<Self> {
        let mut command = match &process.command {
            Command::Shell(line) => shell(line),
            Command::Argv(argv) => {
                let empty = || io::Error::other("the command is empty");
                let mut command = process::Command::new(argv.first().ok_or_else(empty)?);
                command.args(&argv[1..]);
                command
            }
        };
        if let Some(cwd) = &process.cwd {
            if !cwd.is_dir() {
                let cause = format!("{} is not a folder", cwd.display());
                return Err(io::Error::other(cause));
            }
            command.current_dir(cwd);
        }
        command.envs(process.env.iter().cloned());
        command.stdin(stdin).stdout(stdout).stderr(stderr);

        let mark = Mark::new();
        set_apart(&mut command, mark, is_on_terminal);

        let watchdog = Watchdog::spawn(mark, readers)?;
        let leader = command.spawn()?;
        let child = Self { family: Family::new(Pid::from_child(&leader), mark), leader, watchdog };
        child.watchdog.guard(child.leader.id())?;
        Ok(child)
    }

    /// How the leader ended, if it has.
    pub fn exit(&self) -> Option<Exit> {
        // It stays a zombie until the drop, so that its id cannot pass to another group.
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        let status = match waitid(WaitId::Pid(Pid::from_child(&self.leader)), options) {
            Ok(status) => status?,
            Err(error) => return Some(Exit::Lost(error)),
        };
        Some(match (status.exit_status(), status.terminating_signal()) {
            (Some(code), _) => Exit::Status(code),
            (_, signal) => Exit::Signal(signal.unwrap_or_default()),
        })
    }

    /// Sends SIGTERM to the process and all its descendants.
    pub fn terminate(&mut self) {
        self.family.refresh();
        self.family.signal(Signal::TERM);
        // A stopped process would not see SIGTERM.
        self.family.signal(Signal::CONT);
    }

    pub fn all_ended(&mut self) -> bool {
        self.exit().is_some() && !self.family.refresh()
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        // Wait, so that the next run finds the ports free.
        let began = Instant::now();
        loop {
            let is_running = self.family.refresh();
            self.family.signal(Signal::KILL);
            if (!is_running && self.exit().is_some()) || began.elapsed() >= GRACE {
                break;
            }
            thread::sleep(Duration::from_millis(1));
        }
        let _ = self.leader.try_wait();
    }
}

/// Gives the child its mark, and a session of its own. In a mere process group it would be a
/// background job of our terminal, which stops such a job as soon as that touches it.
#[allow(unsafe_code, reason = "the standard library has no stable way to start a session")]
fn set_apart(command: &mut process::Command, mark: Mark, is_on_terminal: bool) {
    let prepare = move || {
        mark.put_on_this_process();
        setsid()?;
        if is_on_terminal {
            ioctl_tiocsctty(rustix::stdio::stdin())?;
        }
        Ok(())
    };
    // SAFETY: between `fork` and `exec`, `prepare` makes system calls only. It takes no lock and
    // allocates nothing.
    unsafe { command.pre_exec(prepare) };
}
