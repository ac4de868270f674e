//! Writes a recording as the run goes.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use serde_json::Value as Json;

use super::{Event, Header, json_lines};

/// Each line is one unbuffered write, so a killed tester loses no event.
pub(crate) struct Recorder(File);

impl Recorder {
    pub(crate) fn create(path: &Path) -> io::Result<Self> {
        File::create(path).map(Self)
    }

    pub(crate) fn begin(&mut self, header: &Header) -> io::Result<()> {
        self.write(&header.to_json())
    }

    pub(crate) fn record(&mut self, event: &Event) -> io::Result<()> {
        self.write(&json_lines::write(event))
    }

    fn write(&mut self, line: &Json) -> io::Result<()> {
        self.0.write_all(format!("{line}\n").as_bytes())
    }
}
