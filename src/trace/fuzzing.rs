//! The trace reader without the judge, for `cargo fuzz`.

use std::io::Cursor;

use super::reader::TraceReader;
use crate::model::Model;
use crate::text::Diagnostic;

/// The line and the text of each event of a trace on the ports of `model`.
pub fn read_trace(bytes: &[u8], model: &Model) -> Result<Vec<(usize, String)>, Diagnostic> {
    let mut reader =
        TraceReader::new(Box::new(Cursor::new(bytes.to_vec())), None, &model.network.ports)?;
    let mut events = Vec::new();
    while let Some(event) = reader.next_event()? {
        events.push((reader.line(), event.to_string()));
    }
    Ok(events)
}
