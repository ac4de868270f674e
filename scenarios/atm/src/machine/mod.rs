//! The ATM as a state machine with no I/O. Times are arguments, in model units.

#[cfg(test)]
mod tests;

use dashu_int::IBig;

use crate::fault::Fault;
use crate::message::{ACCEPT, ATM_ID, Answer, Message};

/// How far into its window of 1 unit the ATM gives up on the bank: clear of both edges.
const PATIENCE: f64 = 0.3;

/// The time that a slow ATM takes, where 1 unit is allowed.
const SLOW: f64 = 1.6;

/// A message that the ATM is to send.
#[derive(Clone, Debug)]
pub struct Output {
    pub message: Message,
    /// When to send it.
    due: f64,
    /// The last instant at which the model allows it.
    pub deadline: f64,
}

/// A withdrawal that waits for the bank: the model's `q2`.
struct Withdrawal {
    amount: IBig,
    /// When `wclock` reaches `tb`.
    expires: f64,
}

/// The ATM. Give it each input with [`Atm::receive`], and at [`Atm::wake_at`] call [`Atm::output`]
/// until that gives `None`.
///
/// With outputs pending it is in the model's `q1`, `q3` or `q4`. Otherwise it is in `q2` if there
/// is a withdrawal, and else in `q0`.
pub struct Atm {
    fee: IBig,
    fault: Fault,
    request: IBig,
    withdrawal: Option<Withdrawal>,
    pending: Vec<Output>,
}

impl Atm {
    pub fn new(fee: u64, fault: Fault) -> Self {
        Self { fee: fee.into(), fault, request: IBig::ZERO, withdrawal: None, pending: Vec::new() }
    }

    /// Takes an input. One that the model does not specify is ignored.
    pub fn receive(&mut self, now: f64, message: Message) {
        if !self.pending.is_empty() {
            return;
        }
        match (message, self.withdrawal.take()) {
            (Message::Transc { amount, bound }, None) => self.begin(now, amount, &bound),
            (Message::Auth(answer), None) => self.log(now, answer, f64::INFINITY),
            (Message::Auth(answer), Some(open)) if now < open.expires => {
                self.settle(now, answer, open);
            }
            (_, unchanged) => self.withdrawal = unchanged,
        }
    }

    /// When the next output is due.
    pub fn wake_at(&self) -> Option<f64> {
        let pending = self.pending.last().map(|output| output.due);
        pending.or_else(|| Some(self.time_out()?.due))
    }

    /// The next output, if it is due.
    pub fn output(&mut self, now: f64) -> Option<Output> {
        self.wake_at().filter(|&due| due <= now)?;
        self.pending.pop().or_else(|| {
            let abort = self.time_out();
            self.withdrawal = None;
            abort
        })
    }

    /// Starts a withdrawal: it debits the bank, or aborts if the request is out of bounds. In the
    /// model that is `tr1`, and then `tr2`, `tr11` or `tr10`.
    fn begin(&mut self, now: f64, amount: IBig, bound: &IBig) {
        if self.fault != Fault::StaleRequestId || self.request.is_zero() {
            self.request += 1;
        }
        let least = 10 + u16::from(self.fault == Fault::RejectsMinimum);
        let most = 1000 - u16::from(self.fault == Fault::RejectsMaximum);
        if *bound < 4.into() || amount < least.into() || amount > most.into() {
            return self.answer(now, Message::Abort, f64::INFINITY);
        }
        let total = match self.fault {
            Fault::FeeSubtracted => &amount - &self.fee,
            Fault::FeeAccumulates => &amount + &self.fee * &self.request,
            _ => &amount + &self.fee,
        };
        let atm = (ATM_ID + u8::from(self.fault == Fault::WrongAtmId)).into();
        let request = self.request.clone();
        self.answer(now, Message::Debit { request, total, atm }, f64::INFINITY);
        let expires = now + bound.to_f64().value();
        self.withdrawal = Some(Withdrawal { amount, expires });
    }

    /// Takes the bank's answer (`tr3`). It logs one that is not its own (`tr5`), pays (`tr4`), or
    /// aborts on a refusal (`tr7`).
    fn settle(&mut self, now: f64, answer: Answer, withdrawal: Withdrawal) {
        let own_request = answer.request == self.request || self.fault == Fault::IgnoresRequestId;
        if !own_request || answer.atm != ATM_ID.into() {
            self.log(now, answer, withdrawal.expires);
            self.withdrawal = Some(withdrawal);
        } else if answer.status == ACCEPT || self.fault == Fault::PaysOnRefusal {
            self.pay(now, withdrawal);
        } else if self.fault != Fault::SilentRefusal {
            self.answer(now, Message::Abort, withdrawal.expires);
        }
    }

    fn pay(&mut self, now: f64, Withdrawal { amount, expires }: Withdrawal) {
        let payments = match self.fault {
            Fault::WrongCash => vec![amount + 1],
            Fault::FeeFromCash => vec![amount - &self.fee],
            Fault::DoubleCash => vec![amount; 2],
            Fault::NoCash => vec![],
            _ => vec![amount],
        };
        for cash in payments {
            self.answer(now, Message::Cash(cash), expires);
        }
    }

    /// Logs an answer that is not for the present withdrawal (`tr5`), or comes when there is none
    /// (`tr9`).
    fn log(&mut self, now: f64, mut answer: Answer, expires: f64) {
        if self.fault == Fault::SwappedLog {
            std::mem::swap(&mut answer.request, &mut answer.atm);
        }
        if self.fault != Fault::NoLog {
            self.answer(now, Message::Log(answer), expires);
        }
    }

    /// Plans an output in answer to an input. Each is allowed 1 unit, but not beyond `expires`.
    fn answer(&mut self, now: f64, message: Message, expires: f64) {
        let due = match (self.fault, &message) {
            (Fault::SlowDebit, Message::Debit { .. }) | (Fault::SlowCash, Message::Cash(_)) => {
                now + SLOW
            }
            _ => now,
        };
        let deadline = expires.min(now + 1.0);
        self.pending.push(Output { message, due, deadline });
    }

    /// The abort that is due if the bank never answers (`tr6`).
    fn time_out(&self) -> Option<Output> {
        let expires = self.withdrawal.as_ref()?.expires;
        let after = match self.fault {
            Fault::EarlyAbort => -1.0,
            Fault::LateAbort => SLOW,
            Fault::NoAbort => return None,
            _ => PATIENCE,
        };
        Some(Output { message: Message::Abort, due: expires + after, deadline: expires + 1.0 })
    }
}
