//! The first line of a recording.

use std::time::Duration;

use serde_json::{Value as Json, json};

use crate::logic::Number;

/// The version of the recording format.
const FORMAT: u64 = 2;
/// The key that holds the version, and marks a line as a header.
pub(crate) const MARK: &str = "tioco_trace";

/// Why the first line of a recording cannot be used.
#[derive(Debug, thiserror::Error)]
pub(super) enum HeaderError {
    #[error("this recording has format {0}, and this tioco reads up to {FORMAT}: upgrade tioco")]
    UnknownFormat(Json),
    #[error("the header's `{key}` must be {wanted}, not {found}")]
    Field { key: &'static str, wanted: &'static str, found: Json },
}

/// All that a replay needs in order to reach the verdict of the run.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Header {
    pub(crate) time_out: Option<Number>,
    pub(crate) unit: Option<Duration>,
    /// In model units.
    pub(crate) tolerance: Number,
    pub(crate) seed: Option<u64>,
    /// How much earlier than time zero the system may have started.
    pub(crate) stall: Number,
    /// The inputs that a third party sent. The model alone does not say which those are.
    pub(crate) uncontrollable: Vec<String>,
    /// Whether every doubt was kept for ever, as it always was in format 1.
    pub(crate) strict: bool,
    /// Whether the tester would stop waiting before TM once its verdict was certain, as it never
    /// did in format 1.
    pub(crate) stops_when_overdue: bool,
}

impl Header {
    pub(super) fn to_json(&self) -> Json {
        let mut line = json!({
            MARK: FORMAT,
            "tm": self.time_out.as_ref().map(Number::to_json),
            "unit": self.unit.map(|unit| humantime::format_duration(unit).to_string()),
            "tolerance": self.tolerance.to_json(),
            "seed": self.seed,
            "strict": self.strict,
        });
        if self.stall.is_positive() {
            line["stall"] = self.stall.to_json();
        }
        if !self.uncontrollable.is_empty() {
            line["uncontrollable"] = self.uncontrollable.clone().into();
        }
        line
    }

    pub(super) fn from_json(line: &Json) -> Result<Self, HeaderError> {
        if !line[MARK].as_u64().is_some_and(|format| (1..=FORMAT).contains(&format)) {
            return Err(HeaderError::UnknownFormat(line[MARK].clone()));
        }
        let number = |json: &Json| Number::from_json(json).ok().filter(|it| !it.is_negative());
        let unit =
            |json: &Json| humantime::parse_duration(json.as_str()?).ok().filter(|it| !it.is_zero());
        let names = |json: &Json| serde_json::from_value(json.clone()).ok();
        let is_first_format = line[MARK] == 1;
        Ok(Self {
            strict: is_first_format
                || field(line, "strict", "true or false", Json::as_bool)? == Some(true),
            stops_when_overdue: !is_first_format,
            time_out: field(line, "tm", "a positive number", |json| {
                number(json).filter(Number::is_positive)
            })?,
            unit: field(line, "unit", "a duration such as \"100ms\"", unit)?,
            tolerance: field(line, "tolerance", "a number, not negative", number)?
                .unwrap_or_default(),
            seed: field(line, "seed", "a whole number", Json::as_u64)?,
            stall: field(line, "stall", "a number, not negative", number)?.unwrap_or_default(),
            uncontrollable: field(line, "uncontrollable", "a list of ports", names)?
                .unwrap_or_default(),
        })
    }
}

fn field<T>(
    line: &Json,
    key: &'static str,
    wanted: &'static str,
    read: impl Fn(&Json) -> Option<T>,
) -> Result<Option<T>, HeaderError> {
    match &line[key] {
        Json::Null => Ok(None),
        json => read(json).map(Some).ok_or_else(|| HeaderError::Field {
            key,
            wanted,
            found: json.clone(),
        }),
    }
}
