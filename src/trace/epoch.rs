//! Whether a time that is a number counts model units from the system's start, or counts from 1970.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use crate::logic::Number;

const SECOND: Duration = Duration::from_secs(1);
/// The start of the year 2000, in seconds from 1970. No smaller number is taken for a date.
const EARLIEST: i64 = 946_684_800;
/// The start of the year 2100.
const LATEST: i64 = 4_102_444_800;
/// A log whose first event comes within this time of the system's start may well be in model time.
const USUAL_UPTIME: Duration = Duration::from_secs(7 * 86_400);
/// No system has run for this long before the first event of its log.
const IMPOSSIBLE_UPTIME: Duration = Duration::from_secs(EARLIEST.unsigned_abs());

/// What the times in a trace count, where they are numbers and not dates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Times {
    /// Model units since the system's start.
    Model,
    /// Seconds since 1970. Like dates, such times are counted from the first event.
    EpochSeconds,
    /// Milliseconds since 1970.
    EpochMilliseconds,
    /// Microseconds since 1970.
    EpochMicroseconds,
    /// Nanoseconds since 1970.
    EpochNanoseconds,
}

impl Times {
    const ALL: [Self; 5] = [
        Self::Model,
        Self::EpochSeconds,
        Self::EpochMilliseconds,
        Self::EpochMicroseconds,
        Self::EpochNanoseconds,
    ];

    /// The length of what is counted from 1970.
    pub(super) fn tick(self) -> Option<Duration> {
        match self {
            Self::Model => None,
            Self::EpochSeconds => Some(SECOND),
            Self::EpochMilliseconds => Some(Duration::from_millis(1)),
            Self::EpochMicroseconds => Some(Duration::from_micros(1)),
            Self::EpochNanoseconds => Some(Duration::from_nanos(1)),
        }
    }

    /// The epoch unit in which `time` is a date from 2000 to 2099, if there is one. At most one
    /// fits, since the units are a factor of 1000 apart.
    pub(super) fn dating(time: &Number) -> Option<Self> {
        let fits = |times: &Self| times.tick().is_some_and(|tick| is_date(time, tick));
        is_large(time).then(|| Self::ALL.into_iter().find(fits))?
    }

    /// Tells what a trace's times count from the `first` of them, and the model's `unit`.
    ///
    /// With a unit of a second, 5 is model time, and 1700000000 is seconds since 1970. With a unit
    /// of a microsecond the latter could also be half an hour of model time, so it is an error.
    pub(super) fn infer(first: &Number, unit: Duration) -> Result<Self, UnclearTimes> {
        let exceeds = |uptime| *first >= Number::of_duration(uptime, unit);
        // No clock's count is longer than 64 bits.
        let is_count = is_large(first) && first.floor().to_i64().is_some();
        match Self::dating(first) {
            Some(epoch) if exceeds(USUAL_UPTIME) => Ok(epoch),
            Some(epoch) => Err(UnclearTimes::DateOrModel { first: first.clone(), epoch }),
            None if is_count && exceeds(IMPOSSIBLE_UPTIME) => {
                Err(UnclearTimes::Neither(first.clone()))
            }
            None => Ok(Self::Model),
        }
    }
}

/// Whether `time` is large enough to be a date in some unit.
pub(super) fn is_large(time: &Number) -> bool {
    *time >= EARLIEST.into()
}

/// Whether that many ticks from 1970 lead to a date of this century.
pub(super) fn is_date(ticks: &Number, tick: Duration) -> bool {
    (EARLIEST.into()..LATEST.into()).contains(&(ticks * &Number::of_duration(tick, SECOND)))
}

/// A first time whose size does not say what it counts.
#[derive(Debug, thiserror::Error)]
pub(crate) enum UnclearTimes {
    #[error(
        "the time {first} may count from 1970, or count model units from the system's start: \
         say which, with --times {epoch} or --times model"
    )]
    DateOrModel { first: Number, epoch: Times },
    #[error(
        "the time {0} is decades after the system's start, and is no count from 1970 to a date of \
         this century: write ISO dates, or say what it counts with --times"
    )]
    Neither(Number),
}

impl fmt::Display for Times {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Model => "model",
            Self::EpochSeconds => "epoch-s",
            Self::EpochMilliseconds => "epoch-ms",
            Self::EpochMicroseconds => "epoch-us",
            Self::EpochNanoseconds => "epoch-ns",
        })
    }
}

impl FromStr for Times {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let known = Self::ALL.into_iter().find(|times| times.to_string() == text);
        known.ok_or_else(|| {
            format!("expected one of {}", Self::ALL.map(|it| it.to_string()).join(", "))
        })
    }
}
