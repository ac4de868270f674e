//! The reports that stand in a results folder.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::console::Console;
use super::{html, index, junit};
use crate::campaign::{Results, write_atomically};
use crate::text::{Diagnostic, printable};

/// How far into a file its mark may be.
const HEAD_BYTES: u64 = 512;

/// Writes every report of `results` into `folder`, in place of those that were there.
pub(crate) fn write_reports(
    results: &Results,
    folder: &Path,
    console: &mut Console,
) -> Result<(), Diagnostic> {
    let reports = [
        ("README.txt", index::MARK, index::index(results, folder)),
        ("junit.xml", junit::MARK, junit::junit(results)?),
        ("report.html", html::MARK, html::page(results, folder)?),
    ];
    for (name, mark, content) in reports {
        let path = folder.join(name);
        if is_foreign(&path, mark) {
            let path = printable(&path.to_string_lossy());
            console.warn_once(format!("{path} is not a report of tioco's, so it stays as it is"));
        } else {
            write_atomically(&path, &content)?;
        }
    }
    Ok(())
}

/// Writes JUnit XML where the user asked for it.
pub(crate) fn write_junit(results: &Results, file: &Path) -> Result<(), Diagnostic> {
    write_where_asked(file, &junit::junit(results)?)
}

pub(super) fn write_where_asked(file: &Path, xml: &str) -> Result<(), Diagnostic> {
    std::fs::create_dir_all(file.parent().unwrap_or(Path::new("")))
        .and_then(|()| std::fs::write(file, xml))
        .map_err(|error| Diagnostic::new(format!("cannot be written: {error}")).in_file(file))
}

/// Whether something is at `path` that is not a report of ours, with `mark` near its start.
pub(super) fn is_foreign(path: &Path, mark: &str) -> bool {
    if !path.is_file() {
        return path.exists();
    }
    let mut head = Vec::new();
    let read = File::open(path).and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut head));
    read.is_err() || !String::from_utf8_lossy(&head).contains(mark)
}
