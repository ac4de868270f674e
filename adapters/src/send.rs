//! Sending a stimulus: opening a connection for it, writing it, and closing the connection.

use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::oneshot;

use crate::arrival::Stamp;
use crate::connections::{Connection, Connections};
use crate::io_thread::{Closing, Mailbox, Stream, Task};
use crate::link::Transport;
use crate::logs::Origin;
use crate::mapping::EncodeError;
use crate::message::{Message, Outgoing};
use crate::transport::{Dialled, Dialler, tcp};

/// Why a stimulus was not sent.
#[derive(Debug, thiserror::Error)]
#[error("cannot send on link `{link}`: {cause}")]
pub struct SendError {
    link: String,
    cause: Cause,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Cause {
    #[error("there is no such link")]
    NoLink,
    #[error("a tap only observes")]
    Tap,
    #[error(transparent)]
    Encoding(EncodeError),
    #[error("no connection is open")]
    NotOpen,
    #[error("it is open already; a second connection needs a link of its own")]
    AlreadyOpen,
    #[error("cannot connect: {0}")]
    Connect(String),
    #[error("{peer} is gone: {error}")]
    Gone { peer: Arc<str>, error: String },
    #[error("{peer} did not read for {waited:?}")]
    NotRead { peer: Arc<str>, waited: Duration },
}

impl SendError {
    pub(crate) fn new(link: impl ToString, cause: Cause) -> Self {
        Self { link: link.to_string(), cause }
    }

    /// Whether the connection had ended. The system may have closed it just before, in which case
    /// [`Links::sync`](crate::Links::sync) reports that.
    pub fn is_closed(&self) -> bool {
        matches!(self.cause, Cause::NotOpen | Cause::Gone { .. })
    }
}

/// The tester's side of one link. Dropping it lets go of the link's connections.
pub(crate) struct Sender {
    pub connections: Arc<Connections>,
    pub mailbox: Arc<Mailbox>,
    /// Set once the link can be dialled.
    pub dialler: Option<Dialler>,
    pub connect_timeout: Duration,
    pub send_timeout: Duration,
}

impl Sender {
    fn error(&self, cause: Cause) -> SendError {
        SendError::new(&self.connections.link.name, cause)
    }

    /// The default for the `Host` header of an HTTP request.
    fn host(&self) -> String {
        let link = &self.connections.link;
        let name = link.tls.as_ref().and_then(|tls| tls.name.as_deref());
        match &link.transport {
            Transport::Connect(endpoint) => tcp::authority(endpoint, name),
            _ => name.unwrap_or("localhost").to_owned(),
        }
    }

    pub fn encode(&self, message: &Message) -> Result<Outgoing, SendError> {
        let link = &self.connections.link;
        let opens = link.events.connect.contains(&message.port);
        let closes = link.events.disconnect.contains(&message.port);
        let mut outgoing = match (opens || closes) && !link.mapping.has_template(&message.port) {
            true => Outgoing::empty(),
            false => link
                .mapping
                .encode(message, &self.host())
                .map_err(|it| self.error(Cause::Encoding(it)))?,
        };
        (outgoing.opens, outgoing.closes) = (opens, closes);
        Ok(outgoing)
    }

    /// For each entry of the set-up, what to send and how many frames to wait for.
    pub fn setup(&self) -> Result<Vec<(Outgoing, usize)>, SendError> {
        self.connections
            .link
            .mapping
            .setup(&self.host())
            .map_err(|it| self.error(Cause::Encoding(it)))
    }

    /// Makes a new connection part of the link, and has the I/O thread read it.
    pub fn attach(&self, Dialled { channel, stamp, endpoint }: Dialled) -> Connection {
        let (stream, connection) = Stream::on_socket(&self.connections, channel, &endpoint, stamp);
        self.mailbox.hand_over(Task::Read(Box::new(stream)));
        connection
    }

    /// Sends a stimulus, first opening a connection if the stimulus or `reconnect` asks for one.
    /// The stamp holds the time at which the system could first have seen it.
    pub async fn send(&self, outgoing: &Outgoing) -> Result<Stamp, SendError> {
        self.try_to_send(outgoing).await.map_err(|cause| self.error(cause))
    }

