//! Opening a connection to the system.

use std::io::{self, ErrorKind};
use std::os::unix::net::UnixStream;
use std::thread;
use std::time::{Duration, Instant};

use tokio::sync::oneshot;

use super::channel::{Channel, Medium};
use super::udp::Datagrams;
use super::{tcp, terminal, tls};
use crate::arrival::Stamp;
use crate::link::{Link, Transport};

const RETRY_PAUSE: Duration = Duration::from_millis(10);

/// A connection in the making. Dropping it ends the retries.
pub(crate) type Dialling<T> = oneshot::Receiver<io::Result<T>>;

/// Repeats `attempt` on a thread of its own, since resolving a name can block for seconds.
pub(crate) fn in_background<T: Send + 'static>(
    retry_for: Duration,
    attempt: impl Fn() -> io::Result<T> + Send + 'static,
) -> io::Result<Dialling<T>> {
    let ((sender, receiver), began) = (oneshot::channel(), Instant::now());
    let retry = move || {
        let outcome = loop {
            match attempt() {
                Err(error) if error.kind() == ErrorKind::InvalidInput => break Err(error),
                Err(_) if began.elapsed() < retry_for && !sender.is_closed() => {
                    thread::sleep(RETRY_PAUSE);
                }
                outcome => break outcome,
            }
        };
        // If nobody waits any longer, the connection is simply closed.
        let _ = sender.send(outcome);
    };
    thread::Builder::new().name("tioco-dial".into()).spawn(retry)?;
    Ok(receiver)
}

/// A connection that has just been opened.
pub(crate) struct Dialled {
    pub channel: Channel,
    /// From before the first packet to the end of any handshake.
    pub stamp: Stamp,
    /// The address or the path, for messages.
    pub endpoint: String,
}

/// Opens the connections of one link.
#[derive(Clone)]
pub(crate) struct Dialler {
    transport: Transport,
    tls: Option<tls::Client>,
    /// The limit on each step of one attempt.
    timeout: Duration,
}

impl Dialler {
    /// Reads the certificates now, so that opening a connection in model time does not have to.
    pub fn new(link: &Link, timeout: Duration) -> io::Result<Self> {
        let host = match &link.transport {
            Transport::Connect(endpoint) => tcp::host(endpoint),
            _ => "localhost",
        };
        let tls = link.tls.as_ref().map(|tls| tls::Client::new(tls, host)).transpose()?;
        Ok(Self { transport: link.transport.clone(), tls, timeout: timeout.max(RETRY_PAUSE) })
    }

    /// Opens a connection, retrying a failed attempt until `retry_for` has passed.
    pub async fn dial(&self, retry_for: Duration) -> io::Result<Dialled> {
        let dialler = self.clone();
        in_background(retry_for, move || dialler.attempt())?.await.map_err(io::Error::other)?
    }

    fn attempt(&self) -> io::Result<Dialled> {
        let (mut before, mut tls) = (Instant::now(), None);
        let (medium, endpoint) = match &self.transport {
            Transport::Connect(endpoint) => {
                let (mut stream, stamp) = tcp::connect(endpoint, self.timeout)?;
                before = stamp.earliest;
                if let Some(client) = &self.tls {
                    stream.set_nonblocking(false)?;
                    stream.set_read_timeout(Some(self.timeout))?;
                    tls = Some(client.shake_hands(&mut stream)?);
                    stream.set_nonblocking(true)?;
                }
                let endpoint = tcp::name_as_connected(endpoint, &stream);
                (Medium::Tcp(stream), endpoint)
            }
            Transport::Unix(path) => {
                let mut stream = UnixStream::connect(path)?;
                stream.set_read_timeout(Some(self.timeout))?;
                tls =
                    self.tls.as_ref().map(|client| client.shake_hands(&mut stream)).transpose()?;
                stream.set_nonblocking(true)?;
                (Medium::Unix(stream), path.display().to_string())
            }
            Transport::Udp(endpoint) => {
                (Medium::Udp(Datagrams::connect(endpoint)?), tcp::name(endpoint))
            }
            Transport::Serial(path, settings) => {
                (Medium::Terminal(terminal::serial(path, settings)?), path.display().to_string())
            }
            _ => {
                return Err(io::Error::new(ErrorKind::InvalidInput, "this link cannot be dialled"));
            }
        };
        Ok(Dialled { channel: Channel { medium, tls }, stamp: Stamp::since(before), endpoint })
    }
}
