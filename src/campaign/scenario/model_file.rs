//! A scenario's model, read with the values that the scenario's variables give to its constants.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::built_in::unit_placeholders;
use super::context::{ScenarioContext, settings};
use super::document::{Item, Read};
use super::placeholder::Scope;
use crate::model::{self, Constants, InterfaceText, Model};
use crate::text::Diagnostic;

/// A scenario's model, with one set of values for its constants.
#[derive(Clone)]
pub(crate) struct ModelFile {
    pub(crate) path: PathBuf,
    /// As it stands in the file.
    pub(crate) text: String,
    /// The text with the values of the constants in it, for a results folder.
    pub(crate) copy: String,
    /// With its uncontrollable inputs marked.
    pub(crate) model: Model,
}

/// The values of the variables that are the same in every run, and why each other one has none.
type Values = (Constants, BTreeMap<String, Diagnostic>);

impl ModelFile {
    pub(super) fn read(
        file: &Item,
        context: &ScenarioContext,
        warnings: &mut Vec<Diagnostic>,
    ) -> Read<Self> {
        let path = file.path()?;
        let text = model::read_text(&path, |it| warnings.push(it)).map_err(|it| file.error(it))?;
        Self::parse(path, text, values(None, context)?, context)
    }

    /// The same model with the `vars` of `table`. `None` if they change none of its constants.
    pub(super) fn varied(
        &self,
        table: Option<&Item>,
        context: &ScenarioContext,
    ) -> Read<Option<Self>> {
        let values = values(table, context)?;
        if self.model.text_with(&self.text, &values.0) == self.copy {
            return check_fixed(&self.model, values.1).map(|()| None);
        }
        Self::parse(self.path.clone(), self.text.clone(), values, context).map(Some)
    }

    fn parse(
        path: PathBuf,
        text: String,
        (constants, unfixed): Values,
        context: &ScenarioContext,
    ) -> Read<Self> {
        let model = Model::of_file(&path, &text, &constants, interface(context)?)?;
        let mut model = model.with_ports().map_err(|it| it.in_file(&path))?;
        check_fixed(&model, unfixed)?;
        let listed = context.root.optional("uncontrollable", Item::names)?.unwrap_or_default();
        let given = &context.overrides.uncontrollable;
        if given.is_empty() {
            for (name, place) in listed {
                model = model.with_uncontrollable([name]).map_err(|error| place.error(error))?;
            }
        } else {
            let names = given.iter().filter(|name| !name.is_empty());
            model = model.with_uncontrollable(names).map_err(|error| error.in_file(&path))?;
        }
        Ok(Self { copy: model.text_with(&text, &constants), path, text, model })
    }

    /// All the model's warnings, which may take seconds to find.
    pub(crate) fn warnings(&self) -> impl Iterator<Item = Diagnostic> {
        self.model.warnings().into_iter().map(|warning| warning.in_file(&self.path))
    }

    /// Those of the model's warnings that can be found without holding up a run.
    pub(crate) fn quick_warnings(&self) -> impl Iterator<Item = Diagnostic> {
        self.model.quick_warnings().into_iter().map(|warning| warning.in_file(&self.path))
    }
}

/// The interface that the command line gives, or else the scenario's `interface`, which is a file's
/// name or, if it has a `;`, the text itself.
fn interface(context: &ScenarioContext) -> Read<Option<InterfaceText>> {
    let own = |item: &Item| match item.string()? {
        text if text.contains(';') => Ok(InterfaceText { text: text.to_owned(), file: None }),
        _ => InterfaceText::load(&item.path()?).map_err(|it| item.error(it)),
    };
    let given = context.overrides.interface.clone();
    given.map_or_else(|| context.root.optional("interface", own), |it| Ok(Some(it)))
}

/// What the variables are with the `vars` of `table`, and with all that the command line sets.
fn values(table: Option<&Item>, context: &ScenarioContext) -> Read<Values> {
    let variables = context.variables_of(table)?;
    let unit = settings(&context.root, &context.overrides.settings)?.unit();
    let scope = Scope { variables: &variables, given: unit_placeholders(unit).into() };
    let (mut constants, mut unfixed) = (context.overrides.variables.clone(), BTreeMap::new());
    for name in variables.names() {
        match scope.lookup(name, &context.root.place()) {
            Ok(value) => constants.extend(value.map(|it| (name.to_owned(), it))),
            Err(error) => _ = unfixed.insert(name.to_owned(), error),
        }
    }
    Ok((constants, unfixed))
}

/// Fails if a constant of `model` is named by a variable that has no fixed value.
fn check_fixed(model: &Model, mut unfixed: BTreeMap<String, Diagnostic>) -> Read<()> {
    let advice = "a constant of the model can use only other variables, {unit} and {unit_ms}";
    let error = model.constant_names.iter().find_map(|name| unfixed.remove(name));
    error.map_or(Ok(()), |it| Err(it.note(advice)))
}
