//! What the command line says in the place of a scenario.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::campaign::walk::Invocation;
use crate::executor::{Settings, System};
use crate::text::{Diagnostic, suggestion};

/// What the command line says, which goes before what a scenario says.
#[derive(Clone, Debug, Default)]
pub(crate) struct Overrides {
    /// TM, the unit, the tolerance and virtual time, where they are set.
    pub(crate) settings: Settings,
    pub(crate) seed: Option<u64>,
    pub(crate) uncontrollable: Vec<String>,
    pub(crate) interface: Option<crate::model::InterfaceText>,
    pub(crate) variables: BTreeMap<String, String>,
    /// A system to test in the place of the scenario's processes and links.
    pub(crate) system: Option<System>,
    /// A test case to run in the place of the scenario's purposes.
    pub(crate) case: Option<PathBuf>,
    pub(crate) repeat: Option<u32>,
    pub(crate) retries: Option<u32>,
    pub(crate) no_restart: bool,
    pub(crate) no_shrink: bool,
    /// Whether the purposes are left unread, since the command has a walk of its own.
    pub(crate) skips_purposes: bool,
    /// The walk or the goal whose variables replace those under `[walk]`.
    pub(crate) purpose: Option<String>,
    /// The options as they were typed, for [`Invocation::flags`].
    pub(crate) flags: Vec<String>,
    /// The options as they were typed, for [`Invocation::values`].
    pub(crate) value_flags: Vec<String>,
}

impl Overrides {
    /// What it takes to reach the system of `file` with these overrides again.
    pub(crate) fn invocation(&self, file: &Path, is_scenario: bool) -> Invocation {
        let purpose = self.purpose.iter().flat_map(|name| ["--purpose".into(), name.clone()]);
        let values = self.value_flags.iter().cloned().chain(purpose).collect();
        Invocation { file: file.to_owned(), is_scenario, flags: self.flags.clone(), values }
    }

    /// Requires that each variable that is set is among those that the scenarios declare.
    pub(crate) fn check_variables(&self, declared: &[impl AsRef<str>]) -> Result<(), Diagnostic> {
        let declared = || declared.iter().map(AsRef::as_ref);
        match self.variables.keys().find(|name| !declared().any(|it| it == *name)) {
            None => Ok(()),
            Some(name) => Err(Diagnostic::new(format!(
                "--set names `{name}`, which no scenario has under [vars]{}",
                suggestion(name, declared())
            ))
            .note("nor is it a constant of a model")),
        }
    }
}
