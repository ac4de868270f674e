//! What has gone one way on a connection, as far as framing the other way depends on it.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// How many sent frames are remembered. Beyond that the oldest is forgotten, to bound memory.
const CAPACITY: usize = 1024;

/// The frames sent on one connection that the other direction has yet to echo or answer.
///
/// Clones share their content: the writer of the connection notes each frame before it sends it,
/// and the framer of the replies takes the notes in order.
#[derive(Clone, Debug, Default)]
pub(crate) struct History(Arc<Mutex<Unanswered>>);

#[derive(Debug, Default)]
struct Unanswered {
    /// The frames that the system may still echo.
    echoes: VecDeque<Vec<u8>>,
    /// For each HTTP request, whether it is a HEAD, whose response declares a body and has none.
    requests: VecDeque<bool>,
}

fn remember<T>(queue: &mut VecDeque<T>, item: T) {
    if queue.len() == CAPACITY {
        queue.pop_front();
    }
    queue.push_back(item);
}

impl History {
    fn lock(&self) -> MutexGuard<'_, Unanswered> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes a frame that the system may repeat.
    pub fn expect_echo(&self, frame: &[u8]) {
        remember(&mut self.lock().echoes, frame.to_vec());
    }

    /// Notes `frame` if it begins an HTTP request.
    pub fn expect_response(&self, frame: &[u8]) {
        let first_line = frame.split(|byte| b"\r\n".contains(byte)).next().unwrap_or_default();
        if first_line.ends_with(b" HTTP/1.1") || first_line.ends_with(b" HTTP/1.0") {
            remember(&mut self.lock().requests, frame.starts_with(b"HEAD "));
        }
    }

    /// Forgets an HTTP request whose response no framer will see.
    pub fn forget_oldest_request(&self) {
        self.lock().requests.pop_front();
    }

    /// Whether `frame` is the echo of a frame that was sent. If so, that frame is forgotten, and so
    /// are those sent before it: they have had no echo, as a password has none.
    pub(super) fn take_echo(&self, frame: &[u8]) -> bool {
        let echoes = &mut self.lock().echoes;
        let position = echoes.iter().position(|sent| sent == frame);
        position.map(|position| echoes.drain(..=position)).is_some()
    }

    /// Whether the final response that comes now answers a HEAD request.
    pub(super) fn take_is_head(&self) -> bool {
        self.lock().requests.pop_front().unwrap_or(false)
    }
}
