//! Reading the keys that say how frames are marked: `frame`, `line_ending`, `prompt` and `strip`.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::Value;

use super::binary::BinaryPatterns;
use super::compiled::Rules;
use super::pattern::{Pattern, Shape};
use super::template::{Envelope, FrameTemplate};
use super::toml_values::{FormError, list, table};
use crate::framing::{Boundary, Fixed, LINE_LIMIT, LineRules, Prefix, Strip};
use crate::integer::{Integer, UnknownInteger};

/// Why the keys of a mapping do not say where a frame ends.
#[derive(Debug, thiserror::Error)]
pub(super) enum FramingError {
    #[error(transparent)]
    Form(#[from] FormError),
    #[error(r#"write "lines", "http", {{ until = … }}, {{ fixed = … }} or {{ length = … }}"#)]
    UnknownForm,
    #[error(transparent)]
    UnknownInteger(#[from] UnknownInteger),
    #[error("{0} is no whole number of bytes")]
    PartialBytes(Integer),
    #[error("`at` and `add` go with `length` alone")]
    OffsetWithoutLength,
    #[error("`until` cannot be empty")]
    EmptyMark,
    #[error("`fixed` is a number of bytes from 1 to {LINE_LIMIT}")]
    FixedLength,
    #[error(r#"{0} is none of "colour", "echo" and "nul""#)]
    UnknownStrip(Value),
    #[error("prompt: it must be text, or a regex, and not empty")]
    PromptNotText,
    #[error("prompt: only a protocol of lines can have one")]
    PromptWithoutLines,
    #[error("receive: {{len}} needs a protocol of lines")]
    LengthWithoutLines,
    #[error("receive: with both binary and text patterns, say where a frame ends, with `frame`")]
    BinaryAndText,
    #[error(
        "receive: a field takes the rest of the frame, so give a `length` field before it, or \
         say where a frame ends, with `frame`"
    )]
    NoEnd,
    #[error("receive: on an HTTP link, every pattern is {{ http = … }}")]
    OtherPatternOnHttp,
    #[error("frame: HTTP marks its own frames, so leave this out")]
    FramedHttp,
    #[error(
        r#"line_ending: {0:?} is not "\r\n", nor one control character or mark; escapes need double quotes"#
    )]
    LineEnding(String),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct FrameTable {
    until: Option<String>,
    fixed: Option<usize>,
    length: Option<String>,
    at: Option<u16>,
    add: Option<i32>,
}

/// The boundary that `frame` names, if it is given.
pub(super) fn declared_boundary(frame: Value) -> Result<Option<Boundary>, FramingError> {
    Ok(Some(match frame.as_str() {
        _ if frame.is_null() => return Ok(None),
        Some("lines") => Boundary::default(),
        Some("http") => Boundary::Http,
        Some("datagram") => Boundary::Datagram,
        _ if frame.is_object() => boundary_of(table(frame)?)?,
        _ => return Err(FramingError::UnknownForm),
    }))
}

fn boundary_of(
    FrameTable { until, fixed, length, at, add }: FrameTable,
) -> Result<Boundary, FramingError> {
    match (until, fixed, length) {
        (None, None, Some(length)) => {
            let length = length.parse::<Integer>()?;
            if length.bits().is_some_and(|bits| !bits.is_multiple_of(8)) {
                return Err(FramingError::PartialBytes(length));
            }
            let (at, add) = (at.unwrap_or(0).into(), add.unwrap_or(0).into());
            Ok(Boundary::Prefixed(Prefix { length, at, add }))
        }
        _ if at.is_some() || add.is_some() => Err(FramingError::OffsetWithoutLength),
        (Some(mark), None, None) if mark.is_empty() => Err(FramingError::EmptyMark),
        (Some(mark), None, None) => Ok(Boundary::Until(mark)),
        (None, Some(length @ 1..=LINE_LIMIT), None) => Ok(Boundary::Fixed(Fixed(length))),
        (None, Some(_), None) => Err(FramingError::FixedLength),
        _ => Err(FramingError::UnknownForm),
    }
}

pub(super) fn strip(names: Value) -> Result<Strip, FramingError> {
    let mut strip = Strip::default();
    for name in list(names) {
        match name.as_str() {
            Some("colour" | "color") => strip.colour = true,
            Some("echo") => strip.echo = true,
            Some("nul") => strip.nul = true,
            _ => return Err(FramingError::UnknownStrip(name)),
        }
    }
    Ok(strip)
}

