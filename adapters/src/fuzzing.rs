//! The wire's codecs without a link, for `cargo fuzz`.

use std::time::Instant;

use crate::lines::{Chunk, Lines};
use crate::mapping::{Decoder, Subject};
use crate::{Mapping, Message, Outgoing, Received, Stamp};

/// What a link with this mapping makes of `bytes`, when they arrive `size` at a time.
pub fn decode(mapping: &Mapping, bytes: &[u8], size: usize) -> Vec<Received> {
    let now = Instant::now();
    let chunk = |bytes| Chunk { bytes, stamp: Stamp::since(now), last_byte_earliest: now };
    let mut cutter = Lines::new(mapping.terminator());
    let mut lines: Vec<_> = bytes.chunks(size).flat_map(|it| cutter.push(&chunk(it))).collect();
    lines.extend(cutter.finish());

    let mut decoder = Decoder::new(mapping.clone());
    let received = lines.iter().filter_map(|line| {
        let text = line.text();
        let line = Subject::new(&text);
        if decoder.skips(&line) { None } else { decoder.decode(&line) }
    });
    received.collect()
}

/// What a link with this mapping sends for `message`.
pub fn encode(mapping: &Mapping, message: &Message) -> Result<Outgoing, String> {
    mapping.encode(message)
}
