//! Templates for the structure of JSON.

use serde_json::Value;

use super::capture_type::CaptureType;
use super::json_pattern::{JsonPattern, Leaf};
use super::json_tree::JsonTree;
use super::reversal::{Extent, Reversal};
use super::text_template::{Part, TextTemplateError, TextValueError, bare, compile};

/// A JSON value whose strings may hold placeholders. A string that is one placeholder alone takes
/// the type of its value: `{"n": "{0}"}` renders 5 as `{"n":5}`, and `"#{0}"` as `"#5"`.
#[derive(Debug)]
pub(super) struct JsonTemplate(JsonTree<Vec<Part>>);

impl JsonTemplate {
    pub fn compile(source: &Value, positions: &mut Vec<usize>) -> Result<Self, TextTemplateError> {
        JsonTree::compile(source, &mut |text| compile(text, positions)).map(Self)
    }

    pub fn parts(&self) -> Vec<&Part> {
        self.0.leaves().into_iter().flatten().collect()
    }

    /// The result is built as a value and only then written, so no text can change its structure.
    pub fn render(&self, args: &[Value]) -> Result<Value, TextValueError> {
        let fill = |part: &Part| match part {
            Part::Literal(text) => Ok(text.as_str().into()),
            Part::Value(position, format) => format.apply(&args[*position]),
        };
        let mut string = |parts: &Vec<Part>| match &parts[..] {
            [lone] => fill(lone),
            parts => {
                let texts = parts.iter().map(|part| fill(part).map(|it| bare(&it)));
                texts.collect::<Result<String, _>>().map(Value::String)
            }
        };
        self.0.map(&mut string).map(JsonTree::into_value)
    }

    /// The pattern for what it renders. Another key could change what a request means, so none
    /// is allowed.
    pub fn reversed(&self, reversal: &mut Reversal) -> Result<JsonPattern, regex::Error> {
        reversal.count_literal(self.0.constants());
        let tree = self.0.map(&mut |parts| {
            let text = reversal.text(parts, Extent::Any)?;
            Ok(match (&parts[..], &text.kinds[..]) {
                ([_], [CaptureType::Int | CaptureType::Number | CaptureType::Bool]) => {
                    Leaf::Scalar(text)
                }
                _ => Leaf::String(text),
            })
        })?;
        Ok(JsonPattern { tree, allows_more_keys: false })
    }
}
