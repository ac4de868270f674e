//! The keys of an event, in any letter case, read without copying.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, Error, IgnoredAny, MapAccess, Visitor};
use serde_json::Value as Json;
use serde_json::value::RawValue;

#[derive(Default)]
pub(super) struct Fields<'a> {
    pub(super) delay: Option<&'a RawValue>,
    pub(super) time: Option<&'a RawValue>,
    /// Another name for `time`.
    pub(super) timestamp: Option<&'a RawValue>,
    pub(super) port: Option<String>,
    pub(super) args: Option<Vec<Json>>,
    pub(super) quiescence: Option<bool>,
    pub(super) stall: Option<&'a RawValue>,
    pub(super) link: Option<Text<'a>>,
    pub(super) relayed: Option<bool>,
    pub(super) unreadable: Option<String>,
    pub(super) stopped: Option<Stop>,
    pub(super) why: Option<Json>,
    /// The first key that is none of these. A log may carry more than we need.
    pub(super) other: Option<Text<'a>>,
}

#[derive(Deserialize)]
pub(super) struct Text<'a>(#[serde(borrow)] pub(super) Cow<'a, str>);

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Stop {
    NoStimulus,
    Restart,
    GaveUp,
    Interrupted,
    Undecided,
    Error,
}

impl<'de> Deserialize<'de> for Fields<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(FieldsVisitor)
    }
}

struct FieldsVisitor;

fn fill<'de, T: Deserialize<'de>, A: MapAccess<'de>>(
    field: &mut Option<T>,
    key: &str,
    map: &mut A,
) -> Result<(), A::Error> {
    if field.is_some() {
        return Err(A::Error::custom(format!("`{key}` is given twice")));
    }
    *field = map.next_value()?;
    Ok(())
}

impl<'de> Visitor<'de> for FieldsVisitor {
    type Value = Fields<'de>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(super::WANTED)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut fields = Fields::default();
        while let Some(Text(key)) = map.next_key()? {
            let (is, map) = (|name| key.eq_ignore_ascii_case(name), &mut map);
            match () {
                () if is("delay") => fill(&mut fields.delay, &key, map)?,
                () if is("port") => fill(&mut fields.port, &key, map)?,
                () if is("args") => fill(&mut fields.args, &key, map)?,
                () if is("time") => fill(&mut fields.time, &key, map)?,
                () if is("timestamp") => fill(&mut fields.timestamp, &key, map)?,
                () if is("quiescence") => fill(&mut fields.quiescence, &key, map)?,
                () if is("stall") => fill(&mut fields.stall, &key, map)?,
                () if is("link") => fill(&mut fields.link, &key, map)?,
                () if is("relayed") => fill(&mut fields.relayed, &key, map)?,
                () if is("unreadable") => fill(&mut fields.unreadable, &key, map)?,
                () if is("stopped") => fill(&mut fields.stopped, &key, map)?,
                () if is("why") => fill(&mut fields.why, &key, map)?,
                () => {
                    map.next_value::<IgnoredAny>()?;
                    fields.other.get_or_insert(Text(key));
                }
            }
        }
        Ok(fields)
    }
}
