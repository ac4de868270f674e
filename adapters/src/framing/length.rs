//! Framers for binary protocols: a fixed length, a length prefix, or the length of a pattern.

use std::fmt::Debug;
use std::sync::Arc;

use tokio_util::bytes::BytesMut;

use super::frame::{Cutter, Flaw, Frame, LINE_LIMIT};
use crate::integer::{Integer, Miss};

/// Every frame has this many bytes, from 1 to the limit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fixed(pub usize);

impl Cutter for Fixed {
    fn next(&mut self, buffer: &mut BytesMut) -> Option<Frame> {
        (buffer.len() >= self.0).then(|| Frame::complete(buffer.split_to(self.0)))
    }
}

/// A field of each frame says how many bytes follow it.
///
/// For example, a frame has a type byte and then a `u32` length that counts itself too: `at` is 1,
/// and `add` is -4.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Prefix {
    /// It takes whole bytes.
    pub length: Integer,
    /// How many bytes come before the field.
    pub at: usize,
    /// What to add to the field's value to get the number of bytes after it.
    pub add: i64,
}

impl Cutter for Prefix {
    fn next(&mut self, buffer: &mut BytesMut) -> Option<Frame> {
        let mut position = 8 * self.at;
        let following = match self.length.decode(buffer, &mut position) {
            Ok(declared) => declared + i128::from(self.add),
            Err(Miss::Short) => return None,
            Err(_) => return Some(Frame::broken(buffer, Flaw::InvalidLength)),
        };
        let payload_at = position / 8;
        match usize::try_from(following) {
            Ok(length @ ..=LINE_LIMIT) => (buffer.len() >= payload_at + length).then(|| Frame {
                payload_at,
                ..Frame::complete(buffer.split_to(payload_at + length))
            }),
            _ if following < 0 => Some(Frame::broken(buffer, Flaw::InvalidLength)),
            _ => Some(Frame::broken(buffer, Flaw::DeclaresTooMuch(following))),
        }
    }
}

/// Something that knows the forms of all frames, and so where each ends.
pub(crate) trait Measure: Debug + Send + Sync {
    /// The length of the frame with which `bytes` begin, which is at least 1.
    fn measure(&self, bytes: &[u8]) -> Result<usize, Miss>;
}

impl Cutter for Arc<dyn Measure> {
    fn next(&mut self, buffer: &mut BytesMut) -> Option<Frame> {
        if buffer.is_empty() {
            return None;
        }
        let flaw = match self.measure(&buffer[..buffer.len().min(LINE_LIMIT)]) {
            Ok(length) => return Some(Frame::complete(buffer.split_to(length))),
            Err(Miss::Short) if buffer.len() < LINE_LIMIT => return None,
            Err(Miss::Short) => Flaw::TooLong,
            Err(Miss::Wrong) => Flaw::NoPattern,
            Err(Miss::TooLong(declared)) => Flaw::DeclaresTooMuch(declared),
        };
        Some(Frame::broken(buffer, flaw))
    }
}
