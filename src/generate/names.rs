//! The names that users give for transitions, and those that we give to test cases.

use crate::model::Model;
use crate::text::{self, Diagnostic, same_name, suggestion};

/// The longest name of a test case that spells out all of its transitions.
const MAX_NAME: usize = 60;

/// Whether `name`, as `tr1`, `q0.tr1` or `Machine.q0.tr1`, fits `transition`.
fn fits(model: &Model, transition: usize, name: &str) -> bool {
    let own = &model.transitions[transition];
    let full = [&own.name, &model.states[own.source].name, &model.name];
    let parts: Vec<&str> = name.trim().rsplit('.').collect();
    parts.len() <= full.len() && parts.iter().zip(full).all(|(part, own)| same_name(part, own))
}

/// All the transitions that `name` fits: at least one.
fn named(model: &Model, name: &str) -> Result<Vec<usize>, Diagnostic> {
    let all = || 0..model.transitions.len();
    let found: Vec<usize> = all().filter(|&it| fits(model, it, name)).collect();
    if found.is_empty() {
        let full: Vec<String> = all().map(|it| model.full_name(it)).collect();
        let known = model.transitions.iter().map(|it| &it.name).chain(&full).map(String::as_str);
        let cause = format!("there is no transition `{name}`{}", suggestion(name, known));
        return Err(Diagnostic::new(cause));
    }
    Ok(found)
}

fn require_some<T>(names: &[T]) -> Result<(), Diagnostic> {
    if names.is_empty() { Err(Diagnostic::new("the purpose names no transition")) } else { Ok(()) }
}

/// Follows `names` from the initial state.
pub(super) fn path(model: &Model, names: &[impl AsRef<str>]) -> Result<Vec<usize>, Diagnostic> {
    require_some(names)?;
    let mut state = model.start;
    let follow = |(step, name): (usize, &str)| {
        if let Some((index, taken)) = model.outgoing(state).find(|it| fits(model, it.0, name)) {
            state = taken.target;
            return Ok(index);
        }
        let here = &model.states[state].name;
        let error = named(model, name).err();
        let error =
            error.unwrap_or_else(|| Diagnostic::new(format!("{name} does not leave {here}")));
        let choices: Vec<&str> = model.outgoing(state).map(|(_, it)| it.name.as_str()).collect();
        let choices = if choices.is_empty() { "none".to_owned() } else { choices.join(", ") };
        Err(error
            .within(format_args!("step {step} of the purpose"))
            .note(format_args!("The transitions from {here} are: {choices}.")))
    };
    (1..).zip(names.iter().map(AsRef::as_ref)).map(follow).collect()
}

/// For each of `names`, the transitions of which a purpose must take one.
pub(super) fn waypoints(
    model: &Model,
    names: &[impl AsRef<str>],
) -> Result<Vec<Vec<usize>>, Diagnostic> {
    require_some(names)?;
    names.iter().map(|name| named(model, name.as_ref())).collect()
}

pub(super) fn of_path(model: &Model, path: &[usize]) -> String {
    file_name(
        &path.iter().map(|&it| &model.transitions[it].name).cloned().collect::<Vec<_>>().join("-"),
    )
}

pub(super) fn of_waypoints(names: &[impl AsRef<str>]) -> String {
    let names: Vec<&str> = names.iter().map(|it| it.as_ref().trim()).collect();
    file_name(&format!("through-{}", names.join("-")))
}

/// `name` in characters that any file system takes. A long one is cut, and ends in a hash.
pub(super) fn file_name(name: &str) -> String {
    let kept: String = text::file_name(name).chars().take(MAX_NAME).collect();
    if kept == name {
        return kept;
    }
    // FNV-1a, because the standard library's hash may change between releases.
    let mix = |hash: u32, byte: u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    format!("{}-{:08x}", kept.trim_end_matches('-'), name.bytes().fold(0x811c_9dc5, mix))
}
