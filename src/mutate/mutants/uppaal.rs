//! The mutants of an UPPAAL model, which are edits of its text.

use std::ops::Range;
use std::sync::Arc;

use super::edit::{ASSIGNMENT, CLOCK_RESET, COMPARISON, CONSTANT, Change, Edit, TARGET};
use crate::model::uppaal::{FaultKind, faults};
use crate::model::{Model, Network};

/// `text` is that of `model`, with its interface.
pub(super) fn edits(model: &Model, text: &str) -> Vec<Edit> {
    let shared: Arc<str> = text.into();
    let edits = faults(model, text).into_iter().map(|fault| Edit {
        line: fault.line,
        origin: fault.place.clone(),
        place: fault.place,
        operator: match fault.kind {
            FaultKind::Comparison => COMPARISON,
            FaultKind::Constant => CONSTANT,
            FaultKind::Assignment => ASSIGNMENT,
            FaultKind::ClockReset => CLOCK_RESET,
            FaultKind::Target => TARGET,
        },
        words: fault.words,
        change: Change::Text(shared.clone(), fault.replaced, fault.replacement),
    });
    edits.collect()
}

/// The network of `text` with `new` in the place of some `bytes`, and with the ports of `original`.
/// `None` if that is no model, as when it breaks an invariant at the start.
pub(super) fn edited(
    original: &Model,
    text: &str,
    bytes: &Range<usize>,
    new: &str,
) -> Option<Network> {
    let text = [&text[..bytes.start], new, &text[bytes.end..]].concat();
    let network = Model::with_constants(&text, &Default::default()).ok()?.network;
    Some(Network { ports: original.network.ports.clone(), ..Arc::unwrap_or_clone(network) })
}
