//! The top of a scenario file: what its model, its purposes and its logs all depend on.

use std::path::PathBuf;
use std::sync::Arc;

use super::document::{Document, Item, Read};
use super::overrides::Overrides;
use super::placeholder::Variables;
use super::setup::Setup;
use super::wiring::Wiring;
use crate::executor::Settings;
use crate::text::{Diagnostic, SourceFile, Syntax};

/// Format 2 has `reach`, `walk` in a purpose, `restart`, `log` and `capture`.
const FORMAT: u32 = 2;
#[rustfmt::skip]
const KEYS: &[&str] = &[
    "format", "name", "model", "interface", "uncontrollable", "cover", "cases", "purpose", "walk",
    "tm", "unit", "tolerance", "virtual_time", "seed", "repeat", "retries", "start_timeout",
    "vars", "free_ports", "process", "link", "log", "restart",
];

/// What the purposes of one file have in common.
pub(super) struct ScenarioContext<'a> {
    pub(super) root: Item<'a>,
    pub(super) overrides: &'a Overrides,
    pub(super) wiring: Arc<Wiring>,
    pub(super) variables: Variables,
}

impl<'a> ScenarioContext<'a> {
    pub(super) fn of(root: Item<'a>, document: &Document, overrides: &'a Overrides) -> Read<Self> {
        check_format(&root)?;
        root.allow(KEYS)?;
        let home = std::path::absolute(document.folder().join("."))
            .map_err(|error| root.error(format!("cannot find its folder: {error}")))?;
        let variables = Variables::declared(&root)?;
        let usual = variables.clone().set(&overrides.variables);
        let wiring = Arc::new(Wiring::read(&root, &home, &usual)?);
        Ok(Self { variables, root, overrides, wiring })
    }

    /// The variables with the `vars` of `table`, and then with what the command line sets.
    pub(super) fn variables_of(&self, table: Option<&Item>) -> Read<Variables> {
        let variables = match table {
            Some(table) => self.variables.overridden_by(table)?,
            None => self.variables.clone(),
        };
        Ok(variables.set(&self.overrides.variables))
    }

    /// The `repeat` and the `retries` of a `[[purpose]]`. The command line goes before `table`, and
    /// that before the top of the file.
    pub(super) fn rounds(&self, table: Option<&Item>) -> Read<(u32, u32)> {
        let item = |key| table.and_then(|table| table.get(key)).or(self.root.get(key));
        let whole = |key, least| item(key).map(|it| it.whole(least)).transpose();
        let repeat = self.overrides.repeat.or(whole("repeat", 1)?).unwrap_or(1);
        Ok((repeat, self.overrides.retries.or(whole("retries", 0)?).unwrap_or(0)))
    }

    /// The system with the variables of `table`.
    pub(super) fn setup(&self, table: Option<&Item>) -> Read<Setup> {
        let variables = self.variables_of(table)?;
        let setup = match &self.overrides.system {
            Some(system) => Setup::replaced(&self.wiring, variables, system),
            None => Setup::declared(&self.wiring, variables),
        };
        Ok(setup?.with_restart(self.root.optional("restart", Item::boolean)?))
    }
}

/// Refuses a newer format. It comes before the check of keys, since a newer format may well have
/// keys that are unknown here.
fn check_format(root: &Item) -> Read<()> {
    match root.get("format") {
        Some(format) if format.whole(1)? > FORMAT => Err(format
            .error(format!("this tioco reads scenarios up to format {FORMAT}: use a newer one"))),
        _ => Ok(()),
    }
}

/// The settings at the top of the file, where `given`, from the command line, has none.
pub(super) fn settings(root: &Item, given: &Settings) -> Read<Settings> {
    let tolerance = |item: &Item| {
        let what = r#"model units such as 0.05, or a duration such as "10ms""#;
        item.parsed(what, |text| text.parse().ok())
    };
    let virtual_time = root.optional("virtual_time", Item::boolean)?.unwrap_or(false);
    Ok(Settings {
        time_out: given.time_out.clone().or(root.optional("tm", Item::units)?),
        unit: given.unit.or(root.optional("unit", Item::duration)?),
        tolerance: given.tolerance.clone().or(root.optional("tolerance", tolerance)?),
        virtual_time: given.virtual_time || virtual_time,
        strict: given.strict,
        ..Settings::default()
    })
}

/// A warning for each variable that nothing uses. In TOML, a setting that is written below `[vars]`
/// becomes a variable, and would silently do nothing.
pub(super) fn unused_variables(
    root: &Item,
    document: &Document,
    constants: &[String],
) -> Read<Vec<Diagnostic>> {
    let variables = root.optional("vars", Item::entries)?.unwrap_or_default();
    let unused = variables.iter().filter(|it| !document.text.contains(&format!("{{{}}}", it.key)));
    let unused = unused.filter(|it| !constants.iter().any(|name| name == it.key));
    let warning = |variable: &Item| {
        let warning =
            variable.key_place().error(format!("nothing uses the variable `{}`", variable.key));
        match KEYS.contains(&variable.key) {
            true => warning.note("the setting of that name goes above the first [table]"),
            false => warning,
        }
    };
    Ok(unused.map(warning).collect())
}

pub(super) fn read_named_file(
    name: &Item,
    syntax: Syntax,
    warnings: &mut Vec<Diagnostic>,
) -> Read<(PathBuf, String)> {
    let path = name.path()?;
    let file = SourceFile::read(&path, syntax).map_err(|error| name.error(error))?;
    warnings.extend(file.warnings);
    Ok((path, file.text))
}
