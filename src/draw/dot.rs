//! A drawing in Graphviz's language.

use super::{Drawing, Text, Tone};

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
        dot += &format!("  start [shape=point, style=filled];\n  start -> n{};\n", self.start);
        for (index, node) in self.nodes.iter().enumerate() {
            let (line, fill) = node.tone.colours();
            dot +=
                &format!("  n{index} [{}, color=\"{line}\", fillcolor=\"{fill}\"];\n", label(node));
        }
        for edge in &self.edges {
            let mut attributes: Vec<String> = edge.label.iter().map(label).collect();
            attributes.push(format!("color=\"{}\"", edge.tone.colours().0));
            attributes.extend((edge.tone == Tone::Untouched).then(|| "style=dashed".to_owned()));
            dot += &format!("  n{} -> n{} [{}];\n", edge.from, edge.to, attributes.join(", "));
        }
        dot + "}\n"
    }
}
