//! Captures without the judge, for `cargo fuzz` and for unit tests.

use std::collections::HashMap;
use std::io::{Cursor, Read};
use std::time::Duration;

use tioco_adapters::Link;

use super::links::{Address, CaptureLinks};
use super::session::ON_NO_LINK;
use super::source::{Capture, CaptureOptions};
use crate::logs::{Record, RecordContent, Source};
use crate::model::Model;
use crate::text::Diagnostic;
use crate::trace::{EventKind, call};

/// The records of a capture that is split into `files`, each as `TIME WHAT` with its time in
/// milliseconds, and then its warnings. Every link has the `port`, if one is given.
///
/// It panics unless each session begins once, keeps the order of time, and ends.
pub fn read_capture(
    files: &[&[u8]],
    (model, links, port): (&Model, &[Link], Option<u16>),
    [by_connection, midway]: [bool; 2],
) -> Result<Vec<String>, Diagnostic> {
    let address = port.map_or(Address::Unknown(String::new()), Address::Port);
    let links = links.iter().map(|link| (link.clone(), address.clone())).collect();
    let links = CaptureLinks::new(links, Default::default(), &model.network.ports)?;
    let input = |bytes: &&[u8]| Box::new(Cursor::new(bytes.to_vec())) as Box<dyn Read + Send>;
    let inputs = files.iter().map(|bytes| ("capture".into(), input(bytes))).collect();
    let unit = Duration::from_millis(1);
    let options = CaptureOptions { unit, by_connection, midway, servers: Vec::new() };
    let (mut capture, mut lines) = (Capture::new(inputs, links, options)?, Vec::new());
    let mut open = HashMap::new();
    while let Some(record) = capture.next()? {
        let before = open.insert(record.session.clone(), record.time.clone());
        assert_eq!(
            before.is_none(),
            matches!(record.what, RecordContent::Begin { .. }),
            "{record:?}"
        );
        assert!(before <= Some(record.time.clone()), "time runs backwards at {record:?}");
        if matches!(record.what, RecordContent::End) {
            open.remove(&record.session);
        }
        lines.extend(describe(record));
    }
    assert!(open.is_empty(), "{open:?} never end");
    lines.extend(capture.reading().warnings.iter().map(ToString::to_string));
    Ok(lines)
}

/// `None` if it only says that some ports are on no link.
fn describe(Record { time, session, what, .. }: Record) -> Option<String> {
    let what = match what {
        RecordContent::Event(event) => {
            let stall = event.stall.is_positive().then(|| format!(" or {} earlier", event.stall));
            let what = match event.kind {
                EventKind::Message { port, args } => call(&port, &args),
                EventKind::Unreadable { text, .. } => format!("unreadable {text}"),
                EventKind::Error { reason, .. } => format!("error: {reason}"),
                _ => "silence".to_owned(),
            };
            what + &stall.unwrap_or_default()
        }
        RecordContent::Begin { .. } => "begin".to_owned(),
        RecordContent::Lost(reason) => format!("lost: {reason}"),
        RecordContent::Unwatched { why, .. } if *why == *ON_NO_LINK => return None,
        RecordContent::Unwatched { .. } => "unwatched".to_owned(),
        RecordContent::End => "end".to_owned(),
        other => format!("{other:?}"),
    };
    Some(format!("{time} {what}{}", session.map(|it| format!(" in {it}")).unwrap_or_default()))
}
