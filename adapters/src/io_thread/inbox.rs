//! From frames to arrivals.

use std::time::Instant;

use tokio::sync::mpsc::UnboundedSender;

use super::round::Round;
use super::stamper::Stamped;
use crate::arrival::{Arrival, What};
use crate::connections::{SetupReply, UnexpectedFrame};
use crate::framing::Boundary;
use crate::logs::{Origin, excerpt};
use crate::mapping::{Decoded, Decoder, Mapping};

/// How many bytes of an unfinished frame are described. That is done in every round, so it is no
/// more than an excerpt can show.
const LOOKED_AT: usize = 2048;

/// The advice that ends the description of an unfinished line which looks like a prompt.
pub(crate) const IF_A_PROMPT: &str = "if that is a prompt, name it with the link's `prompt`";

/// The start of a line that has not ended, in words, unless it is blank.
pub(super) fn without_line_ending(pending: &[u8]) -> Option<String> {
    let start = pending[..pending.len().min(LOOKED_AT)].trim_ascii();
    let quoted = || excerpt(&String::from_utf8_lossy(start));
    (!start.is_empty()).then(|| format!("`{}` with no line ending", quoted()))
}

/// Decodes the stamped frames of one direction of one connection, writes them to the wire log, and
/// delivers the messages to the round. Replies to the set-up go to whoever opens the links instead.
pub(super) struct Inbox {
    pub origin: Origin,
    to_system: bool,
    mapping: Mapping,
    decoder: Decoder,
    /// Who waits for the replies to the set-up.
    setup: Option<UnboundedSender<SetupReply>>,
    /// The start of a message that the end of the stream cut off.
    cut_off: Option<String>,
}

impl Inbox {
    pub fn from_system(origin: Origin, mapping: &Mapping) -> Self {
        let (decoder, mapping) = (mapping.decoder(), mapping.clone());
        Self { origin, to_system: false, mapping, decoder, setup: None, cut_off: None }
    }

    /// For what a tap passes on to the system.
    pub fn to_system(origin: Origin, mapping: &Mapping) -> Self {
        Self { to_system: true, ..Self::from_system(origin, mapping) }
    }

    /// Makes the first frames the replies to the mapping's set-up.
    pub fn expect_setup(&mut self, replies: UnboundedSender<SetupReply>) {
        self.decoder.expect_setup();
        self.setup = Some(replies);
    }

    pub fn accept(&mut self, frames: impl IntoIterator<Item = Stamped>, round: &mut Round) {
        let what = if self.to_system { What::ToSystem } else { What::FromSystem };
        for Stamped { frame, stamp } in frames {
            round.log(
                stamp.latest,
                self.origin,
                self.direction(),
                &self.mapping.show(&frame.bytes),
            );
            match self.decoder.decode(&frame) {
                Decoded::Nothing => {}
                Decoded::Received(received) => {
                    round.deliver(Arrival::new(self.origin, stamp, what(received)))
                }
                Decoded::Expected => self.tell_setup(Ok(stamp)),
                Decoded::Unexpected(text) => self.tell_setup(Err(UnexpectedFrame(excerpt(&text)))),
                Decoded::CutOff(text) => self.cut_off = Some(text),
            }
        }
    }

    fn tell_setup(&self, reply: SetupReply) {
        // Sending fails only if the opening has been given up.
        let _ = self.setup.as_ref().map(|replies| replies.send(reply));
    }

    fn direction(&self) -> &'static str {
        if self.to_system { "->" } else { "<-" }
    }

    fn is_for_lines(&self) -> bool {
        matches!(self.mapping.framing().boundary, Boundary::Lines(_))
    }

    /// What has come and is no message yet, in words. `pending` is the frame that has not ended.
    pub fn unfinished(&self, pending: &[u8]) -> Option<String> {
        let frame = match pending {
            [] => None,
            _ if !self.is_for_lines() => {
                let start = self.mapping.show(&pending[..pending.len().min(LOOKED_AT)]);
                Some(format!("`{}`, but not the rest of that frame", excerpt(&start)))
            }
            [.., b'>' | b'$' | b'#' | b'%' | b':', b' '] | [.., b'>' | b'$' | b'#'] => {
                without_line_ending(pending).map(|it| format!("{it}; {IF_A_PROMPT}"))
            }
            _ => without_line_ending(pending),
        };
        let first = || self.decoder.pending().first().map(|it| excerpt(it));
        frame.or_else(|| Some(format!("`{}`, but not the rest of that reply", first()?)))
    }

    /// The start of a message that the end of the stream has cut off.
    pub fn take_cut_off(&mut self) -> Option<String> {
        let unfinished = self.decoder.take_unfinished();
        self.cut_off.take().or(unfinished)
    }

    /// Puts the bytes of a frame that never ended in the wire log.
    pub fn log_unfinished(&self, pending: &[u8], round: &Round) {
        let (now, shown) = (Instant::now(), self.mapping.show(pending));
        if !shown.trim_ascii().is_empty() {
            round.log(now, self.origin, self.direction(), &shown);
            let flaw =
                if self.is_for_lines() { "had no line ending" } else { "were no whole frame" };
            round.log(now, self.origin, "--", &format!("those bytes {flaw}"));
        }
    }
}
