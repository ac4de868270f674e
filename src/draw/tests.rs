//! Whatever the graph, no two boxes overlap, and a model's text stays text.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::graph::{Edge, Line, Text, wrapped};
use super::layout::{Frame, Layout};
use super::*;
use crate::model::Model;

fn random_graph(rng: &mut Pcg64) -> Graph {
    let text = |rng: &mut Pcg64| {
        Text::new("name", &["a word ".repeat(rng.random_range(0..30))], Tone::Plain)
    };
    let nodes: Vec<Text> = (0..rng.random_range(1..12)).map(|_| text(rng)).collect();
    let edge = |rng: &mut Pcg64| {
        let [from, to] = [(); 2].map(|()| rng.random_range(0..nodes.len()));
        Edge {
            from,
            to,
            label: rng.random_bool(0.8).then(|| text(rng)),
            tone: Tone::Plain,
            line: Line::Plain,
        }
    };
    let edges = (0..rng.random_range(0..25)).map(|_| edge(rng)).collect();
    Graph {
        caption: String::new(),
        start: rng.random_range(0..nodes.len()),
        nodes,
        edges,
        picture: None,
    }
}

#[test]
fn boxes_and_edges_keep_clear_of_each_other_and_of_the_border() {
    for seed in 0..100 {
        let graph = random_graph(&mut Pcg64::seed_from_u64(seed));
        let Layout { frames, width, height, .. } = Layout::of(&graph).unwrap();
        for (index, a) in frames.iter().enumerate() {
            let inside =
                |at: f64, size: f64, limit: f64| at > size / 2.0 && at + size / 2.0 < limit;
            assert!(inside(a.x, a.width, width) && inside(a.y, a.height, height), "seed {seed}");
            let apart = |b: &Frame| {
                (a.x - b.x).abs() > a.width.midpoint(b.width) + 5.0
                    || (a.y - b.y).abs() > a.height.midpoint(b.height) + 5.0
            };
            assert!(frames[..index].iter().all(apart), "seed {seed}");
        }
    }
}

#[test]
fn markup_in_a_model_stays_text() {
    let model = Model::from_xlia(
        "statemachine M { port output Say( string );
            state< start > q { transition t --> q { output Say( \"</text>&\\\"\u{7}\" ); } } }",
    );
    let drawing = of_model(&model.unwrap(), None);
    assert!(drawing.to_svg().unwrap().contains(r#">Say!("&lt;/text&gt;&amp;\"\u{7}")</text>"#));
    assert!(drawing.to_dot().contains(r#"label="t\lSay!(\"</text>&amp;\\\"\\u{7}\")\l""#));
}

#[test]
fn long_lines_break_at_their_loosest_connective() {
    assert_eq!(
        wrapped("[wclock <= 1 && (tb < 4 || amt < 10 || amt > 1000)]"),
        ["[wclock <= 1", "  && (tb < 4 || amt < 10 || amt > 1000)]"]
    );
    assert_eq!(wrapped(&"é".repeat(100)).len(), 3);
}
