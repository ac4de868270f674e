//! Models: networks of the paper's timed input/output symbolic transition systems.
//!
//! The text of a model goes in, and a [`Model`] comes out, which holds a [`Network`]. The
//! generator, the planner and the judge then ask that network what may happen next.
//!
//! 1. A front end, `xlia` or `uppaal`, parses the text and lowers it to a network. `front_end` has
//!    what the two take and give.
//! 2. `network`, `port` and `effect` define the result: machines, locations and edges, the ports
//!    and their types, and what the statements of an edge do.
//! 3. `moves` says which edges can be taken from one location for each machine, and `silence` how
//!    long the network may wait there. For an UPPAAL model, `program` says both.
//! 4. `liveness` and `clock_bounds` say what a state may forget, so that more states are equal.
//!
//! `wording` prints terms for messages. `oracle` is an independent interpreter, for tests only.

mod clock_bounds;
mod effect;
mod front_end;
mod indices;
mod liveness;
mod moves;
mod network;
#[cfg(test)]
pub(crate) mod oracle;
mod port;
mod possibilities;
mod program;
mod silence;
mod stack;
#[cfg(test)]
mod tests;
pub(crate) mod uppaal;
mod wording;
mod xlia;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use front_end::LoweredFile;

pub(crate) use effect::{Effect, Mistake, without_roomy_integers};
pub(crate) use front_end::Constants;
pub(crate) use indices::{ChannelId, EdgeId, LocationId, Locations, MachineId, PortId};
pub(crate) use moves::Move;
#[cfg(test)]
pub(crate) use network::Deadlines;
pub(crate) use network::{Action, Delivery, Edge, Location, Network, Urgency, Variable};
pub(crate) use port::{Direction, Parameter, Port, Ports, Type};
pub(crate) use possibilities::Until;
pub(crate) use program::{Behaviour, Configuration, HELD, Side, View};
pub(crate) use silence::delay;
pub(crate) use uppaal::InterfaceText;
pub(crate) use xlia::tokens;

use crate::logic::Number;
use crate::text::{Diagnostic, SourceFile, Syntax, log_warning, read_file, suggestion};

/// What a system may do, and when: one timed state machine, or several that run side by side.
///
/// A model is read once, by [`Model::load`], [`Model::from_xlia`] or [`Model::from_uppaal`]. If a
/// third party sends some of its inputs, call [`Model::with_uncontrollable`] before using it. A
/// clone is cheap, as it shares the lowered model.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) network: Arc<Network>,
    /// What the reader found to be legal, but probably not meant.
    pub(crate) reader_warnings: Vec<Diagnostic>,
    /// Every name under which one of its constants can be given a value.
    pub(crate) constant_names: Vec<String>,
    /// What an UPPAAL model has besides its network, such as its time unit. `None` for XLIA.
    pub(crate) uppaal: Option<Arc<uppaal::Extras>>,
}

/// Whether a file's name says that it holds a model.
pub(crate) fn is_model(path: &Path) -> bool {
    path.extension()
        .is_some_and(|it| it.eq_ignore_ascii_case("xlia") || it.eq_ignore_ascii_case("xml"))
}

/// The extension for a file that holds the `text` of a model.
pub(crate) fn extension_for(text: &str) -> &'static str {
    if uppaal::is_xml(text) { "xml" } else { "xlia" }
}

/// The text of a model's file. What is doubtful in its encoding goes to `warn`.
pub(crate) fn read_text(path: &Path, warn: impl FnMut(Diagnostic)) -> Result<String, Diagnostic> {
    match path.extension().is_some_and(|it| it.eq_ignore_ascii_case("xml")) {
        true => read_file(path),
        false => SourceFile::load(path, Syntax::Xlia, |text| Ok(text.to_owned()), warn),
    }
}

