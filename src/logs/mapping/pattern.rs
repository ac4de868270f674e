//! The text patterns of the wire mappings, with placeholders that may also name a field.

use std::borrow::Cow;

use regex::Regex;
use serde_json::Value as Json;
use tioco_adapters::syntax::{CaptureType, Piece, PlaceholderError, UnknownCaptureType, pieces};

use super::fields::Captures;

const BLANKS: &str = r"[ \t\xa0]+";
const TEXT: &str = "(?s:.*?)";
/// The fewest characters of literal text by which the end of an unknown line is recognised.
const DISTINCTIVE: usize = 4;

#[derive(Debug, thiserror::Error)]
pub(crate) enum PatternError {
    #[error(transparent)]
    Placeholder(#[from] PlaceholderError),
    #[error(transparent)]
    Type(#[from] UnknownCaptureType),
    #[error("`{0}` is no type; a field needs one, as in {{{0}:word}}")]
    Untyped(String),
    #[error("{}", .0.to_string().lines().last().unwrap_or_default().trim_start_matches("error: "))]
    Regex(#[from] regex::Error),
    #[error("the regex has {groups} group(s) with no name, but `types` names {types}")]
    Types { groups: usize, types: usize },
}

/// What a placeholder's text is for.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Slot {
    /// A value of the message, with its position if it names one.
    Value(Option<usize>),
    Field(String),
}

/// Matches a whole text, and takes fields and values from it.
#[derive(Debug)]
pub(crate) struct Pattern {
    exact: Regex,
    /// One for each group of the regex, and then one for the rest of the text if `takes_rest`.
    pub(super) slots: Vec<(Slot, CaptureType)>,
    /// Whether it ends in a placeholder for any text. The regex leaves that out, and so is quicker.
    takes_rest: bool,
    /// If it has typed placeholders, the regex with any word in their place, to detect near misses.
    loose: Option<Regex>,
    /// The regex for the end of a longer text, if the pattern has enough literal text to be
    /// recognised by. It detects events in lines whose start `line` does not match.
    ending: Option<Regex>,
    /// Whether it has any literal text, and so says more than that there is a value.
    pub(super) has_literal: bool,
}

/// One placeholder: its slot unless it captures nothing, its type, and the regex of that.
fn placeholder<'a>(
    inside: &str,
    time: &'a str,
) -> Result<(Option<Slot>, CaptureType, &'a str), PatternError> {
    let (name, kind) = match inside.split_once(':') {
        Some((name, kind)) => (name, kind.parse()?),
        None if inside == "time" => {
            return Ok((Some(Slot::Field(inside.into())), CaptureType::Word, time));
        }
        None if matches!(inside, "_" | "message") => (inside, CaptureType::Text),
        None if matches!(inside, "session" | "link" | "port") => (inside, CaptureType::Word),
        None => ("", inside.parse().map_err(|_| PatternError::Untyped(inside.into()))?),
    };
    let slot = match (name, name.parse()) {
        ("_", _) => None,
        ("", _) => Some(Slot::Value(None)),
        (_, Ok(position)) => Some(Slot::Value(Some(position))),
        (_, Err(_)) => Some(Slot::Field(name.into())),
    };
    Ok((slot, kind, kind.regex()))
}

/// The regex for literal text. Logs pad their columns, so a space stands for any run of blanks.
fn literal(text: &str) -> String {
    let mut words: Vec<String> = text.split(' ').map(regex::escape).collect();
    let last = words.len() - 1;
    let mut position = 0..;
    words
        .retain(|word| position.next().is_some_and(|at| at == 0 || at == last || !word.is_empty()));
    words.join(BLANKS)
}

impl Pattern {
    /// `time` is the regex that `{time}` stands for.
    pub(crate) fn of_text(source: &str, time: &str) -> Result<Self, PatternError> {
        let pieces = pieces(source.trim())?;
        let (mut exact, mut loose, mut slots) = (String::new(), String::new(), Vec::new());
        let (mut literal_length, mut takes_rest) = (0, false);
        for (at, piece) in pieces.iter().enumerate() {
            let inside = match piece {
                Piece::Literal(text) => {
                    literal_length += text.trim().chars().count();
                    exact += &literal(text);
                    loose += &literal(text);
                    continue;
                }
                Piece::Placeholder(inside) => inside,
            };
            let (slot, kind, regex) = placeholder(inside, time)?;
            let is_last = at + 1 == pieces.len();
            // A line loses the blanks at its end, so a last text that is empty has none before it.
            let may_be_empty = |regex: &mut String| {
                if let Some(start) = regex.strip_suffix(BLANKS).filter(|_| is_last) {
                    *regex = format!(r"{start}(?:{BLANKS}|\z)");
                }
            };
            let open = if slot.is_some() { "(" } else { "(?:" };
            may_be_empty(&mut loose);
            if is_last && kind == CaptureType::Text {
                may_be_empty(&mut exact);
                takes_rest = true;
            } else {
                let is_typed =
                    !matches!(kind, CaptureType::Text | CaptureType::Word) || *inside == "time";
                exact += &format!("{open}{regex})");
                loose += &match (is_typed, kind) {
                    (false, _) => format!("{open}{regex})"),
                    (true, CaptureType::Int | CaptureType::Number | CaptureType::Bool) => {
                        format!(r"{open}\S*?)")
                    }
                    (true, _) => format!("{open}{TEXT})"),
                };
            }
            slots.extend(slot.map(|slot| (slot, kind)));
        }
        let end = if takes_rest { "" } else { r"\z" };
        let anchored = |start, regex: &str| Regex::new(&format!("{start}(?:{regex}){end}"));
        Ok(Self {
            exact: anchored(r"\A", &exact)?,
            loose: (loose != exact).then(|| anchored(r"\A", &loose)).transpose()?,
            ending: (literal_length >= DISTINCTIVE)
                .then(|| anchored(r"(?:\A|[ \t])", &exact))
                .transpose()?,
            slots,
            takes_rest,
            has_literal: literal_length > 0,
        })
    }

