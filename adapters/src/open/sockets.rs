//! Opening the TCP links and the taps.

use std::io;
use std::net::TcpStream;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::time::sleep;

use super::{Error, Opening};
use crate::links::Writer;
use crate::net::Listener;
use crate::pump::{Source, Tap, Watched};
use crate::{Stamp, Transport, net};

fn cannot_listen(endpoint: &str) -> impl FnOnce(io::Error) -> Error {
    let endpoint = net::name(endpoint);
    |cause| Error::Listen { endpoint, cause }
}

impl Opening<'_> {
    pub(super) fn bind(&self, link: usize) -> Result<Option<Listener>, Error> {
        match &self.plan.links[link].transport {
            Transport::Listen(at) => {
                let listener = Listener::bind(at);
                listener.map(Some).map_err(cannot_listen(at))
            }
            Transport::Tap { listen, upstream } => {
                let mapping = self.plan.links[link].mapping.clone();
                let tap =
                    Tap::bind(link, mapping, listen, upstream.clone(), self.plan.connect_timeout);
                let tap = tap.map_err(cannot_listen(listen))?;
                self.mailbox.hand_over(Watched::Tap(tap));
                Ok(None)
            }
            Transport::Connect(_) | Transport::Stdio { .. } => Ok(None),
        }
    }

    pub(super) async fn dial(
        &self,
        to: &str,
        timeout: Duration,
    ) -> Result<(TcpStream, Stamp), Error> {
        let endpoint = net::name_as_dialled(to);
        let awaited = format!("a connection to {endpoint}");
        let step = async {
            let dialling =
                async { net::dial(to, timeout, timeout)?.await.map_err(io::Error::other)? };
            dialling.await.map_err(|cause| Error::Connect { endpoint: endpoint.clone(), cause })
        };
        // The last attempt may begin as the retries end, and its own error says more than ours.
        self.wait(awaited, timeout.saturating_mul(2), step).await
    }

    pub(super) async fn accept(
        &self,
        listener: &Listener,
        at: &str,
        mut empty_at: Instant,
    ) -> Result<(TcpStream, Stamp), Error> {
        let awaited = format!("the system to connect to {}", net::name(at));
        let step = async {
            loop {
                let before = Instant::now();
                match listener.accept().map_err(cannot_listen(at))? {
                    Some(stream) => return Ok((stream, Stamp::since(empty_at))),
                    None => empty_at = before,
                }
                sleep(Duration::from_millis(1)).await;
            }
        };
        self.wait(awaited, self.plan.start_timeout, step).await
    }

    pub(super) fn attach(
        &mut self,
        link: usize,
        stream: TcpStream,
        endpoint: String,
        since: Instant,
    ) {
        let stream = Arc::new(stream);
        let description = format!("the connection at {endpoint}");
        let watched = self.stream(link, Source::Socket(stream.clone()), description, since);
        self.mailbox.hand_over(Watched::Stream(Box::new(watched)));
        self.links.writers[link] = Some(Writer::Socket { stream, endpoint });
    }
}
