//! Drawings of models and test cases, as DOT and as SVG.

use graph::Graph;

mod case;
mod dot;
mod graph;
mod layers;
mod layout;
mod network;
mod sketch;
mod svg;
mod templates;
#[cfg(test)]
mod tests;

pub(crate) use case::of_test_case;
pub(crate) use graph::Tone;
pub(crate) use network::of_model;

/// A test case, or the machines of a model side by side.
pub(crate) struct Drawing {
    title: String,
    graphs: Vec<Graph>,
}
