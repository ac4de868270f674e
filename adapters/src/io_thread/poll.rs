//! Asking the kernel which descriptors are empty.

use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use crate::transport::receive_timestamps::Clocks;

/// How often an idle descriptor is checked, and so the width of a stamp without the kernel's help.
pub(super) const TICK: Duration = Duration::from_millis(1);

/// Which descriptors one `poll` found empty.
pub(super) struct Poll {
    /// Read before the poll: no byte that comes later can be older.
    pub before: Clocks,
    empty: Vec<RawFd>,
    pub all_empty: bool,
}

impl Poll {
    pub fn wait(watched: &[BorrowedFd], timeout: Duration) -> Self {
        let watch = |&fd| PollFd::from_borrowed_fd(fd, PollFlags::IN);
        let mut fds: Vec<_> = watched.iter().map(watch).collect();
        let timeout = Timespec::try_from(timeout).unwrap_or_default();
        let before = Clocks::now();
        // A poll that fails proves nothing empty, so each descriptor will be read instead.
        let answered = poll(&mut fds, Some(&timeout)).is_ok();
        let empty = fds.iter().filter(|fd| answered && fd.revents().is_empty());
        let empty: Vec<_> = empty.map(|fd| fd.as_fd().as_raw_fd()).collect();
        Self { before, all_empty: empty.len() == watched.len(), empty }
    }

    pub fn found_empty(&self, fd: &impl AsFd) -> bool {
        self.empty.contains(&fd.as_fd().as_raw_fd())
    }
}
