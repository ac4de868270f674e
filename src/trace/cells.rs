//! Values that are only text, as in a table or the paper's notation, typed by their port.
//!
//! What is plainly a value of another type goes to the judge. What a spreadsheet or a typist may
//! have made of a right value is an error of the file, and no verdict on the system.
//!
//! For example, for a Boolean the cell `7` goes to the judge, and `1` is an error. For a number,
//! `error` goes to the judge, and `#VALUE!` is an error.

use serde_json::Value as Json;

use super::event::EventKind;
use super::names::{self, AmbiguousName, Named};
use super::numerals::{NumeralError, Numerals};
use crate::logic::{Number, ParseNumberError, Sort};
use crate::model::{Ports, Type};
use crate::text::{composed, shortened};

const TRUTHS: [&str; 2] = ["false", "true"];
/// These may be a logger's or a spreadsheet's spelling of a truth value, or the system's mistake.
const NEAR_TRUTHS: [&str; 14] = [
    "0",
    "1",
    "yes",
    "no",
    "y",
    "n",
    "t",
    "f",
    "wahr",
    "falsch",
    "vrai",
    "faux",
    "verdadero",
    "falso",
];

/// What exports write in a cell that has no value.
const FILLERS: [&str; 7] = ["na", "n/a", "#n/a", "nan", "null", "none", "-"];

/// Why a port's name and its cells are no event.
#[derive(Debug, thiserror::Error)]
pub(super) enum CellsError {
    #[error(transparent)]
    Name(#[from] AmbiguousName),
    #[error("`{}` is not the name of a port{}", shortened(.0, 80), comma_hint(.0))]
    DamagedName(String),
    #[error("a silence carries no value")]
    SilenceWithValue,
    #[error("`{0}` may be a value too many, or stand for none: leave such cells empty")]
    Filler(String),
    #[error(
        "`{}` may be one number or two: write a decimal point, and no thousands separator",
        shortened(.0, 40)
    )]
    SplitNumber(String),
    #[error("value {number} of {port}: {cause}")]
    Value { number: usize, port: String, cause: CellValueError },
}

