//! What a drawing of an UPPAAL model shows: a graph for each template.

use super::graph::{Edge, Graph, Line, Text, Tone};
use super::{Drawing, sketch};
use crate::model::uppaal::{Extras, Label, LabelKind, Template, Transition};
use crate::model::{Network, Urgency};
use crate::text::{printable, shortened};

/// The drawing of an UPPAAL model. A template is drawn once for all its processes, unless their
/// `coverage` differs. One with no process is drawn only if there is no coverage to show.
pub(super) fn of_model(
    network: &Network,
    extras: &Extras,
    coverage: Option<&dyn Fn(&str) -> Tone>,
) -> Drawing {
    let mut graphs = Vec::new();
    for (position, template) in extras.templates.iter().enumerate() {
        let mut distinct: Vec<(Vec<Tone>, Vec<&str>)> = Vec::new();
        for (machine, _) in extras.made_from.iter_enumerated().filter(|it| *it.1 == position) {
            let edges = network.edges.indices().filter(|it| network.machine_of(*it) == machine);
            let tone = |edge| coverage.map_or(Tone::Plain, |tone| tone(&network.full_name(edge)));
            let (tones, name) =
                (edges.map(tone).collect(), network.machines[machine].name.as_str());
            match distinct.iter_mut().find(|it| it.0 == tones) {
                Some((_, names)) => names.push(name),
                None => distinct.push((tones, vec![name])),
            }
        }
        if distinct.is_empty() && coverage.is_none() {
            distinct
                .push((vec![Tone::Plain; template.transitions.len()], vec!["not in the system"]));
        }
        graphs.extend(distinct.iter().map(|(tones, names)| graph(template, tones, names)));
    }
    Drawing { title: network.name.clone(), graphs }
}

fn graph(template: &Template, tones: &[Tone], processes: &[&str]) -> Graph {
    let texts = |labels: &[Label]| -> Vec<String> {
        let shown = labels.iter().filter(|it| it.kind != LabelKind::Name);
        shown.map(|it| Vec::from_iter(it.text.split_whitespace()).join(" ")).collect()
    };
    let nodes = template.locations.iter().map(|it| Text {
        is_choice: it.urgency != Urgency::Ordinary,
        is_location: true,
        ..Text::new(&it.name, &texts(&it.labels), Tone::Plain)
    });
    let edge = |(transition, &tone): (&Transition, &Tone)| {
        let label = texts(&transition.labels)
            .split_first()
            .map(|(first, rest)| Text::new(first, rest, tone));
        Edge { from: transition.source, to: transition.target, label, tone, line: Line::Plain }
    };
    let caption = match processes {
        [only] if *only == template.name => template.name.clone(),
        _ => format!("{}: {}", template.name, processes.join(", ")),
    };
    Graph {
        caption: shortened(&printable(&caption), 100),
        nodes: nodes.collect(),
        edges: template.transitions.iter().zip(tones).map(edge).collect(),
        start: template.start,
        picture: sketch::has_coordinates(template).then(|| sketch::picture(template, tones)),
    }
}
