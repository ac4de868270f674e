//! Turns the delays, times and dates of a trace into delays, and refuses those that contradict
//! each other.

use std::time::Duration;

use jiff::Timestamp;

use super::epoch::{self, Times, UnclearTimes};
use super::time::{When, WhenError, of_billionths};
use crate::logic::Number;

const SECOND: Duration = Duration::from_secs(1);

/// Why an event has no place on the timeline. All numbers are in model units.
#[derive(Debug, thiserror::Error)]
pub(crate) enum TimeError {
    #[error("time runs backwards: this event is {0} earlier than the one before it")]
    Backwards(Number),
    #[error(
        "the `delay` is {delay}, but the `time` makes it {elapsed}: correct one or remove it{}",
        if *.is_converted { ", or give the model's unit with --unit" } else { "" }
    )]
    Contradiction { delay: Number, elapsed: Number, is_converted: bool },
    #[error("`{0}` may be a time or a delay: add the header time,port,arg1,… or delay,port,arg1,…")]
    TimeOrDelay(Number),
    #[error("the delays so far are too fine to add up: give this event a delay too")]
    TooFine,
    #[error("some times are numbers and some are dates: use one kind throughout")]
    NumbersAndDates,
    #[error("some dates have an offset from UTC and some have none: give it on all")]
    MixedOffsets,
    #[error("the time {0} counts from 1970 in another unit than the first: use one throughout")]
    MixedEpochs(Number),
    #[error(transparent)]
    Unclear(#[from] UnclearTimes),
}

/// The kind of clock that gives a trace its times. A trace has only one.
#[derive(Clone, Copy, PartialEq)]
enum Clock {
    /// Numbers that count from the system's start.
    Model,
    /// Numbers that count ticks of this length from 1970.
    Epoch(Duration),
    Calendar {
        has_offset: bool,
    },
}

/// Follows a trace's time from event to event, in exact model units. For each event, in order, call
/// [`Timeline::advance`] for its delay or [`Timeline::place`] for its time.
///
/// The first time that it sees fixes the [`Clock`]. Numbers in model time count from the system's
/// start. Dates and counts from 1970 do not say when that was, so they count from the first of
/// them: `10:00:03` and `10:00:05` are at 0 s and 2 s.
pub(crate) struct Timeline {
    pub(crate) unit: Duration,
    /// What the user says that numbers count.
    pub(crate) times: Option<Times>,
    /// The time so far, less `billionths`.
    now: Number,
    /// The sum of the latest delays, in billionths of a unit, which is not yet in `now`.
    billionths: i64,
    /// The clock of the first event that had a time.
    clock: Option<Clock>,
    /// The first date, and the model time that it stands for.
    first_date: Option<(Timestamp, Number)>,
    /// The first count from 1970, the model units in a tick, and the model time of that count.
    first_count: Option<(Number, Number, Number)>,
    /// Whether some time that was read as model time is large enough to count from 1970.
    may_be_epoch: bool,
    /// Whether an event was refused because it contradicts the times before it, or itself.
    pub(super) is_inconsistent: bool,
    /// A warning about the last event, for the reader to take.
    pub(super) warning: Option<String>,
    has_warned: bool,
}

impl Timeline {
    pub(crate) fn new(unit: Duration) -> Self {
        Self {
            unit,
            times: None,
            now: Number::ZERO,
            billionths: 0,
            clock: None,
            first_date: None,
            first_count: None,
            may_be_epoch: false,
            is_inconsistent: false,
            warning: None,
            has_warned: false,
        }
    }

    /// The model units from 1970 to the trace's time zero, once it has had a date.
    pub(crate) fn zero(&self) -> Option<Number> {
        let of_date = self.first_date.as_ref().map(|(first, start)| {
            Number::of_fraction(first.as_nanosecond(), self.unit.as_nanos().cast_signed()) - start
        });
        of_date.or_else(|| self.first_count.as_ref().map(|(it, scale, start)| it * scale - start))
    }

