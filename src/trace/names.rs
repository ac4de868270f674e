//! The names of ports and of enumerated values, as people write them.

use std::sync::Arc;

use crate::model::{PortId, Ports};
use crate::text::{composed, shortened, suggestion, without_colours};

pub(super) const SILENCES: [&str; 3] = ["quiescence", "δ", "delta"];

/// How many links' names are remembered.
const LINKS_REMEMBERED: usize = 8;

/// A name that differs only in letter case from two known ones.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("`{}` may be `{one}` or `{other}`: write it in the same letter case", shortened(.written, 80))]
pub(crate) struct AmbiguousName {
    written: String,
    one: String,
    other: String,
}

/// `--by` names a column, a key or a field that the file does not have.
#[derive(Debug, thiserror::Error)]
#[error("there is no {kind} `{}` to tell the session by{hint}", shortened(.by, 80))]
pub(crate) struct NoSuchKey {
    kind: &'static str,
    by: String,
    hint: String,
}

/// What the name in the place of a port stands for.
pub(crate) enum Named {
    Port(PortId),
    Silence,
    /// No port of the model. It is no error of the file, since the judge has a verdict for it.
    Unknown,
}

fn folded(name: &str) -> impl Iterator<Item = char> {
    name.chars().flat_map(char::to_lowercase)
}

/// The position of `written` among `known`, in any Unicode normal form, and in any letter case if
/// that leaves one choice. The known names are in normal form C.
pub(crate) fn find<'a>(
    written: &str,
    known: impl Iterator<Item = &'a str> + Clone,
) -> Result<Option<usize>, AmbiguousName> {
    let written = &*composed(written);
    if let Some(exact) = known.clone().position(|name| name == written) {
        return Ok(Some(exact));
    }
    let is_alike = |name: &str| match name.is_ascii() && written.is_ascii() {
        true => name.eq_ignore_ascii_case(written),
        false => folded(name).eq(folded(written)),
    };
    let mut alike = known.enumerate().filter(|(_, name)| is_alike(name));
    match (alike.next(), alike.next()) {
        (Some((_, one)), Some((_, other))) => {
            Err(AmbiguousName { written: written.into(), one: one.into(), other: other.into() })
        }
        (only, _) => Ok(only.map(|(position, _)| position)),
    }
}

/// What `written` names. A port that is called `delta` goes before the silence of that name.
pub(crate) fn resolve(written: &str, ports: &Ports) -> Result<Named, AmbiguousName> {
    Ok(match find(written, ports.iter().map(|port| port.name.as_str()))? {
        Some(position) => Named::Port(PortId::new(position)),
        None if find(written, SILENCES.into_iter())?.is_some() => Named::Silence,
        None => Named::Unknown,
    })
}

pub(crate) fn is_known(written: &str, ports: &Ports) -> bool {
    !matches!(resolve(written, ports), Ok(Named::Unknown))
}

/// The position of a port that has the same letters and digits as `written`.
pub(super) fn resembled(written: &str, ports: &Ports) -> Option<PortId> {
    fn letters(name: &str) -> impl Iterator<Item = char> {
        folded(name).filter(|it| it.is_alphanumeric())
    }
    let written = without_colours(written);
    ports.0.position(|port| letters(&port.name).eq(letters(&written)))
}

/// Whether some port has a value of this name.
pub(crate) fn is_parameter(name: &str, ports: &Ports) -> bool {
    ports.iter().flat_map(|port| &port.parameters).any(|it| it.name.eq_ignore_ascii_case(name))
}

/// Says that `--by` names a `kind` of thing, such as a column, that is not among the `known` ones.
pub(crate) fn no_such_key<'a>(
    kind: &'static str,
    by: &str,
    known: impl Iterator<Item = &'a str>,
) -> NoSuchKey {
    let known: Vec<&str> = known.filter(|it| !it.is_empty() && *it != by).take(40).collect();
    let mut hint = suggestion(by, known.iter().copied());
    if hint.is_empty() && !known.is_empty() {
        hint = format!("; there are {}", shortened(&known.join(", "), 200));
    }
    NoSuchKey { kind, by: by.into(), hint }
}

/// A small cache of the names of links, so that each event need not allocate its own.
#[derive(Default)]
pub(crate) struct LinkNames(Vec<Arc<str>>);

impl LinkNames {
    /// `None` for an empty name.
    pub(crate) fn named(&mut self, name: &str) -> Option<Arc<str>> {
        if name.is_empty() {
            return None;
        }
        self.0.iter().find(|it| ***it == *name).cloned().or_else(|| {
            self.0.truncate(LINKS_REMEMBERED - 1);
            self.0.insert(0, name.into());
            self.0.first().cloned()
        })
    }
}

/// Whether `written` is none of `known`, but is how one of them starts.
pub(super) fn is_start_of<'a>(
    written: &str,
    mut known: impl Iterator<Item = &'a str> + Clone,
) -> bool {
    let lower = composed(written).to_lowercase();
    find(written, known.clone()) == Ok(None)
        && known.any(|it| it.to_lowercase().starts_with(&lower))
}
