//! Patterns for one line: text with placeholders, a regex, or the structure of JSON.

use std::cell::OnceCell;

use regex::Regex;
use serde_json::Value;

use super::kind::{Kind, decimal};
use super::pieces::{Piece, pieces};
use crate::json;

/// A line being matched. It is parsed as JSON at most once.
pub(crate) struct Subject<'a> {
    pub text: &'a str,
    json: OnceCell<Option<Value>>,
}

impl<'a> Subject<'a> {
    pub fn new(text: &'a str) -> Self {
        let json = OnceCell::new();
        Self { text, json }
    }

    pub fn json(&self) -> Option<&Value> {
        let parse = || json::parse(self.text).ok();
        self.json.get_or_init(parse).as_ref()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    shape: Shape,
    /// For each capture in the order of matching, the position that it names, if any.
    pub(super) positions: Vec<Option<usize>>,
}

#[derive(Clone, Debug)]
enum Shape {
    Text(Text),
    Json(Node),
}

#[derive(Clone, Debug)]
struct Text {
    regex: Regex,
    /// The type of each group.
    kinds: Vec<Kind>,
}

#[derive(Clone, Debug)]
enum Node {
    Anything,
    Constant(Value),
    String(Text),
    /// A lone numeric or Boolean placeholder, which takes its value bare or in a string.
    Scalar(Text),
    Array(Vec<Node>),
    Object(Vec<(String, Node)>),
}

impl Pattern {
    pub(super) fn text(source: &str) -> Result<Self, String> {
        let mut positions = Vec::new();
        let shape = Shape::Text(Text::compile(source, &mut positions)?);
        Ok(Self { shape, positions })
    }

    pub(super) fn regex(source: &str, types: &[String]) -> Result<Self, String> {
        // Alone first, so that an error shows the user's own text.
        Regex::new(source).map_err(|error| error.to_string())?;
        let kinds = types.iter().map(|name| name.parse());
        let text = Text::new(source, kinds.collect::<Result<_, _>>()?)?;
        let groups = text.regex.captures_len() - 1;
        if groups != types.len() {
            return Err(format!(
                "the regex has {groups} group(s) but `types` names {}; (?:…) captures nothing",
                types.len()
            ));
        }
        let (shape, positions) = (Shape::Text(text), vec![None; groups]);
        Ok(Self { shape, positions })
    }

    pub(super) fn json(source: &Value) -> Result<Self, String> {
        let mut positions = Vec::new();
        let shape = Shape::Json(Node::compile(source, &mut positions)?);
        if positions.len() > 1 && positions.contains(&None) {
            let advice = "give each capture its position, as in {0:int}";
            return Err(format!("the keys of JSON have no order, so {advice}"));
        }
        Ok(Self { shape, positions })
    }

    /// The type of each capture, in the order of matching.
    pub(super) fn kinds(&self) -> Vec<Kind> {
        match &self.shape {
            Shape::Text(text) => text.kinds.clone(),
            Shape::Json(node) => node.kinds(),
        }
    }

    pub fn matches(&self, line: &Subject) -> bool {
        self.capture(line, &mut Vec::new()).is_some()
    }

    /// If the whole line matches, appends what it captures to `values`.
    pub(super) fn capture(&self, line: &Subject, values: &mut Vec<Value>) -> Option<()> {
        match &self.shape {
            Shape::Text(text) => text.capture(line.text, values),
            Shape::Json(node) => node.capture(line.json()?, values),
        }
    }
}

impl Text {
    fn new(regex: &str, kinds: Vec<Kind>) -> Result<Self, String> {
        let regex = Regex::new(&format!(r"\A(?:{regex})\z")).map_err(|error| error.to_string())?;
        Ok(Self { regex, kinds })
    }

    fn compile(source: &str, positions: &mut Vec<Option<usize>>) -> Result<Self, String> {
        let (mut regex, mut kinds) = (String::new(), Vec::new());
        for piece in pieces(source)? {
            let (position, kind) = match piece {
                Piece::Literal(text) => {
                    regex += &regex::escape(&text);
                    continue;
                }
                Piece::Placeholder("_") => ("_", "text"),
                Piece::Placeholder(inside) => inside.split_once(':').unwrap_or(("", inside)),
            };
            let kind: Kind = kind.parse()?;
            if position == "_" {
                regex += &format!("(?:{})", kind.regex());
                continue;
            }
            let named = (!position.is_empty()).then(|| position.parse()).transpose();
            positions.push(named.map_err(|_| format!("`{position}` is no position"))?);
            regex += &format!("({})", kind.regex());
            kinds.push(kind);
        }
        Self::new(&regex, kinds)
    }

    fn capture(&self, text: &str, values: &mut Vec<Value>) -> Option<()> {
        let groups = self.regex.captures(text)?;
        for (kind, group) in self.kinds.iter().zip(groups.iter().skip(1)) {
            values.push(kind.value(group?.as_str())?);
        }
        Some(())
    }
}

impl Node {
    fn compile(source: &Value, positions: &mut Vec<Option<usize>>) -> Result<Self, String> {
        Ok(match source {
            Value::String(text) => match pieces(text)?[..] {
                [Piece::Placeholder("_")] => Self::Anything,
                [Piece::Placeholder(inside)]
                    if matches!(inside.rsplit(':').next(), Some("int" | "number" | "bool")) =>
                {
                    Self::Scalar(Text::compile(text, positions)?)
                }
                _ => Self::String(Text::compile(text, positions)?),
            },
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
            constant => Self::Constant(plain(constant)),
        })
    }

    fn kinds(&self) -> Vec<Kind> {
        match self {
            Self::Anything | Self::Constant(_) => Vec::new(),
            Self::String(text) | Self::Scalar(text) => text.kinds.clone(),
            Self::Array(nodes) => nodes.iter().flat_map(Self::kinds).collect(),
            Self::Object(nodes) => nodes.iter().flat_map(|(_, node)| node.kinds()).collect(),
        }
    }

    fn capture(&self, value: &Value, values: &mut Vec<Value>) -> Option<()> {
        match (self, value) {
            (Self::Anything, _) => Some(()),
            (Self::Constant(constant), _) => (*constant == plain(value)).then_some(()),
            (Self::String(text) | Self::Scalar(text), Value::String(string)) => {
                text.capture(string, values)
            }
            (Self::Scalar(text), Value::Number(_) | Value::Bool(_)) => {
                text.capture(&plain(value).to_string(), values)
            }
            (Self::Array(nodes), Value::Array(items)) if nodes.len() == items.len() => {
                let mut pairs = nodes.iter().zip(items);
                pairs.try_for_each(|(node, item)| node.capture(item, values))
            }
            (Self::Object(nodes), Value::Object(members)) => {
                let mut nodes = nodes.iter();
                nodes.try_for_each(|(key, node)| node.capture(members.get(key)?, values))
            }
            _ => None,
        }
    }
}

/// Makes `5.0` the same as `5`.
fn plain(value: &Value) -> Value {
    let number = value.as_number().and_then(|it| decimal(it.as_str()));
    number.unwrap_or_else(|| value.clone())
}
