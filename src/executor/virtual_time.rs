//! A link on which the tester owns the clock.
//!
//! Time passes only when the tester writes an `advance` with a delay. The system answers each with
//! one line: its first message within that delay, or a silence of the whole delay.

use std::time::Duration;

use serde_json::Value as Json;
use tioco_adapters::{Arrival, Content, Links, Outgoing, Received, SendError, What};

use super::wire::{Heard, Routing, Wire};
use crate::judge::Stimulus;
use crate::logic::Number;
use crate::text::shortened;
use crate::trace::EventKind;

/// How long, in real time, the system may take over an `advance`.
const REPLY_LIMIT: Duration = Duration::from_secs(10);

/// Why a run in virtual time cannot go on.
#[derive(Debug, thiserror::Error)]
enum VirtualTimeError {
    #[error(
        "the system broke the virtual-time protocol with `{}`: {breach}", shortened(.line, 200)
    )]
    Protocol { line: String, breach: Breach },
    #[error(
        "the system did not answer an `advance` within {REPLY_LIMIT:?}; does it speak virtual \
         time?"
    )]
    NoReply,
    /// With the reason that the link gave.
    #[error("{0}")]
    Closed(String),
    #[error(transparent)]
    Send(#[from] SendError),
}

/// The rule of the protocol that a line breaks. A number is the delay that was asked for.
#[derive(Debug, thiserror::Error)]
enum Breach {
    #[error("it may only answer each `advance`, with one line")]
    Unasked,
    #[error("with no event, the `delay` must be {0}")]
    SilenceLength(Number),
    #[error("the `delay` must be a number from 0 to {0}")]
    DelayOutOfRange(Number),
}

/// A wire to a system that speaks the virtual-time protocol on its one link.
pub(super) struct VirtualWire<'a> {
    links: &'a mut Links,
    routing: Routing<'a>,
    now: Number,
    /// Why the link ended, if it has.
    closed: Option<String>,
    /// Whether the link ended in a fault, and not just because the system left.
    has_broken: bool,
}

impl<'a> VirtualWire<'a> {
    pub(super) fn new(links: &'a mut Links, routing: Routing<'a>) -> Self {
        Self { links, routing, now: Number::ZERO, closed: None, has_broken: false }
    }

    fn first_of(&mut self, arrivals: impl IntoIterator<Item = Arrival>) -> Option<What> {
        let first = arrivals.into_iter().next()?;
        self.has_broken |= first.is_fault;
        Some(first.what)
    }

    /// Checks arrivals that no `advance` has asked for. A line breaks the protocol, and a close is
    /// noted for the next write.
    fn refuse(
        &mut self,
        arrivals: impl IntoIterator<Item = Arrival>,
    ) -> Result<(), VirtualTimeError> {
        match self.first_of(arrivals) {
            Some(What::Closed(reason)) => self.closed = Some(reason),
            Some(What::FromSystem(line)) => {
                return Err(VirtualTimeError::Protocol {
                    line: line.text,
                    breach: Breach::Unasked,
                });
            }
            _ => {}
        }
        Ok(())
    }

    async fn write(&mut self, outgoing: &Outgoing) -> Result<(), VirtualTimeError> {
        let pending = self.links.try_recv().arrivals;
        self.refuse(pending)?;
        self.closed.clone().map_or(Ok(()), |reason| Err(VirtualTimeError::Closed(reason)))?;
        self.links.send(0, outgoing).await?;
        Ok(())
    }

    async fn reply(&mut self) -> Result<Received, VirtualTimeError> {
        let batch = match tokio::time::timeout(REPLY_LIMIT, self.links.recv()).await {
            Ok(batch) => batch,
            Err(_) => self.links.sync().await,
        };
        let mut arrivals = batch.arrivals.into_iter();
        match self.first_of(&mut arrivals) {
            Some(What::FromSystem(received)) => self.refuse(arrivals).map(|()| received),
            Some(What::Closed(reason)) => {
                Err(VirtualTimeError::Closed(self.closed.insert(reason).clone()))
            }
            _ => Err(VirtualTimeError::NoReply),
        }
    }

    /// Lets time pass up to the system's next message, which it gives, or else up to `until`.
    async fn advance(&mut self, until: &Number) -> Result<Option<Heard>, VirtualTimeError> {
        let asked = (until - &self.now).max(Number::ZERO);
        self.write(&Outgoing::advance(asked.to_json())).await?;
        let received = self.reply().await?;
        let (delay, is_silence) = match &received.content {
            Content::Silence { delay } => (delay, true),
            Content::Message(message) => (message.delay.as_ref().unwrap_or(&Json::Null), false),
            _ => {
                return Ok(Some(Heard::at(
                    self.now.clone(),
                    self.routing.incoming(received, 0, false),
                )));
            }
        };
        match Number::from_json(delay) {
            Ok(delay)
                if delay == asked || (!is_silence && !delay.is_negative() && delay < asked) =>
            {
                self.now = &self.now + &delay
            }
            Ok(_) if is_silence => {
                let breach = Breach::SilenceLength(asked);
                return Err(VirtualTimeError::Protocol { line: received.text, breach });
            }
            _ => {
                let breach = Breach::DelayOutOfRange(asked);
                return Err(VirtualTimeError::Protocol { line: received.text, breach });
            }
        }
        Ok((!is_silence)
            .then(|| Heard::at(self.now.clone(), self.routing.incoming(received, 0, false))))
    }

    /// Advances to the stimulus's time and sends it. Gives it, or the message that came first.
    async fn stimulate(&mut self, stimulus: &Stimulus) -> Result<Heard, VirtualTimeError> {
        if let Some(heard) = self.advance(&stimulus.at).await? {
            return Ok(heard);
        }
        let (link, message) = self.routing.outgoing(stimulus);
        self.write(&self.links.encode(link, &message)?).await?;
        Ok(Heard::at(
            self.now.clone(),
            EventKind::Message { port: message.port, args: message.args },
        ))
    }

    fn failure(&self, error: VirtualTimeError) -> Heard {
        Heard {
            is_close: self.closed.is_some() && !self.has_broken,
            ..Heard::error(self.now(), error.to_string())
        }
    }
}

impl Wire for VirtualWire<'_> {
    fn now(&self) -> Number {
        self.now.clone()
    }

    async fn listen(&mut self, until: &Number) -> Vec<Heard> {
        let heard = self.advance(until).await;
        heard.unwrap_or_else(|error| Some(self.failure(error))).into_iter().collect()
    }

    async fn send(&mut self, stimulus: &Stimulus) -> Vec<Heard> {
        let mut heard = Vec::new();
        for next in [stimulus].into_iter().chain(&stimulus.followers) {
            let next = Stimulus { at: stimulus.at.clone(), followers: Vec::new(), ..next.clone() };
            let sent = self.routing.ports[next.port].name.clone();
            heard.push(self.stimulate(&next).await.unwrap_or_else(|error| self.failure(error)));
            // Whatever comes before a stimulus cancels it, and those behind it.
            if !matches!(&heard[heard.len() - 1].kind, EventKind::Message { port, .. } if *port == sent)
            {
                break;
            }
        }
        heard
    }

    fn may_reorder(&self) -> bool {
        false
    }
}
