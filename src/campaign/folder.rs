//! The folder of one run.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use crate::text::{Diagnostic, file_name};

/// Where results that were in the way are kept.
const EARLIER: &str = "earlier";

/// An empty folder that is this run's alone for as long as the value lives.
pub(crate) struct RunFolder {
    pub(crate) path: PathBuf,
    /// Where the results of an earlier run with the same name went.
    pub(crate) earlier: Option<PathBuf>,
    _lock: File,
}

impl RunFolder {
    pub(crate) fn claim(results: &Path, name: &str) -> Result<Self, Diagnostic> {
        claim(results, &file_name(name)).map_err(|error| {
            Diagnostic::new(format!("cannot hold results: {error}")).in_file(results)
        })
    }

    pub(crate) fn write(&self, file: &str, content: &str) -> Result<PathBuf, Diagnostic> {
        let path = self.path.join(file);
        match fs::write(&path, content) {
            Ok(()) => Ok(path),
            Err(error) => {
                Err(Diagnostic::new(format!("cannot be written: {error}")).in_file(&path))
            }
        }
    }
}

fn numbered(parent: &Path, name: &str, number: usize) -> PathBuf {
    parent.join(if number == 1 { name.to_owned() } else { format!("{name}-{number}") })
}

fn claim(results: &Path, name: &str) -> io::Result<RunFolder> {
    fs::create_dir_all(results)?;
    // Another tioco may be using the same results folder.
    let turn = File::open(results)?;
    turn.lock()?;
    let is_taken = |path: &Path| {
        path.ends_with(EARLIER)
            || File::open(path)
                .is_ok_and(|it| matches!(it.try_lock(), Err(TryLockError::WouldBlock)))
            || (path.exists() && !path.join(crate::executor::TRACE_FILE).exists())
    };
    let path = (1..)
        .map(|number| numbered(results, name, number))
        .find(|path| !is_taken(path))
        .unwrap_or_default();
    let mut earlier = None;
    if path.exists() {
        let attic = results.join(EARLIER);
        fs::create_dir_all(&attic)?;
        let spare = (1..)
            .map(|number| numbered(&attic, name, number))
            .find(|path| !path.exists())
            .unwrap_or_default();
        fs::rename(&path, &spare)?;
        earlier = Some(spare);
    }
    fs::create_dir(&path)?;
    let lock = File::open(&path)?;
    lock.lock()?;
    Ok(RunFolder { path, earlier, _lock: lock })
}

/// The file's stem, or its folder's name where the stem is the one that every SPTG test case has.
pub(crate) fn name_of_case(file: &Path) -> String {
    let stem = file.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let folder =
        || Some(file.canonicalize().ok()?.parent()?.file_name()?.to_string_lossy().into_owned());
    if matches!(stem.as_str(), "testcase" | "testcase_smt") {
        folder().unwrap_or(stem)
    } else {
        stem
    }
}
