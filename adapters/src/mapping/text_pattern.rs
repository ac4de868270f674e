//! Patterns for text: literal text with placeholders, or a regular expression.

use regex::Regex;
use serde_json::Value;

use super::capture_type::{CaptureType, UnknownCaptureType};
use super::placeholders::{Piece, PlaceholderError, pieces};

/// Why a text or a regular expression is no pattern.
#[derive(Debug, thiserror::Error)]
pub(super) enum TextPatternError {
    #[error(transparent)]
    Placeholder(#[from] PlaceholderError),
    #[error(transparent)]
    Type(#[from] UnknownCaptureType),
    #[error("`{0}` is no type; a capture has one, as in {{{0}:int}}")]
    Untyped(String),
    #[error("`{0}` is no position")]
    Position(String),
    #[error(transparent)]
    Regex(#[from] regex::Error),
    #[error("the regex has {groups} group(s) but `types` names {types}; (?:…) captures nothing")]
    GroupCount { groups: usize, types: usize },
}

/// For each capture in the order of matching, the position that it names, if any.
pub(super) type Positions = Vec<Option<usize>>;

/// A regular expression that matches a text as a whole, and the type of each value that it
/// captures.
#[derive(Clone, Debug)]
pub(super) struct TextPattern {
    pub regex: Regex,
    /// The type of each group.
    pub kinds: Vec<CaptureType>,
    /// If the pattern has `{len}`: a regex for the same lines, whose only group is that length. The
    /// framer uses it to cut the body that follows.
    pub header: Option<Regex>,
}

fn anchored(regex: &str) -> Result<Regex, TextPatternError> {
    Ok(Regex::new(&format!(r"\A(?:{regex})\z"))?)
}

impl TextPattern {
    pub fn compile(source: &str, positions: &mut Positions) -> Result<Self, TextPatternError> {
        let (mut regex, mut header, mut kinds) = (String::new(), String::new(), Vec::new());
        let mut has_length = false;
        for piece in pieces(source)? {
            let (position, kind) = match piece {
                Piece::Literal(text) => {
                    regex += &regex::escape(&text);
                    header += &regex::escape(&text);
                    continue;
                }
                Piece::Placeholder("len") => {
                    (regex, header, has_length) = (regex + "[0-9]+", header + "([0-9]+)", true);
                    continue;
                }
                Piece::Placeholder("_") => ("_", "text"),
                Piece::Placeholder(inside) => inside.split_once(':').unwrap_or(("", inside)),
            };
            if !kind.is_empty() && kind.bytes().all(|byte| byte.is_ascii_digit()) {
                return Err(TextPatternError::Untyped(kind.into()));
            }
            let kind: CaptureType = kind.parse()?;
            header += &format!("(?:{})", kind.regex());
            if position == "_" {
                regex += &format!("(?:{})", kind.regex());
                continue;
            }
            let named = (!position.is_empty()).then(|| position.parse()).transpose();
            positions.push(named.map_err(|_| TextPatternError::Position(position.into()))?);
            regex += &format!("({})", kind.regex());
            kinds.push(kind);
        }
        let header = has_length.then(|| anchored(&header)).transpose()?;
        Ok(Self { regex: anchored(&regex)?, kinds, header })
    }

    /// A regular expression of the user's own, with the type of each group.
    pub fn regex(
        source: &str,
        types: &[String],
        positions: &mut Positions,
    ) -> Result<Self, TextPatternError> {
        // Alone first, so that an error shows the user's own text.
        Regex::new(source)?;
        let kinds = types.iter().map(|name| name.parse()).collect::<Result<_, _>>()?;
        let regex = anchored(source)?;
        let groups = regex.captures_len() - 1;
        if groups != types.len() {
            return Err(TextPatternError::GroupCount { groups, types: types.len() });
        }
        positions.extend(vec![None; groups]);
        Ok(Self { regex, kinds, header: None })
    }

    /// If `text` matches, appends what it captures to `values`.
    pub fn capture(&self, text: &str, values: &mut Vec<Value>) -> Option<()> {
        let groups = self.regex.captures(text)?;
        for (kind, group) in self.kinds.iter().zip(groups.iter().skip(1)) {
            values.push(kind.value(group?.as_str())?);
        }
        Some(())
    }
}
