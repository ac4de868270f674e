//! Templates for stimuli. A value stays one value: whatever could break out is refused.

use serde_json::Value;

use super::pieces::{Piece, count_positions, pieces};

/// Besides letters and digits, what a value may hold where nothing quotes it.
const PLAIN_MARKS: &str = "_-+.:/@";

/// The lines of one stimulus.
#[derive(Debug)]
pub(super) struct Template {
    lines: Vec<LineTemplate>,
    pub arity: usize,
}

#[derive(Debug)]
pub(super) enum LineTemplate {
    Text(Vec<Part>),
    Json(Node),
}

#[derive(Debug)]
pub(super) enum Part {
    Literal(String),
    Value(usize, Format),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Plain,
    Json,
    Bit,
    Length,
}

#[derive(Debug)]
pub(super) enum Node {
    Constant(Value),
    String(Vec<Part>),
    Array(Vec<Node>),
    Object(Vec<(String, Node)>),
}

impl Template {
    /// `positions` are those that compiling `lines` has met.
    pub fn new(lines: Vec<LineTemplate>, positions: &[usize]) -> Result<Self, String> {
        let arity = count_positions(positions)?;
        Ok(Self { lines, arity })
    }

    /// The positions of the values that it writes as `bit`.
    pub fn bits(&self) -> Vec<usize> {
        let parts = self.lines.iter().flat_map(|line| match line {
            LineTemplate::Text(parts) => parts.iter().collect(),
            LineTemplate::Json(node) => node.parts(),
        });
        let bit = |part: &Part| match part {
            Part::Value(position, Format::Bit) => Some(*position),
            _ => None,
        };
        parts.filter_map(bit).collect()
    }

    pub fn render(&self, args: &[Value], ending: &str) -> Result<String, String> {
        if args.len() != self.arity {
            return Err(format!("it takes {} value(s), not {}", self.arity, args.len()));
        }
        let render = |line: &LineTemplate| match line {
            LineTemplate::Text(parts) => end_line(render_text(parts, args)?, ending),
            LineTemplate::Json(node) => end_line(node.render(args)?.to_string(), ending),
        };
        self.lines.iter().map(render).collect()
    }
}

pub(super) fn end_line(line: String, ending: &str) -> Result<String, String> {
    if line.contains(|character| ending.contains(character)) {
        return Err(format!("{line:?} holds the line ending"));
    }
    Ok(line + ending)
}

impl LineTemplate {
    pub fn text(source: &str, ending: &str, positions: &mut Vec<usize>) -> Result<Self, String> {
        let parts = compile(source, positions)?;
        for part in &parts {
            if let Part::Literal(text) = part {
                end_line(text.clone(), ending)
                    .map_err(|cause| format!("{cause}; write several lines as a list"))?;
            }
        }
        Ok(Self::Text(parts))
    }

    pub fn json(source: &Value, positions: &mut Vec<usize>) -> Result<Self, String> {
        Node::compile(source, positions).map(Self::Json)
    }
}

fn compile(source: &str, positions: &mut Vec<usize>) -> Result<Vec<Part>, String> {
    let part = |piece| {
        let inside: &str = match piece {
            Piece::Literal(text) => return Ok(Part::Literal(text)),
            Piece::Placeholder(inside) => inside,
        };
        let forms = "{0}, {0:json}, {0:bit} or {0:len}";
        let unknown = || format!("{{{inside}}} is not of the form {forms}");
        let (position, format) = match inside.split_once(':') {
            None => (inside, Format::Plain),
            Some((position, "json")) => (position, Format::Json),
            Some((position, "bit")) => (position, Format::Bit),
            Some((position, "len")) => (position, Format::Length),
            Some(_) => return Err(unknown()),
        };
        let position = position.parse().map_err(|_| unknown())?;
        positions.push(position);
        Ok(Part::Value(position, format))
    };
    pieces(source)?.into_iter().map(part).collect()
}

impl Format {
    fn apply(self, value: &Value) -> Result<Value, String> {
        Ok(match (self, value) {
            (Self::Plain, _) => value.clone(),
            (Self::Json, _) => value.to_string().into(),
            (Self::Bit, Value::Bool(bit)) => u8::from(*bit).into(),
            (Self::Bit, _) => return Err(format!("{value} is no Boolean, which `bit` needs")),
            (Self::Length, _) => bare(value).len().into(),
        })
    }
}

fn bare(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), Into::into)
}

fn render_text(parts: &[Part], args: &[Value]) -> Result<String, String> {
    // A mark next to a placeholder is what separates this protocol's arguments.
    let separators = parts.windows(2).filter_map(|pair| match pair {
        [Part::Literal(text), _] => text.chars().last(),
        [_, Part::Literal(text)] => text.chars().next(),
        _ => None,
    });
    let separators: Vec<_> = separators.collect();
    let plain =
        |it: char| it.is_alphanumeric() || PLAIN_MARKS.contains(it) && !separators.contains(&it);
    let breaks_line = |it: char| it.is_control() || matches!(it, '\u{2028}' | '\u{2029}');
    let render = |part: &Part| match *part {
        Part::Literal(ref text) => Ok(text.clone()),
        Part::Value(position, format) => {
            let value = &args[position];
            let text = bare(&format.apply(value)?);
            let quoted = format == Format::Json && value.is_string();
            if bare(value).contains(breaks_line) {
                Err(format!("{value} holds a control character"))
            } else if quoted || (!text.is_empty() && text.chars().all(plain)) {
                Ok(text)
            } else {
                let advice = format!("{{{position}:json}} puts a string in quotes");
                Err(format!("{value} would not stay one argument; {advice}"))
            }
        }
    };
    parts.iter().map(render).collect()
}

impl Node {
    fn compile(source: &Value, positions: &mut Vec<usize>) -> Result<Self, String> {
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

    fn parts(&self) -> Vec<&Part> {
        match self {
            Self::Constant(_) => Vec::new(),
            Self::String(parts) => parts.iter().collect(),
            Self::Array(nodes) => nodes.iter().flat_map(Self::parts).collect(),
            Self::Object(nodes) => nodes.iter().flat_map(|(_, node)| node.parts()).collect(),
        }
    }

    /// The result is built as a value and only then written, so no text can change its structure.
    fn render(&self, args: &[Value]) -> Result<Value, String> {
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
