//! The framers and codecs without a link, for `cargo fuzz` and for unit tests.

use crate::framing::{Ending, Framer, History};
pub use crate::mapping::EncodeError;
use crate::mapping::{Decoded, Mapping};
use crate::message::{Content, Message, Received};

/// What a link with this mapping makes of `bytes`, when they arrive `size` at a time and then end.
/// A message that is cut off is undecodable here.
pub fn decode(mapping: &Mapping, bytes: &[u8], size: usize) -> Vec<Received> {
    let mut framer = Framer::new(mapping.framing(), &History::default());
    let mut frames: Vec<_> = bytes.chunks(size).flat_map(|piece| framer.push(piece)).collect();
    frames.extend(framer.finish());

    let mut decoder = mapping.decoder();
    let received = frames.into_iter().filter_map(|mut frame| {
        // A broken frame is shown with whatever had arrived, which does depend on `size`.
        if matches!(frame.ending, Ending::Broken(_)) {
            frame.bytes.clear();
        }
        match decoder.decode(&frame) {
            Decoded::Received(received) => Some(received),
            Decoded::CutOff(text) => {
                Some(Received { text, content: Content::undecodable("cut off") })
            }
            _ => None,
        }
    });
    received.collect()
}

/// What a link with this mapping sends for `message`.
pub fn encode(mapping: &Mapping, message: &Message) -> Result<Vec<u8>, EncodeError> {
    mapping.encode(message, "localhost").map(|outgoing| outgoing.bytes)
}