/// Sets the framing, the envelope and `is_binary` of `rules`. Where the `frame` key is missing, so
/// that `declared` is `None`, the templates and patterns imply the boundary.
pub(super) fn settle(
    rules: &mut Rules,
    declared: Option<Boundary>,
    line_ending: Option<String>,
    prompt: Option<Pattern>,
) -> Result<(), FramingError> {
    let mut boundary = declared.map_or_else(|| implied_boundary(rules), Ok)?;
    check_codecs(rules, &boundary)?;
    let ending = match (line_ending, &boundary) {
        (Some(ending), _) => checked_ending(ending)?,
        (None, Boundary::Http) => "\r\n".to_owned(),
        (None, Boundary::Datagram | Boundary::Fixed(_)) => String::new(),
        (None, _) => "\n".to_owned(),
    };
    let headers = rules.patterns().filter_map(|pattern| match &pattern.shape {
        Shape::Text(text) => text.header.clone(),
        _ => None,
    });
    let headers: Vec<_> = headers.collect();
    match (&mut boundary, prompt.map(|it| it.shape)) {
        (Boundary::Lines(lines), prompt) => {
            let prompt = match prompt {
                Some(Shape::Text(text)) if !text.regex.is_match("") => Some(text.regex),
                Some(_) => return Err(FramingError::PromptNotText),
                None => None,
            };
            *lines =
                LineRules { terminator: ending.bytes().last().unwrap_or(b'\n'), prompt, headers };
        }
        (_, Some(_)) => return Err(FramingError::PromptWithoutLines),
        _ if !headers.is_empty() => return Err(FramingError::LengthWithoutLines),
        _ => {}
    }
    let has_binary_pattern = rules.patterns().any(|it| matches!(it.shape, Shape::Binary(_)));
    rules.is_binary = match boundary {
        Boundary::Lines(_) | Boundary::Http => false,
        Boundary::Patterns(_) => true,
        _ => has_binary_pattern || rules.receive.is_empty() && sends_binary(rules),
    };
    rules.envelope = match boundary {
        Boundary::Prefixed(prefix) => Envelope::Prefix(prefix),
        _ => Envelope::Ending(ending),
    };
    rules.framing.boundary = boundary;
    Ok(())
}

fn templates(rules: &Rules) -> impl Iterator<Item = &FrameTemplate> {
    let all = rules.send.values().chain(rules.setup.iter().map(|step| &step.send));
    all.flat_map(|template| &template.frames)
}

fn sends_binary(rules: &Rules) -> bool {
    templates(rules).any(|frame| matches!(frame, FrameTemplate::Binary(_)))
}

/// The boundary of a mapping with no `frame` key: HTTP if any template or pattern is HTTP, the
/// patterns' own ends if it is binary, and otherwise lines.
fn implied_boundary(rules: &Rules) -> Result<Boundary, FramingError> {
    if rules.patterns().any(|it| matches!(it.shape, Shape::Http(_)))
        || templates(rules).any(|it| matches!(it, FrameTemplate::Http(_)))
    {
        return Ok(Boundary::Http);
    }
    let binary = rules.patterns().filter_map(|pattern| match &pattern.shape {
        Shape::Binary(binary) => Some(binary.clone()),
        _ => None,
    });
    let binary: Vec<_> = binary.collect();
    if binary.is_empty() && (rules.patterns().next().is_some() || !sends_binary(rules)) {
        Ok(Boundary::default())
    } else if binary.len() < rules.patterns().count() {
        Err(FramingError::BinaryAndText)
    } else if binary.iter().all(|pattern| pattern.shows_its_end()) {
        Ok(Boundary::Patterns(Arc::new(BinaryPatterns(binary))))
    } else {
        Err(FramingError::NoEnd)
    }
}

/// Requires HTTP patterns on an HTTP link, and on no other. A pattern that no frame of the link
/// could match would fail any system.
fn check_codecs(rules: &Rules, boundary: &Boundary) -> Result<(), FramingError> {
    let is_http = matches!(boundary, Boundary::Http);
    match rules.patterns().all(|it| matches!(it.shape, Shape::Http(_)) == is_http) {
        true => Ok(()),
        false if is_http => Err(FramingError::OtherPatternOnHttp),
        false => Err(FramingError::FramedHttp),
    }
}

fn checked_ending(ending: String) -> Result<String, FramingError> {
    match ending.as_bytes() {
        b"\r\n" => Ok(ending),
        [byte] if byte.is_ascii_control() || byte.is_ascii_punctuation() => Ok(ending),
        _ => Err(FramingError::LineEnding(ending)),
    }
}
