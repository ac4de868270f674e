//! The names that scenarios and test cases get from their paths.

use std::path::{Path, PathBuf};

pub(crate) const SCENARIO_FILE: &str = "scenario.toml";

/// The scenario file that `path` means: itself, or the `scenario.toml` in it if it is a folder.
pub(crate) fn scenario_in(path: &Path) -> PathBuf {
    if path.is_dir() { path.join(SCENARIO_FILE) } else { path.to_owned() }
}

/// An absolute path for `file` that is the same from any working folder. Only the folder is
/// resolved: a symbolic link to a file keeps its own place, since the paths in it are relative to
/// that.
pub(super) fn identity(file: &Path) -> PathBuf {
    let folder = file.parent().unwrap_or(file).join(".").canonicalize();
    folder.map_or_else(|_| file.to_owned(), |it| it.join(file.file_name().unwrap_or_default()))
}

/// The file's stem, or its folder's name where the stem is one that many files have.
pub(super) fn name_of(file: &Path, usual_stems: &[&str]) -> String {
    let stem = file.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let folder = || Some(identity(file).parent()?.file_name()?.to_string_lossy().into_owned());
    if usual_stems.contains(&stem.as_str()) { folder().unwrap_or(stem) } else { stem }
}

pub(crate) fn name_of_case(file: &Path) -> String {
    name_of(file, &["testcase", "testcase_smt"])
}
