//! A drawing in Graphviz's language.

use super::Drawing;
use super::graph::{Graph, Line, Text, Tone};

fn escaped(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

fn label(text: &Text) -> String {
    let lines: String = text.lines.iter().map(|line| escaped(line) + "\\l").collect();
    let separator = if lines.is_empty() { "" } else { "\\l" };
    format!("label=\"{}{separator}{lines}\"", escaped(&text.heading))
}

impl Drawing {
    pub(crate) fn to_dot(&self) -> String {
        let mut dot = format!("digraph \"{}\" {{\n", escaped(&self.title));
        dot += "  node [shape=box, style=\"rounded,filled\", fontname=monospace, fontsize=11];\n";
        dot += "  edge [fontname=monospace, fontsize=10];\n";
        for (index, graph) in self.graphs.iter().enumerate() {
            if graph.caption.is_empty() {
                dot += &statements(graph, "");
                continue;
            }
            dot += &format!("  subgraph cluster_{index} {{\n");
            dot += &format!("  label=\"{}\"; fontname=monospace;\n", escaped(&graph.caption));
            dot += &statements(graph, &format!("m{index}_"));
            dot += "  }\n";
        }
        dot + "}\n"
    }
}

/// The nodes and edges of `graph`. The name of each node starts with `prefix`.
fn statements(graph: &Graph, prefix: &str) -> String {
    let mut dot = format!("  {prefix}start [shape=point, style=filled];\n");
    dot += &format!("  {prefix}start -> {prefix}n{};\n", graph.start);
    for (index, node) in graph.nodes.iter().enumerate() {
        let (line, fill) = node.tone.colours();
        let shape = if node.is_choice { ", shape=diamond, style=filled" } else { "" };
        let colours = format!("color=\"{line}\", fillcolor=\"{fill}\"");
        dot += &format!("  {prefix}n{index} [{}, {colours}{shape}];\n", label(node));
    }
    for edge in &graph.edges {
        let mut attributes: Vec<String> = edge.label.iter().map(label).collect();
        attributes.push(format!("color=\"{}\"", edge.tone.colours().0));
        let style = match (edge.tone, edge.line) {
            (_, Line::Dotted) => Some("style=dotted"),
            (Tone::Untouched, _) => Some("style=dashed"),
            _ => None,
        };
        let width = (edge.line == Line::Thick).then_some("penwidth=2.6");
        attributes.extend(style.into_iter().chain(width).map(str::to_owned));
        let (from, to) = (edge.from, edge.to);
        dot += &format!("  {prefix}n{from} -> {prefix}n{to} [{}];\n", attributes.join(", "));
    }
    dot
}
