//! Text from elsewhere, cut to fit a page.

use std::path::Path;

use crate::text::{Diagnostic, printable, shortened};

/// How many lines of a list are shown.
const MAX_NAMED: usize = 50;

/// One line of someone else's text, of a bounded length.
pub(crate) fn line(text: &str, limit: usize) -> String {
    printable(&shortened(text, limit))
}

/// Several lines as one.
pub(crate) fn joined(text: &str) -> String {
    text.lines().map(str::trim).collect::<Vec<_>>().join(" ")
}

/// Why a part of the page is missing, as one line.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
#[error("{0}")]
pub(super) struct Complaint(String);

/// An error, with its file named from `folder` if it is there.
pub(super) fn complaint(error: &Diagnostic, folder: &Path) -> Complaint {
    let text = error.to_string();
    let first = text.lines().next().unwrap_or_default();
    Complaint(line(first.strip_prefix(&*folder.join("").to_string_lossy()).unwrap_or(first), 600))
}

/// The first [`MAX_NAMED`] of `lines`, and a line that counts any others.
pub(crate) fn first_few(mut lines: impl Iterator<Item = String>) -> Vec<String> {
    let mut few: Vec<String> = lines.by_ref().take(MAX_NAMED).collect();
    few.extend(Some(lines.count()).filter(|it| *it > 0).map(|rest| format!("… and {rest} more")));
    few
}