    async fn try_to_send(&self, outgoing: &Outgoing) -> Result<Stamp, Cause> {
        let (link, has_frames) = (&self.connections.link, outgoing.frames().next().is_some());
        let reopens = link.events.reconnect && link.transport.dials() && has_frames;
        if (outgoing.opens || reopens) && !self.connections.has_usable() {
            let (connection, opened) = self.dial().await?;
            return match self.send_on(connection, outgoing).await {
                sent if !outgoing.opens => sent,
                Ok(sent) if has_frames || outgoing.closes => {
                    Ok(Stamp { earliest: opened.earliest, ..sent })
                }
                // If the system has closed it at once, that is the next event.
                Ok(_) | Err(Cause::Gone { .. } | Cause::NotOpen) => Ok(opened),
                Err(cause) => Err(cause),
            };
        }
        match self.connections.choose() {
            Some(_) if outgoing.opens && !has_frames => Err(Cause::AlreadyOpen),
            Some(connection) => self.send_on(connection, outgoing).await,
            // A link with `reconnect` opens and closes unseen by the model, so a stimulus that only
            // closes it succeeds even if it is closed already.
            None if link.events.reconnect && !has_frames => Ok(Stamp::since(Instant::now())),
            None => Err(Cause::NotOpen),
        }
    }

    async fn dial(&self) -> Result<(Connection, Stamp), Cause> {
        // The system may still be starting. Once it has been reached, a refusal is its answer.
        let is_first = self.connections.first_opened().is_none();
        let retry_for = if is_first { self.connect_timeout } else { Duration::ZERO };
        let dialling = self.dialler.as_ref().ok_or(Cause::NotOpen)?.dial(retry_for);
        let dialled = tokio::time::timeout(self.connect_timeout.saturating_mul(3), dialling).await;
        let dialled = dialled.unwrap_or_else(|_| Err(ErrorKind::TimedOut.into()));
        let dialled = dialled.map_err(|error| Cause::Connect(error.to_string()))?;
        let stamp = dialled.stamp;
        let origin =
            Origin { link: self.connections.index, connection: self.connections.next_number() };
        self.log(stamp.latest, origin, "--", "connected");
        Ok((self.attach(dialled), stamp))
    }

    fn log(&self, at: Instant, origin: Origin, direction: &str, text: &str) {
        if let Some(log) = &self.mailbox.wire_log {
            log.record(at, origin, direction, text);
        }
    }

    async fn send_on(&self, connection: Connection, outgoing: &Outgoing) -> Result<Stamp, Cause> {
        let Connections { index, link, .. } = &*self.connections;
        let origin = Origin { link: *index, connection: connection.number };
        // Note the stimulus before writing it, or the I/O thread could read a quick reply without
        // knowing of the request.
        self.connections.note_writing(connection.number);
        for (frame, shown) in outgoing.frames() {
            link.mapping.note_sent(frame, &connection.history);
            self.log(Instant::now(), origin, "->", shown);
        }
        if outgoing.closes && link.transport.process().is_none() {
            return self.write_and_close(&connection, origin, outgoing).await;
        }
        let before = Instant::now();
        if link.transport.is_udp() {
            for datagram in outgoing.datagrams() {
                self.write(&connection, datagram).await?;
            }
        } else {
            self.write(&connection, &outgoing.bytes).await?;
        }
        if outgoing.closes {
            // This closes the input of the process, whose output stays open.
            self.log(Instant::now(), origin, "--", "closed by the tester");
            self.connections.remove(connection.number);
            drop(connection);
        }
        Ok(Stamp::since(before))
    }

    /// Writes all of `unsent`, retrying for up to `send_timeout` while the system's buffer is full.
    async fn write(&self, connection: &Connection, mut unsent: &[u8]) -> Result<(), Cause> {
        let began = Instant::now();
        loop {
            match connection.channel.write(&mut unsent) {
                Ok(()) => return Ok(()),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error)
                    if error.kind() == ErrorKind::WouldBlock
                        && began.elapsed() < self.send_timeout =>
                {
                    tokio::time::sleep(Duration::from_millis(1)).await;
                }
                Err(error) => {
                    return Err(failure(
                        connection,
                        &error,
                        began.elapsed().min(self.send_timeout),
                    ));
                }
            }
        }
    }

    /// Has the I/O thread write the last bytes and close the connection. Only that thread can
    /// ensure that everything which arrived before the close is delivered, and nothing after it.
    async fn write_and_close(
        &self,
        connection: &Connection,
        origin: Origin,
        outgoing: &Outgoing,
    ) -> Result<Stamp, Cause> {
        let (done, outcome) = oneshot::channel();
        self.mailbox.hand_over(Task::Close(Closing {
            origin,
            last_bytes: outgoing.bytes.clone(),
            done,
        }));
        let outcome = outcome.await.map_err(|_| Cause::NotOpen)?;
        outcome.map_err(|error| failure(connection, &error, Duration::ZERO))
    }
}

fn failure(connection: &Connection, error: &io::Error, waited: Duration) -> Cause {
    let peer = connection.peer.clone();
    match error.kind() {
        ErrorKind::WouldBlock => Cause::NotRead { peer, waited },
        _ => Cause::Gone { peer, error: error.to_string() },
    }
}

impl Drop for Sender {
    fn drop(&mut self) {
        self.connections.clear();
    }
}
