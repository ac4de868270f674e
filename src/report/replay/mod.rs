//! The report files of `tioco replay`: one page, and JUnit XML.
//!
//! A log may have millions of sessions, so only the worst are kept, and the rest are counted.
//!
//! `retention` does that as the replay goes. `page` and `junit` then render what it has kept, and
//! `chart` draws the delays of one deadline for the page.

mod chart;
mod junit;
mod page;
mod retention;

use std::fmt::Display;
use std::fs;
use std::path::{Path, PathBuf};

use super::console::Console;
use super::files::{is_foreign, write_where_asked};
use super::sessions::SessionPrinter;
use crate::campaign::write_atomically;
use crate::executor::Summary;
use crate::executor::replay::ReplayNews;
use crate::judge::Delays;
use crate::model::Ports;
use crate::text::{Diagnostic, printable};
use retention::RetainedReplay;

/// The names of the page and of the XML. The second pair is for a folder in which the first is
/// taken, as it is by a campaign.
const NAMES: [[&str; 2]; 2] = [["report.html", "junit.xml"], ["replay.html", "replay.xml"]];

/// Gathers what the reports of one replay show.
///
/// For each log, call [`ReplayReport::note`] with all that is found in it, and then
/// [`ReplayReport::close_log`]. Call [`ReplayReport::write`] at the end.
pub(crate) struct ReplayReport {
    /// The page and the XML in the folder of `--out`.
    out: Option<[PathBuf; 2]>,
    junit: Option<PathBuf>,
    kept: RetainedReplay,
}

impl ReplayReport {
    /// How many of a session's last events the page draws.
    pub(crate) const HISTORY: usize = 12;

    /// `None` if no report is asked for. `specification` is the file that judges. It fails now, and
    /// not after a long replay, if the folder `out` cannot be used.
    pub(crate) fn new(
        (out, junit): (&Option<PathBuf>, &Option<PathBuf>),
        specification: &Path,
        ports: &Ports,
    ) -> Result<Option<Self>, Diagnostic> {
        let out = out.as_deref().map(prepare).transpose()?;
        // Should we be killed, no report of an earlier replay may pass for this one's.
        junit
            .iter()
            .filter(|it| !is_foreign(it, junit::MARK))
            .for_each(|it| drop(fs::remove_file(it)));
        let new = || Self {
            out: out.clone(),
            junit: junit.clone(),
            kept: RetainedReplay::new(specification, ports),
        };
        Ok((out.is_some() || junit.is_some()).then(new))
    }

    /// `printer` has the words for sessions and places, which the reports share with the terminal.
    pub(crate) fn note(&mut self, found: &[ReplayNews], printer: &SessionPrinter) {
        for found in found {
            match found {
                ReplayNews::Session(session) => self.kept.add_session(session, printer),
                ReplayNews::Error(error) => self.kept.add_error(error),
            }
        }
    }

    /// `summary` is an error if the log could not be read to its end.
    pub(crate) fn close_log(&mut self, name: &str, summary: Result<&Summary<Delays>, &Diagnostic>) {
        self.kept.close_log(name, summary);
    }

    pub(crate) fn write(mut self, console: &mut Console) -> Result<(), Diagnostic> {
        self.kept.trim();
        let xml = junit::junit(&self.kept)?;
        if let Some([page, junit]) = &self.out {
            write_atomically(junit, &xml)?;
            write_atomically(page, &page::page(&self.kept)?)?;
            console.say(format_args!("report    {}", printable(&page.to_string_lossy())));
        }
        self.junit.iter().try_for_each(|file| write_where_asked(file, &xml))
    }
}

/// Makes the folder, chooses the reports' files, and removes those of an earlier replay.
fn prepare(folder: &Path) -> Result<[PathBuf; 2], Diagnostic> {
    let failed = |cause: &dyn Display| {
        Diagnostic::new(format!("cannot hold the reports: {cause}")).in_file(folder)
    };
    fs::create_dir_all(folder).map_err(|error| failed(&error))?;
    let is_free = |[page, junit]: &[PathBuf; 2]| {
        !is_foreign(page, page::MARK) && !is_foreign(junit, junit::MARK)
    };
    let files = NAMES.map(|names| names.map(|name| folder.join(name))).into_iter().find(is_free);
    let files = files.ok_or_else(|| failed(&"other files have their names, and those stay"))?;
    let mut earlier = files.iter().filter(|file| file.exists());
    earlier.try_for_each(fs::remove_file).map_err(|error| failed(&error))?;
    Ok(files)
}
