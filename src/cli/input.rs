//! Files that a command reads.

use std::path::Path;

use super::options::{Common, Variables};
use crate::campaign::is_scenario;
pub(super) use crate::campaign::scenario_in;
use crate::model::{self, Model};
use crate::report::Console;
use crate::testcase::TestCase;
use crate::text::{Diagnostic, SourceFile, Syntax};

/// Why `--set` does not go with a test case.
pub(super) const SETTLED: &str = "A test case keeps the values with which it was generated.";

pub(super) fn has_extension(file: &Path, extension: &str) -> bool {
    file.extension().is_some_and(|it| it.eq_ignore_ascii_case(extension))
}

/// The error of a command that needs a model, and has been given a scenario or its folder.
pub(super) fn refuse_scenario(path: &Path) -> Result<(), Diagnostic> {
    match is_scenario(path) || (path.is_dir() && scenario_in(path).is_file()) {
        true => {
            Err(Diagnostic::new("this is a scenario: give the model that it names").in_file(path))
        }
        false => Ok(()),
    }
}

/// The model in a file, with the inputs that the options say are uncontrollable.
pub(super) fn load_model(
    path: &Path,
    common: &Common,
    variables: &Variables,
    console: &Console,
) -> Result<Model, Diagnostic> {
    refuse_scenario(path)?;
    read_model(path, variables, console)?
        .with_ports()
        .and_then(|it| it.with_uncontrollable(common.uncontrollable()))
        .map_err(|it| it.in_file(path))
}

/// As [`Model::load`], with the constants that are set, and with the warnings about the file's text
/// on the console.
pub(super) fn read_model(
    path: &Path,
    variables: &Variables,
    console: &Console,
) -> Result<Model, Diagnostic> {
    let text = model::read_text(path, |warning| console.warn(warning))?;
    let model = Model::of_file(path, &text, &variables.values(), variables.interface()?)?;
    variables.check_against(&model.constant_names).map_err(|it| it.in_file(path))?;
    Ok(model)
}

/// As [`TestCase::load`], with the warnings about the file's text on the console.
pub(super) fn read_case(path: &Path, console: &Console) -> Result<TestCase, Diagnostic> {
    SourceFile::load(path, Syntax::Json, TestCase::from_json, |warning| console.warn(warning))
}
