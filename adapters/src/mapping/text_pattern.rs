//! Patterns for text: literal text with placeholders, or a regular expression.

use regex::Regex;
use serde_json::Value;

use super::capture_type::CaptureType;
use super::placeholders::{Piece, pieces};

/// For each capture in the order of matching, the position that it names, if any.
pub(super) type Positions = Vec<Option<usize>>;

/// It matches a text as a whole.
#[derive(Clone, Debug)]
pub(super) struct TextPattern {
    pub regex: Regex,
    /// The type of each group.
    pub kinds: Vec<CaptureType>,
    /// If it has `{len}`: the same regex, in which that is the only group.
    pub header: Option<Regex>,
}

fn anchored(regex: &str) -> Result<Regex, String> {
    Regex::new(&format!(r"\A(?:{regex})\z")).map_err(|error| error.to_string())
}

impl TextPattern {
    pub fn compile(source: &str, positions: &mut Positions) -> Result<Self, String> {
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
                return Err(format!(
                    "`{kind}` is no type; a capture has one, as in {{{kind}:int}}"
                ));
            }
            let kind: CaptureType = kind.parse()?;
            header += &format!("(?:{})", kind.regex());
            if position == "_" {
                regex += &format!("(?:{})", kind.regex());
                continue;
            }
            let named = (!position.is_empty()).then(|| position.parse()).transpose();
            positions.push(named.map_err(|_| format!("`{position}` is no position"))?);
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
    ) -> Result<Self, String> {
        // Alone first, so that an error shows the user's own text.
        Regex::new(source).map_err(|error| error.to_string())?;
        let kinds = types.iter().map(|name| name.parse()).collect::<Result<_, _>>()?;
        let regex = anchored(source)?;
        let groups = regex.captures_len() - 1;
        if groups != types.len() {
            return Err(format!(
                "the regex has {groups} group(s) but `types` names {}; (?:…) captures nothing",
                types.len()
            ));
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
