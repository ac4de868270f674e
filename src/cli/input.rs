//! Tells the kinds of file apart.

use std::path::Path;

use crate::testcase::TestCase;
use crate::text::{Diagnostic, read_file};

pub(super) enum Input {
    TestCase(TestCase),
}

impl Input {
    /// The file's content, and its text.
    pub(super) fn load(path: &Path) -> Result<(Self, String), Diagnostic> {
        let text = read_file(path)?;
        let input = TestCase::from_json(&text).map(Self::TestCase);
        Ok((input.map_err(|error| error.in_file(path))?, text))
    }
}
