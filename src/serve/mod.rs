//! Plays a model as a system under test, on JSON lines.
//!
//! This is `tioco serve`. A [`Server`] gives each link a `session`, in which the judge's `Player`
//! chooses what the model does and when. The session only carries that out: it reads the tester's
//! requests (`lines`), keeps the time, and writes the outputs. `socket` is the TCP side.

mod lines;
mod session;
mod socket;

use std::net::TcpListener;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};
use std::{io, thread};

use tracing::warn;

use crate::judge::Automaton;
use crate::solver::Solver;
use session::Session;
use socket::Connection;
pub(crate) use socket::listen;

/// A model to play, and how. Call [`Server::on_stdio`], or [`Server::on_tcp`] with what [`listen`]
/// gives. Sessions share nothing but the automaton.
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
        let session = Session::new(&self.automaton, self.unit, &solver, self.seed, io::stdout())?;
        ready();
        session.play(io::stdin(), Instant::now())
    }

    /// Each connection is a fresh system, with the next seed. It returns only if a listener fails.
    pub(crate) fn on_tcp(&self, listeners: Vec<TcpListener>) -> io::Error {
        let connections = Arc::new(AtomicU64::new(0));
        let (failed, failure) = mpsc::channel();
        for listener in listeners {
            let (server, connections, failed) = (self.clone(), connections.clone(), failed.clone());
            let serve = move || {
                let mut outcomes =
                    std::iter::repeat_with(|| server.accept(&listener, &connections));
                outcomes.find_map(Result::err).map(|error| failed.send(error).ok())
            };
            if let Err(error) = thread::Builder::new().spawn(serve) {
                return error;
            }
        }
        drop(failed);
        failure.recv().unwrap_or_else(io::Error::other)
    }

    /// Starts a thread for the next session, and waits until that has its connection.
    fn accept(&self, listener: &TcpListener, connections: &Arc<AtomicU64>) -> io::Result<()> {
        let (server, listener, connections) =
            (self.clone(), listener.try_clone()?, connections.clone());
        let (accepted, waiting) = mpsc::channel();
        // A session's thread gets its solver ready before it accepts, and so before its clock runs.
        let play = move || {
            let solver = Solver::warm();
            let (stream, _) = listener.accept()?;
            let start = Instant::now();
            let number = connections.fetch_add(1, Ordering::Relaxed);
            accepted.send(()).ok();
            let connection = Connection::new(stream)?;
            let seed = server.seed.wrapping_add(number);
            let played = Session::new(
                &server.automaton,
                server.unit,
                &solver,
                seed,
                connection.try_clone()?,
            )
            .and_then(|session| session.play(connection.try_clone()?, start));
            connection.close();
            played.or_else(|error| {
                warn!("connection {}: {error}", number + 1);
                Ok(())
            })
        };
        let thread = thread::Builder::new().stack_size(crate::logic::STACK_BYTES).spawn(play)?;
        match waiting.recv() {
            Ok(()) => Ok(()),
            Err(_) => thread.join().unwrap_or_else(|_| Err(io::Error::other("a session failed"))),
        }
    }
}
