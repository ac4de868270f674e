//! Chooses the reader for a log.

use super::dialect::Dialect;
use super::input::Input;
use super::mapping::MappedLog;
use super::record::Source;
use super::trace_source::TracedLog;
use crate::text::Diagnostic;
use crate::trace::{MARK, TextStream};

impl Dialect {
    /// The source for `input`: its mapped lines if there is a mapping, and otherwise a trace. A
    /// recording of tioco's own is read as a trace whatever the mapping says.
    pub(crate) fn read(&self, input: Input) -> Result<Box<dyn Source + '_>, Diagnostic> {
        let Input { name, bytes, .. } = input;
        let read = || -> Result<Box<dyn Source + '_>, Diagnostic> {
            let mut stream = TextStream::new(bytes)?;
            Ok(match &self.mapping {
                Some(mapping) if !stream.peek_line()?.is_some_and(|it| it.contains(MARK)) => {
                    Box::new(MappedLog::new(stream, &name, mapping, self)?)
                }
                _ => Box::new(TracedLog::new(stream, &name, self)?),
            })
        };
        read().map_err(|error| error.in_file(&name))
    }
}
