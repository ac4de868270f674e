//! One client's ATM: the state machine, joined to a clock and to its links.

use std::fs::File;
use std::io;
use std::sync::Arc;

use crate::args::AtmArgs;
use crate::bank::{Bank, DEFAULT_DELAY, Mode};
use crate::bank_link::BankLink;
use crate::journal::Journal;
use crate::machine::{Atm, Output};
use crate::message::Message;
use crate::wire::{Clock, Input, Wire};

/// After its input ends, a piped ATM still gives the outputs that are due within this many units.
const LINGER: f64 = 10.0;

enum Backend {
    BuiltIn(Bank),
    Remote(BankLink),
}

/// The ATM for one client, on that client's thread. Model time starts when it is made. Call
/// [`Session::run`], and on a pipe then [`Session::linger`].
pub struct Session {
    atm: Atm,
    clock: Clock,
    client: Wire,
    bank: Backend,
    /// Whether the client is also shown what passes between the ATM and the bank.
    report: bool,
    journal: Journal,
}

impl Session {
    pub fn new(args: &AtmArgs, client: Wire, log: Option<Arc<File>>, number: usize) -> Self {
        let clock = Clock::start(args.unit);
        Self {
            atm: Atm::new(args.fee, args.fault),
            clock,
            client,
            bank: match &args.bank {
                Some(address) => Backend::Remote(BankLink::new(address.clone(), clock)),
                None => Backend::BuiltIn(Bank::new(Mode::Accept, DEFAULT_DELAY, 0)),
            },
            report: args.report || args.bank.is_none(),
            journal: Journal::new(log, number, clock),
        }
    }

    /// Serves until the client's input ends.
    pub fn run(&mut self) -> io::Result<()> {
        while self.step(true)? {}
        Ok(())
    }

    /// Finishes the withdrawal that is under way.
    pub fn linger(&mut self) -> io::Result<()> {
        let end = self.clock.now() + LINGER;
        while self.atm.wake_at().is_some() && self.wake_at().is_some_and(|at| at < end) {
            self.step(false)?;
        }
        Ok(())
    }

    fn wake_at(&self) -> Option<f64> {
        let bank = match &self.bank {
            Backend::BuiltIn(bank) => bank.wake_at(),
            Backend::Remote(link) => link.wake_at(),
        };
        bank.into_iter().chain(self.atm.wake_at()).reduce(f64::min)
    }

    /// Waits and reacts once, and tells whether the client is still there.
    fn step(&mut self, read_client: bool) -> io::Result<bool> {
        self.journal.flush();
        let bank = match &self.bank {
            Backend::BuiltIn(_) => None,
            Backend::Remote(link) => link.wire(),
        };
        let wires = [read_client.then_some(&self.client), bank];
        let [client_ready, bank_ready] = self.clock.wait(wires, self.wake_at());
        let requests = client_ready.then(|| self.client.read(&self.clock));
        let Some(requests) = requests.unwrap_or(Some(Vec::new())) else {
            return Ok(false);
        };
        let requests = requests.into_iter().map(|input| (input, false));
        let answers = self.answers(bank_ready).into_iter();
        let mut inputs: Vec<_> = requests.chain(answers.map(|input| (input, true))).collect();
        // Inputs go before the time-out, and in order of arrival, however late we wake.
        inputs.sort_by(|(one, _), (other, _)| one.arrived.total_cmp(&other.arrived));
        for (input, from_bank) in inputs {
            self.receive(input, from_bank)?;
        }
        self.emit(self.clock.now())?;
        Ok(true)
    }

    fn answers(&mut self, readable: bool) -> Vec<Input> {
        let now = self.clock.now();
        let mut inputs = match &mut self.bank {
            Backend::BuiltIn(bank) => Vec::from_iter(bank.output(now).map(|message| Input {
                message,
                arrived: now,
                read: now,
            })),
            Backend::Remote(link) if readable => link.read(),
            Backend::Remote(link) => {
                link.advance(&mut self.journal);
                Vec::new()
            }
        };
        inputs.retain(|input| matches!(input.message, Message::Auth(_)));
        inputs
    }

    fn receive(&mut self, input: Input, from_bank: bool) -> io::Result<()> {
        self.journal.read(&input);
        if from_bank && self.report {
            self.client.write(&input.message)?;
        }
        self.atm.receive(input.arrived, input.message);
        self.emit(input.arrived)
    }

    /// Sends the outputs that are due by the model time `due_by`.
    fn emit(&mut self, due_by: f64) -> io::Result<()> {
        while let Some(output) = self.atm.output(due_by) {
            let for_bank = matches!(output.message, Message::Debit { .. });
            if !for_bank || self.report {
                self.client.write(&output.message)?;
                self.journal.wrote(&output.message, output.deadline);
            }
            if for_bank {
                self.debit(output);
            }
        }
        Ok(())
    }

    fn debit(&mut self, output: Output) {
        match &mut self.bank {
            Backend::BuiltIn(bank) => bank.receive(self.clock.now(), output.message),
            Backend::Remote(link) => link.send(output, &mut self.journal),
        }
    }
}
