//! A JSON object whose members are read only when they are asked for, and without copying.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use smallvec::SmallVec;

/// What a line should hold, for messages.
pub(super) const WANTED: &str = r#"an event such as {"delay": 0.5, "port": "Cash", "args": [50]}"#;

/// The members of one object, in the order of the file.
pub(crate) struct Object<'a>(pub(super) SmallVec<[(Cow<'a, str>, &'a RawValue); 8]>);

#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'a> Object<'a> {
    /// `None` if `json` is no object.
    pub(crate) fn within(json: &'a RawValue) -> Option<Self> {
        json.get().starts_with('{').then(|| serde_json::from_str(json.get()).ok())?
    }

    pub(crate) fn keys(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(key, _)| &**key)
    }

    /// The value at `path`, unless it is `null`. A path is a key in any letter case, or several keys
    /// and positions in arrays, joined by dots. A key may have dots of its own.
    pub(crate) fn find(&self, path: &str) -> Option<&'a RawValue> {
        let exact = self.0.iter().find(|(key, _)| key == path);
        let direct =
            exact.or_else(|| self.0.iter().find(|(key, _)| key.eq_ignore_ascii_case(path)));
        let nested = |(key, inner): &(Cow<'a, str>, &'a RawValue)| {
            let (start, rest) = path.split_at_checked(key.len())?;
            let rest = rest.strip_prefix('.').filter(|_| start.eq_ignore_ascii_case(key))?;
            descend(inner, rest)
        };
        let found = direct.map(|(_, value)| *value).or_else(|| self.0.iter().find_map(nested));
        found.filter(|value| !is_null(value))
    }
}

fn descend<'a>(json: &'a RawValue, path: &str) -> Option<&'a RawValue> {
    if let Some(object) = Object::within(json) {
        return object.find(path);
    }
    let (position, rest) = path.split_once('.').map_or((path, None), |it| (it.0, Some(it.1)));
    let item = *items(json)?.get(position.parse::<usize>().ok()?)?;
    rest.map_or(Some(item), |rest| descend(item, rest))
}

pub(super) fn is_null(json: &RawValue) -> bool {
    json.get() == "null"
}

/// `None` if `json` is no array.
pub(crate) fn items(json: &RawValue) -> Option<Vec<&RawValue>> {
    json.get().starts_with('[').then(|| serde_json::from_str(json.get()).ok())?
}

/// The text of a string, or any other value as it was written.
pub(crate) fn scalar(json: &RawValue) -> Cow<'_, str> {
    let written = json.get();
    match written.strip_prefix('"').and_then(|it| it.strip_suffix('"')) {
        Some(inside) if !inside.contains('\\') => inside.into(),
        Some(_) => serde_json::from_str(written).map_or(written.into(), |Text(text)| text),
        None => written.into(),
    }
}

impl<'de> Deserialize<'de> for Object<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(ObjectVisitor)
    }
}

struct ObjectVisitor;

impl<'de> Visitor<'de> for ObjectVisitor {
    type Value = Object<'de>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(WANTED)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut members = SmallVec::new();
        while let Some((Text(key), value)) = map.next_entry()? {
            members.push((key, value));
        }
        Ok(Object(members))
    }
}
