//! What the tester sends to a served model.

use std::io::{self, BufRead, Read};

use serde::Deserialize;
use serde_json::Value as Json;
use tioco_adapters::LINE_LIMIT;

use crate::logic::Number;
use crate::text::{json_cause, printable, shortened};
use crate::trace::EventKind;

/// One line from the tester.
pub(super) enum Request {
    /// In virtual time: let up to this many model units pass, and stop at the first output.
    Advance(Number),
    /// An input for the model.
    Message(EventKind),
}

#[derive(Deserialize)]
#[serde(expecting = r#"a message such as {"port": "In", "args": [1]}"#)]
struct Line {
    advance: Option<Json>,
    port: Option<String>,
    #[serde(default)]
    args: Vec<Json>,
}

/// The next request, or `None` at the end. A line that is no request is passed over with a warning.
pub(super) fn read(input: &mut impl BufRead) -> io::Result<Option<Request>> {
    loop {
        let mut line = Vec::new();
        if input.take(LINE_LIMIT as u64).read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        if line.len() == LINE_LIMIT {
            return Err(io::Error::other(format!(
                "a line is longer than {} MiB",
                LINE_LIMIT >> 20
            )));
        }
        let cause = match serde_json::from_slice(&line) {
            _ if line.trim_ascii().is_empty() => continue,
            Ok(Line { port: Some(port), args, .. }) => {
                return Ok(Some(Request::Message(EventKind::Message { port, args })));
            }
            Ok(Line { advance: Some(by), .. }) => {
                let by = Number::from_json(&by).ok().filter(|by| !by.is_negative());
                return by
                    .map(|by| Some(Request::Advance(by)))
                    .ok_or_else(|| io::Error::other("`advance` must be a number, not negative"));
            }
            Ok(_) => "it has no `port`".to_owned(),
            Err(error) => json_cause(&error),
        };
        tracing::warn!(
            "ignored `{}`: {}",
            printable(&shortened(String::from_utf8_lossy(&line).trim(), 200)),
            printable(&cause)
        );
    }
}
