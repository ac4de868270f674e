//! A relay between the system and a third party, which observes both directions.

use std::io::{self, Read};
use std::net::{Shutdown, TcpStream};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::oneshot::error::TryRecvError;

use super::inbox::Inbox;
use super::poll::Poll;
use super::reader::{READ_SIZE, Reader, is_transient};
use super::round::Round;
use super::stamper::Stamper;
use crate::arrival::Stamp;
use crate::framing::{Framer, History, LINE_LIMIT};
use crate::logs::Origin;
use crate::mapping::Mapping;
use crate::transport::tcp::{self, Listeners};
use crate::transport::{Dialling, Medium, in_background};

const CONNECTION_LIMIT: usize = 128;
const UNSENT_LIMIT: usize = 4 * LINE_LIMIT;

/// Model time runs while we retry, so a refusal is given up on quickly.
const RETRY_FOR: Duration = Duration::from_millis(250);

/// What a third party did to end a relay. Each text follows the name of that party.
#[derive(Clone, Debug, thiserror::Error)]
enum UpstreamEnd {
    #[error("closed the connection")]
    Closed,
    #[error("broke off: {0}")]
    BrokeOff(Arc<io::Error>),
    #[error("does not read")]
    NotReading,
    #[error("is unreachable: {0}")]
    Unreachable(Arc<io::Error>),
    #[error("is unreachable")]
    DialAbandoned,
}

/// A listener for the system, and a [`Relay`] to the third party for each connection to it.
///
/// In each round, [`Tap::service`] reads both sides, and [`Tap::forward`] then writes. What the
/// system sends is stamped as it is read. What the third party sends is stamped as it is written to
/// the system, since the system cannot react to it sooner.
pub(crate) struct Tap {
    link: usize,
    mapping: Mapping,
    /// `None` once accepting has failed.
    listener: Option<Listeners>,
    /// Every connection from before this has been accepted.
    accepted_until: Instant,
    upstream: String,
    connect_timeout: Duration,
    relays: Vec<Relay>,
    /// How many connections there have been.
    accepted: usize,
}

impl Tap {
    pub fn bind(
        link: usize,
        mapping: Mapping,
        listen: &str,
        upstream: String,
        connect_timeout: Duration,
    ) -> io::Result<Self> {
        Ok(Self {
            link,
            mapping,
            accepted_until: Instant::now(),
            listener: Some(Listeners::bind(listen)?),
            upstream,
            connect_timeout,
            relays: Vec::new(),
            accepted: 0,
        })
    }

    pub(super) fn watch<'a>(&'a self, fds: &mut Vec<BorrowedFd<'a>>) {
        fds.extend(self.listener.iter().flat_map(Listeners::fds));
        for relay in &self.relays {
            fds.extend(relay.reader.fd());
            fds.extend(relay.readable_upstream().map(AsFd::as_fd));
        }
    }

    pub(super) fn read_until(&self) -> impl Iterator<Item = Instant> {
        let readers = self.relays.iter().map(|relay| relay.reader.read_until());
        let listener = self.listener.as_ref().map(|_| self.accepted_until);
        readers.flatten().chain(listener)
    }

    /// What has passed in either direction and is no message yet, in words.
    pub(super) fn unfinished(&self) -> Option<String> {
        let third_party = || format!("the third party at {}", tcp::name(&self.upstream));
        self.relays.iter().find_map(|relay| {
            let sent = relay.from_system.unfinished(relay.reader.pending());
            sent.map(|what| format!("the system gave {} {what}", third_party())).or_else(|| {
                let what = relay.to_system.unfinished(relay.written.pending())?;
                Some(format!("{} gave {what}", third_party()))
            })
        })
    }

    pub(super) fn log_unfinished(&self, round: &Round) {
        for relay in &self.relays {
            relay.from_system.log_unfinished(relay.reader.pending(), round);
            relay.to_system.log_unfinished(relay.written.pending(), round);
        }
    }

    /// Accepts and reads.
    pub(super) fn service(&mut self, poll: &Poll, round: &mut Round) {
        if let Err(error) = self.accept(poll) {
            self.listener = None;
            let reason = format!("the tap cannot accept a connection: {error}");
            round.link_broke(self.link, Stamp::since(self.accepted_until), reason);
        }
        for relay in &mut self.relays {
            relay.read(poll, round);
        }
    }

    fn accept(&mut self, poll: &Poll) -> io::Result<()> {
        let Some(listener) = &self.listener else {
            return Ok(());
        };
        while !listener.fds().all(|fd| poll.found_empty(&fd))
            && let Some(system) = listener.accept()?
        {
            if self.relays.len() == CONNECTION_LIMIT {
                let cause = format!("the system has opened over {CONNECTION_LIMIT} at once");
                return Err(io::Error::other(cause));
            }
            let (upstream, timeout) = (self.upstream.clone(), self.connect_timeout);
            let dialling = in_background(RETRY_FOR, move || tcp::connect(&upstream, timeout))?;
            let relay = Relay::new(self, system, dialling)?;
            self.relays.push(relay);
            self.accepted += 1;
        }
        self.accepted_until = poll.before.monotonic.earliest;
        Ok(())
    }

    /// Passes on what has been read, in both directions. It is called once all links have been
    /// read, so that what the system said earlier is not taken for an answer to it.
    pub(super) fn forward(&mut self, round: &mut Round) {
        self.relays.retain_mut(|relay| {
            relay.forward(round).unwrap_or_else(|cause| {
                let reason = format!("the third party at {} {cause}", tcp::name(&self.upstream));
                round.link_broke(self.link, Stamp::since(Instant::now()), reason);
                false
            })
        });
    }
}

