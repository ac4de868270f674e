//! Reads UPPAAL's XML: the document, then the syntax of its labels, and from those one [`Network`]
//! with a [`Program`](super::program::Program).
//!
//! The interface says which channels are ports. A model's text may carry one, and values for its
//! constants, in processing instructions at its end, so that one file is all that was tested.
//!
//! The steps are in `read_here`:
//!
//! 1. `document` reads the XML into templates, whose labels are still text. `source` decodes that
//!    text, and keeps its place in the file for errors.
//! 2. `lower` has `tokens` and `parser` turn each piece into `syntax` as it is needed, and makes a
//!    machine of each process.
//! 3. `interface` reads which channels are ports, and `lower` adds those.
//! 4. `program` divides the machines between the system and the environment, and `summary` warns of
//!    what looks wrong in that.
//!
//! `faults` is apart from these: it lists the edits for mutation analysis.

mod document;
mod faults;
mod interface;
mod lower;
mod parser;
mod source;
mod summary;
mod syntax;
#[cfg(test)]
mod tests;
mod tokens;

use index_vec::IndexVec;

pub(crate) use document::{Label, LabelKind, Point, Template, Transition};
pub(crate) use faults::{FaultKind, faults};
pub(crate) use interface::{InterfaceText, Timescale};

use super::front_end::{Constants, LoweredFile};
use super::indices::{MachineId, PortId};
use super::network::Network;
use super::port::Port;
use super::program::partition;
use super::stack::on_a_large_stack;
use crate::text::Diagnostic;
use lower::Lowering;
use source::{Parsed, Source};

/// The targets of the processing instructions.
const INTERFACE: &str = "tioco-interface";
const SETTING: &str = "tioco-set";

/// What an UPPAAL model has besides its network.
#[derive(Debug)]
pub(crate) struct Extras {
    /// The templates that can be used, with the editor's coordinates.
    pub(crate) templates: Vec<Template>,
    /// For each machine, the position of its template.
    pub(crate) made_from: IndexVec<MachineId, usize>,
    /// `None` if there is no interface.
    pub(crate) timescale: Option<Timescale>,
}

/// Whether the text of a model is XML.
pub(super) fn is_xml(text: &str) -> bool {
    text.trim_start_matches(|it: char| it.is_whitespace() || it == '\u{feff}').starts_with('<')
}

/// Whether the text of a model carries its own interface.
pub(super) fn has_interface(text: &str) -> bool {
    text.contains(&format!("<?{INTERFACE}"))
}

/// Reads a model. Those of the `constants` that it does not declare are ignored.
pub(super) fn read(
    text: &str,
    constants: &Constants,
    interface: Option<&InterfaceText>,
) -> Parsed<(LoweredFile, Extras)> {
    on_a_large_stack(|| read_here(text, constants, interface))
}

/// As [`read`], on the caller's stack.
fn read_here(
    text: &str,
    constants: &Constants,
    interface: Option<&InterfaceText>,
) -> Parsed<(LoweredFile, Extras)> {
    // XML allows nothing before its declaration, but a pasted model often has a blank line there.
    let blank = text.len() - text.trim_start().len();
    let moved = (blank > 0 && text[blank..].starts_with("<?xml "))
        .then(|| text.replacen("<?xml ", "<?old ", 1));
    let source = Source::new(moved.as_deref().unwrap_or(text));
    let (document, unusable) = document::read(&source)?;
    let instructions =
        |target: &'static str| document.instructions.iter().filter(move |it| it.0 == target);
    let setting = |(_, extent): &(String, _)| {
        let text = source.decoded(extent);
        let (name, value) = text.split_once('=')?;
        Some((name.trim().to_owned(), value.trim().to_owned()))
    };
    let settings = instructions(SETTING).filter_map(setting).chain(constants.clone()).collect();
    let own_source = interface.map(|it| Source::new(&it.text));
    let mut lowering = Lowering::of_model(&source, (&document, &unusable), &settings)?;

    let own = instructions(INTERFACE).next_back().map(|it| (&source, it.1.clone()));
    let preamble = own_source.as_ref().map(|it| (it, 0..it.text.len())).or(own);
    let timescale = preamble.map(|(source, extent)| {
        let (signatures, timescale) = interface::read(source, &extent)?;
        if signatures.is_empty() {
            return source.fail(&extent, "the interface has no input and no output");
        }
        lowering.add_ports(source, &signatures).map(|()| timescale)
    });
    let timescale = timescale.transpose().map_err(|error| match interface {
        Some(interface) => interface.blame(error),
        None => error,
    })?;

    let Lowering { mut network, mut program, made_from, constant_names, .. } = lowering;
    let mut reader_warnings = partition(&network, &mut program);
    network.set_program(program);
    check_start(&network)?;
    if let Some(program) = network.program.as_ref().filter(|_| timescale.is_some()) {
        reader_warnings.extend(summary::warnings(&network, program));
    }
    let extras = Extras { templates: document.templates, made_from: made_from.into(), timescale };
    let constant_names = constant_names.into_iter().collect();
    Ok((LoweredFile { network, warnings: reader_warnings, constant_names }, extras))
}

/// Refuses a model that starts by breaking an invariant. It has no behaviour at all, and would fail
/// any system.
fn check_start(network: &Network) -> Parsed<()> {
    let Some(program) = &network.program else { return Ok(()) };
    let invariants = network.invariants(program, &network.first_configuration());
    let broken = invariants.iter().position(|it| it.substitute(&network.initial).is_false());
    let Some(start) = broken.map(|it| network.machines[it].start) else { return Ok(()) };
    let cause =
        format!("the invariant of {} does not hold at the start", network.location_name(start));
    Err(Diagnostic::new(cause).on_line(network.locations[start].line))
}

impl Extras {
    /// Lines on the partition of `network`, or on the interface that it lacks.
    pub(crate) fn summary(&self, network: &Network) -> Vec<String> {
        match (&network.program, &self.timescale) {
            (Some(program), Some(_)) => summary::partition(network, program),
            (Some(program), None) => summary::proposal(network, program, &self.made_from.raw),
            (None, _) => Vec::new(),
        }
    }

    /// The interface of `network`, whose extras these are, as TRON's preamble.
    pub(crate) fn preamble(&self, network: &Network) -> Option<String> {
        let line = |word: &str, is_input: bool| {
            let ports =
                network.ports.iter_enumerated().filter(|it| network.is_input(it.0) == is_input);
            let signature = |(_, port): (PortId, &Port)| {
                format!(
                    "{}({})",
                    port.name,
                    Vec::from_iter(port.parameters.iter().map(|it| it.name.as_str())).join(", ")
                )
            };
            summary::interface_line(word, ports.map(signature))
        };
        Some(format!(
            "{}{}{}",
            line("input", true),
            line("output", false),
            self.timescale.as_ref()?
        ))
    }

    /// The `text` of the model, with its interface and its `constants` at its end.
    pub(super) fn text_with<'c>(
        &self,
        (text, network): (&str, &Network),
        constants: impl Iterator<Item = (&'c String, &'c String)>,
    ) -> String {
        let interface = self.preamble(network).map(|it| format!("<?{INTERFACE}\n{it}?>\n"));
        let interface = interface.filter(|it| !text.contains(it));
        let settings = constants.map(|(name, value)| format!("<?{SETTING} {name}={value}?>\n"));
        let added: String = interface.into_iter().chain(settings).collect();
        if added.is_empty() { text.to_owned() } else { format!("{text}\n{added}") }
    }
}
