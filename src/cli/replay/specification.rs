//! What the files of a replay are held to, and how they are read.

use std::sync::Arc;

use super::arguments::Arguments;
use crate::campaign::{LogScenario, Overrides, is_scenario};
use crate::cli::input::{SETTLED, has_extension, load_model, read_case, scenario_in};
use crate::executor::{Settings, Specification};
use crate::logs::{Dialect, Source};
use crate::model::is_model;
use crate::report::Console;
use crate::text::Diagnostic;
use crate::trace::TraceSelection;

/// The specification, and the settings for all the logs. Options go before what a scenario says.
pub(super) struct ReplayBasis {
    pub(super) specification: Specification,
    pub(super) scenario: Option<LogScenario>,
    pub(super) dialect: Dialect,
    pub(super) midway: bool,
    /// The settings from the options alone.
    given: Settings,
    /// The settings from the options and the scenario.
    pub(super) settings: Settings,
}

impl ReplayBasis {
    pub(super) fn load(arguments: &Arguments, console: &Console) -> Result<Self, Diagnostic> {
        let Arguments { keep_going, times, ref common, .. } = *arguments;
        let given = Settings { keep_going, times, ..common.settings() };
        let (specification, scenario) = specification(arguments, &given, console)?;
        let mut settings = match &scenario {
            Some(scenario) => Settings { keep_going, times, ..scenario.settings.clone() },
            None => given.clone(),
        };
        settings.unit = settings.unit.or(specification.model().and_then(|it| it.unit()));
        let says = |flag: fn(&LogScenario) -> bool| scenario.as_ref().is_some_and(flag);
        let skips_unknown = arguments.skip_unknown || says(|it| it.skip_unknown);
        let dialect = Dialect {
            ports: Arc::new(specification.automaton.ports.clone()),
            unit: settings.unit,
            times,
            selection: TraceSelection { by: arguments.by.clone(), skips_unknown },
            mapping: scenario.as_ref().and_then(|it| it.mapping.clone()),
        };
        let midway = arguments.midway || says(|it| it.midway);
        let judged = Self { specification, scenario, dialect, midway, given, settings };
        if arguments.only.is_some() && !judged.is_split() {
            return Err(Diagnostic::new("--only names a session, so it needs --by"));
        }
        Ok(judged)
    }

    /// Whether the log is split into sessions, unless it turns out to be a recording or a capture.
    pub(super) fn is_split(&self) -> bool {
        let names_sessions =
            self.dialect.mapping.as_ref().is_some_and(|it| !it.names.session.is_empty());
        self.dialect.selection.by.is_some() || names_sessions
    }

    /// Whether the files are more than the trace of one system, from its start.
    pub(super) fn reads_logs(&self) -> bool {
        self.is_split()
            || self.midway
            || self.dialect.selection.skips_unknown
            || self.dialect.mapping.is_some()
    }

    /// A recording has the settings of its run, which go before those of the scenario.
    pub(super) fn settings_for(&self, source: &dyn Source) -> &Settings {
        if source.header().is_some() { &self.given } else { &self.settings }
    }
}

fn specification(
    arguments: &Arguments,
    settings: &Settings,
    console: &Console,
) -> Result<(Specification, Option<LogScenario>), Diagnostic> {
    let Arguments { variables, common, .. } = arguments;
    let path = &scenario_in(&arguments.specification);
    if is_scenario(path) {
        let overrides = Overrides {
            settings: settings.clone(),
            uncontrollable: common.uncontrollable.clone(),
            variables: variables.values(),
            interface: variables.interface()?,
            ..Overrides::default()
        };
        let scenario = LogScenario::load(path, &overrides)?;
        overrides.check_variables(&scenario.settable)?;
        scenario.warnings.iter().for_each(|warning| console.warn(warning));
        return Ok((Specification::from(&scenario.model.model), Some(scenario)));
    } else if is_model(path) {
        return Ok((Specification::from(&load_model(path, common, variables, console)?), None));
    } else if arguments.keep_going {
        return Err(Diagnostic::new("--keep-going needs a model: a test case ends at its verdict"));
    } else if arguments.midway {
        return Err(Diagnostic::new("--midway needs a model: a test case starts at the start"));
    }
    let case = read_case(path, console).map_err(|error| match has_extension(path, "json") {
        true => error,
        false => error.note("a test case or a model comes first, and then the traces"),
    })?;
    common.check_against(&case.ports)?;
    variables.check_against(&[]).map_err(|it| it.note(SETTLED))?;
    Ok((Specification::from(&case), None))
}
