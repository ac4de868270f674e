//! The ways in which a trace says when an event was.

use std::time::Duration;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};

use super::numerals::NumeralError;
use super::titles::UnitNeeded;
use crate::logic::{Number, ParseNumberError};
use crate::text::shortened;

/// Why a text is no delay, time or stall. `key` says which of those it was to be.
#[derive(Debug, thiserror::Error)]
pub(crate) enum WhenError {
    #[error("time runs backwards: the {key} is {number}")]
    Negative { key: &'static str, number: Number },
    #[error("the {key} `{}` is {cause}", shortened(.text, 40))]
    NotNumber { key: &'static str, text: String, cause: ParseNumberError },
    #[error("the time `{}` is in a leap second: give delays instead", shortened(.0, 40))]
    LeapSecond(String),
    #[error(
        "the time `{}` {cause}: write a number, or an ISO date and time such as \
         2025-01-31T09:30:00.25Z",
        shortened(.text, 40)
    )]
    NotDate { text: String, cause: DateError },
    #[error("a spreadsheet may have rounded `{0}`: write all its digits")]
    Rounded(String),
    #[error(transparent)]
    Numeral(#[from] NumeralError),
    #[error(transparent)]
    Unit(#[from] UnitNeeded),
}

/// Why a time that is no number is no date either.
#[derive(Debug, thiserror::Error)]
pub(crate) enum DateError {
    #[error("has no seconds, which a spreadsheet may have dropped")]
    NoSeconds,
    #[error("has no date, which a spreadsheet may have dropped")]
    NoDate,
    #[error("does not say which is the day and which the month")]
    DayOrMonth,
    #[error("cannot be read")]
    Unreadable,
}

/// The time of one event, as its line gives it.
pub(crate) enum When {
    /// Model units since the previous event.
    After(Number),
    /// Billionths of a model unit since the previous event. Most delays fit, and their sum then
    /// needs no rational arithmetic.
    AfterBillionths(u64),
    /// A number of the given length since the previous event, as under the title `delay (ms)`.
    AfterCount(Number, Duration),
    /// Model units since the start, or a count from 1970.
    At(Number),
    /// A number of the given length since the start or since 1970, as under the title `time (ms)`.
    AtCount(Number, Duration),
    /// A delay or a time: a table with no header does not say which. It is accepted only where that
    /// makes no difference, or where it counts from 1970.
    AfterOrAt(Number),
    /// A date and time, and whether it gave its offset from UTC.
    On(Timestamp, bool),
    /// A delay, and a time that must agree with it, or why that time cannot be read.
    Both(Box<(When, Result<When, WhenError>)>),
}

pub(super) fn read_length(key: &'static str, text: &str) -> Result<Number, WhenError> {
    match text.parse::<Number>() {
        Ok(number) if number.is_negative() => Err(WhenError::Negative { key, number }),
        Ok(number) => Ok(number),
        Err(cause) => Err(WhenError::NotNumber { key, text: text.into(), cause }),
    }
}

pub(super) fn of_billionths(count: i64) -> Number {
    Number::ratio(count, 1_000_000_000)
}

fn billionths(text: &str) -> Option<u64> {
    let point = text.bytes().position(|byte| byte == b'.');
    let (whole, fraction) = point.map_or((text, ""), |at| (&text[..at], &text[at + 1..]));
    let mut digits = whole.bytes().chain(fraction.bytes());
    let append = |sum: u64, byte: u8| Some(sum * 10 + u64::from(char::from(byte).to_digit(10)?));
    if !(1..=9).contains(&whole.len()) || fraction.len() > 9 {
        return None;
    }
    Some(digits.try_fold(0, append)? * 10u64.pow(9 - fraction.len() as u32))
}

impl When {
    pub(super) fn read_delay(text: &str) -> Result<Self, WhenError> {
        match billionths(text) {
            Some(billionths) => Ok(Self::AfterBillionths(billionths)),
            None => read_length("delay", text).map(Self::After),
        }
    }

    /// The same number, counted in `length` if a column's title gives one.
    pub(super) fn counted_in(self, length: Option<Duration>) -> Self {
        match (self, length) {
            (Self::After(delay), Some(length)) => Self::AfterCount(delay, length),
            (Self::AfterBillionths(delay), Some(length)) => {
                Self::AfterCount(of_billionths(delay.cast_signed()), length)
            }
            (Self::At(time), Some(length)) => Self::AtCount(time, length),
            (when, _) => when,
        }
    }

    /// Whether it counts from the event before.
    pub(super) fn is_relative(&self) -> bool {
        matches!(
            self,
            Self::After(_) | Self::AfterBillionths(_) | Self::AfterCount(..) | Self::Both(_)
        )
    }

    /// Reads a date as nearly all programs write it: `2025-01-31T09:30:00`, and perhaps a fraction
    /// and an offset with no space before it.
    pub(super) fn read_plain_date(text: &str) -> Option<Self> {
        let (start, rest) = text.as_bytes().split_first_chunk::<19>()?;
        let marks = [start[4], start[7], start[13], start[16]];
        if marks != *b"--::" || start[17] == b'6' || rest.contains(&b' ') {
            return None;
        }
        Some(match rest.iter().any(|byte| b"Zz+-".contains(byte)) {
            true => Self::On(text.parse().ok()?, true),
            false => Self::On(Offset::UTC.to_timestamp(text.parse().ok()?).ok()?, false),
        })
    }

    pub(crate) fn read_time(text: &str) -> Result<Self, WhenError> {
        if let Some(date) = Self::read_plain_date(text) {
            return Ok(date);
        }
        match text.parse::<Number>() {
            // The calendar would read it as the second before.
            Err(_) if text.contains(":59:60") => Err(WhenError::LeapSecond(text.into())),
            Ok(time) if !time.is_negative() => Ok(Self::At(time)),
            Err(ParseNumberError::Malformed) => Self::read_date(text.trim())
                .map_err(|cause| WhenError::NotDate { text: text.into(), cause }),
            _ => read_length("time", text).map(Self::At),
        }
    }

    fn read_date(text: &str) -> Result<Self, DateError> {
        let iso = text.replace(" +", "+").replace(" -", "-").replace(" UTC", "Z");
        let local = || TimeZone::UTC.to_timestamp(iso.parse::<DateTime>().ok()?).ok();
        let instant = iso.parse::<Timestamp>().ok().map(|instant| Self::On(instant, true));
        let clock = iso.split_once(['T', 't', ' ']).map_or("", |(_, clock)| clock);
        let clock = clock.bytes().take_while(|byte| byte.is_ascii_digit() || *byte == b':');
        let first = text.split(|c: char| !c.is_ascii_digit()).next().unwrap_or_default();
        let after = &text[first.len()..];
        match instant.or_else(|| Some(Self::On(local()?, false))) {
            Some(when) if clock.filter(u8::is_ascii_digit).count() == 6 => Ok(when),
            Some(_) => Err(DateError::NoSeconds),
            None if !(1..=2).contains(&first.len()) => Err(DateError::Unreadable),
            None if after.starts_with(':') => Err(DateError::NoDate),
            None if after.matches(['/', '.', '-']).count() >= 2 => Err(DateError::DayOrMonth),
            None => Err(DateError::Unreadable),
        }
    }
}
