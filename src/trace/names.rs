//! The names of ports and of enumerated values, as people write them.

use crate::model::{Port, Ports};
use crate::text::{composed, shortened};

pub(super) const SILENCES: [&str; 3] = ["quiescence", "δ", "delta"];

pub(super) enum Named<'a> {
    Port(&'a Port),
    Silence,
    /// The judge has a verdict for this.
    Unknown,
}

fn folded(name: &str) -> impl Iterator<Item = char> {
    name.chars().flat_map(char::to_lowercase)
}

/// The position of `written` among `known`, in any Unicode normal form, and in any letter case if
/// that leaves one choice. The known names are in normal form C.
pub(super) fn find<'a>(
    written: &str,
    known: impl Iterator<Item = &'a str> + Clone,
) -> Result<Option<usize>, String> {
    let written = &*composed(written);
    if let Some(exact) = known.clone().position(|name| name == written) {
        return Ok(Some(exact));
    }
    let mut alike = known.enumerate().filter(|(_, name)| folded(name).eq(folded(written)));
    match (alike.next(), alike.next()) {
        (Some((_, one)), Some((_, other))) => Err(format!(
            "`{}` may be `{one}` or `{other}`: write it in the same letter case",
            shortened(written, 80)
        )),
        (only, _) => Ok(only.map(|(position, _)| position)),
    }
}

/// A port that is called `delta` comes before the silence.
pub(super) fn resolve<'a>(written: &str, ports: &'a Ports) -> Result<Named<'a>, String> {
    Ok(match find(written, ports.iter().map(|port| port.name.as_str()))? {
        Some(position) => Named::Port(&ports[position]),
        None if find(written, SILENCES.into_iter())?.is_some() => Named::Silence,
        None => Named::Unknown,
    })
}

pub(super) fn is_known(written: &str, ports: &Ports) -> bool {
    !matches!(resolve(written, ports), Ok(Named::Unknown))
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
