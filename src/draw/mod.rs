//! Drawings of models and test cases, as DOT and as SVG.
//!
//! `network`, `templates` and `case` turn an XLIA model, an UPPAAL model and a test case into a
//! [`Drawing`]: graphs of text boxes and arrows (`graph`), with no coordinates. `dot` prints that
//! for Graphviz. `svg` needs no other program: `layers` orders the boxes in rows, and `layout`
//! gives them coordinates. An UPPAAL template that has its author's coordinates is drawn by
//! `sketch` instead.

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
