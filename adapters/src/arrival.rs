//! What happened on the links, and when.

use std::time::{Duration, Instant};

use crate::logs::Origin;
use crate::message::Received;

/// An interval that holds the true time of an event. If the tester is held up, the interval grows
/// wider, but it still holds that time.
///
/// For example, a socket was seen empty at 10 ms and a line was read from it at 11 ms: the stamp is
/// 10 to 11 ms. Had the read been delayed until 60 ms, with no timestamp from the kernel, it would
/// be 10 to 60 ms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    /// The event was not before this.
    pub earliest: Instant,
    /// The event was not after this.
    pub latest: Instant,
}

impl Stamp {
    /// How uncertain the instant is.
    pub fn width(&self) -> Duration {
        self.latest.saturating_duration_since(self.earliest)
    }

    /// From `earliest` until now.
    pub(crate) fn since(earliest: Instant) -> Self {
        let latest = Instant::now();
        Self { earliest, latest }
    }

    /// The stamp of whichever of two events was the later.
    pub(crate) fn max(self, other: Self) -> Self {
        Self { earliest: self.earliest.max(other.earliest), latest: self.latest.max(other.latest) }
    }
}

/// One event on one link.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Arrival {
    /// The link's index in the plan. The end of a process that is no link is reported on link 0.
    pub link: usize,
    /// Which of the link's connections carried it, from 0.
    pub connection: usize,
    /// When the last byte arrived; for [`What::ToSystem`], when it was written to the system.
    pub stamp: Stamp,
    /// What happened.
    pub what: What,
    /// If it is the `on_exit` event of a process, the index of that in the plan.
    pub process: Option<usize>,
    /// Whether a [`What::Closed`] is more than the system leaving: it cut a message off, say.
    pub is_fault: bool,
}

impl Arrival {
    pub(crate) fn new(Origin { link, connection }: Origin, stamp: Stamp, what: What) -> Self {
        Self { link, connection, stamp, what, process: None, is_fault: false }
    }
}

/// The kinds of [`Arrival`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum What {
    /// The system said this, to the tester or through a tap. Or it opened or closed a connection,
    /// or exited, and a port stands for that.
    FromSystem(Received),
    /// A tap passed this from the third party to the system.
    ToSystem(Received),
    /// A link or a process ended, for this reason. It follows every line that arrived before it.
    Closed(String),
}

/// The outcome of one or more complete rounds over all the links.
#[derive(Clone, Debug)]
pub struct Batch {
    /// In order of time; the lines of one connection always keep their order.
    pub arrivals: Vec<Arrival>,
    /// Every complete line, and every end, from before this instant has now been delivered.
    pub quiet_until: Instant,
}

impl Batch {
    /// Puts `arrivals` in order of time, with every [`What::Closed`] last. The sort is stable, so
    /// arrivals with equal stamps keep the order in which they were read.
    pub(crate) fn sorted(mut arrivals: Vec<Arrival>, quiet_until: Instant) -> Self {
        // A line to the system goes before every line that may be an answer to it.
        arrivals.sort_by_key(|arrival| match arrival.what {
            What::ToSystem(_) => (false, arrival.stamp.earliest, 0),
            What::FromSystem(_) => (false, arrival.stamp.latest, 1),
            What::Closed(_) => (true, arrival.stamp.latest, 2),
        });
        Self { arrivals, quiet_until }
    }
}
