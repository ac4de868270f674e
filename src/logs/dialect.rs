//! Chooses the reader for a log.

use std::sync::Arc;
use std::time::Duration;

use super::mapping::{MappedLog, Mapping};
use super::trace_source::TracedLog;
use super::{Input, Source};
use crate::model::Ports;
use crate::text::Diagnostic;
use crate::trace::{MARK, TextStream, Times, TraceSelection};

/// All that it takes to read the logs of one replay.
#[derive(Clone)]
pub(crate) struct Dialect {
    pub(crate) ports: Arc<Ports>,
    /// The length of a model unit, if it was given.
    pub(crate) unit: Option<Duration>,
    pub(crate) times: Option<Times>,
    pub(crate) selection: TraceSelection,
    /// Without one, a log is in one of tioco's own formats.
    pub(crate) mapping: Option<Arc<Mapping>>,
}

impl Dialect {
    /// A recording is read as one whatever the mapping says.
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
