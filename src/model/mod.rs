//! Models: networks of the paper's timed input/output symbolic transition systems.
//!
//! A front end, `xlia`, lowers text to a [`Network`]. `moves` and `silence` say what that means.

mod effect;
mod liveness;
mod moves;
mod network;
#[cfg(test)]
pub(crate) mod oracle;
mod port;
mod silence;
#[cfg(test)]
mod tests;
mod xlia;

use std::path::Path;
use std::sync::Arc;

pub(crate) use effect::{Effect, Mistake, without_roomy_integers};
pub(crate) use moves::{Locations, Move, argument};
pub(crate) use network::{
    Action, Channel, ChannelId, Deadlines, Delivery, Edge, EdgeId, Location, LocationId, Machine,
    MachineId, Network, Urgency, Variable,
};
pub(crate) use port::{Direction, Parameter, Port, Ports, Type};
pub(crate) use silence::{Until, delay};
pub(crate) use xlia::{Constants, tokens};

use crate::text::{Diagnostic, SourceFile, Syntax, log_warning, suggestion};

/// What a system may do, and when: one timed state machine, or several that run side by side.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) network: Arc<Network>,
    /// What the reader found to be legal, but probably not meant.
    pub(crate) reader_warnings: Vec<Diagnostic>,
    /// Every name under which one of its constants can be given a value.
    pub(crate) constant_names: Vec<String>,
}

impl Model {
    /// Reads a model written in XLIA.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        SourceFile::load(path.as_ref(), Syntax::Xlia, Self::from_xlia, log_warning)
    }

    /// As [`Model::load`], from the file's text.
    pub fn from_xlia(text: &str) -> Result<Self, Diagnostic> {
        Self::with_constants(text, &Constants::new())
    }

    /// As [`Model::from_xlia`], with values for its constants. Other names are ignored.
    pub(crate) fn with_constants(text: &str, constants: &Constants) -> Result<Self, Diagnostic> {
        let xlia::Read { network, warnings, constant_names } =
            xlia::read(&tokens::normalise(text)?, constants)?;
        Ok(Self { network: Arc::new(network), reader_warnings: warnings, constant_names })
    }

    /// The `text` of this model with its `constants` written into it, so that a copy in a results
    /// folder is the very model that was tested.
    pub(crate) fn text_with(&self, text: &str, constants: &Constants) -> String {
        xlia::with_settings(text, constants.iter().filter(|it| self.constant_names.contains(it.0)))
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
