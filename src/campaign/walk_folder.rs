//! The folder that `tioco walk` leaves. It belongs to no campaign, and so describes itself.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::attempt::{Attempt, Finished, MODEL_FILE};
use super::folder::RunFolder;
use super::manifest::{self, Manifest};
use super::versioned_json::{self, FORMAT};
use crate::executor::{self, Settings, Specification, TRACE_FILE};
use crate::model::Model;
use crate::text::Diagnostic;

/// The file that marks a walk's folder. It is written before the walk starts, so that a walk which
/// was killed is known to lack its result.
const MARK_FILE: &str = "walk.json";

#[derive(Serialize, Deserialize)]
struct Mark {
    format: u64,
    name: String,
}

/// Marks `folder` as that of the walk `name`.
pub(crate) fn mark(folder: &RunFolder, name: &str) -> Result<(), Diagnostic> {
    versioned_json::write_json(
        &folder.path.join(MARK_FILE),
        &Mark { format: FORMAT, name: name.to_owned() },
    )
}

/// Whether `tioco walk` made this folder. The first release wrote no mark, so its folders are
/// recognised by their name and their files.
pub(super) fn is_one(folder: &Path) -> bool {
    let has = |name: &str| folder.join(name).is_file();
    let name = folder.canonicalize().unwrap_or_default();
    let is_named_so = name.file_name().is_some_and(|it| it.to_string_lossy().contains("-walk"));
    let is_of_a_campaign = || {
        let manifests =
            name.parent().and_then(|it| manifest::paths_in(it).ok()).unwrap_or_default();
        let mut manifests = manifests.iter().filter_map(|it| Manifest::read(it).ok());
        manifests.any(|it| it.belongings().any(|own| name.ends_with(own)))
    };
    has(MARK_FILE) || is_named_so && has(MODEL_FILE) && has(TRACE_FILE) && !is_of_a_campaign()
}

/// The walk's name, and its result if it has finished. A folder with no mark is judged again.
pub(super) fn read(
    folder: &Path,
    warnings: &mut Vec<Diagnostic>,
) -> Result<(String, Option<Finished>), Diagnostic> {
    if folder.join(MARK_FILE).exists() {
        let Mark { name, .. } = versioned_json::read_versioned(&folder.join(MARK_FILE))?;
        let finished = Finished::read(folder, &name)?;
        return Ok((name, finished));
    }
    let specification = Specification::from(&Model::load(folder.join(MODEL_FILE))?);
    let outcome = executor::replay(&specification, folder.join(TRACE_FILE), &Settings::default())?;
    let cause = "this walk stored no result, so its recording was judged again, as far as it goes";
    warnings.push(Diagnostic::new(cause).in_file(folder));
    let name = folder.canonicalize().unwrap_or_default();
    let name = name.file_name().unwrap_or_default().to_string_lossy().into_owned();
    Ok((name, Some(Attempt::untimed(folder, true, outcome).into())))
}
