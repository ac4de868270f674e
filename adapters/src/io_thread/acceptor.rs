//! Takes the system's connections at one endpoint, for the links that listen there.

use std::io;
use std::os::fd::BorrowedFd;
use std::sync::Arc;
use std::time::Instant;

use super::poll::Poll;
use super::round::Round;
use super::stream::Stream;
use crate::arrival::Stamp;
use crate::connections::Connections;
use crate::transport::Listener;

/// How many connections a link may have open at once.
const CONNECTION_LIMIT: usize = 256;

const ACCEPTS_PER_SWEEP: usize = 32;

/// One listener. Each connection goes to the first of its links that has the fewest open.
pub(crate) struct Acceptor {
    /// `None` once accepting has failed.
    listener: Option<Listener>,
    /// At least one.
    links: Vec<Arc<Connections>>,
    /// Every connection from before this instant has been accepted.
    accepted_until: Instant,
}

impl Acceptor {
    /// No connection came before `since`.
    pub fn new(listener: Listener, links: Vec<Arc<Connections>>, since: Instant) -> Self {
        Self { listener: Some(listener), links, accepted_until: since }
    }

    pub(super) fn fds(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.listener.iter().flat_map(Listener::fds)
    }

    pub(super) fn read_until(&self) -> Option<Instant> {
        self.listener.as_ref().map(|_| self.accepted_until)
    }

    /// Adds a stream to `streams` for each connection that is waiting.
    pub(super) fn service(&mut self, poll: &Poll, streams: &mut Vec<Stream>, round: &mut Round) {
        if let Err(error) = self.accept(poll, streams, round) {
            self.listener = None;
            let Connections { index, link, .. } = &*self.links[0];
            let reason = format!("link `{}` cannot accept a connection: {error}", link.name);
            round.link_broke(*index, Stamp::since(self.accepted_until), reason);
        }
    }

    fn accept(
        &mut self,
        poll: &Poll,
        streams: &mut Vec<Stream>,
        round: &mut Round,
    ) -> io::Result<()> {
        let Some(listener) = &self.listener else { return Ok(()) };
        let is_empty = self.fds().all(|fd| poll.found_empty(&fd));
        // A system that connects without pause must not keep the thread from its other work.
        for _ in 0..ACCEPTS_PER_SWEEP {
            let accepted = if is_empty { None } else { listener.accept()? };
            let Some((channel, endpoint)) = accepted else {
                self.accepted_until = poll.before.monotonic.earliest;
                break;
            };
            // A client that reconnects has closed its last connection first, so that is heard first.
            for stream in &mut *streams {
                stream.catch_up(round);
            }
            let link =
                self.links.iter().min_by_key(|link| link.open_count()).unwrap_or(&self.links[0]);
            if link.open_count() == CONNECTION_LIMIT {
                return Err(io::Error::other(format!(
                    "the system has over {CONNECTION_LIMIT} open at once"
                )));
            }
            let opened = Stamp::since(self.accepted_until);
            let (stream, _) = Stream::on_socket(link, channel, &endpoint, opened);
            stream.report(link.link.events.on_accept.as_deref(), "connected", opened, round);
            streams.push(stream);
        }
        Ok(())
    }
}
