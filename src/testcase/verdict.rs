//! Verdicts, and their names.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// How a run or a trace ended. It prints and serialises as `PASS`, `FAIL_OUTPUT` and so on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// The purpose was reached (R3), or the whole trace conforms to the model.
    Pass,
    /// An output that is not allowed (R5), or a message that cannot be read.
    FailOutput,
    /// A silence that is not allowed (R10).
    FailDuration,
    /// An output that is allowed, but leaves the purpose (R4).
    InconclusiveOutput,
    /// A silence that is allowed (R9).
    InconclusiveDuration,
    /// An uncontrollable input that is specified, but leaves the purpose (R7).
    InconclusiveInputSpecified,
    /// An input that is not specified (R8).
    InconclusiveInputUnspecified,
    /// A stimulus that the test case would not send, or none is possible.
    InconclusiveStimulus,
    /// It would be FAIL, but the tester's lateness or the tolerance could explain it.
    InconclusiveTiming,
    /// The trace ends before a verdict.
    InconclusiveIncomplete,
    /// No judgement: a link or a process was lost, or the solver could not decide.
    Error,
}

impl Verdict {
    pub(crate) const ALL: [Self; 11] = [
        Self::Pass,
        Self::FailOutput,
        Self::FailDuration,
        Self::InconclusiveOutput,
        Self::InconclusiveDuration,
        Self::InconclusiveInputSpecified,
        Self::InconclusiveInputUnspecified,
        Self::InconclusiveStimulus,
        Self::InconclusiveTiming,
        Self::InconclusiveIncomplete,
        Self::Error,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Pass => "PASS",
            Self::FailOutput => "FAIL_OUTPUT",
            Self::FailDuration => "FAIL_DURATION",
            Self::InconclusiveOutput => "INCONCLUSIVE_OUTPUT",
            Self::InconclusiveDuration => "INCONCLUSIVE_DURATION",
            Self::InconclusiveInputSpecified => "INCONCLUSIVE_INPUT_SPECIFIED",
            Self::InconclusiveInputUnspecified => "INCONCLUSIVE_INPUT_UNSPECIFIED",
            Self::InconclusiveStimulus => "INCONCLUSIVE_STIMULUS",
            Self::InconclusiveTiming => "INCONCLUSIVE_TIMING",
            Self::InconclusiveIncomplete => "INCONCLUSIVE_INCOMPLETE",
            Self::Error => "ERROR",
        }
    }

    /// `PASS`, `FAIL`, `INCONCLUSIVE` or `ERROR`.
    pub(crate) fn kind(self) -> &'static str {
        self.name().split('_').next().unwrap_or_default()
    }

    /// The name in a test case's file, where SPTG's spelling holds.
    pub(super) fn name_in_file(self) -> &'static str {
        match self {
            Self::InconclusiveInputSpecified => "INCONCLUSIVE_UNCROLLABLE_INPUT_SPECIFIED",
            Self::InconclusiveInputUnspecified => "INCONCLUSIVE_UNCROLLABLE_INPUT_UNSPECIFIED",
            other => other.name(),
        }
    }

    /// The verdict with this name, in our spelling or SPTG's, with or without SPTG's typing error.
    pub(crate) fn named(name: &str) -> Option<Self> {
        let name = name.replace("UNCONTROLLABLE", "UNCROLLABLE");
        Self::ALL
            .into_iter()
            .find(|verdict| verdict.name() == name || verdict.name_in_file() == name)
    }

    /// Whether it is one of the FAIL verdicts.
    pub fn is_fail(self) -> bool {
        matches!(self, Self::FailOutput | Self::FailDuration)
    }

    /// Whether it is one of the INCONCLUSIVE verdicts.
    pub fn is_inconclusive(self) -> bool {
        !self.is_fail() && !matches!(self, Self::Pass | Self::Error)
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl Serialize for Verdict {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

impl<'de> Deserialize<'de> for Verdict {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer)?;
        Self::named(&name)
            .ok_or_else(|| serde::de::Error::custom(format!("`{name}` is not a verdict")))
    }
}
