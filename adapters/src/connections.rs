//! The open connections of one link, which the I/O thread and the tester's thread share.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use tokio::sync::mpsc::UnboundedSender;

use crate::arrival::Stamp;
use crate::framing::History;
use crate::link::Link;
use crate::transport::Channel;

/// For each frame that the set-up expects: when it came, or the frame that came instead.
pub(crate) type SetupReply = Result<Stamp, UnexpectedFrame>;

/// The start of a frame that came in the place of the one that the set-up expects.
pub(crate) struct UnexpectedFrame(pub String);

/// What it takes to write on a connection.
#[derive(Clone)]
pub(crate) struct Connection {
    /// It counts the link's connections from 0.
    pub number: usize,
    pub channel: Arc<Channel>,
    pub history: History,
    /// The other end, for error messages: "127.0.0.1:7000", say, or "the process".
    pub peer: Arc<str>,
}

/// The open connections of one link, and whose turn it is to speak on each.
///
/// The I/O thread adds the connections that it accepts, and removes those that end as the model
/// expects. The tester's thread adds those that it dials, and chooses one for each stimulus. A
/// connection's number is never reused.
pub(crate) struct Connections {
    /// The link's index in the plan.
    pub index: usize,
    pub link: Link,
    table: Mutex<Table>,
}

#[derive(Default)]
struct Table {
    open: Vec<Entry>,
    /// How many connections have been opened, including those that have ended.
    count: usize,
    first_opened: Option<Stamp>,
    /// The number of the connection that took the last stimulus.
    last_written: usize,
    /// Where the replies to the set-up are reported. The link's first connection takes it.
    setup: Option<UnboundedSender<SetupReply>>,
}

struct Entry {
    connection: Connection,
    turn: Turn,
    /// When the turn began.
    since: Instant,
    /// Whether the system has said that it will close it.
    is_spent: bool,
}

/// Who spoke last on a connection.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Turn {
    Nobody,
    System,
    Tester,
}

impl Connections {
    pub fn new(index: usize, link: Link, setup: UnboundedSender<SetupReply>) -> Self {
        Self { index, link, table: Mutex::new(Table { setup: Some(setup), ..Table::default() }) }
    }

    fn lock(&self) -> MutexGuard<'_, Table> {
        self.table.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn add(&self, channel: Arc<Channel>, peer: &str, opened: Stamp) -> Connection {
        let mut table = self.lock();
        let connection = Connection {
            number: table.count,
            channel,
            history: History::default(),
            peer: peer.into(),
        };
        table.count += 1;
        table.first_opened.get_or_insert(opened);
        let (turn, since) = (Turn::Nobody, opened.latest);
        table.open.push(Entry { connection: connection.clone(), turn, since, is_spent: false });
        connection
    }

    pub fn remove(&self, number: usize) {
        self.lock().open.retain(|entry| entry.connection.number != number);
    }

    /// Lets go of every connection, so that a process sees its input end.
    pub fn clear(&self) {
        self.lock().open.clear();
    }

    /// The number that the next connection will have.
    pub fn next_number(&self) -> usize {
        self.lock().count
    }

    pub fn open_count(&self) -> usize {
        self.lock().open.len()
    }

    pub fn first_opened(&self) -> Option<Stamp> {
        self.lock().first_opened
    }

    pub fn take_setup(&self) -> Option<UnboundedSender<SetupReply>> {
        self.lock().setup.take()
    }

    /// Whether a connection is open that the system has not said it will close.
    pub fn has_usable(&self) -> bool {
        self.lock().open.iter().any(|entry| !entry.is_spent)
    }

    /// The connection for the next stimulus. On a link that dials, it is the newest. On a link that
    /// listens, it is the one whose request has waited longest for an answer, or else the one that
    /// was active last. So a tester that plays a server answers its clients in order.
    pub fn choose(&self) -> Option<Connection> {
        let open = &self.lock().open;
        let waiting = open.iter().filter(|it| it.turn == Turn::System).min_by_key(|it| it.since);
        let chosen = match self.link.transport.accepts() {
            true => waiting.or_else(|| open.iter().max_by_key(|it| it.since)),
            false => open.last(),
        };
        chosen.map(|entry| entry.connection.clone())
    }

    fn update(&self, number: usize, change: impl FnOnce(&mut Entry)) {
        if let Some(entry) = self.lock().open.iter_mut().find(|it| it.connection.number == number) {
            change(entry);
        }
    }

    /// Notes a message from the system. `is_last` if it announces the end of its connection.
    pub fn note_heard(&self, number: usize, at: Instant, is_last: bool) {
        self.update(number, |entry| {
            entry.is_spent |= is_last;
            if entry.turn != Turn::System {
                (entry.turn, entry.since) = (Turn::System, at);
            }
        });
    }

    /// Notes a stimulus, before it is written.
    pub fn note_writing(&self, number: usize) {
        self.lock().last_written = number;
        self.update(number, |entry| (entry.turn, entry.since) = (Turn::Tester, Instant::now()));
    }

    pub fn last_written(&self) -> usize {
        self.lock().last_written
    }

    /// Whether the tester has spoken last on this connection.
    pub fn is_unanswered(&self, number: usize) -> bool {
        self.lock().open.iter().any(|it| it.connection.number == number && it.turn == Turn::Tester)
    }
}
