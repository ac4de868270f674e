//! A child's process group, from its start to the end of its last descendant.

use std::io::{self, Write};
use std::os::unix::process::CommandExt;
use std::process::{self, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process_group, waitid};

use crate::{Command, Process};

/// The time between SIGTERM and SIGKILL.
pub(crate) const GRACE: Duration = Duration::from_secs(1);

/// Reads a group's id, then waits for its input to end, which happens however the tester dies.
const WATCHDOG: &str = r#"trap '' HUP INT TERM; read -r group || exit; read -r _
kill -s TERM -- "-$group" && sleep 1 && kill -s KILL -- "-$group""#;

/// Dropping it kills whatever is left.
pub(crate) struct Child {
    leader: process::Child,
    /// The leader's group, and those that its descendants have made.
    groups: Vec<Pid>,
    _watchdog: Watchdog,
}

struct Watchdog(process::Child);

impl Drop for Watchdog {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Child {
    /// Starts `process` with the given stdin, stdout and stderr.
    pub fn spawn(process: &Process, [stdin, stdout, stderr]: [Stdio; 3]) -> io::Result<Self> {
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
        command.envs(process.env.iter().cloned()).process_group(0);
        command.stdin(stdin).stdout(stdout).stderr(stderr);

        let mut guard = shell(WATCHDOG);
        guard.process_group(0).stdin(Stdio::piped());
        let watchdog = Watchdog(guard.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?);
        let leader = command.spawn()?;
        let told = (watchdog.0.stdin.as_ref())
            .map_or(Ok(()), |mut pipe| pipe.write_all(format!("{}\n", leader.id()).as_bytes()));
        let child = Self { groups: vec![Pid::from_child(&leader)], leader, _watchdog: watchdog };
        told.map(|()| child)
    }

    /// How the leader ended, if it has.
    pub fn exit(&self) -> Option<String> {
        // It stays a zombie until the drop, so that its id cannot pass to another group.
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        let status = match waitid(WaitId::Pid(Pid::from_child(&self.leader)), options) {
            Ok(status) => status?,
            Err(error) => return Some(format!("is gone ({error})")),
        };
        Some(match (status.exit_status(), status.terminating_signal()) {
            (Some(code), _) => format!("exited with status {code}"),
            (_, Some(signal)) => format!("was killed by signal {signal}"),
            _ => "ended".to_owned(),
        })
    }

    /// Asks everything to end.
    pub fn terminate(&mut self) {
        self.survey();
        self.signal(Signal::TERM);
        // A stopped process would not see SIGTERM.
        self.signal(Signal::CONT);
    }

    pub fn all_ended(&mut self) -> bool {
        self.exit().is_some() && !self.survey()
    }

    fn signal(&self, signal: Signal) {
        for &group in &self.groups {
            // It fails only where there is nothing left that we may signal.
            let _ = kill_process_group(group, signal);
        }
    }

    /// Learns the groups that descendants have made, as `timeout` and `setsid` do, and tells
    /// whether any descendant still runs. Without Linux's `/proc` it finds nothing.
    fn survey(&mut self) -> bool {
        let mut others = running_processes();
        let mut family = Vec::new();
        while let Some(index) = others
            .iter()
            .position(|other| self.groups.contains(&other.group) || family.contains(&other.parent))
        {
            let member = others.swap_remove(index);
            if member.group == member.id && !self.groups.contains(&member.group) {
                self.groups.push(member.group);
            }
            family.push(member.id);
        }
        !family.is_empty()
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.signal(Signal::KILL);
        let _ = self.leader.kill();
        // Wait, so that the next run finds the ports free.
        let began = Instant::now();
        while !self.all_ended() && began.elapsed() < GRACE {
            self.signal(Signal::KILL);
            thread::sleep(Duration::from_millis(1));
        }
        let _ = self.leader.try_wait();
    }
}

fn shell(line: &str) -> process::Command {
    let mut command = process::Command::new("/bin/sh");
    command.args(["-c", line]);
    command
}

struct Running {
    id: Pid,
    parent: Pid,
    group: Pid,
}

fn running_processes() -> Vec<Running> {
    let pid = |text: &str| Pid::from_raw(text.parse().ok().filter(|&id| id > 0)?);
    let read = |entry: fs::DirEntry| {
        let id = pid(entry.file_name().to_str()?)?;
        let stat = fs::read(entry.path().join("stat")).ok()?;
        let stat = String::from_utf8_lossy(&stat);
        // The name, in brackets, may hold anything. State, parent and group follow it.
        let mut fields = stat.rsplit_once(") ")?.1.split(' ');
        fields.next().filter(|&state| state != "Z")?;
        let (parent, group) = (pid(fields.next()?)?, pid(fields.next()?)?);
        Some(Running { id, parent, group })
    };
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    entries.filter_map(read).collect()
}
