//! A scenario as `tioco replay` reads it: the model, the settings and `[log]`, with no purposes.

#[cfg(any(fuzzing, test))]
pub(crate) mod fuzzing;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::Arc;

use super::context::{ScenarioContext, settings, unused_variables};
use super::document::{Document, Item, Read};
use super::model_file::ModelFile;
use super::overrides::Overrides;
use super::placeholder::Variables;
use super::wiring::Wiring;
use super::{capture, log_table};
use crate::capture::CaptureLinks;
use crate::executor::Settings;
use crate::logs::Mapping;
use crate::text::{Diagnostic, SourceFile, Syntax};

/// What a scenario says of how to judge logs and captures. It needs no link and no purpose.
pub(crate) struct LogScenario {
    pub(crate) model: ModelFile,
    /// The scenario's settings, with those of the command line put first.
    pub(crate) settings: Settings,
    /// The `[log]` table, if there is one.
    pub(crate) mapping: Option<Arc<Mapping>>,
    /// Whether `[log]` asks for `--midway`.
    pub(crate) midway: bool,
    /// Whether `[log]` asks for `--skip-unknown`.
    pub(crate) skip_unknown: bool,
    /// Whether it has `[log]` and no link, so that it cannot be run.
    pub(crate) is_only_for_logs: bool,
    /// The names that `--set` may give values.
    pub(crate) settable: Vec<String>,
    pub(crate) warnings: Vec<Diagnostic>,
    wiring: Arc<Wiring>,
    variables: Variables,
}

impl LogScenario {
    pub(crate) fn load(path: &Path, overrides: &Overrides) -> Read<Self> {
        let SourceFile { text, mut warnings } = SourceFile::read(path, Syntax::Toml)?;
        let document = Arc::new(Document { path: path.to_owned(), text });
        let parsed = document.parse()?;
        let context = ScenarioContext::of(Item::root(&document, &parsed), &document, overrides)?;
        let root = &context.root;
        let file = root.get("model").ok_or_else(|| {
            root.error(
                "a replay needs the scenario's `model`: give one, or give a test case instead",
            )
        })?;
        let model = ModelFile::read(&file, &context, &mut warnings)?;
        let constants = &model.model.constant_names;
        warnings.extend(unused_variables(root, &document, constants)?);
        let log = root.get("log");
        let mapping = log
            .as_ref()
            .map(|it| log_table::mapping(it, &model.model.network.ports))
            .transpose()?;
        let flag =
            |key| log.as_ref().and_then(|it| it.get(key)).map_or(Ok(false), |it| it.boolean());
        Ok(Self {
            settings: settings(root, &overrides.settings)?,
            mapping: mapping.map(Arc::new),
            midway: flag("midway")?,
            skip_unknown: flag("skip_unknown")?,
            is_only_for_logs: log.is_some() && root.get("link").is_none(),
            settable: context
                .variables
                .names()
                .map(str::to_owned)
                .chain(constants.iter().cloned())
                .collect(),
            warnings,
            variables: context.variables_of(None)?,
            wiring: context.wiring.clone(),
            model,
        })
    }

    /// Whether the file at `path` is a scenario with a `[log]` table.
    pub(crate) fn is_in(path: &Path) -> bool {
        let table =
            crate::text::read_file(path).ok().and_then(|text| text.parse::<toml::Table>().ok());
        table.is_some_and(|it| it.contains_key("log"))
    }

    /// Its links, to read a packet capture by.
    pub(crate) fn links(&self) -> Read<CaptureLinks> {
        capture::links(&self.wiring, &self.variables, &self.model.model.network.ports)
    }
}
