//! The report files of `tioco replay`: one page, and JUnit XML.
//!
//! A log may have millions of sessions, so only the worst are kept, and the rest are counted.

mod chart;
mod junit;
mod kept;
mod page;

use std::path::{Path, PathBuf};

use super::files::is_foreign;
use crate::campaign::write_atomically;
use crate::executor::{Session, Summary};
use crate::judge::Delays;
use crate::model::Ports;
use crate::text::Diagnostic;
use kept::Kept;

const PAGE: &str = "report.html";
const JUNIT: &str = "junit.xml";

/// Gathers what the reports of one replay show.
///
/// For each log, call [`ReplayReport::session`] for each of its sessions, and then either
/// [`ReplayReport::log`] or [`ReplayReport::unreadable`]. Call [`ReplayReport::write`] at the end.
pub(crate) struct ReplayReport {
    out: Option<PathBuf>,
    junit: Option<PathBuf>,
    kept: Kept,
}

impl ReplayReport {
    /// How many of a session's last events the page draws.
    pub(crate) const HISTORY: usize = 12;

    /// `specification` is the file that judges. It fails now, and not after a long replay, if the
    /// folder `out` cannot be used.
    pub(crate) fn new(
        (out, junit): (Option<PathBuf>, Option<PathBuf>),
        specification: &Path,
        ports: &Ports,
    ) -> Result<Self, Diagnostic> {
        out.iter().try_for_each(|folder| prepare(folder))?;
        Ok(Self { out, junit, kept: Kept::new(specification, ports) })
    }

    /// `name` is made only if the session is kept.
    pub(crate) fn session(&mut self, session: &Session, name: impl FnOnce() -> String) {
        self.kept.add_session(session, name);
    }

    /// Closes a log. `command` judges it again.
    pub(crate) fn log(&mut self, summary: &Summary<Delays>, command: Option<String>) {
        self.kept.add_log(summary, command);
    }

    /// Closes a log that could not be read to its end.
    pub(crate) fn unreadable(&mut self, name: &str, error: &Diagnostic) {
        self.kept.add_unreadable(name, error);
    }

    /// Gives the path of the page, if one is wanted.
    pub(crate) fn write(mut self) -> Result<Option<PathBuf>, Diagnostic> {
        self.kept.trim();
        let xml = junit::junit(&self.kept)?;
        if let Some(file) = &self.junit {
            super::files::write_where_asked(file, &xml)?;
        }
        let Some(folder) = &self.out else { return Ok(None) };
        write_atomically(&folder.join(JUNIT), &xml)?;
        write_atomically(&folder.join(PAGE), &page::page(&self.kept)?)?;
        Ok(Some(folder.join(PAGE)))
    }
}

/// Makes the folder, and requires that the reports would replace nothing but a replay's.
fn prepare(folder: &Path) -> Result<(), Diagnostic> {
    let failed =
        |error| Diagnostic::new(format!("cannot hold the reports: {error}")).in_file(folder);
    std::fs::create_dir_all(folder).map_err(failed)?;
    let files = [(PAGE, page::MARK), (JUNIT, junit::MARK)];
    match files
        .map(|(name, mark)| (folder.join(name), mark))
        .iter()
        .find(|it| is_foreign(&it.0, it.1))
    {
        Some((file, _)) => Err(Diagnostic::new("this is not the report of a replay, so it stays")
            .in_file(file)
            .note("give --out another folder")),
        None => Ok(()),
    }
}
