//! The ways in which a trace says when, turned into delays.

use std::time::Duration;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use crate::logic::{Number, ParseNumberError};
use crate::text::shortened;

pub(super) enum When {
    /// Model units since the previous event.
    After(Number),
    /// Model units since the start.
    At(Number),
    /// A date and time, and whether it gave its offset from UTC.
    On(Timestamp, bool),
}

pub(super) fn read_delay(key: &str, text: &str) -> Result<Number, String> {
    match text.parse::<Number>() {
        Ok(number) if number.is_negative() => {
            Err(format!("time runs backwards: the {key} is {number}"))
        }
        Ok(number) => Ok(number),
        Err(error) => Err(format!("the {key} `{}` is {error}", shortened(text, 40))),
    }
}

impl When {
    pub(super) fn read_time(text: &str) -> Result<Self, String> {
        if text.parse::<Number>() != Err(ParseNumberError::Malformed) {
            return read_delay("time", text).map(Self::At);
        }
        let text = text.trim();
        let local = || TimeZone::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok();
        match (text.parse::<Timestamp>(), local()) {
            (Ok(instant), _) => Ok(Self::On(instant, true)),
            (_, Some(local)) => Ok(Self::On(local, false)),
            _ => Err(format!(
                "the time `{}` is neither a number nor an ISO date and time such as 2025-01-31T09:30:00.25Z",
                shortened(text, 40)
            )),
        }
    }
}

/// Follows a trace's time from event to event.
pub(super) struct Timeline {
    pub(super) unit: Duration,
    now: Number,
    /// The first date, whether it had an offset, and the model time that it stands for.
    origin: Option<(Timestamp, bool, Number)>,
    numbered: bool,
}

impl Timeline {
    pub(super) fn new(unit: Duration) -> Self {
        Self { unit, now: Number::ZERO, origin: None, numbered: false }
    }

    /// Moves on to `when`, and gives the delay.
    pub(super) fn advance(&mut self, when: When) -> Result<Number, String> {
        let time = match when {
            When::After(delay) => {
                self.now = &self.now + &delay;
                return Ok(delay);
            }
            When::At(time) => {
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
