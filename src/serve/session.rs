//! One served system, from its start to the end of its link.

use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use serde_json::{Value as Json, json};
use tokio_util::sync::CancellationToken;
use tracing::{info, warn};

use super::lines::{self, Request};
use crate::judge::{Automaton, Player};
use crate::logic::Number;
use crate::solver::{Budget, Solver};
use crate::text::printable;
use crate::trace::{EventKind, call};

/// How many requests may wait while the player thinks.
const BACKLOG: usize = 1024;

/// One run of the model, which writes its messages to `output`. Make it with [`Session::new`], and
/// then call [`Session::play`].
pub(super) struct Session<'a, Output> {
    player: Player<'a>,
    /// The solver's time. Each message, with the plan that follows it, is one step.
    budget: Budget,
    /// The length of a model unit, or `None` in virtual time.
    unit: Option<Duration>,
    output: Output,
}

fn describe(message: &EventKind) -> String {
    match message {
        EventKind::Message { port, args } => printable(&call(port, args)),
        _ => String::new(),
    }
}

impl<'a, Output: Write> Session<'a, Output> {
    pub(super) fn new(
        automaton: &'a Automaton,
        unit: Option<Duration>,
        solver: &'a Solver,
        seed: u64,
        output: Output,
    ) -> io::Result<Self> {
        let budget = Budget::open(&CancellationToken::new(), None);
        budget.begin_step();
        let player =
            Player::new(automaton, solver, seed, unit.is_none()).map_err(io::Error::other)?;
        Ok(Self { player, budget, unit, output })
    }

    /// Plays until the tester leaves.
    pub(super) fn play(
        mut self,
        input: impl Read + Send + 'static,
        start: Instant,
    ) -> io::Result<()> {
        let played = match self.unit {
            Some(unit) => self.in_real_time(input, start, unit),
            None => self.in_virtual_time(input),
        };
        played.or_else(|error| {
            if matches!(error.kind(), ErrorKind::BrokenPipe | ErrorKind::ConnectionReset) {
                Ok(())
            } else {
                Err(error)
            }
        })
    }

    /// Time passes only when the tester asks. Each `advance` gets one line in reply: the first
    /// output within it and its delay, or else the whole delay.
    fn in_virtual_time(&mut self, input: impl Read) -> io::Result<()> {
        let mut input = BufReader::new(input);
        let mut now = Number::ZERO;
        while let Some(request) = lines::read(&mut input)? {
            match request {
                Request::Message(message) => self.receive(&now, message)?,
                Request::Advance(by) => {
                    let limit = &now + &by;
                    self.catch_up(&limit)?;
                    let due = self.player.due().filter(|due| **due <= limit).cloned();
                    match &due {
                        Some(due) => self.emit(due, json!({"delay": (due - &now).to_json()}))?,
                        None => self.write(&json!({"delay": by.to_json()}))?,
                    }
                    now = due.unwrap_or(limit);
                }
            }
        }
        Ok(())
    }

    /// Sleeps until the next move is due or an input comes. Whatever was due before an input's time
    /// is done first, so the model sees the events in the order of their times.
    fn in_real_time(
        &mut self,
        input: impl Read + Send + 'static,
        start: Instant,
        unit: Duration,
    ) -> io::Result<()> {
        // Inputs are timed as they are read, whatever the player is busy with.
        let (sender, requests) = mpsc::sync_channel(BACKLOG);
        std::thread::Builder::new().spawn(move || {
            let mut input = BufReader::new(input);
            while let Some(request) = lines::read(&mut input).transpose()
                && sender.send((start.elapsed(), request)).is_ok()
            {}
        })?;
        let grain = Number::of_duration(Duration::from_micros(1), unit).power_of_ten_below();
        loop {
            let due = self.player.due().cloned();
            let wait = due
                .as_ref()
                .map_or(Duration::MAX, |due| due.to_duration(unit).saturating_sub(start.elapsed()));
            match requests.recv_timeout(wait) {
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
                Err(RecvTimeoutError::Timeout) => {
                    due.map_or(Ok(()), |due| self.do_what_is_due(&due))?
                }
                Ok((elapsed, request)) => {
                    let Request::Message(message) = request? else {
                        return Err(io::Error::other(
                            "the tester sent `advance`: serve the model with --virtual-time",
                        ));
                    };
                    let time = Number::of_duration(elapsed, unit).round_to(&grain);
                    while let Some(overdue) = self.player.due().filter(|due| **due < time).cloned()
                    {
                        self.do_what_is_due(&overdue)?;
                    }
                    self.receive(&time, message)?;
                }
            }
        }
    }

    /// On a real clock, sends the message that is due at `time`, or else makes the hidden moves.
    fn do_what_is_due(&mut self, time: &Number) -> io::Result<()> {
        match self.player.message() {
            Some(_) => self.emit(time, json!({})),
            None => self.catch_up(time),
        }
    }

    /// Makes the hidden moves that are due by `time`.
    fn catch_up(&mut self, time: &Number) -> io::Result<()> {
        self.budget.begin_step();
        self.player.catch_up(time).map_err(io::Error::other)
    }

    /// Gives an input to the model. One that it does not specify here is ignored, with a warning.
    fn receive(&mut self, time: &Number, message: EventKind) -> io::Result<()> {
        let described = describe(&message);
        self.budget.begin_step();
        if self.player.is_input(&message)
            && self.player.take(time, message).map_err(io::Error::other)?
        {
            info!("at {time}: received {described}");
        } else {
            warn!("at {time}: ignored {described}, which the model does not specify here");
        }
        Ok(())
    }

    /// Sends the message that is due, with the other keys of `line`, and then has the model take
    /// it.
    fn emit(&mut self, time: &Number, mut line: Json) -> io::Result<()> {
        let Some(message) = self.player.message() else { return Ok(()) };
        if let EventKind::Message { port, args } = &message {
            (line["port"], line["args"]) = (port.as_str().into(), args.clone().into());
        }
        self.write(&line)?;
        self.budget.begin_step();
        info!("at {time}: sent {}", describe(&message));
        match self.player.take(time, message).map_err(io::Error::other)? {
            true => Ok(()),
            false => Err(io::Error::other("the model refuses the event that was chosen from it")),
        }
    }

    fn write(&mut self, line: &Json) -> io::Result<()> {
        self.output.write_all(format!("{line}\n").as_bytes())?;
        self.output.flush()
    }
}
