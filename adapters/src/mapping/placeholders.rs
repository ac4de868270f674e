//! The syntax that templates and patterns share: text with `{placeholders}`.

use std::collections::BTreeSet;

/// Why a text cannot be split at its placeholders.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PlaceholderError {
    /// A brace is neither doubled nor part of a placeholder.
    #[error("`{text}` has a lone `{brace}`; double it to mean the character")]
    LoneBrace {
        /// The whole text.
        text: String,
        /// The opening or closing brace.
        brace: String,
    },
    /// A placeholder of this text holds a quote.
    #[error("`{0}` looks like JSON; write {{ json = … }}")]
    LooksLikeJson(String),
}

/// The first position that no placeholder names, though a later one is named.
#[derive(Debug, thiserror::Error)]
#[error("position {0} is missing; positions count from 0")]
pub(super) struct MissingPosition(usize);

/// A part of a template or of a pattern.
#[derive(Debug)]
pub enum Piece<'a> {
    /// Fixed text, in which a doubled brace has become one.
    Literal(String),
    /// What stands between the braces.
    Placeholder(&'a str),
}

/// Splits `text` at its placeholders.
pub fn pieces(text: &str) -> Result<Vec<Piece<'_>>, PlaceholderError> {
    let (mut pieces, mut literal, mut rest) = (Vec::new(), String::new(), text);
    while let Some(index) = rest.find(['{', '}']) {
        let (brace, after) = rest[index..].split_at(1);
        literal += &rest[..index];
        if let Some(after) = after.strip_prefix(brace) {
            literal += brace;
            rest = after;
            continue;
        }
        let Some((inside, after)) = after.split_once('}').filter(|_| brace == "{") else {
            return Err(PlaceholderError::LoneBrace { text: text.into(), brace: brace.into() });
        };
        if inside.contains('"') {
            return Err(PlaceholderError::LooksLikeJson(text.into()));
        }
        pieces.push(Piece::Literal(std::mem::take(&mut literal)));
        pieces.push(Piece::Placeholder(inside));
        rest = after;
    }
    pieces.push(Piece::Literal(literal + rest));
    pieces.retain(|piece| !matches!(piece, Piece::Literal(text) if text.is_empty()));
    Ok(pieces)
}

/// The number of distinct `positions`, which must count from 0 without a gap.
pub(super) fn count_positions(positions: &[usize]) -> Result<usize, MissingPosition> {
    let distinct: BTreeSet<_> = positions.iter().collect();
    match (0..distinct.len()).find(|position| !distinct.contains(position)) {
        Some(gap) => Err(MissingPosition(gap)),
        None => Ok(distinct.len()),
    }
}
