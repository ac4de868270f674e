//! The ATM's connection to a bank that may be slow to come, or gone.

use std::net::{TcpStream, ToSocketAddrs};
use std::sync::mpsc::{Receiver, TryRecvError, channel};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};
use std::{io, thread};

use crate::journal::Journal;
use crate::machine::Output;
use crate::stderr::say;
use crate::wire::{Clock, Input, Wire};

/// How long a session waits before it dials the bank. A client that leaves sooner is a health
/// check, and no reason to trouble the bank.
const FIRST_DIAL: Duration = Duration::from_millis(20);
const DIAL_FOR: Duration = Duration::from_secs(1);
const CHECK_EVERY: Duration = Duration::from_micros(200);

enum State {
    NotYet,
    Dialling {
        outcome: Receiver<io::Result<Wire>>,
        /// Dropping it ends the retries, which might otherwise reach the tap of a later run.
        _wanted: Arc<()>,
    },
    Open(Wire),
    /// The connection has failed or ended. The next debit dials again.
    Gone,
}

/// A connection that is dialled on another thread, so that the ATM keeps its deadlines meanwhile.
/// The session calls [`BankLink::advance`] at [`BankLink::wake_at`], and [`BankLink::read`] when
/// its wire is readable.
pub struct BankLink {
    address: String,
    clock: Clock,
    state: State,
    /// The debit that waits for the connection.
    unsent: Option<Output>,
}

impl BankLink {
    pub fn new(address: String, clock: Clock) -> Self {
        Self { address, clock, state: State::NotYet, unsent: None }
    }

    pub fn wire(&self) -> Option<&Wire> {
        match &self.state {
            State::Open(wire) => Some(wire),
            _ => None,
        }
    }

    pub fn wake_at(&self) -> Option<f64> {
        match self.state {
            State::NotYet => Some(self.clock.units(FIRST_DIAL)),
            State::Dialling { .. } => Some(self.clock.now() + self.clock.units(CHECK_EVERY)),
            State::Open(_) | State::Gone => None,
        }
    }

    pub fn read(&mut self) -> Vec<Input> {
        let State::Open(wire) = &mut self.state else {
            return Vec::new();
        };
        wire.read(&self.clock).unwrap_or_else(|| {
            self.state = State::Gone;
            Vec::new()
        })
    }

    pub fn send(&mut self, debit: Output, journal: &mut Journal) {
        self.unsent = Some(debit);
        if matches!(self.state, State::NotYet | State::Gone) {
            self.dial();
        }
        self.advance(journal);
    }

    /// Moves the connection on, and sends what waited for it. It never waits for the bank.
    pub fn advance(&mut self, journal: &mut Journal) {
        match &self.state {
            State::NotYet if self.clock.now() >= self.clock.units(FIRST_DIAL) => self.dial(),
            State::Dialling { outcome, .. } => match outcome.try_recv() {
                Ok(Ok(wire)) => self.state = State::Open(wire),
                Ok(Err(error)) => self.lose(&error),
                Err(TryRecvError::Empty) => {}
                Err(error) => self.lose(&io::Error::other(error)),
            },
            _ => {}
        }
        if let State::Open(wire) = &mut self.state
            && let Some(debit) = self.unsent.take()
        {
            match wire.write(&debit.message) {
                Ok(()) => journal.wrote(&debit.message, debit.deadline),
                Err(error) => self.lose(&error),
            }
        }
    }

    fn lose(&mut self, error: &io::Error) {
        say(&format!("no bank at {}: {error}", self.address));
        self.state = State::Gone;
        self.unsent = None;
    }

    fn dial(&mut self) {
        let (sender, outcome) = channel();
        let address = self.address.clone();
        let _wanted = Arc::new(());
        let wanted = Arc::downgrade(&_wanted);
        let dial = move || sender.send(connect(&address, &wanted)).is_ok();
        match thread::Builder::new().spawn(dial) {
            Ok(_) => self.state = State::Dialling { outcome, _wanted },
            Err(error) => self.lose(&error),
        }
    }
}

fn connect(address: &str, wanted: &Weak<()>) -> io::Result<Wire> {
    let began = Instant::now();
    let mut error = io::ErrorKind::AddrNotAvailable.into();
    while began.elapsed() < DIAL_FOR && wanted.strong_count() > 0 {
        for address in address.to_socket_addrs()? {
            match TcpStream::connect_timeout(&address, DIAL_FOR) {
                Ok(stream) => return Wire::socket(stream),
                Err(refusal) => error = refusal,
            }
        }
        thread::sleep(Duration::from_millis(10));
    }
    Err(error)
}