impl Model {
    /// Reads a model written in XLIA, or an UPPAAL model. The interface of `gate.xml` is `gate.trn`,
    /// or else `interface.trn`, in the same folder.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        let path = path.as_ref();
        let model = Self::of_file(path, &read_text(path, log_warning)?, &Constants::new(), None)?;
        model.with_ports().map_err(|it| it.in_file(path))
    }

    /// As [`Model::load`], from the file's text.
    pub fn from_xlia(text: &str) -> Result<Self, Diagnostic> {
        Self::with_constants(text, &Constants::new())
    }

    /// Reads an UPPAAL model from its XML, with the `interface` that a `.trn` file would hold.
    pub fn from_uppaal(xml: &str, interface: &str) -> Result<Self, Diagnostic> {
        let interface = InterfaceText { text: interface.to_owned(), file: None };
        Self::read_uppaal(xml, &Constants::new(), Some(&interface))
    }

    /// Reads a model in either language, with values for its constants. Other names are ignored.
    pub(crate) fn with_constants(text: &str, constants: &Constants) -> Result<Self, Diagnostic> {
        if uppaal::is_xml(text) {
            return Self::read_uppaal(text, constants, None);
        }
        Ok(Self::of_lowered(xlia::read(&tokens::normalise(text)?, constants)?, None))
    }

    fn read_uppaal(
        text: &str,
        constants: &Constants,
        interface: Option<&InterfaceText>,
    ) -> Result<Self, Diagnostic> {
        let (file, extras) = uppaal::read(text, constants, interface)?;
        Ok(Self::of_lowered(file, Some(extras)))
    }

    fn of_lowered(file: LoweredFile, uppaal: Option<uppaal::Extras>) -> Self {
        Self {
            network: Arc::new(file.network),
            reader_warnings: file.warnings,
            constant_names: file.constant_names,
            uppaal: uppaal.map(Arc::new),
        }
    }

    /// As [`Model::with_constants`], for the `text` of the file at `path`. An UPPAAL model has the
    /// `interface` given, or else its own, or else the one beside it, or else none.
    pub(crate) fn of_file(
        path: &Path,
        text: &str,
        constants: &Constants,
        interface: Option<InterfaceText>,
    ) -> Result<Self, Diagnostic> {
        let model = match interface {
            Some(_) if !uppaal::is_xml(text) => Err(Diagnostic::new(
                "an interface is for an UPPAAL model: one in XLIA declares its ports",
            )),
            None if !uppaal::is_xml(text) || uppaal::has_interface(text) => {
                Self::with_constants(text, constants)
            }
            None => Self::read_uppaal(text, constants, InterfaceText::beside(path)?.as_ref()),
            given => Self::read_uppaal(text, constants, given.as_ref()),
        };
        model.map_err(|it| it.in_file(path))
    }

    /// Refuses an UPPAAL model that has no interface: without ports it can test nothing.
    pub(crate) fn with_ports(self) -> Result<Self, Diagnostic> {
        if self.uppaal.as_ref().is_none_or(|it| it.timescale.is_some()) {
            return Ok(self);
        }
        Err(Diagnostic::new(
            "the model has no interface, which says what its inputs and outputs are",
        )
        .note("Save one beside it, as MODEL.trn or interface.trn, or give --interface FILE.trn.")
        .note("`tioco check` lists the model's channels, and proposes one."))
    }

    /// The length of one model unit, if its interface gives a `precision`.
    pub(crate) fn unit(&self) -> Option<Duration> {
        self.uppaal.as_ref()?.timescale.as_ref()?.precision
    }

    /// How many model units a walk lasts, if its interface gives a `timeout`.
    pub(crate) fn walk_length(&self) -> Option<Number> {
        self.uppaal.as_ref()?.timescale.as_ref()?.timeout.clone()
    }

    /// The `text` of this model with its `constants` written into it, so that a copy in a results
    /// folder is the very model that was tested.
    pub(crate) fn text_with(&self, text: &str, constants: &Constants) -> String {
        let constants = constants.iter().filter(|it| self.constant_names.contains(it.0));
        match &self.uppaal {
            Some(extras) => extras.text_with((text, &self.network), constants),
            None => xlia::with_settings(text, constants),
        }
    }

    /// Marks input ports as uncontrollable: a third party sends on them, and the tester watches.
    pub fn with_uncontrollable(
        mut self,
        ports: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Self, Diagnostic> {
        for name in ports {
            let name = name.as_ref();
            let cause = match self.network.ports.position(name) {
                Some(port) if self.network.ports[port].direction != Direction::Output => {
                    Arc::make_mut(&mut self.network).ports.0[port].direction =
                        Direction::Uncontrollable;
                    continue;
                }
                Some(_) => "it is an output".to_owned(),
                None => {
                    format!("there is no such port{}", suggestion(name, self.network.ports.names()))
                }
            };
            return Err(Diagnostic::new(format!(
                "`{name}` cannot be an uncontrollable input: {cause}"
            )));
        }
        Ok(self)
    }
}
