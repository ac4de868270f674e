//! Opening the links that are no process's: listeners, taps, sockets and devices.

use std::io;
use std::time::{Duration, Instant};

use tokio::time::sleep;

use super::{Error, Opening};
use crate::arrival::Stamp;
use crate::io_thread::{Acceptor, Tap, Task};
use crate::link::{Link, Transport};
use crate::transport::{Datagrams, Dialled, Dialler, Listener, Medium, tcp};

/// Where a link leads, or listens, for a message.
fn endpoint_of(link: &Link) -> String {
    match &link.transport {
        Transport::Connect(at) => tcp::name_as_dialled(at),
        Transport::Listen(at)
        | Transport::Tap { listen: at, .. }
        | Transport::Udp(at)
        | Transport::UdpListen(at) => tcp::name(at),
        Transport::Unix(path) | Transport::UnixListen(path) | Transport::Serial(path, _) => {
            path.display().to_string()
        }
        Transport::Stdio { .. } | Transport::Pty { .. } => link.name.clone(),
    }
}

impl Opening<'_> {
    /// Starts to listen, if the link does so. This comes before any process starts.
    pub(super) fn bind(&self, index: usize) -> Result<(), Error> {
        let link = &self.plan.links[index];
        self.try_to_bind(index, link)
            .map_err(|cause| Error::Listen { endpoint: endpoint_of(link), cause })
    }

    fn try_to_bind(&self, index: usize, link: &Link) -> io::Result<()> {
        let before = Instant::now();
        match &link.transport {
            Transport::Tap { listen, upstream } => {
                let tap = Tap::bind(
                    index,
                    link.mapping.clone(),
                    listen,
                    upstream.clone(),
                    self.plan.connect_timeout,
                )?;
                self.mailbox.hand_over(Task::Relay(tap));
            }
            Transport::UdpListen(at) => {
                let channel = Medium::Udp(Datagrams::listen(at)?).into();
                let dialled =
                    Dialled { channel, stamp: Stamp::since(before), endpoint: tcp::name(at) };
                self.links.senders[index].attach(dialled);
            }
            transport if transport.accepts() => {
                let all = self.links.senders.iter().map(|sender| sender.connections.clone());
                let sharing: Vec<_> = all.filter(|it| it.link.transport == *transport).collect();
                if sharing[0].index == index {
                    self.mailbox.hand_over(Task::Accept(Acceptor::new(
                        Listener::bind(link)?,
                        sharing,
                        before,
                    )));
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Connects the link, or waits for the system to, unless that is left to the model.
    pub(super) async fn connect(&mut self, index: usize) -> Result<(), Error> {
        let link = &self.plan.links[index];
        match &link.transport {
            Transport::Connect(_)
            | Transport::Unix(_)
            | Transport::Udp(_)
            | Transport::Serial(..) => {
                let dialler = dialler(link, self.plan.connect_timeout)?;
                if link.events.connect.is_empty() {
                    let dialled = self.dial(link, &dialler, self.plan.connect_timeout).await?;
                    self.reached(dialled.stamp);
                    self.links.senders[index].attach(dialled);
                }
                self.links.senders[index].dialler = Some(dialler);
            }
            transport
                if transport.accepts()
                    && link.events.on_accept.is_none()
                    && !link.events.reconnect =>
            {
                let opened = self.first_connection(index).await?;
                self.reached(opened);
            }
            _ => {}
        }
        Ok(())
    }

    /// When `endpoint` first accepts a connection, which is closed at once.
    pub(super) async fn probe(&self, endpoint: &str) -> Result<Stamp, Error> {
        let (link, timeout) =
            (Link::new("", Transport::Connect(endpoint.to_owned())), self.plan.start_timeout);
        Ok(self.dial(&link, &dialler(&link, timeout)?, timeout).await?.stamp)
    }

    async fn dial(
        &self,
        link: &Link,
        dialler: &Dialler,
        timeout: Duration,
    ) -> Result<Dialled, Error> {
        let awaited = format!("a connection to {}", endpoint_of(link));
        let step =
            async { dialler.dial(timeout).await.map_err(|cause| cannot_connect(link, cause)) };
        // The last attempt may begin as the retries end, and its own error says more than ours.
        self.wait(awaited, timeout.saturating_mul(2), step).await
    }

    async fn first_connection(&self, index: usize) -> Result<Stamp, Error> {
        let awaited = format!("the system to connect to {}", endpoint_of(&self.plan.links[index]));
        let step = async {
            loop {
                if let Some(opened) = self.links.senders[index].connections.first_opened() {
                    return Ok(opened);
                }
                sleep(Duration::from_millis(1)).await;
            }
        };
        // A client may have come and gone between two looks.
        let outcome = self.wait(awaited, self.plan.start_timeout, step).await;
        outcome.or_else(|error| self.links.senders[index].connections.first_opened().ok_or(error))
    }
}

fn cannot_connect(link: &Link, cause: io::Error) -> Error {
    Error::Connect { endpoint: endpoint_of(link), cause }
}

fn dialler(link: &Link, timeout: Duration) -> Result<Dialler, Error> {
    Dialler::new(link, timeout).map_err(|cause| cannot_connect(link, cause))
}
