//! The placeholders that tioco fills in by itself, such as `{seed}` and `{port.NAME}`.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::document::Read;
use super::placeholder::{Scope, Variables};
use crate::executor::Settings;
use crate::logic::Number;
use crate::text::Diagnostic;

/// Stands for every free port while a scenario is only being checked.
pub(super) const UNCHOSEN: u16 = 0;

static IS_THE_COMMAND: AtomicBool = AtomicBool::new(false);

/// Makes `{tioco}` stand for this very executable. Otherwise it is the `tioco` on the `PATH`, since a
/// program that uses the library must not start itself.
pub(crate) fn use_own_executable() {
    IS_THE_COMMAND.store(true, Ordering::Relaxed);
}

/// A scope in which to check a scenario before any run.
pub(super) fn trial_scope<'a>(free_ports: &[String], variables: &'a Variables) -> Read<Scope<'a>> {
    scope(free_ports, variables, &Settings::default(), || Ok(UNCHOSEN))
}

/// What the placeholders stand for in a run with these settings.
pub(super) fn scope<'a>(
    free_ports: &[String],
    variables: &'a Variables,
    settings: &Settings,
    choose_port: fn() -> io::Result<u16>,
) -> Read<Scope<'a>> {
    let failed = |what| move |error| Diagnostic::new(format!("cannot find {what}: {error}"));
    let tioco = match IS_THE_COMMAND.load(Ordering::Relaxed) {
        true => std::env::current_exe().map_err(failed("the tioco executable"))?,
        false => "tioco".into(),
    };
    let folder = std::path::absolute(settings.folder.as_deref().unwrap_or(Path::new(".")));
    let built_in = [
        ("tioco", tioco.display().to_string()),
        ("folder", folder.map_err(failed("the run's folder"))?.display().to_string()),
        ("seed", settings.seed.to_string()),
    ];
    let mut given = BTreeMap::from(built_in.map(|(name, value)| (name.to_owned(), value)));
    given.extend(unit_placeholders(settings.unit()));
    for name in free_ports {
        let port = choose_port().map_err(failed("a free port"))?;
        given.insert(format!("port.{name}"), port.to_string());
    }
    Ok(Scope { variables, given })
}

/// `{unit}` and `{unit_ms}`, which are the same in every run.
pub(super) fn unit_placeholders(unit: Duration) -> [(String, String); 2] {
    let milliseconds = Number::of_duration(unit, Duration::from_millis(1));
    [("unit".to_owned(), in_one_word(unit)), ("unit_ms".to_owned(), milliseconds.to_string())]
}

/// `1500ms`, where the usual form is `1s 500ms`.
fn in_one_word(duration: Duration) -> String {
    let nanoseconds = duration.as_nanos();
    let mut units = [(1_000_000_000, "s"), (1_000_000, "ms"), (1_000, "us")].into_iter();
    let (length, unit) =
        units.find(|(length, _)| nanoseconds.is_multiple_of(*length)).unwrap_or((1, "ns"));
    format!("{}{unit}", nanoseconds / length)
}
