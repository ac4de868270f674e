//! Finds every descendant of a child, wherever it has moved.
//!
//! A descendant can leave its process group and its session, lose its parent, and replace its
//! environment: a daemon does all four. What it still has from us is its resource limits. So a
//! child is started with a [`Mark`], a limit that has no effect, and whatever bears that mark
//! descends from it. Without Linux's `/proc`, only the child's own process group is reached.

use std::fs;
use std::hash::{BuildHasher, RandomState};

use rustix::process::{Pid, Signal, kill_process, kill_process_group};

/// A number of its own for each child, carried as its soft `RLIMIT_LOCKS`. Linux has not enforced
/// that limit since 2.4.25, and shows it in `/proc/PID/limits`.
#[derive(Clone, Copy)]
pub(super) struct Mark(u64);

impl Mark {
    pub fn new() -> Self {
        // It is far above any number of locks, and positive as a signed number too.
        Self(1 << 62 | RandomState::new().hash_one(()) >> 2)
    }

    /// Marks the calling process. It makes only system calls, so it may follow a `fork`.
    pub fn put_on_this_process(self) {
        #[cfg(target_os = "linux")]
        {
            use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
            let limit = Rlimit { current: Some(self.0), ..getrlimit(Resource::Locks) };
            // A lower hard limit refuses it. Descendants are then known by session and parent.
            let _ = setrlimit(Resource::Locks, limit);
        }
    }

    /// The text that shows in the `/proc/PID/limits` of a marked process, and of no other.
    pub fn text(self) -> String {
        format!(" {} ", self.0)
    }
}

/// A child that leads a session, and its descendants.
pub(super) struct Family {
    leader: Pid,
    mark: Mark,
    /// When the leader started, in clock ticks since boot. No older process can descend from it.
    born: u64,
    /// The leader and descendants that were running at the last [`Family::refresh`].
    members: Vec<Status>,
}

impl Family {
    pub fn new(leader: Pid, mark: Mark) -> Self {
        let born = Status::read(leader).map_or(0, |status| status.born);
        Self { leader, mark, born, members: Vec::new() }
    }

    /// Finds the members that are running now, and tells whether there are any.
    pub fn refresh(&mut self) -> bool {
        let candidates = all_processes().filter(|it| it.born >= self.born && !it.is_zombie);
        let (mut members, mut others): (Vec<_>, Vec<_>) = candidates.partition(|it| self.owns(it));
        // One that has reset its limits, as `su` may, is still known by its parent.
        while let Some(index) =
            others.iter().position(|other| members.iter().any(|it| Some(it.id) == other.parent))
        {
            members.push(others.swap_remove(index));
        }
        self.members = members;
        !self.members.is_empty()
    }

    fn owns(&self, process: &Status) -> bool {
        let is_marked = || {
            let limits =
                fs::read_to_string(format!("/proc/{}/limits", process.id.as_raw_nonzero()));
            limits.is_ok_and(|limits| limits.contains(&self.mark.text()))
        };
        process.session == Some(self.leader)
            || self.members.iter().any(|it| (it.id, it.born) == (process.id, process.born))
            || is_marked()
    }

    /// Sends `signal` once to each member, as of the last refresh.
    pub fn signal(&self, signal: Signal) {
        // These fail only where there is nothing left that we may signal.
        let _ = kill_process_group(self.leader, signal);
        for member in self.members.iter().filter(|it| it.group != Some(self.leader)) {
            let _ = kill_process(member.id, signal);
        }
    }
}

/// What `/proc/PID/stat` says of a process.
struct Status {
    id: Pid,
    parent: Option<Pid>,
    group: Option<Pid>,
    session: Option<Pid>,
    /// Its start, in clock ticks since boot, which tells it from an earlier owner of its id.
    born: u64,
    is_zombie: bool,
}

fn pid(text: &str) -> Option<Pid> {
    Pid::from_raw(text.parse().ok().filter(|&id| id > 0)?)
}

impl Status {
    fn read(id: Pid) -> Option<Self> {
        let stat = fs::read(format!("/proc/{}/stat", id.as_raw_nonzero())).ok()?;
        let stat = String::from_utf8_lossy(&stat);
        // The name, in brackets, may hold anything. proc(5) numbers the fields after it from 3.
        let fields: Vec<&str> = stat.rsplit_once(") ")?.1.split(' ').collect();
        let field = |number: usize| fields.get(number - 3).copied();
        Some(Self {
            id,
            parent: pid(field(4)?),
            group: pid(field(5)?),
            session: pid(field(6)?),
            born: field(22)?.parse().ok()?,
            // A process whose main thread has ended shows as a zombie while its others run on.
            is_zombie: field(3)? == "Z" && matches!(field(20)?, "0" | "1"),
        })
    }
}

fn all_processes() -> impl Iterator<Item = Status> {
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    entries.filter_map(|entry| Status::read(pid(entry.file_name().to_str()?)?))
}
