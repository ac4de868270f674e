//! Plays a model as a system under test, on JSON lines.

mod lines;
mod session;

use std::io;
use std::net::TcpListener;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tracing::warn;

use crate::judge::Automaton;
use crate::solver::Solver;
use session::Session;

#[derive(Clone)]
pub(crate) struct Server {
    pub(crate) automaton: Arc<Automaton>,
    pub(crate) seed: u64,
    /// The length of a model unit, or `None` in virtual time.
    pub(crate) unit: Option<Duration>,
}

impl Server {
    /// One session on standard input and output. Its clock starts as `ready` returns.
    pub(crate) fn on_stdio(&self, ready: impl FnOnce()) -> io::Result<()> {
        let solver = Solver::warm();
        let session = Session::new(self, &solver, self.seed, io::stdout())?;
        ready();
        session.play(io::stdin(), Instant::now())
    }

    /// Each connection is a fresh system, with the next seed.
    pub(crate) fn on_tcp(&self, listener: &TcpListener) -> io::Result<()> {
        for connection in 0.. {
            let (server, listener) = (self.clone(), listener.try_clone()?);
            let (accepted, waiting) = std::sync::mpsc::channel();
            // A session's thread gets its solver ready before it accepts, and so before its clock runs.
            let play = move || {
                let solver = Solver::warm();
                let (stream, _) = listener.accept()?;
                let start = Instant::now();
                accepted.send(()).ok();
                stream.set_nodelay(true)?;
                let played =
                    Session::new(&server, &solver, server.seed.wrapping_add(connection), &stream)
                        .and_then(|session| session.play(stream.try_clone()?, start));
                stream.shutdown(std::net::Shutdown::Both).ok();
                played.or_else(|error| {
                    warn!("connection {}: {error}", connection + 1);
                    Ok(())
                })
            };
            let thread =
                std::thread::Builder::new().stack_size(crate::logic::STACK_BYTES).spawn(play)?;
            if waiting.recv().is_err() {
                return thread.join().unwrap_or_else(|_| Err(io::Error::other("a session failed")));
            }
        }
        Ok(())
    }
}
