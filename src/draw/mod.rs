//! Drawings of models and test cases, as DOT and as SVG.

mod case;
mod dot;
mod layers;
mod layout;
mod network;
mod sketch;
mod svg;
mod templates;
#[cfg(test)]
mod tests;

pub(crate) use case::of_test_case;
pub(crate) use network::of_model;

use crate::text::{printable, shortened};

/// The characters on a line of a box.
const LINE_LENGTH: usize = 42;
/// The lines of a box. The rest shows when the pointer rests on it.
const MAX_LINES: usize = 16;

/// A test case, or the machines of a model side by side.
pub(crate) struct Drawing {
    title: String,
    graphs: Vec<Graph>,
}

/// A directed graph whose nodes and labels are text.
#[derive(PartialEq)]
struct Graph {
    /// The machines that it stands for. It is empty in a drawing of one machine.
    caption: String,
    nodes: Vec<Text>,
    edges: Vec<Edge>,
    /// The node that an arrow from nowhere points at.
    start: usize,
    /// The graph as its author drew it, which is shown in the place of a layout.
    picture: Option<svg::Picture>,
}

#[derive(PartialEq)]
struct Edge {
    from: usize,
    to: usize,
    label: Option<Text>,
    tone: Tone,
    line: Line,
}

/// How an edge is drawn, which says who takes part in it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Line {
    /// An event that the environment sees.
    Plain,
    /// An internal step.
    Dotted,
    /// A rendezvous.
    Thick,
}

/// The colour of a part: that of a verdict, or how well a transition is covered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tone {
    Plain,
    Good,
    Doubtful,
    Bad,
    /// Grey and dashed.
    Untouched,
}

impl Tone {
    /// The colours of its lines and of its background.
    fn colours(self) -> (&'static str, &'static str) {
        match self {
            Self::Plain => ("#44546a", "#f4f6fa"),
            Self::Good => ("#1a7f37", "#e6f6ea"),
            Self::Doubtful => ("#9a6700", "#fff8dc"),
            Self::Bad => ("#c62828", "#fdecea"),
            Self::Untouched => ("#80868e", "#ffffff"),
        }
    }
}

/// What a box shows.
#[derive(PartialEq)]
struct Text {
    heading: String,
    lines: Vec<String>,
    /// All of it, if the lines had to be cut.
    whole: Option<String>,
    tone: Tone,
    /// Whether it is a state in which no time passes, which is drawn with pointed ends.
    is_choice: bool,
    /// Whether it is drawn as a state even if it has lines, such as an invariant.
    is_location: bool,
}

impl Text {
    fn new(heading: &str, paragraphs: &[String], tone: Tone) -> Self {
        let paragraphs: Vec<String> = paragraphs.iter().map(|it| printable(it)).collect();
        let mut lines: Vec<String> = paragraphs.iter().flat_map(|it| wrapped(it)).collect();
        let whole = (lines.len() > MAX_LINES).then(|| {
            lines.splice(MAX_LINES - 1.., ["…".to_owned()]);
            shortened(&paragraphs.join("\n"), 4000)
        });
        let heading = shortened(&printable(heading), 2 * LINE_LENGTH);
        Self { heading, lines, whole, tone, is_choice: false, is_location: false }
    }
}

/// Breaks a paragraph before its loosest connective where it can, and otherwise between words.
fn wrapped(paragraph: &str) -> Vec<String> {
    let mut lines = Vec::new();
    let (mut rest, mut indent) = (paragraph, "");
    while let Some((limit, _)) = rest.char_indices().nth(LINE_LENGTH - indent.len()) {
        let fitting = &rest[..limit];
        let depth = |at: usize| {
            rest[..at].matches('(').count() as isize - rest[..at].matches(')').count() as isize
        };
        let connectives = [" && ", " || "].iter().flat_map(|it| fitting.match_indices(it));
        let connective = connectives.map(|(at, _)| at).max_by_key(|&at| (-depth(at), at));
        let blank = || fitting.rfind(' ').or_else(|| fitting.rfind('(').map(|at| at + 1));
        let end = connective.or_else(blank).filter(|&at| at > 0).unwrap_or(limit);
        lines.push(format!("{indent}{}", &rest[..end]));
        (rest, indent) = (rest[end..].trim_start(), "  ");
    }
    lines.push(format!("{indent}{rest}"));
    lines
}
