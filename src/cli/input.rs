//! Files that a command reads.

use std::path::Path;

use super::options::Common;
use crate::model::Model;
use crate::text::Diagnostic;

pub(super) fn has_extension(file: &Path, extension: &str) -> bool {
    file.extension().is_some_and(|it| it.eq_ignore_ascii_case(extension))
}

/// The model in a file, with the inputs that the options say are uncontrollable.
pub(super) fn load_model(path: &Path, common: &Common) -> Result<Model, Diagnostic> {
    Model::load(path)?.with_uncontrollable(common.uncontrollable()).map_err(|it| it.in_file(path))
}
