//! Numbers as spreadsheets write them: with a decimal point or comma, and digits in groups.

use std::borrow::Cow;

use crate::text::shortened;

/// What stands between groups of digits and is never a decimal mark.
const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// Why the decimal mark of a number cannot be told.
#[derive(Debug, thiserror::Error)]
pub(crate) enum NumeralError {
    #[error(
        "the numbers up to `{}` have both decimal points and decimal commas, so some are \
         ambiguous: use one mark, and no thousands separator",
        shortened(.0, 40)
    )]
    MixedMarks(String),
    #[error(
        "`{text}` is ambiguous, as the file does not show its decimal mark: write {whole} if it \
         is whole, and {decimal}0 if it has decimals"
    )]
    Ambiguous { text: String, whole: String, decimal: String },
}

/// What a file has shown of its decimal mark.
///
/// `1,250` is 1.25 or 1250, depending on the locale. A number such as `0,5` can be read in only one
/// way, and so settles it for the file. If the file later shows the other mark too, after a number
/// was read by the first, that is an error.
#[derive(Default)]
pub(super) struct Numerals {
    /// Whether some number could be read only with a decimal point.
    point: bool,
    /// Whether some number could be read only with a decimal comma.
    comma: bool,
    /// Where commas separate values, a point is a decimal mark until the file shows otherwise.
    presume_point: bool,
    /// The mark by which an ambiguous number has been read, if one has.
    relied_on: Option<char>,
}

/// `text` with a decimal point and no groups, if it is a number when `mark` is the decimal mark.
/// With a comma, `1.234,5` gives `1234.5`.
fn plain(text: &str, mark: char) -> Option<String> {
    let other = if mark == '.' { ',' } else { '.' };
    let unsigned = text.strip_prefix(['-', '−', '+']).unwrap_or(text);
    let (mantissa, exponent) =
        unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
    let digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let groups: Vec<&str> = whole.split(|c| c == other || SPACERS.contains(&c)).collect();
    let grouped = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && exponent.is_empty()
        && groups[1..].iter().all(|group| group.len() == 3);
    let power = exponent.get(1..).map(|power| power.strip_prefix(['-', '+']).unwrap_or(power));
    let valid = (groups.len() == 1 || grouped)
        && groups.iter().all(|group| digits(group))
        && digits(fraction)
        && whole.len() + fraction.len() > 0
        && power.is_none_or(|power| !power.is_empty() && digits(power));
    let sign = if text.starts_with(['-', '−']) { "-" } else { "" };
    let point = if fraction.is_empty() { "" } else { "." };
    valid.then(|| format!("{sign}{}{point}{fraction}{exponent}", groups.concat()))
}

fn is_whole(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

impl Numerals {
    pub(super) fn new(commas_separate: bool) -> Self {
        Self { presume_point: commas_separate, ..Self::default() }
    }

    /// Notes the decimal mark of a number that can be read in one way only.
    pub(super) fn learn(&mut self, text: &str) {
        if text.contains(['.', ',']) {
            match (plain(text, '.'), plain(text, ',')) {
                (Some(_), None) => self.point = true,
                (None, Some(_)) => self.comma = true,
                _ => {}
            }
        }
    }

    /// Whether `text` can be read only once the file has shown its decimal mark.
    pub(super) fn awaits_mark(&self, text: &str) -> bool {
        let unclear = if self.presume_point { &[','][..] } else { &['.', ','] };
        !(self.point || self.comma)
            && text.contains(unclear)
            && plain(text, '.').and(plain(text, ',')).is_some()
    }

    /// Whether `text`, which is digits with this many `places` after a point, means what it seems
    /// to. If so, it is noted as [`Numerals::normalise`] would note it.
    pub(super) fn reads_by_point(&mut self, text: &str, places: u32) -> bool {
        if places == 0 || self.comma {
            return places == 0;
        }
        let unsigned = text.trim_start_matches('-');
        if places != 3 || unsigned.len() > 7 || unsigned.starts_with('0') {
            self.point = true;
        } else if self.point || self.presume_point {
            self.relied_on.get_or_insert('.');
        } else {
            return false;
        }
        true
    }

    /// `text` with a decimal point and no groups. What is no number stays as it is.
    pub(super) fn normalise<'a>(&mut self, text: &'a str) -> Result<Cow<'a, str>, NumeralError> {
        if is_whole(text) {
            return Ok(text.into());
        }
        let number = match (plain(text, '.'), plain(text, ',')) {
            (None, None) => return Ok(text.into()),
            (Some(one), Some(other)) if one == other => one,
            (Some(by_point), Some(by_comma)) => self.choose(text, by_point, by_comma)?,
            (Some(only), None) | (None, Some(only)) => {
                self.learn(text);
                only
            }
        };
        if self.relied_on.is_some_and(|mark| if mark == '.' { self.comma } else { self.point }) {
            return Err(NumeralError::MixedMarks(text.into()));
        }
        Ok(number.into())
    }

    fn choose(
        &mut self,
        text: &str,
        by_point: String,
        by_comma: String,
    ) -> Result<String, NumeralError> {
        match (self.point, self.comma) {
            (false, true) => {
                self.relied_on.get_or_insert(',');
                Ok(by_comma)
            }
            (_, false) if !self.awaits_mark(text) => {
                self.relied_on.get_or_insert('.');
                Ok(by_point)
            }
            _ => {
                let (whole, decimal) =
                    if text.contains(',') { (by_point, by_comma) } else { (by_comma, by_point) };
                Err(NumeralError::Ambiguous { text: text.into(), whole, decimal })
            }
        }
    }
}
