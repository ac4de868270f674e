//! A constant that is off by one wherever it is used, or a variable that starts so.

use super::edit::{CONSTANT, Change, Edit};
use crate::logic::Number;
use crate::model::tokens::{Token, TokenKind, Tokens};
use crate::model::{Model, Network};

/// Two edits for each declaration whose value is a plain number. Each edits the text, and reads the
/// model again.
pub(super) fn edits(model: &Model, text: &str) -> Vec<Edit> {
    let Ok(mut cursor) = Tokens::new(text) else { return Vec::new() };
    let tokens: Vec<Token<'_>> =
        std::iter::from_fn(|| Some(cursor.take()).filter(|it| it.kind != TokenKind::End)).collect();
    let (mut edits, mut is_declaring) = (Vec::new(), false);
    for window in tokens.windows(4) {
        let [name, sign, literal, end] = window else { continue };
        is_declaring = matches!(name.text, "const" | "var") || is_declaring && name.text != ";";
        if is_declaring && sign.text == "=" && matches!(end.text, ";" | ",") {
            edits.extend(of_declaration(
                model,
                text,
                name,
                setting(&tokens, name).unwrap_or(literal),
            ));
        }
    }
    edits
}

/// The value that `@set` gives to the constant, in the place of the declared one.
fn setting<'a>(tokens: &'a [Token<'a>], name: &Token<'_>) -> Option<&'a Token<'a>> {
    let sets = |it: &&[Token<'_>]| it[0].text == "@set" && it[1].text == name.text;
    tokens.windows(4).rfind(sets).map(|it| &it[3])
}

/// The edits that make the `value` of `name` one more and one less. An edit is left out if the
/// result is no model, has other ports, or does not differ in anything that is read.
fn of_declaration(model: &Model, text: &str, name: &Token<'_>, value: &Token<'_>) -> Vec<Edit> {
    let digits = value.text.trim_matches('"');
    let Ok(right) = digits.parse::<Number>() else { return Vec::new() };
    let ports = model.network.ports.iter();
    let watched = ports.filter(|it| it.direction == crate::model::Direction::Uncontrollable);
    let watched: Vec<&str> = watched.map(|it| it.name.as_str()).collect();
    let edit = |wrong: Number| {
        let (span, written) = (value.span(), value.text.replace(digits, &wrong.to_string()));
        let text = format!("{} {written}{}", &text[..span.start], &text[span.end..]);
        let faulty = Model::from_xlia(&text).ok()?.with_uncontrollable(&watched).ok()?.network;
        (faulty.ports == model.network.ports && differ(&faulty, &model.network)).then(|| Edit {
            line: name.line,
            place: name.text.to_owned(),
            origin: name.text.to_owned(),
            operator: CONSTANT,
            words: format!("it is declared as {wrong}, not as {right}"),
            change: Change::Whole(faulty),
        })
    };
    [&right + &Number::ONE, &right - &Number::ONE].into_iter().filter_map(edit).collect()
}

/// Whether they differ in more than first values that nothing reads.
fn differ(one: &Network, other: &Network) -> bool {
    one.live(&one.start()).iter().any(|var| one.initial.get(var) != other.initial.get(var))
        || one.edges.iter().zip(&other.edges).any(|(one, other)| {
            (&one.effect.guard, &one.effect.updates, &one.action)
                != (&other.effect.guard, &other.effect.updates, &other.action)
        })
}
