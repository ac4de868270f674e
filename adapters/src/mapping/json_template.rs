//! Templates for the structure of JSON.

use serde_json::Value;

use super::text_template::{Part, bare, compile};

#[derive(Debug)]
pub(super) enum JsonTemplate {
    Constant(Value),
    String(Vec<Part>),
    Array(Vec<JsonTemplate>),
    Object(Vec<(String, JsonTemplate)>),
}

impl JsonTemplate {
    pub fn compile(source: &Value, positions: &mut Vec<usize>) -> Result<Self, String> {
        Ok(match source {
            Value::String(text) => Self::String(compile(text, positions)?),
            Value::Array(items) => {
                let items = items.iter().map(|item| Self::compile(item, positions));
                Self::Array(items.collect::<Result<_, _>>()?)
            }
            Value::Object(members) => {
                let member = |(key, value): (&String, _)| {
                    Self::compile(value, positions).map(|node| (key.clone(), node))
                };
                Self::Object(members.iter().map(member).collect::<Result<_, _>>()?)
            }
            constant => Self::Constant(constant.clone()),
        })
    }

    pub fn parts(&self) -> Vec<&Part> {
        match self {
            Self::Constant(_) => Vec::new(),
            Self::String(parts) => parts.iter().collect(),
            Self::Array(nodes) => nodes.iter().flat_map(Self::parts).collect(),
            Self::Object(nodes) => nodes.iter().flat_map(|(_, node)| node.parts()).collect(),
        }
    }

    /// The result is built as a value and only then written, so no text can change its structure.
    pub fn render(&self, args: &[Value]) -> Result<Value, String> {
        let fill = |part: &Part| match part {
            Part::Literal(text) => Ok(text.as_str().into()),
            Part::Value(position, format) => format.apply(&args[*position]),
        };
        match self {
            Self::Constant(value) => Ok(value.clone()),
            Self::String(parts) if parts.len() == 1 => fill(&parts[0]),
            Self::String(parts) => {
                let texts = parts.iter().map(|part| fill(part).map(|it| bare(&it)));
                texts.collect::<Result<String, _>>().map(Value::String)
            }
            Self::Array(items) => items.iter().map(|item| item.render(args)).collect(),
            Self::Object(members) => {
                let member = |(key, node): &(String, Self)| Ok((key.clone(), node.render(args)?));
                members.iter().map(member).collect()
            }
        }
    }
}
