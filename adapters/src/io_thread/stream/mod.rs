//! The system's output on one connection: its frames and its end.

mod after_the_run;
mod late_output;

use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::time::Instant;

use self::late_output::AfterTheRun;
pub(crate) use self::late_output::{AT_EXIT, Awaited, HOW_TO_FLUSH};
use super::inbox::Inbox;
use super::poll::Poll;
use super::reader::{End, Reader};
use super::round::Round;
use super::stamper::Stamped;
use crate::arrival::{Arrival, Stamp, What};
use crate::connections::{Connection, Connections};
use crate::framing::{Boundary, Role};
use crate::logs::{Origin, excerpt};
use crate::message::Received;
use crate::transport::Channel;

/// The most reads in one [`Stream::catch_up`], so that a flood cannot put off a close for ever.
const CATCH_UP_READS: usize = 64;

/// The system's side of one connection of a link that is no tap.
///
/// It joins a [`Reader`], which gives frames, to an [`Inbox`], which decodes them. During the run
/// it is given [`Stream::service`] in every sweep, and afterwards [`Stream::drain`].
pub(crate) struct Stream {
    pub reader: Reader,
    inbox: Inbox,
    connections: Arc<Connections>,
    /// Whether it is the output of a process that has `on_exit`. Its end is then no error, since
    /// the exit is reported as an event.
    pub ends_with_its_process: bool,
    /// Whether it has ended as the model expects, and can be dropped.
    pub(super) is_done: bool,
    /// Its name in messages, such as "the connection at 127.0.0.1:7000".
    description: String,
    /// When the first line came.
    first_line_at: Option<Instant>,
    /// Whether the stream ended during the run, right after its first line.
    all_came_at_exit: bool,
    after_the_run: AfterTheRun,
}

impl Stream {
    /// Reads `output`, on which the system answers what is written on `connection`.
    pub fn new(
        connections: &Arc<Connections>,
        connection: &Connection,
        output: Arc<Channel>,
        description: String,
        opened: Stamp,
    ) -> Self {
        let mapping = &connections.link.mapping;
        let origin = Origin { link: connections.index, connection: connection.number };
        let mut inbox = Inbox::from_system(origin, mapping);
        if let Some(replies) = connections.take_setup() {
            inbox.expect_setup(replies);
        }
        Self {
            reader: Reader::new(output, mapping.framing(), &connection.history, opened),
            inbox,
            connections: connections.clone(),
            ends_with_its_process: false,
            is_done: false,
            description,
            first_line_at: None,
            all_came_at_exit: false,
            after_the_run: AfterTheRun::default(),
        }
    }

    /// Adds `channel`, which carries both directions, to a link's connections.
    pub fn on_socket(
        connections: &Arc<Connections>,
        channel: Channel,
        endpoint: &str,
        opened: Stamp,
    ) -> (Self, Connection) {
        let connection = connections.add(Arc::new(channel), endpoint, opened);
        let (output, description) =
            (connection.channel.clone(), format!("the connection at {endpoint}"));
        (Self::new(connections, &connection, output, description, opened), connection)
    }

    pub(super) fn service(&mut self, poll: &Poll, round: &mut Round) {
        let frames = self.reader.frames(poll);
        self.deliver(frames, round);
    }

    /// Reads until there is nothing, and gives an instant before the read that found nothing.
    pub(super) fn catch_up(&mut self, round: &mut Round) -> Instant {
        for _ in 0..CATCH_UP_READS {
            let (before, mut has_read) = (Instant::now(), false);
            let frames = self.reader.read(|_| has_read = true);
            self.deliver(frames, round);
            if !has_read {
                return before;
            }
        }
        Instant::now()
    }

    pub(super) fn origin(&self) -> Origin {
        self.inbox.origin
    }

    /// What has been read and is no message yet, in words.
    pub(super) fn unfinished(&self) -> Option<String> {
        let what = self.inbox.unfinished(self.reader.pending())?;
        Some(format!("{} gave {what}", self.description))
    }

