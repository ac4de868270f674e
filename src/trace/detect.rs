//! Tells a trace's format from its first lines.

use serde_json::Value as Json;

use super::format_reader::TraceSelection;
use super::header::{Header, HeaderError, MARK};
use super::json::JsonReader;
use super::json::layout::Layout;
use super::stream::{TextStream, is_remark, trimmed};
use super::table::{self, Table};
use super::time::When;
use super::{names, notation};
use crate::model::Ports;
use crate::text::{Diagnostic, composed};

const MAX_TITLE_LINES: usize = 100;
const FORMATS: &str = r#"a trace is JSON Lines: {"delay": 0.5, "port": "Cash", "args": [50]}; or CSV under the header time,port,arg1,… (or delay,port,arg1,…); or (0.5, Cash!50).(5, δ!)"#;

const OWN_FORMAT: &str = "for a log in a format of its own, give a scenario with a [log] table";

const UNKNOWN_ROW: &str =
    "add the header time,port,arg1,… to have it judged, or give --skip-unknown to pass over it";

pub(super) enum Format {
    Json(Box<JsonReader>),
    Table(Box<Table>),
    Notation { skips_unknown: bool },
}

/// Finds the format of `source`, and leaves that at its first event. A recording's header is
/// returned too.
///
/// Up to [`MAX_TITLE_LINES`] lines in no known format are passed over as a title, unless one
/// resembles an event. An empty file counts as JSON.
pub(super) fn detect(
    source: &mut TextStream,
    selection: &TraceSelection,
    ports: &Ports,
) -> Result<(Format, Option<Header>), Diagnostic> {
    let json = |layout, is_recording| {
        let mut reader = JsonReader::new(layout, is_recording);
        reader.selection = selection.clone();
        Format::Json(Box::new(reader))
    };
    let (mut title, mut title_lines, mut separator) = (None, 0, None);
    // The first line of the title that would be a row, if the table turned out to have no header.
    let mut unknown_row = None;
    while let Some(whole) = source.peek_line()? {
        let (line, place) = (trimmed(&whole), source.place());
        if let Some(header) = recording_header(line) {
            source.take_line()?;
            let header = header.map_err(|cause| place.error(cause))?;
            return Ok((json(Layout::Lines, true), Some(header)));
        } else if let Some(layout) = Layout::starting(line) {
            return Ok((json(layout, false), None));
        } else if notation::starts(line) {
            return match selection.by {
                Some(_) => Err(place.error("--by needs a table with a header, or JSON")),
                None => Ok((Format::Notation { skips_unknown: selection.skips_unknown }, None)),
            };
        } else if let Some(declared) = table::declared_separator(line) {
            separator = Some(declared);
        } else if let Some(table) = Table::starting(source, &whole, separator, selection, ports)? {
            let has_no_header = resembles_event(line, ports);
            return match unknown_row.filter(|_| has_no_header && !selection.skips_unknown) {
                Some(error) => Err(error),
                None => Ok((Format::Table(Box::new(table)), None)),
            };
        } else if title.is_none() && is_packed(line) {
            return Err(Diagnostic::new(
                "this is a workbook or a compressed file: save it as CSV, or unpack it",
            ));
        } else if !is_remark(line) && resembles_event(line, ports) {
            // To take it for a title would judge the trace without it.
            let error = place.error("this looks like an event, but is in no known format");
            return Err(error.quoting(line, 0..line.len()).note(FORMATS).note(OWN_FORMAT));
        }
        if unknown_row.is_none() && !is_remark(line) && starts_with_a_time(line) {
            let error = place.error("this row is on no port of the model, and is not a header");
            unknown_row = Some(error.quoting(line, 0..line.len()).note(UNKNOWN_ROW));
        }
        if !line.is_empty() {
            title.get_or_insert_with(|| (place, line.to_owned()));
        }
        title_lines += usize::from(!is_remark(line));
        if title_lines > MAX_TITLE_LINES {
            break;
        }
        source.take_line()?;
    }
    match title {
        None => Ok((json(Layout::Lines, false), None)),
        Some((place, line)) => Err(place
            .error("no event can be recognised in this file")
            .quoting(&line, 0..line.len())
            .note(FORMATS)
            .note(OWN_FORMAT)),
    }
}

fn recording_header(line: &str) -> Option<Result<Header, HeaderError>> {
    let json: Json = line.contains(MARK).then(|| serde_json::from_str(line).ok())??;
    json.get(MARK).map(|_| Header::from_json(&json))
}

/// Whether `line` starts with the magic bytes of zip, gzip or the older Excel, read as
/// Windows-1252.
fn is_packed(line: &str) -> bool {
    ["PK\u{3}\u{4}", "\u{1f}‹", "ÐÏ\u{11}à"].iter().any(|magic| line.starts_with(magic))
}

/// Whether `line` is a time and then another cell, as the rows of a table are.
fn starts_with_a_time(line: &str) -> bool {
    line.match_indices([',', ';', '\t', '|']).take(2).any(|(at, _)| {
        let time = line[..at].trim_matches([' ', '"']).replace(',', ".");
        When::read_time(&time).is_ok() && line[at..].contains(char::is_alphabetic)
    })
}

fn resembles_event(line: &str, ports: &Ports) -> bool {
    let line = &*composed(line);
    let is_port = |word: &str| names::is_known(word.trim_matches([' ', '"']), ports);
    let in_word = |c: char| c.is_alphanumeric() || c == '_';
    let is_numeral =
        |cell: &str| cell.trim_matches([' ', '"']).starts_with(|c: char| c.is_numeric());
    let cells = || line.split([',', ';', '\t', '|']);
    let mut marked = line.match_indices(['?', '!']).map(|(at, _)| &line[..at]);
    (line.contains("\":") && line.contains(['{', '}']))
        || (cells().any(is_port) && cells().any(is_numeral))
        || (is_numeral(line) && line.split_whitespace().nth(1).is_some_and(is_port))
        || marked.any(|before| before.rsplit(|c| !in_word(c)).next().is_some_and(is_port))
}