/// The state of a relay's connection to the third party.
enum Upstream {
    Dialling(Dialling<(TcpStream, Stamp)>),
    Open(TcpStream),
    /// The connection is over, for this reason.
    Ended(UpstreamEnd),
}

/// One connection of the system, and ours to the third party.
struct Relay {
    system: TcpStream,
    reader: Reader,
    from_system: Inbox,
    upstream: Upstream,
    /// Bytes from the system that the third party has not taken yet.
    for_upstream: Vec<u8>,
    /// Bytes from the third party that the system has not taken yet.
    for_system: Vec<u8>,
    /// Frames and stamps the bytes that have been written to the system.
    written: Stamper,
    to_system: Inbox,
}

impl Relay {
    fn new(
        tap: &Tap,
        system: TcpStream,
        dialling: Dialling<(TcpStream, Stamp)>,
    ) -> io::Result<Self> {
        let (framing, history) = (tap.mapping.framing(), History::default());
        let origin = Origin { link: tap.link, connection: tap.accepted };
        let opened = Stamp { earliest: tap.accepted_until, latest: tap.accepted_until };
        let channel = Arc::new(Medium::Tcp(system.try_clone()?).into());
        Ok(Self {
            reader: Reader::new(channel, framing, &history, opened),
            system,
            from_system: Inbox::from_system(origin, &tap.mapping),
            upstream: Upstream::Dialling(dialling),
            for_upstream: Vec::new(),
            for_system: Vec::new(),
            written: Stamper::new(Framer::new(framing, &history), opened),
            to_system: Inbox::to_system(origin, &tap.mapping),
        })
    }

    /// The third party is read no faster than the system reads.
    fn readable_upstream(&self) -> Option<&TcpStream> {
        match &self.upstream {
            Upstream::Open(stream) if self.for_system.is_empty() => Some(stream),
            _ => None,
        }
    }

    fn read(&mut self, poll: &Poll, round: &mut Round) {
        let relay = |bytes: &[u8]| self.for_upstream.extend_from_slice(bytes);
        let lines = self.reader.frames_and_bytes(poll, relay);
        self.from_system.accept(lines, round);

        let upstream = self.readable_upstream();
        let Some(mut upstream) = upstream.filter(|stream| !poll.found_empty(stream)) else {
            return;
        };
        let mut buffer = [0; READ_SIZE];
        match upstream.read(&mut buffer).inspect(|_| tcp::acknowledge_at_once(upstream)) {
            Ok(0) => self.upstream = Upstream::Ended(UpstreamEnd::Closed),
            Ok(length) => self.for_system.extend_from_slice(&buffer[..length]),
            Err(error) if is_transient(&error) => {}
            Err(error) => self.upstream = Upstream::Ended(UpstreamEnd::BrokeOff(error.into())),
        }
    }

    /// Whether the relay goes on; or what the third party did to end it.
    fn forward(&mut self, round: &mut Round) -> Result<bool, UpstreamEnd> {
        self.finish_dialling();
        self.write_upstream();
        let system_listens = self.write_to_system(round).is_ok();
        let system_done = self.reader.fd().is_none() && self.for_upstream.is_empty();
        match &self.upstream {
            _ if self.for_upstream.len() > UNSENT_LIMIT => Err(UpstreamEnd::NotReading),
            Upstream::Open(_) => Ok(system_listens || !system_done),
            Upstream::Dialling(_) => Ok(!system_done),
            Upstream::Ended(_) if !self.for_system.is_empty() => Ok(true),
            Upstream::Ended(cause) => {
                let last = self.written.finish(Stamp::since(Instant::now()));
                self.to_system.accept(last, round);
                if system_done { Ok(false) } else { Err(cause.clone()) }
            }
        }
    }

    fn finish_dialling(&mut self) {
        if let Upstream::Dialling(dialling) = &mut self.upstream {
            self.upstream = match dialling.try_recv() {
                Ok(Ok((stream, _))) => Upstream::Open(stream),
                Ok(Err(error)) => Upstream::Ended(UpstreamEnd::Unreachable(error.into())),
                Err(TryRecvError::Closed) => Upstream::Ended(UpstreamEnd::DialAbandoned),
                Err(TryRecvError::Empty) => return,
            };
        }
    }

    fn write_upstream(&mut self) {
        let Upstream::Open(stream) = &mut self.upstream else {
            return;
        };
        if !self.for_upstream.is_empty() {
            match tcp::write(stream, &self.for_upstream) {
                Ok(length) => drop(self.for_upstream.drain(..length)),
                Err(error) if is_transient(&error) => {}
                Err(error) => {
                    self.upstream = Upstream::Ended(UpstreamEnd::BrokeOff(error.into()));
                    return;
                }
            }
        }
        // The system may have closed only its sending half, and still wait for an answer.
        if self.for_upstream.is_empty() && self.reader.end.take().is_some() {
            let _ = stream.shutdown(Shutdown::Write);
        }
    }

    fn write_to_system(&mut self, round: &mut Round) -> io::Result<()> {
        if self.for_system.is_empty() {
            return Ok(());
        }
        let before = Instant::now();
        let outcome = tcp::write(&self.system, &self.for_system);
        let stamp = Stamp::since(before);
        // A write to a closed connection succeeds once; only the reset shows that nobody got it.
        let length = match (outcome, self.system.take_error()) {
            (Err(error), _) if is_transient(&error) => return Ok(()),
            (Ok(length), Ok(None)) => length,
            (Ok(length), _) if self.reader.fd().is_some() => length,
            (Err(error), _) | (_, Err(error) | Ok(Some(error))) => {
                self.for_system.clear();
                return Err(error);
            }
        };
        let lines = self.written.push(&self.for_system[..length], stamp.into());
        self.for_system.drain(..length);
        self.to_system.accept(lines, round);
        Ok(())
    }
}
