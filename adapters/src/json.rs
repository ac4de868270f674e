//! The default wire: one `{"port": …, "args": […]}` a line.

use std::collections::HashSet;
use std::fmt;

use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Value, json};

use crate::message::{Content, Message};

pub(crate) fn encode(message: &Message) -> String {
    let mut object = json!({"port": message.port, "args": message.args});
    if let Some(delay) = &message.delay {
        object["delay"] = delay.clone();
    }
    object.to_string()
}

/// Decodes one line. `{"delay": 2}` with no port is the virtual-time reply that nothing happened.
pub(crate) fn decode(line: &str) -> Content {
    let mut object = match parse(line) {
        Ok(Value::Object(object)) => object,
        Ok(_) => return Content::undecodable("not a JSON object"),
        Err(error) => return Content::undecodable(format!("not valid JSON: {error}")),
    };
    // Many serialisers write null for a field that is absent or a list that is empty.
    let mut take = |key| object.remove(key).filter(|value| !value.is_null());
    let args = match take("args") {
        Some(Value::Array(args)) => args,
        Some(_) => return Content::undecodable("\"args\" is not an array"),
        None => Vec::new(),
    };
    match (take("port"), take("delay")) {
        (Some(Value::String(port)), delay) => Content::Message(Message { port, args, delay }),
        (Some(_), _) => Content::undecodable("\"port\" is not a string"),
        (None, Some(delay)) if args.is_empty() => Content::Silence { delay },
        (None, _) => Content::undecodable("\"port\" is missing"),
    }
}

/// Parses JSON, but refuses a repeated key, where `serde_json` would silently keep the last.
pub(crate) fn parse(text: &str) -> serde_json::Result<Value> {
    serde_json::from_str::<UniqueKeys>(text)?;
    serde_json::from_str(text)
}

/// A visitor that builds nothing, and fails if an object at any depth repeats a key.
struct UniqueKeys;

impl<'de> Deserialize<'de> for UniqueKeys {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self)
    }
}

impl<'de> Visitor<'de> for UniqueKeys {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("JSON")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self, A::Error> {
        let mut seen = HashSet::new();
        while let Some((key, Self)) = map.next_entry::<String, Self>()? {
            if let Some(key) = seen.replace(key) {
                return Err(de::Error::custom(format!("duplicate key {key:?}")));
            }
        }
        Ok(self)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self, A::Error> {
        while items.next_element::<Self>()?.is_some() {}
        Ok(self)
    }

    fn visit_unit<E>(self) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_bool<E>(self, _: bool) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_i64<E>(self, _: i64) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_u64<E>(self, _: u64) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_f64<E>(self, _: f64) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_str<E>(self, _: &str) -> Result<Self, E> {
        Ok(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_every_digit() {
        let line =
            r#"{"port":"A","args":[0.10,123456789012345678901234567890,-1,"1/3"],"delay":0.5}"#;
        let Content::Message(message) = decode(line) else {
            panic!("no message");
        };
        assert_eq!(encode(&message), line);
    }

    #[test]
    fn args_are_optional_and_extra_keys_ignored() {
        let abort = Content::Message(Message::new("Abort", vec![]));
        assert_eq!(decode(r#"{"port":"Abort","note":{"a":[true]}}"#), abort);
        assert_eq!(decode(r#"{"port":"Abort","args":null}"#), abort);
        let delay = 5.into();
        assert_eq!(decode(r#"{"delay":5}"#), Content::Silence { delay });
    }

    #[test]
    fn says_why_a_line_is_undecodable() {
        for (line, cause) in [
            (r#"{"port":"A","port":"B"}"#, "duplicate key \"port\""),
            (r#"{"port":"A"} x"#, "trailing"),
            (r#"{"port":1}"#, "not a string"),
            (r#"{"port":"A","args":1}"#, "not an array"),
            (r#"{"delay":1,"args":[1]}"#, "missing"),
            ("[1]", "not a JSON object"),
            (&"[".repeat(100_000), "recursion"),
        ] {
            let content = decode(line);
            assert!(
                matches!(&content, Content::Undecodable { why } if why.contains(cause)),
                "{content:?}"
            );
        }
    }
}
