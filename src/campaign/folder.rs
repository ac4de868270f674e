//! The folder of one run, and the care that any write to a results folder takes.

use std::fs::{self, File, TryLockError};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::executor::TRACE_FILE;
use crate::text::{Diagnostic, file_name};

/// The subfolder to which results are moved when a new run needs their names.
pub(super) const EARLIER: &str = "earlier";

/// A folder that starts with nothing but an empty trace, and is locked for one run for as long as
/// this value lives. The trace marks it as a run's, so that no folder of the user's is ever moved.
pub(crate) struct RunFolder {
    pub(crate) path: PathBuf,
    /// Where the results of an earlier run with the same name went.
    pub(crate) earlier: Option<PathBuf>,
    _lock: File,
}

impl RunFolder {
    /// Takes the folder `name` in `results`, moving a former run's folder of that name to
    /// `earlier`. If the name belongs to a running tioco or to something else, it takes `name-2`,
    /// and so on.
    pub(crate) fn claim(results: &Path, name: &str) -> Result<Self, Diagnostic> {
        claim(results, &file_name(name)).map_err(cannot_hold(results))
    }

    /// A folder inside this one, for runs that belong to this run.
    pub(crate) fn within(&self, name: &str) -> Result<Self, Diagnostic> {
        let path = self.path.join(name);
        Ok(Self { _lock: take_turn(&path)?, path, earlier: None })
    }

    pub(crate) fn write(&self, file: &str, content: &str) -> Result<PathBuf, Diagnostic> {
        let path = self.path.join(file);
        write_atomically(&path, content).map(|()| path)
    }
}

pub(super) fn cannot_hold(results: &Path) -> impl Fn(io::Error) -> Diagnostic {
    move |error| Diagnostic::new(format!("cannot hold results: {error}")).in_file(results)
}

/// Writes a file by renaming a draft, so that a reader finds all of `content` or none of it,
/// whenever the writer is killed.
pub(crate) fn write_atomically(path: &Path, content: &str) -> Result<(), Diagnostic> {
    let draft = path.with_file_name(format!(".{:016x}.part", RandomState::new().hash_one(())));
    let written = File::create_new(&draft)
        .and_then(|mut file| file.write_all(content.as_bytes()))
        .and_then(|()| fs::rename(&draft, path));
    written.map_err(|error| {
        fs::remove_file(&draft).ok();
        Diagnostic::new(format!("cannot be written: {error}")).in_file(path)
    })
}

/// Creates the folder and waits for its lock. No other tioco changes the folder until the returned
/// file is dropped.
pub(crate) fn take_turn(results: &Path) -> Result<File, Diagnostic> {
    lock(results).map_err(cannot_hold(results))
}

fn lock(folder: &Path) -> io::Result<File> {
    fs::create_dir_all(folder)?;
    let turn = File::open(folder)?;
    turn.lock().map(|()| turn)
}

/// Whether a tioco that is still running holds this file or folder.
pub(super) fn is_locked(path: &Path) -> bool {
    File::open(path).is_ok_and(|it| matches!(it.try_lock_shared(), Err(TryLockError::WouldBlock)))
}

/// Whether the folder holds a trace, which marks it as a run's.
pub(super) fn is_run_folder(path: &Path) -> bool {
    path.join(TRACE_FILE).exists()
}

/// A key that is equal for all the names that a case-insensitive file system takes for one.
pub(super) fn folded(name: &str) -> String {
    name.to_lowercase().to_uppercase()
}

/// `name`, `name-2`, `name-3` and so on.
pub(super) fn numbered(name: &str) -> impl Iterator<Item = String> {
    (1..).map(move |number| if number == 1 { name.to_owned() } else { format!("{name}-{number}") })
}

/// A path in `results/earlier` that is not in use.
pub(super) fn spare_place(results: &Path, name: &str) -> io::Result<PathBuf> {
    let attic = results.join(EARLIER);
    fs::create_dir_all(&attic)?;
    Ok(numbered(name).map(|name| attic.join(name)).find(|it| !it.exists()).unwrap_or_default())
}

fn claim(results: &Path, name: &str) -> io::Result<RunFolder> {
    let _turn = lock(results)?;
    let is_taken = |path: &Path| {
        path.ends_with(EARLIER) || path.exists() && (!is_run_folder(path) || is_locked(path))
    };
    let mut paths = numbered(name).map(|name| results.join(name));
    let path = paths.find(|path| !is_taken(path)).unwrap_or_default();
    let mut earlier = None;
    if path.exists() {
        let spare = spare_place(results, name)?;
        fs::rename(&path, &spare)?;
        earlier = Some(spare);
    }
    let lock = lock(&path)?;
    File::create(path.join(TRACE_FILE))?;
    Ok(RunFolder { path, earlier, _lock: lock })
}

/// What a folder holds, in the order of the names.
pub(super) fn entries(folder: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
    let paths = fs::read_dir(folder).and_then(|it| it.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = paths
        .map_err(|error| Diagnostic::new(format!("cannot be read: {error}")).in_file(folder))?;
    paths.sort();
    Ok(paths)
}

/// The folders in `folder` that are worth a search: not links, and not hidden ones or caches.
pub(super) fn subfolders(folder: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
    let is_hidden =
        |path: &Path| path.file_name().is_some_and(|it| it.as_encoded_bytes()[0] == b'.');
    let mut paths = entries(folder)?;
    paths.retain(|it| it.is_dir() && !it.is_symlink() && !is_hidden(it));
    paths.retain(|it| !it.join("CACHEDIR.TAG").exists());
    Ok(paths)
}