    /// What its dates leave unsaid.
    pub(crate) fn dates_lack(&self) -> Option<&'static str> {
        (self.clock == Some(Clock::Calendar { has_offset: false })).then_some("an offset from UTC")
    }

    fn has_dates(&self) -> bool {
        self.clock.is_some_and(|clock| clock != Clock::Model)
    }

    /// Why any verdict may come of a wrong time zero.
    pub(crate) fn doubt(&self) -> Option<&'static str> {
        (self.may_be_epoch && self.times.is_none()).then_some(
            "times were counted from the system's start, but some seem to count from 1970: \
             write them all as dates, or say what they count with --times",
        )
    }

    /// Why a verdict on the first event may come of a wrong time zero.
    pub(crate) fn doubt_on_start(&self) -> Option<&'static str> {
        self.has_dates().then_some(
            "dates count from the first event: if the system started before it, \
             begin with a `quiescence` at that date, or give --midway",
        )
    }

    /// Moves to `when`, which may be a step back, and gives its time.
    pub(crate) fn place(&mut self, when: When) -> Result<Number, TimeError> {
        if when.is_relative() {
            if self.now.is_huge() {
                return Err(TimeError::TooFine);
            }
            self.advance(when)?;
            return Ok(&self.now + &of_billionths(self.billionths));
        }
        self.add_billionths();
        if let Some(time) = self.time_of(&when, &Number::ZERO)? {
            self.now = time;
        }
        Ok(self.now.clone())
    }

    /// The time so far, if its fraction has grown too long to add more delays to, as a sum of 1/3,
    /// 1/7, 1/11 and so on does.
    pub(super) fn overgrown(&self) -> Option<Number> {
        self.now.is_huge().then(|| self.now.clone())
    }

    fn add_billionths(&mut self) {
        if self.billionths != 0 {
            self.now = &self.now + &of_billionths(std::mem::take(&mut self.billionths));
        }
    }

    /// Moves on to `when`, and gives the delay.
    pub(super) fn advance(&mut self, when: When) -> Result<Number, TimeError> {
        if let When::AfterBillionths(delay) = when
            && let Some(sum) = self.billionths.checked_add_unsigned(delay)
        {
            self.billionths = sum;
            return Ok(of_billionths(delay.cast_signed()));
        }
        self.add_billionths();
        let (time, delay) = match when {
            When::Both(both) => self.reconcile(both.0, both.1)?,
            when => {
                let time = self.time_of(&when, &Number::ZERO)?;
                (time.clone(), self.delay_of(when, time.as_ref()))
            }
        };
        if delay.is_negative() {
            self.is_inconsistent = true;
            return Err(TimeError::Backwards(delay.abs()));
        }
        match time {
            Some(time) => self.now = time,
            // A sum of fractions with different denominators grows ever longer. It is given up,
            // since only a later `time` would need it.
            None if self.now.is_huge() => {}
            None => self.now = &self.now + &delay,
        }
        Ok(delay)
    }

    /// The delay that `when` states, or else the delay up to `time`.
    fn delay_of(&self, when: When, time: Option<&Number>) -> Number {
        match when {
            When::After(delay) => delay,
            When::AfterBillionths(delay) => of_billionths(delay.cast_signed()),
            When::AfterCount(count, length) => count * &Number::of_duration(length, self.unit),
            _ => time.map_or(Number::ZERO, |time| time - &self.now),
        }
    }

    /// The time and the delay of an event that has both. The delay is what is judged, but the time
    /// must agree with it, up to rounding.
    fn reconcile(
        &mut self,
        delay: When,
        time: Result<When, WhenError>,
    ) -> Result<(Option<Number>, Number), TimeError> {
        let delay = self.delay_of(delay, None);
        let time = match time {
            Ok(time) if !self.now.is_huge() => time,
            Err(cause) if !std::mem::replace(&mut self.has_warned, true) => {
                self.warning =
                    Some(format!("the delays are not checked against the times, as {cause}"));
                return Ok((None, delay));
            }
            _ => return Ok((None, delay)),
        };
        let is_counted = matches!(time, When::AtCount(..));
        let time = self.time_of(&time, &delay)?;
        let elapsed = time.as_ref().map_or_else(|| delay.clone(), |time| time - &self.now);
        if elapsed != delay && !self.differ_by_rounding(&elapsed, &delay) {
            self.is_inconsistent = true;
            let is_converted = is_counted || self.has_dates();
            return Err(TimeError::Contradiction { delay, elapsed, is_converted });
        }
        Ok((time, delay))
    }

    /// Whether `elapsed` and `delay` differ by less than the last digit that one of them shows.
    /// Many logs date their lines to the second, but a whole number of model units is taken to be
    /// exact to a hundredth.
    fn differ_by_rounding(&self, elapsed: &Number, delay: &Number) -> bool {
        let (one, hundredth) = (Number::ONE, Number::ratio(1, 100));
        let second = Number::of_duration(SECOND, self.unit);
        let of_time = match self.clock {
            Some(Clock::Epoch(tick)) if tick < SECOND => Number::ratio(1, 1000) * &second,
            _ if self.has_dates() => last_digit(elapsed, &second, &one),
            _ => last_digit(elapsed, &one, &hundredth),
        };
        let of_delay = last_digit(delay, &one, &hundredth);
        let gap = (elapsed - delay).abs();
        gap < of_time || gap < of_delay || (gap == of_time && gap == of_delay)
    }

    /// The model time of `when`, unless it is a delay. A first date stands for `lead` after now.
    fn time_of(&mut self, when: &When, lead: &Number) -> Result<Option<Number>, TimeError> {
        Ok(Some(match when {
            When::After(_) | When::AfterBillionths(_) | When::AfterCount(..) | When::Both(_) => {
                return Ok(None);
            }
            _ if self.now.is_huge() => return Err(TimeError::TooFine),
            When::AfterOrAt(number) if !self.now.is_zero() && self.first_count.is_none() => {
                return Err(TimeError::TimeOrDelay(number.clone()));
            }
            When::At(number) | When::AfterOrAt(number) => {
                self.time_of_number(number, None, lead)?
            }
            When::AtCount(number, length) => self.time_of_number(number, Some(*length), lead)?,
            When::On(instant, has_offset) => self.time_of_date(*instant, *has_offset, lead)?,
        }))
    }

    /// `length` is the unit in the title of the number's column, if it has one.
    fn time_of_number(
        &mut self,
        number: &Number,
        length: Option<Duration>,
        lead: &Number,
    ) -> Result<Number, TimeError> {
        let clock = match self.clock {
            Some(clock) => clock,
            None => self.clock_of(number, length)?,
        };
        match *self.clock.insert(clock) {
            Clock::Calendar { .. } => Err(TimeError::NumbersAndDates),
            Clock::Model => {
                self.may_be_epoch |= epoch::is_large(number);
                let converted = |length| number * &Number::of_duration(length, self.unit);
                Ok(length.map_or_else(|| number.clone(), converted))
            }
            Clock::Epoch(tick) => {
                let (first, scale, start) = self.first_count.get_or_insert_with(|| {
                    (number.clone(), Number::of_duration(tick, self.unit), &self.now + lead)
                });
                let ticks = number - first;
                // Only a count that has more than doubled can be in a finer unit.
                if ticks > *first && Times::dating(number).is_some_and(|it| it.tick() != Some(tick))
                {
                    return Err(TimeError::MixedEpochs(number.clone()));
                }
                Ok(ticks * scale + start)
            }
        }
    }

    fn clock_of(&self, first: &Number, length: Option<Duration>) -> Result<Clock, UnclearTimes> {
        let tick = match (self.times, length) {
            (Some(times), _) => times.tick(),
            (None, Some(length)) => epoch::is_date(first, length).then_some(length),
            (None, None) => Times::infer(first, self.unit)?.tick(),
        };
        Ok(tick.map_or(Clock::Model, Clock::Epoch))
    }

    fn time_of_date(
        &mut self,
        instant: Timestamp,
        has_offset: bool,
        lead: &Number,
    ) -> Result<Number, TimeError> {
        match *self.clock.get_or_insert(Clock::Calendar { has_offset }) {
            Clock::Calendar { has_offset: first } if first == has_offset => {}
            Clock::Calendar { .. } => return Err(TimeError::MixedOffsets),
            _ => return Err(TimeError::NumbersAndDates),
        }
        let (first, start) = self.first_date.get_or_insert_with(|| (instant, &self.now + lead));
        let since = instant.duration_since(*first);
        let units = Number::of_duration(since.unsigned_abs(), self.unit);
        Ok(if since.is_negative() { &*start - &units } else { &*start + &units })
    }
}

/// The worth of the last digit of `length`, when that is written as a decimal number of `unit`s.
/// It is at most `coarsest` of a unit, and at least a thousandth, since two readings of one clock
/// differ too.
fn last_digit(length: &Number, unit: &Number, coarsest: &Number) -> Number {
    let digits = [1, 10, 100].into_iter().map(|parts| Number::ratio(1, parts));
    let mut steps = digits.filter(|digit| digit <= coarsest).map(|digit| digit * unit);
    steps.find(|step| (length / step).is_integer()).unwrap_or_else(|| Number::ratio(1, 1000) * unit)
}
