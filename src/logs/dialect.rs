//! How the logs of one replay are written: their ports, their unit of time and their mapping.

use std::sync::Arc;
use std::time::Duration;

use super::mapping::Mapping;
use crate::model::Ports;
use crate::trace::{Times, TraceSelection};

/// All that it takes to read the logs of one replay.
#[derive(Clone)]
pub(crate) struct Dialect {
    pub(crate) ports: Arc<Ports>,
    /// The length of a model unit, if it was given.
    pub(crate) unit: Option<Duration>,
    /// What the timestamps count, if the command line says so.
    pub(crate) times: Option<Times>,
    /// How to split the log into sessions, and whether to skip unknown ports.
    pub(crate) selection: TraceSelection,
    /// The scenario's `[log]` table. Without one, a log is in one of tioco's own formats.
    pub(crate) mapping: Option<Arc<Mapping>>,
}
