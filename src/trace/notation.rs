//! The paper's notation: `(0, Transc?(50,4)).(0.5, Cash!50).(5, δ!)`.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex::Regex;

use super::cells::CellsError;
use super::event::Event;
use super::format_reader::{Entry, Next, Other};
use super::numerals::Numerals;
use super::stream::TextStream;
use super::time::{When, WhenError};
use super::{cells, names};
use crate::logic::Number;
use crate::model::Ports;
use crate::text::{Diagnostic, shortened};

const WANTED: &str = "an event such as (0.5, Cash!50)";
const MARKS: [char; 2] = ['?', '!'];
/// Stops, commas and semicolons, and the bytes of a middle dot or a no-break space.
const SEPARATORS: &[u8] = b".,;\xc2\xb7\xa0";

/// Why a text is no event, or no list of values, in this notation.
#[derive(Debug, thiserror::Error)]
pub(super) enum NotationError {
    #[error("a bracket or a quote of this event is never closed")]
    Unclosed,
    #[error("expected {WANTED}")]
    NoDelay,
    #[error("the event has no port")]
    NoPort,
    #[error("expected a comma before `{}`", shortened(.0, 40))]
    NoComma(String),
    #[error("a value is missing before a comma")]
    MissingValue,
    #[error("`{}` is not a string as JSON writes it", shortened(.0, 40))]
    BadString(String),
    #[error("`{}` is not a value: put text in plain double quotes", shortened(.0, 40))]
    BadValue(String),
    #[error(transparent)]
    When(#[from] WhenError),
    #[error(transparent)]
    Cells(#[from] CellsError),
}

/// Whether `line` begins a trace in this notation.
pub(super) fn starts(line: &str) -> bool {
    let Some(rest) = line.strip_prefix('(') else { return false };
    let delay = rest.split(',').next().unwrap_or_default();
    delay.chars().all(|c| c.is_ascii_digit() || c.is_whitespace() || ".+-/eE".contains(c))
}

pub(super) fn next(
    source: &mut TextStream,
    skips_unknown: bool,
    ports: &Ports,
) -> Result<Next, Diagnostic> {
    static EVENT: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"[^(]\(\s*[0-9.][^,()]*,[^,()]*[?!]").expect("the pattern is valid")
    });
    match source.skip(SEPARATORS)? {
        None => return Ok(Next::End),
        Some(b'(') => {}
        Some(_) => return Err(source.unexpected(WANTED)),
    }
    let piece = source.take_group(b'(', b')')?;
    let (text, place) = (&*piece.text, piece.place);
    let wrong = |cause: NotationError| place.error(cause).quoting(text, 0..text.len());
    if !piece.ended {
        // A missing bracket runs on to the end too, and must not take later events with it.
        return match text.ends_with(['\n', '\r']) || EVENT.is_match(text) {
            true => Err(wrong(NotationError::Unclosed)),
            false => Ok(Next::CutOff(place.line)),
        };
    }
    let inside = &text[1..text.len() - 1];
    let (delay, rest) = inside.split_once(',').ok_or_else(|| wrong(NotationError::NoDelay))?;
    let when = When::read_delay(delay.trim()).map_err(|it| wrong(it.into()))?;
    if skips_unknown && is_on_no_port(rest, ports) {
        let (text, resembles) = (shortened(text, 200), names::resembled(split_name(rest).0, ports));
        return Ok(Next::PassedOver(Other { when: Some(when), place, text, resembles }));
    }
    let (name, values) = action(rest).map_err(wrong)?;
    let kind = cells::message(name, &values, ports, &mut Numerals::new(true))
        .map_err(|it| wrong(it.into()))?;
    let event = Event::new(Number::ZERO, kind);
    Ok(Next::Entry(Entry { when, event, session: None, place, warning: None }))
}

/// An action's port, and what follows that.
fn split_name(text: &str) -> (&str, &str) {
    let text = text.trim().trim_start_matches(MARKS);
    let (name, rest) = text.split_at(text.find(['?', '!', '(']).unwrap_or(text.len()));
    (name.trim(), rest)
}

pub(super) fn is_on_no_port(action: &str, ports: &Ports) -> bool {
    !names::is_known(action, ports) && !names::is_known(split_name(action).0, ports)
}

/// Splits `Debit!(1,51,7)`, `Cash!50` or `Abort!` into the port and its values. The mark says
/// nothing that the port does not, and the paper writes it from either side.
pub(super) fn action(text: &str) -> Result<(&str, Vec<Cow<'_, str>>), NotationError> {
    let (name, rest) = split_name(text);
    if name.is_empty() {
        return Err(NotationError::NoPort);
    }
    Ok((name, values(rest.strip_prefix(MARKS).unwrap_or(rest))?))
}

/// Splits `(1, "a,b", on)`, with round brackets, square ones or none.
pub(super) fn values(text: &str) -> Result<Vec<Cow<'_, str>>, NotationError> {
    let text = text.trim();
    let within = |open, close| text.strip_prefix(open)?.strip_suffix(close);
    let mut rest = within('(', ')').or(within('[', ']')).unwrap_or(text).trim();
    let mut values = Vec::new();
    while !rest.is_empty() {
        let (value, after) = if rest.starts_with('"') { quoted(rest)? } else { bare(rest)? };
        values.push(value);
        rest = match after.trim_start().strip_prefix(',') {
            Some(after) => after.trim_start(),
            None if after.trim().is_empty() => "",
            None => return Err(NotationError::NoComma(after.into())),
        };
    }
    Ok(values)
}

fn quoted(text: &str) -> Result<(Cow<'_, str>, &str), NotationError> {
    let mut strings = serde_json::Deserializer::from_str(text).into_iter::<String>();
    match strings.next() {
        Some(Ok(string)) => Ok((string.into(), &text[strings.byte_offset()..])),
        _ => Err(NotationError::BadString(text.into())),
    }
}

fn bare(text: &str) -> Result<(Cow<'_, str>, &str), NotationError> {
    let (value, after) = text.split_at(text.find(',').unwrap_or(text.len()));
    let value = value.trim();
    if value.is_empty() {
        Err(NotationError::MissingValue)
    } else if value.contains(['(', ')', '"', '?', '!']) || value.starts_with(['\'', '‘', '“', '„'])
    {
        Err(NotationError::BadValue(value.into()))
    } else {
        Ok((value.into(), after))
    }
}
