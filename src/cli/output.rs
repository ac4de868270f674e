//! Files that a command writes where the user says.

use std::fs;
use std::path::Path;

use crate::text::Diagnostic;

/// Writes `file`, with its folder if need be. It may not be one of the command's `inputs`.
pub(super) fn write(file: &Path, content: &str, inputs: &[&Path]) -> Result<(), Diagnostic> {
    let refusal = |cause: String| Diagnostic::new(cause).in_file(file);
    let existing = file.canonicalize().ok();
    if existing.is_some() && inputs.iter().any(|input| input.canonicalize().ok() == existing) {
        return Err(refusal("this command reads it, so it is not overwritten".to_owned()));
    }
    let folder = file.parent().map_or(Ok(()), fs::create_dir_all);
    let written = folder.and_then(|()| fs::write(file, content));
    written.map_err(|error| refusal(format!("cannot be written: {error}")))
}