    /// A regex of the user's own. Its named groups are fields, and the others values of these
    /// `types`, or of their port's types if none are given.
    pub(crate) fn of_regex(source: &str, types: &[&str]) -> Result<Self, PatternError> {
        // Alone first, so that its brackets cannot pair with ours.
        Regex::new(source)?;
        let exact = Regex::new(&format!(r"\A(?:{source})\z"))?;
        let groups = exact.capture_names().skip(1).filter(Option::is_none).count();
        if !types.is_empty() && types.len() != groups {
            return Err(PatternError::Types { groups, types: types.len() });
        }
        let mut types = types.iter();
        let slot = |name: Option<&str>| match name {
            Some(name) => Ok((Slot::Field(name.into()), CaptureType::Text)),
            None => Ok((Slot::Value(None), types.next().unwrap_or(&"text").parse()?)),
        };
        let slots = exact.capture_names().skip(1).map(slot).collect::<Result<_, _>>();
        let slots = slots.map_err(PatternError::Type)?;
        Ok(Self { exact, slots, takes_rest: false, loose: None, ending: None, has_literal: true })
    }

    /// The names of the fields that it captures.
    pub(crate) fn fields(&self) -> impl Iterator<Item = &str> {
        self.slots.iter().filter_map(|(slot, _)| match slot {
            Slot::Field(name) => Some(name.as_str()),
            Slot::Value(_) => None,
        })
    }

    /// With `loosely`, whether it would match if its numbers and truth values could be any word.
    pub(super) fn matches(&self, text: &str, loosely: bool) -> bool {
        self.regex(loosely).is_match(text)
    }

    pub(super) fn matches_end_of(&self, text: &str) -> bool {
        self.ending.as_ref().is_some_and(|regex| regex.is_match(text))
    }

    fn regex(&self, loosely: bool) -> &Regex {
        self.loose.as_ref().filter(|_| loosely).unwrap_or(&self.exact)
    }

    /// Adds what it takes from `text` to `into`, and says whether it matches.
    pub(super) fn capture<'a>(
        &'a self,
        text: &'a str,
        loosely: bool,
        into: &mut Captures<'a>,
    ) -> bool {
        let Some(groups) = self.regex(loosely).captures(text) else { return false };
        let rest = groups.get(0).filter(|_| self.takes_rest).map(|it| Some(&text[it.end()..]));
        let texts = groups.iter().skip(1).map(|group| group.map(|it| it.as_str())).chain(rest);
        for ((slot, kind), text) in self.slots.iter().zip(texts) {
            let text =
                text.map(|text| match (*kind == CaptureType::Quoted).then(|| kind.value(text)) {
                    Some(Some(Json::String(unquoted))) => Cow::Owned(unquoted),
                    _ => Cow::Borrowed(text),
                });
            match slot {
                Slot::Value(_) => into.values.push(text.unwrap_or_default()),
                Slot::Field(name) => into.fields.extend(text.map(|text| (name.as_str(), text))),
            }
        }
        true
    }
}
