//! Patterns for the structure of JSON.

use serde_json::Value;

use super::capture_type::{CaptureType, decimal};
use super::json_tree::JsonTree;
use super::placeholders::{Piece, pieces};
use super::text_pattern::{Positions, TextPattern, TextPatternError};

/// Matches a JSON value by its structure, so spacing and the order of keys do not matter. Arrays
/// must have the same length, and numbers are compared by value.
#[derive(Clone, Debug)]
pub(super) struct JsonPattern {
    pub tree: JsonTree<Leaf>,
    /// Whether an object may have keys that the pattern does not name.
    pub allows_more_keys: bool,
}

/// What a string of the pattern matches.
#[derive(Clone, Debug)]
pub(super) enum Leaf {
    Anything,
    String(TextPattern),
    /// A lone numeric or Boolean placeholder, which takes its value bare or in a string.
    Scalar(TextPattern),
}

impl JsonPattern {
    pub fn compile(source: &Value, positions: &mut Positions) -> Result<Self, TextPatternError> {
        let mut leaf = |text: &str| match pieces(text)?[..] {
            [Piece::Placeholder("_")] => Ok(Leaf::Anything),
            [Piece::Placeholder(inside)]
                if matches!(inside.rsplit(':').next(), Some("int" | "number" | "bool")) =>
            {
                TextPattern::compile(text, positions).map(Leaf::Scalar)
            }
            _ => TextPattern::compile(text, positions).map(Leaf::String),
        };
        Ok(Self { tree: JsonTree::compile(source, &mut leaf)?, allows_more_keys: true })
    }

    pub fn kinds(&self) -> Vec<CaptureType> {
        let kinds = self.tree.leaves().into_iter().flat_map(|leaf| match leaf {
            Leaf::Anything => &[][..],
            Leaf::String(text) | Leaf::Scalar(text) => &text.kinds,
        });
        kinds.copied().collect()
    }

    pub fn capture(&self, value: &Value, values: &mut Vec<Value>) -> Option<()> {
        self.capture_at(&self.tree, value, values)
    }

    fn capture_at(
        &self,
        node: &JsonTree<Leaf>,
        value: &Value,
        values: &mut Vec<Value>,
    ) -> Option<()> {
        match (node, value) {
            (JsonTree::String(Leaf::Anything), _) => Some(()),
            (JsonTree::Constant(constant), _) => {
                (constant == value || plain(constant) == plain(value)).then_some(())
            }
            (JsonTree::String(Leaf::String(text) | Leaf::Scalar(text)), Value::String(string)) => {
                text.capture(string, values)
            }
            (JsonTree::String(Leaf::Scalar(text)), Value::Number(_) | Value::Bool(_)) => {
                text.capture(&plain(value).to_string(), values)
            }
            (JsonTree::Array(nodes), Value::Array(items)) if nodes.len() == items.len() => {
                let mut pairs = nodes.iter().zip(items);
                pairs.try_for_each(|(node, item)| self.capture_at(node, item, values))
            }
            (JsonTree::Object(nodes), Value::Object(members))
                if self.allows_more_keys || nodes.len() == members.len() =>
            {
                let mut nodes = nodes.iter();
                nodes.try_for_each(|(key, node)| self.capture_at(node, members.get(key)?, values))
            }
            _ => None,
        }
    }
}

/// Normalises a number, so that `5.0` equals `5`. Any other value stays as it is.
fn plain(value: &Value) -> Value {
    let number = value.as_number().and_then(|it| decimal(it.as_str()));
    number.unwrap_or_else(|| value.clone())
}