/// Why one cell is no value that the judge can be given.
#[derive(Debug, thiserror::Error)]
pub(super) enum CellValueError {
    #[error(transparent)]
    Name(#[from] AmbiguousName),
    #[error(transparent)]
    Numeral(#[from] NumeralError),
    #[error("it is empty, though a later value is not")]
    Empty,
    #[error("`{}` is a spreadsheet's error: put the value back", shortened(.0, 40))]
    SpreadsheetError(String),
    #[error("`{}` is ambiguous: write true or false", shortened(.0, 40))]
    NearTruth(String),
    #[error("a spreadsheet may have rounded `{}`: write all its digits", shortened(.0, 40))]
    Rounded(String),
    #[error("`{}` is {cause}", shortened(.text, 40))]
    NotNumber { text: String, cause: ParseNumberError },
}

/// Digits in the place of a port are most likely the decimals of a time that a comma has split.
fn comma_hint(name: &str) -> &'static str {
    match name.starts_with(|c: char| c.is_ascii_digit()) {
        true => "; where commas separate, write decimals with a point",
        false => "",
    }
}

/// The event on the port `name`, with `cells` as its values. They may end with empty ones that only
/// pad a row.
pub(super) fn message<Cell: AsRef<str>>(
    name: &str,
    cells: &[Cell],
    ports: &Ports,
    numerals: &mut Numerals,
) -> Result<EventKind, CellsError> {
    let named = names::resolve(name, ports)?;
    let (name, parameters) = match named {
        Named::Port(port) => (ports[port].name.as_str(), &ports[port].parameters[..]),
        _ => (name, &[][..]),
    };
    let of = |index: usize| parameters.get(index).map(|parameter| &parameter.of);
    let mut cells: Vec<&str> = cells.iter().map(AsRef::as_ref).collect();
    while cells.last() == Some(&"") && !of(cells.len() - 1).is_some_and(is_free_text) {
        cells.pop();
    }
    match named {
        Named::Silence if cells.is_empty() => return Ok(EventKind::Quiescence),
        Named::Silence => return Err(CellsError::SilenceWithValue),
        Named::Port(_) if cells.len() > parameters.len() => {
            refuse_fillers(&cells[parameters.len()..])?;
            refuse_split_number(&cells)?;
        }
        Named::Port(_) => {}
        Named::Unknown => refuse_damaged_name(&composed(name))?,
    }
    let read = |(index, text): (usize, &&str)| match of(index) {
        Some(of) => typed(text, of, numerals).map_err(|cause| CellsError::Value {
            number: index + 1,
            port: name.into(),
            cause,
        }),
        None => Ok(untyped(text)),
    };
    let args = cells.iter().enumerate().map(read).collect::<Result<_, _>>()?;
    Ok(EventKind::Message { port: name.to_owned(), args })
}

fn is_free_text(of: &Type) -> bool {
    of.sort == Sort::String && of.names.is_empty()
}

/// Whether `text` is no value of the type, but is how one starts.
pub(super) fn is_start_of(text: &str, of: &Type) -> bool {
    let is_number = |text: &str| text.replace(',', ".").parse::<Number>().is_ok();
    match of.sort {
        Sort::Bool => names::is_start_of(text, TRUTHS.into_iter()),
        Sort::String => names::is_start_of(text, of.names.iter().map(AsRef::as_ref)),
        Sort::Int | Sort::Real => !is_number(text) && is_number(&format!("{text}1")),
    }
}

/// Refuses an unknown name that no port could have, such as `5`. That shows a misread row, and not
/// a wrong output.
fn refuse_damaged_name(name: &str) -> Result<(), CellsError> {
    let in_name = |c: char| c.is_alphanumeric() || "_.-:$ ".contains(c);
    if name.starts_with(|c: char| c.is_alphabetic() || c == '_') && name.chars().all(in_name) {
        return Ok(());
    }
    Err(CellsError::DamagedName(name.into()))
}

fn refuse_fillers(surplus: &[&str]) -> Result<(), CellsError> {
    let is_filler = |cell: &&&str| FILLERS.iter().any(|it| it.eq_ignore_ascii_case(cell));
    surplus.iter().find(is_filler).map_or(Ok(()), |cell| Err(CellsError::Filler((*cell).into())))
}

/// Refuses neighbours such as `1` and `050` in a row with too many values: they may be the one
/// number `1,050`, split at its comma.
fn refuse_split_number(cells: &[&str]) -> Result<(), CellsError> {
    let digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let is_split = |pair: &&[&str]| {
        digits(pair[0]) && digits(pair[1]) && pair[1].len() > 1 && pair[1].starts_with('0')
    };
    cells
        .windows(2)
        .find(is_split)
        .map_or(Ok(()), |pair| Err(CellsError::SplitNumber(pair.join(","))))
}

fn typed(text: &str, of: &Type, numerals: &mut Numerals) -> Result<Json, CellValueError> {
    if is_free_text(of) {
        return Ok(text.into());
    }
    if let Some(position) = names::find(text, of.names.iter().map(AsRef::as_ref))? {
        return Ok(of.names[position].as_ref().into());
    }
    match of.sort {
        _ if text.is_empty() => Err(CellValueError::Empty),
        _ if text.starts_with('#') => Err(CellValueError::SpreadsheetError(text.into())),
        Sort::Bool if NEAR_TRUTHS.iter().any(|it| it.eq_ignore_ascii_case(text)) => {
            Err(CellValueError::NearTruth(text.into()))
        }
        Sort::Bool => Ok(untyped(text)),
        Sort::String => Ok(text.into()),
        Sort::Int | Sort::Real => number(text, numerals),
    }
}

fn number(text: &str, numerals: &mut Numerals) -> Result<Json, CellValueError> {
    if is_rounded(text, 12) {
        return Err(CellValueError::Rounded(text.into()));
    }
    let is_word = text.starts_with(char::is_alphabetic)
        && text.chars().all(|c| c.is_alphanumeric() || c == '_');
    match numerals.normalise(text)?.parse::<Number>() {
        Ok(number) => Ok(number.to_json()),
        Err(ParseNumberError::Malformed) if is_word => Ok(untyped(text)),
        Err(cause) => Err(CellValueError::NotNumber { text: text.into(), cause }),
    }
}

/// Whether `text` is a number of at least `digits` digits as Excel shortens it. In a column of the
/// usual width it saves twelve digits or more as `1.23457E+11`.
pub(super) fn is_rounded(text: &str, digits: u32) -> bool {
    text.split_once("E+").is_some_and(|(mantissa, exponent)| {
        mantissa.trim_start_matches('-').len() <= 7
            && exponent.parse::<u32>().is_ok_and(|exponent| exponent >= digits - 1)
    })
}

/// The value of a cell that has no type to be read by: a Boolean or a number if it looks like one,
/// and otherwise text.
fn untyped(text: &str) -> Json {
    match TRUTHS.iter().position(|truth| truth.eq_ignore_ascii_case(text)) {
        Some(position) => Json::Bool(position == 1),
        None => text.parse::<Number>().map_or_else(|_| text.into(), |number| number.to_json()),
    }
}
