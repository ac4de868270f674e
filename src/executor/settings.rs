//! How a run or a replay keeps time.

use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::time::Duration;

use tokio_util::sync::CancellationToken;

use crate::logic::Number;
use crate::trace::Times;

const DEFAULT_UNIT: Duration = Duration::from_secs(1);
/// The tolerance of a run on a real clock, unless the settings give one.
pub(crate) const REAL_CLOCK_TOLERANCE: Duration = Duration::from_millis(10);

/// How far an event's true time may be from its timestamp.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tolerance {
    /// In model units.
    Units(Number),
    /// In real time.
    Duration(Duration),
}

impl Tolerance {
    pub(crate) fn in_units(&self, unit: Duration) -> Number {
        match self {
            Self::Units(units) => units.abs(),
            Self::Duration(duration) => Number::of_duration(*duration, unit),
        }
    }
}

impl FromStr for Tolerance {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.parse::<Number>() {
            Ok(units) if !units.is_negative() => Ok(Self::Units(units)),
            _ => crate::text::parse_duration(text).map(Self::Duration).map_err(|_| {
                "expected model units such as 0.05, or a duration such as 10ms".to_owned()
            }),
        }
    }
}

/// The settings of a run or a replay. In a replay, what is unset comes from the recording.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// TM, in model units: how long the tester waits for an event. A test case needs one.
    pub time_out: Option<Number>,
    /// The length of one model unit. A second by default.
    pub unit: Option<Duration>,
    /// By default 10 ms on a real clock, and none in virtual time and in a replay.
    pub tolerance: Option<Tolerance>,
    /// What the times in a replayed trace count, if they are numbers. By default their size says.
    pub times: Option<Times>,
    /// Decides the stimuli of a run.
    pub seed: u64,
    /// Whether the tester owns the system's clock.
    pub virtual_time: bool,
    /// Whether each stimulus goes as soon as is safe, rather than anywhere in its window.
    pub at_once: bool,
    /// Whether a replay with a model looks for further violations after the first.
    pub keep_going: bool,
    /// Whether a model keeps every doubt for ever, as a test case does. Otherwise a doubt about an
    /// input ends once the system has given three outputs that the model predicts.
    pub strict: bool,
    /// An existing folder for a run's `trace.jsonl`, `wire.log` and the logs of its processes.
    pub folder: Option<PathBuf>,
    /// Ends a run or a replay early, as inconclusive. It interrupts Z3 too.
    pub cancel: CancellationToken,
    /// Counts the events as they are judged, for a display of progress.
    pub(crate) events_judged: Arc<AtomicUsize>,
}

impl Settings {
    pub(crate) fn unit(&self) -> Duration {
        self.unit.filter(|unit| !unit.is_zero()).unwrap_or(DEFAULT_UNIT)
    }

    /// The tolerance of a live run, in model units.
    pub(crate) fn live_tolerance(&self) -> Number {
        match &self.tolerance {
            Some(tolerance) => tolerance.in_units(self.unit()),
            None if self.virtual_time => Number::ZERO,
            None => Number::of_duration(REAL_CLOCK_TOLERANCE, self.unit()),
        }
    }
}
