//! A shell that outlives a killed tester, to end a child and its descendants.

use std::io::{self, Write};
use std::os::unix::process::CommandExt;
use std::process::{self, Stdio};

use super::descendants::Mark;

const SCRIPT: &str = include_str!("watchdog.sh");

/// A shell that runs `watchdog.sh`. It holds a pipe from the tester, and takes the end of that pipe
/// for the tester's death. Dropping this kills the shell first, so it then does nothing.
pub(super) struct Watchdog(process::Child);

impl Watchdog {
    /// `outputs` are the reading ends of the child's stdout and stderr. The watchdog holds them
    /// open, so that the child can still print while it cleans up after the tester's death.
    pub fn spawn(mark: Mark, [stdout, stderr]: [Stdio; 2]) -> io::Result<Self> {
        let mut command = super::shell(SCRIPT);
        command.args(["tioco-watchdog", &mark.text()]).process_group(0);
        command.stdin(Stdio::piped()).stdout(stdout).stderr(stderr).spawn().map(Self)
    }

    /// Tells it the child's process group.
    pub fn guard(&self, group: u32) -> io::Result<()> {
        let line = format!("{group}\n");
        self.0.stdin.as_ref().map_or(Ok(()), |mut pipe| pipe.write_all(line.as_bytes()))
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