    /// Hands on `frames`, and then the end of the stream if it has come.
    pub(super) fn deliver(&mut self, frames: Vec<Stamped>, round: &mut Round) {
        self.first_line_at = self.first_line_at.or(frames.first().map(|it| it.stamp.latest));
        let (earlier, is_last) =
            (round.arrivals.len(), frames.iter().any(|it| it.frame.role == Role::Last));
        self.inbox.accept(frames, round);
        if let Some(arrival) = round.arrivals.get(earlier) {
            self.connections.note_heard(self.origin().connection, arrival.stamp.latest, is_last);
        }
        if let Some(end) = self.reader.end.take() {
            self.end(end, round);
        }
    }

    /// Decides what the end of the stream means. It is a fault if it cuts a message off, is no
    /// close or reset, or may have lost a stimulus. It is expected if `on_close`, `reconnect` or
    /// `on_exit` provides for it. Otherwise it ends the run as a plain close.
    fn end(&mut self, End { stamp, error }: End, round: &mut Round) {
        let (origin, link) = (self.origin(), &self.connections.link);
        let is_a_close = error.as_ref().is_none_or(|error| {
            matches!(
                error.kind(),
                ErrorKind::ConnectionReset | ErrorKind::ConnectionAborted | ErrorKind::BrokenPipe
            )
        });
        let how = error.map_or_else(|| "was closed".to_owned(), |error| format!("broke: {error}"));
        let reason = format!("{} {how}", self.description);
        let is_seen = link.events.on_close.is_some();
        if let Some(text) = self.inbox.take_cut_off() {
            round.link_broke(
                origin.link,
                stamp,
                format!("{reason} in the middle of `{}`", excerpt(&text)),
            );
        } else if !is_a_close {
            round.link_broke(origin.link, stamp, reason);
        } else if link.events.reconnect
            && link.transport.dials()
            && !is_seen
            && self.connections.is_unanswered(origin.connection)
        {
            // A correct system may close an idle connection just as a stimulus is on its way.
            round.link_broke(
                origin.link,
                stamp,
                format!("{reason} with a stimulus unanswered, which may have been lost"),
            );
        } else if is_seen || link.events.reconnect || self.ends_with_its_process {
            self.report(link.events.on_close.as_deref(), "closed by the system", stamp, round);
            self.connections.remove(origin.connection);
            self.is_done = true;
        } else if matches!(link.mapping.framing().boundary, Boundary::Http) {
            round.link_closed(
                origin.link,
                stamp,
                format!("{reason}; allow that with `on_close`, or with reconnect = true"),
            );
        } else {
            round.link_closed(origin.link, stamp, reason);
        }
        let is_at_once = self.first_line_at.is_some_and(|it| stamp.earliest < it + AT_EXIT);
        self.all_came_at_exit = is_at_once && (self.reader.is_pipe() || !self.is_done);
    }

    /// Logs what has happened to the connection, which is an output if a `port` stands for it.
    pub(super) fn report(&self, port: Option<&str>, what: &str, stamp: Stamp, round: &mut Round) {
        round.log(stamp.latest, self.origin(), "--", what);
        if let Some(port) = port {
            let event = What::FromSystem(Received::event(what, port, Vec::new()));
            round.deliver(Arrival::new(self.origin(), stamp, event));
        }
    }

    /// Closes it for the tester, after all that has come and after writing `last_bytes`.
    pub(super) fn close(&mut self, mut last_bytes: &[u8], round: &mut Round) -> io::Result<Stamp> {
        let before = self.catch_up(round);
        if !self.is_open() {
            return Err(ErrorKind::NotConnected.into());
        }
        self.reader.channel.write(&mut last_bytes)?;
        self.stop_sending();
        let stamp = Stamp::since(before);
        self.log_unfinished(round);
        self.report(None, "closed by the tester", stamp, round);
        self.reader.abandon();
        self.connections.remove(self.origin().connection);
        self.is_done = true;
        Ok(stamp)
    }

    pub(super) fn is_open(&self) -> bool {
        self.reader.fd().is_some()
    }

    /// Lets the system see the end of its input on a socket, whose output stays open.
    pub(super) fn stop_sending(&self) {
        self.reader.channel.stop_sending();
    }

    pub(super) fn log_unfinished(&self, round: &Round) {
        self.inbox.log_unfinished(self.reader.pending(), round);
    }
}
