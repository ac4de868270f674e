//! Models: the paper's timed input/output symbolic transition systems.

mod port;

pub(crate) use port::{Direction, Parameter, Port, Ports, Type};
