//! The bank as a state machine with no I/O. Times are arguments, in model units.

use dashu_int::IBig;

use crate::message::{ACCEPT, ATM_ID, Answer, Message};

pub const DEFAULT_DELAY: f64 = 0.2;

/// The units between a wrong answer and the right one, which is longer than the ATM may take to log
/// the first.
const CORRECTION: f64 = 1.5;

/// Added to an id to make it someone else's.
const FOREIGN: u16 = 1000;

/// How the bank answers a debit.
#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Accept (the model's tr4)
    Accept,
    /// Refuse (tr7)
    Refuse,
    /// Never answer (tr6)
    Silent,
    /// Answer another request (tr5), and accept 1.5 units later
    Stray,
    /// Answer another ATM (tr5), and accept 1.5 units later
    Misrouted,
    /// Accept, and say so again after one more delay (tr8, tr9)
    Duplicate,
    /// Send an answer unasked, one delay after the connection opens (tr8, tr9); then accept
    Unsolicited,
    /// For each debit, pick one of the first six by the seed
    Mixed,
}

/// The bank's side of one connection. Give it each message with [`Bank::receive`], and at
/// [`Bank::wake_at`] call [`Bank::output`] until that gives `None`.
pub struct Bank {
    mode: Mode,
    delay: f64,
    random: fastrand::Rng,
    /// The answers still to be sent, each with its time, the earliest first.
    planned: Vec<(f64, Answer)>,
}

impl Bank {
    /// A bank whose connection opens at time 0.
    pub fn new(mode: Mode, delay: f64, seed: u64) -> Self {
        let mut bank =
            Self { mode, delay, random: fastrand::Rng::with_seed(seed), planned: Vec::new() };
        if mode == Mode::Unsolicited {
            bank.plan(delay, FOREIGN.into(), ACCEPT, ATM_ID.into());
        }
        bank
    }

    pub fn receive(&mut self, now: f64, message: Message) {
        let Message::Debit { request, atm, .. } = message else {
            return;
        };
        let due = now + self.delay;
        let (due, status) = match self.pick() {
            Mode::Silent => return,
            Mode::Refuse => (due, IBig::ZERO),
            Mode::Stray => {
                self.plan(due, &request + FOREIGN, ACCEPT, atm.clone());
                (due + CORRECTION, ACCEPT)
            }
            Mode::Misrouted => {
                self.plan(due, request.clone(), ACCEPT, &atm + FOREIGN);
                (due + CORRECTION, ACCEPT)
            }
            Mode::Duplicate => {
                self.plan(due, request.clone(), ACCEPT, atm.clone());
                (due + self.delay, ACCEPT)
            }
            Mode::Accept | Mode::Unsolicited | Mode::Mixed => (due, ACCEPT),
        };
        self.plan(due, request, status, atm);
    }

    /// When the next answer is due.
    pub fn wake_at(&self) -> Option<f64> {
        self.planned.first().map(|(due, _)| *due)
    }

    /// The next answer, if it is due.
    pub fn output(&mut self, now: f64) -> Option<Message> {
        self.wake_at().filter(|&due| due <= now)?;
        Some(Message::Auth(self.planned.remove(0).1))
    }

    fn pick(&mut self) -> Mode {
        use Mode::{Accept, Duplicate, Misrouted, Refuse, Silent, Stray};
        let choices = [Accept, Refuse, Silent, Stray, Misrouted, Duplicate];
        match self.mode {
            Mode::Mixed => choices[usize::from(self.random.u8(..choices.len() as u8))],
            mode => mode,
        }
    }

    fn plan(&mut self, due: f64, request: IBig, status: IBig, atm: IBig) {
        let index = self.planned.partition_point(|(other, _)| *other <= due);
        self.planned.insert(index, (due, Answer { request, status, atm }));
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    fn answers(mode: Mode, seed: u64) -> String {
        let mut bank = Bank::new(mode, 0.25, seed);
        let debit = Message::parse(br#"{"port":"Debit","args":[3,51,7]}"#);
        bank.receive(1.0, debit.unwrap());
        let next = || {
            let due = bank.wake_at()?;
            Some(format!("{due} {}", bank.output(due)?.to_json()["args"]))
        };
        std::iter::from_fn(next).collect::<Vec<_>>().join(", ")
    }

    #[test]
    fn each_mode_answers_as_its_help_says() {
        for (mode, expected) in [
            (Mode::Accept, "1.25 [3,1,7]"),
            (Mode::Refuse, "1.25 [3,0,7]"),
            (Mode::Silent, ""),
            (Mode::Stray, "1.25 [1003,1,7], 2.75 [3,1,7]"),
            (Mode::Misrouted, "1.25 [3,1,1007], 2.75 [3,1,7]"),
            (Mode::Duplicate, "1.25 [3,1,7], 1.5 [3,1,7]"),
            (Mode::Unsolicited, "0.25 [1000,1,7], 1.25 [3,1,7]"),
        ] {
            assert_eq!(answers(mode, 0), expected);
        }
    }

    #[test]
    fn the_mixed_mode_follows_its_seed() {
        let all = || (0..100).map(|seed| answers(Mode::Mixed, seed));
        assert!(all().eq(all()));
        assert_eq!(all().collect::<HashSet<_>>().len(), 6);
    }
}
