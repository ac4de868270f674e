//! The ways in which a trace says when, turned into delays.

use std::time::Duration;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use crate::logic::{Number, ParseNumberError};
use crate::text::shortened;

const BILLION: u64 = 1_000_000_000;

pub(super) enum When {
    /// Model units since the previous event.
    After(Number),
    /// The same in billionths. Most delays fit, and their sum needs no rational arithmetic.
    AfterBillionths(u64),
    /// Model units since the start.
    At(Number),
    /// One or the other: a table with no header does not say.
    AfterOrAt(Number),
    /// A date and time, and whether it gave its offset from UTC.
    On(Timestamp, bool),
}

pub(super) fn read_length(key: &str, text: &str) -> Result<Number, String> {
    match text.parse::<Number>() {
        Ok(number) if number.is_negative() => {
            Err(format!("time runs backwards: the {key} is {number}"))
        }
        Ok(number) => Ok(number),
        Err(error) => Err(format!("the {key} `{}` is {error}", shortened(text, 40))),
    }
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
    pub(super) fn read_delay(text: &str) -> Result<Self, String> {
        match billionths(text) {
            Some(billionths) => Ok(Self::AfterBillionths(billionths)),
            None => read_length("delay", text).map(Self::After),
        }
    }

    pub(super) fn read_time(text: &str) -> Result<Self, String> {
        match text.parse::<Number>() {
            // The calendar would read it as the second before.
            Err(_) if text.contains(":59:60") => Err(format!("the time `{}` is in a leap second: give delays instead", shortened(text, 40))),
            Ok(time) if !time.is_negative() => Ok(Self::At(time)),
            Err(ParseNumberError::Malformed) => Self::read_date(text.trim()).map_err(|cause| {
                format!(
                    "the time `{}` {cause}: write a number, or an ISO date and time such as 2025-01-31T09:30:00.25Z",
                    shortened(text, 40)
                )
            }),
            _ => read_length("time", text).map(Self::At),
        }
    }

    fn read_date(text: &str) -> Result<Self, &'static str> {
        let iso = text.replace(" +", "+").replace(" -", "-").replace(" UTC", "Z");
        let local = || TimeZone::UTC.to_timestamp(iso.parse::<DateTime>().ok()?).ok();
        let instant = iso.parse::<Timestamp>().ok().map(|instant| Self::On(instant, true));
        let clock = iso.split_once(['T', 't', ' ']).map_or("", |(_, clock)| clock);
        let clock = clock.bytes().take_while(|byte| byte.is_ascii_digit() || *byte == b':');
        let first = text.split(|c: char| !c.is_ascii_digit()).next().unwrap_or_default();
        let after = &text[first.len()..];
        match instant.or_else(|| Some(Self::On(local()?, false))) {
            Some(when) if clock.filter(u8::is_ascii_digit).count() == 6 => Ok(when),
            Some(_) => Err("has no seconds, which a spreadsheet may have dropped"),
            None if !(1..=2).contains(&first.len()) => Err("cannot be read"),
            None if after.starts_with(':') => {
                Err("has no date, which a spreadsheet may have dropped")
            }
            None if after.matches(['/', '.', '-']).count() >= 2 => {
                Err("does not say which is the day and which the month")
            }
            None => Err("cannot be read"),
        }
    }
}

/// Follows a trace's time from event to event.
pub(super) struct Timeline {
    pub(super) unit: Duration,
    /// The time so far is `now` and `billionths` together.
    now: Number,
    billionths: i64,
    /// The first date, whether it had an offset, and the model time that it stands for.
    origin: Option<(Timestamp, bool, Number)>,
    numbered: bool,
    /// Whether the first time that was a number looks like a count from 1970.
    is_epoch: bool,
    pub(super) ran_backwards: bool,
}

impl Timeline {
    pub(super) fn new(unit: Duration) -> Self {
        Self {
            unit,
            now: Number::ZERO,
            billionths: 0,
            origin: None,
            numbered: false,
            is_epoch: false,
            ran_backwards: false,
        }
    }

    /// Whether the events have times of their own, which could be out of order.
    pub(super) fn is_absolute(&self) -> bool {
        self.numbered || self.origin.is_some()
    }

    /// How the trace's time zero may differ from the system's, given a verdict at `step`.
    pub(super) fn doubt_on_start(&self, step: usize) -> Option<&'static str> {
        match () {
            () if self.is_epoch => Some(
                "times count from the system's start, but these seem to count from 1970: \
                 subtract the start, or write them as dates",
            ),
            () if self.origin.is_some() && step == 1 => Some(
                "dates count from the first event: if the system started before it, \
                 begin with a `quiescence` at that date",
            ),
            () => None,
        }
    }

    /// Moves on to `when`, and gives the delay.
    pub(super) fn advance(&mut self, when: When) -> Result<Number, String> {
        if let When::AfterBillionths(delay) = when
            && let Some(sum) = self.billionths.checked_add_unsigned(delay)
        {
            self.billionths = sum;
            return Ok(Number::ratio(delay.cast_signed(), BILLION));
        }
        if self.billionths != 0 {
            self.now = &self.now + &Number::ratio(std::mem::take(&mut self.billionths), BILLION);
        }
        let time = match when {
            When::AfterBillionths(_) => return self.advance(when),
            When::AfterOrAt(time) if self.now.is_zero() => return self.advance(When::At(time)),
            When::AfterOrAt(number) => {
                return Err(format!(
                    "`{number}` may be a time or a delay: add the header time,port,arg1,… or delay,port,arg1,…"
                ));
            }
            When::After(delay) => {
                // Unlike fractions make the sum ever longer, and only a later `time` needs it.
                if !self.now.is_huge() {
                    self.now = &self.now + &delay;
                }
                return Ok(delay);
            }
            _ if self.now.is_huge() => {
                return Err(
                    "the delays so far are too fine to add up: give this event a delay too".into(),
                );
            }
            When::At(time) => {
                self.is_epoch |= !self.numbered && time >= Number::from(BILLION.cast_signed());
                self.numbered = true;
                time
            }
            When::On(instant, has_offset) => self.time_of(instant, has_offset)?,
        };
        if self.numbered && self.origin.is_some() {
            return Err("some times are numbers and some are dates: use one kind throughout".into());
        }
        let delay = &time - &self.now;
        if delay.is_negative() {
            self.ran_backwards = true;
            return Err(format!(
                "time runs backwards: this event is {} earlier than the one before it",
                delay.abs()
            ));
        }
        self.now = time;
        Ok(delay)
    }

    fn time_of(&mut self, instant: Timestamp, has_offset: bool) -> Result<Number, String> {
        let (first, had_offset, start) =
            self.origin.get_or_insert_with(|| (instant, has_offset, self.now.clone()));
        if *had_offset != has_offset {
            return Err(
                "some dates have an offset from UTC and some have none: give it on all".into()
            );
        }
        let since = instant.duration_since(*first);
        let units = Number::of_duration(since.unsigned_abs(), self.unit);
        Ok(if since.is_negative() { &*start - &units } else { &*start + &units })
    }
}
