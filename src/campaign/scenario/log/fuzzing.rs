//! The readers of logs without the judge, for `cargo fuzz` and for property tests.

use std::io::Cursor;
use std::path::Path;
use std::sync::Arc;

use crate::campaign::scenario::document::{Document, Item};
use crate::campaign::scenario::log_table;
use crate::logs::{Dialect, Input, Merge, RecordContent, Source};
use crate::model::Model;
use crate::text::Diagnostic;
use crate::trace::TraceSelection;

/// The time, the session and the text of each record of `files`, merged, on the ports of `model`.
/// They are read by the `[log]` table in `scenario`, or with none as traces split by `session`.
pub fn read_log(scenario: &str, files: &[&[u8]], model: &Model) -> Result<Vec<String>, Diagnostic> {
    let document = Arc::new(Document { path: "scenario.toml".into(), text: scenario.to_owned() });
    let (parsed, ports) = (document.parse()?, &model.network.ports);
    let root = Item::root(&document, &parsed);
    let mapping = root.optional("log", |log| log_table::mapping(log, ports))?.map(Arc::new);
    let by = mapping.is_none().then(|| "session".to_owned());
    let selection = TraceSelection { by, skips_unknown: true };
    let dialect =
        Dialect { ports: Arc::new(ports.clone()), unit: None, times: None, selection, mapping };
    let name = Path::new("log");
    let read = |bytes: &&[u8]| {
        Ok((name, dialect.read(Input::of(Box::new(Cursor::new(bytes.to_vec())), name)?)?))
    };
    let mut source = Merge::new(files.iter().map(read).collect::<Result<_, Diagnostic>>()?)?;
    let mut records = Vec::new();
    while let Some(record) = source.next()? {
        let what = match record.what {
            RecordContent::Event(event) => event.to_string().replace(" after 0", ""),
            RecordContent::Unreadable(error) => format!("unreadable: {}", error.cause()),
            RecordContent::Doubt(_) => "Doubt".to_owned(),
            other => format!("{other:?}"),
        };
        records.push(format!(
            "{} {} {what}",
            record.time,
            record.session.as_deref().unwrap_or("-")
        ));
    }
    source.reading();
    Ok(records)
}
