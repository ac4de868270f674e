//! The one loop of every live run. All that the judge learns is recorded first, so the recording
//! replays to the same verdict.

use tokio_util::sync::CancellationToken;
use tracing::{debug, info};

use super::wire::{Heard, Wire};
use crate::judge::{Judge, Judgement, Move, Strategy};
use crate::logic::Number;
use crate::testcase::Verdict;
use crate::text::printable;
use crate::trace::{Event, Kind, Recorder};

pub(super) struct Driver<'a> {
    pub(super) judge: Judge<'a>,
    pub(super) strategy: &'a mut dyn Strategy,
    pub(super) recorder: &'a mut Option<Recorder>,
    pub(super) cancel: &'a CancellationToken,
}

impl Driver<'_> {
    pub(super) async fn drive(mut self, wire: &mut impl Wire) -> Judgement {
        let cancel = self.cancel;
        loop {
            let heard = tokio::select! {
                biased;
                () = cancel.cancelled() => Some(vec![Heard::at(self.judge.now().clone(), Kind::Interrupted)]),
                heard = self.act(wire) => heard,
            };
            let Some(heard) = heard else { return self.judge.finish() };
            if let Some(judgement) = heard.into_iter().find_map(|heard| self.judge(heard)) {
                return judgement;
            }
        }
    }

    /// Makes the next move, and gives what came of it. `None` ends the trace.
    async fn act(&mut self, wire: &mut impl Wire) -> Option<Vec<Heard>> {
        if let Some(until) = self.judge.suspects_until() {
            let heard = if wire.may_reorder() { wire.listen(&until).await } else { Vec::new() };
            return Some(heard).filter(|heard| !heard.is_empty());
        }
        // The first choice ignores the real clock, so that it depends on the seed alone.
        let mut not_before = self.judge.now().clone();
        loop {
            let next = self.strategy.next(&self.judge, &not_before);
            debug!("next: {next:?}");
            let (until, otherwise) = match next {
                Ok(Move::Send(stimulus)) => {
                    let heard = wire.send(&stimulus).await;
                    if !heard.is_empty() {
                        return Some(heard);
                    }
                    not_before = wire.now();
                    tokio::task::yield_now().await;
                    continue;
                }
                Ok(Move::Stop) => return None,
                Ok(Move::Wait(until)) => (until, Kind::Quiescence),
                Ok(Move::Stuck) => (not_before, Kind::NoStimulus),
                Err(undecided) => (
                    not_before,
                    Kind::Error {
                        reason: format!("{undecided} in choosing a stimulus"),
                        undecided: false,
                    },
                ),
            };
            let heard = wire.listen(&until).await;
            return Some(if heard.is_empty() { vec![Heard::at(until, otherwise)] } else { heard });
        }
    }

    fn judge(&mut self, heard: Heard) -> Option<Judgement> {
        // Timestamps never run backwards. An event held behind another keeps its own time as a stall.
        let stamp = heard.latest.max(self.judge.now().clone());
        let event = Event {
            delay: &stamp - self.judge.now(),
            stall: if heard.link.is_some() { stamp - &heard.earliest } else { Number::ZERO },
            link: heard.link,
            relayed: heard.relayed,
            kind: heard.kind,
        };
        info!("{}", printable(&event.to_string()));
        if let Err(failure) = self.record(&event) {
            return self.judge.observe(&failure);
        }
        let judgement = self.judge.observe(&event)?;
        if judgement.verdict == Verdict::Error && !matches!(event.kind, Kind::Error { .. }) {
            // Z3 might decide in a replay what it could not in time here.
            let mark = Kind::Error { reason: judgement.reason.clone(), undecided: true };
            self.record(&Event::new(Number::ZERO, mark)).ok();
        }
        Some(judgement)
    }

    /// If the event cannot be written, gives the error that stands in for it.
    fn record(&mut self, event: &Event) -> Result<(), Box<Event>> {
        self.recorder.as_mut().map_or(Ok(()), |recorder| recorder.record(event)).map_err(|error| {
            let reason = format!("the trace cannot be written: {error}");
            Box::new(Event::new(Number::ZERO, Kind::Error { reason, undecided: false }))
        })
    }
}
