//! What a drawing shows, before it is laid out: graphs of text boxes and arrows.

use crate::text::{printable, shortened};

/// The characters on a line of a box.
const LINE_LENGTH: usize = 42;

/// The lines of a box. The rest shows when the pointer rests on it.
pub(super) const MAX_LINES: usize = 16;

/// The elements of a graph, with its top left corner at the origin.
#[derive(Clone, PartialEq)]
pub(super) struct Picture {
    pub(super) svg: String,
    pub(super) width: f64,
    pub(super) height: f64,
}

/// A directed graph whose nodes and labels are text.
#[derive(PartialEq)]
pub(super) struct Graph {
    /// The machines that it stands for. It is empty in a drawing of one machine.
    pub(super) caption: String,
    pub(super) nodes: Vec<Text>,
    pub(super) edges: Vec<Edge>,
    /// The node that an arrow from nowhere points at.
    pub(super) start: usize,
    /// The graph as its author drew it, which is shown in the place of a layout.
    pub(super) picture: Option<Picture>,
}

#[derive(PartialEq)]
pub(super) struct Edge {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) label: Option<Text>,
    pub(super) tone: Tone,
    pub(super) line: Line,
}

/// How an edge is drawn, which says who takes part in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Line {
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
    pub(super) fn colours(self) -> (&'static str, &'static str) {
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
pub(super) struct Text {
    pub(super) heading: String,
    pub(super) lines: Vec<String>,
    /// All of it, if the lines had to be cut.
    pub(super) whole: Option<String>,
    pub(super) tone: Tone,
    /// Whether it is a state in which no time passes, which is drawn with pointed ends.
    pub(super) is_choice: bool,
    /// Whether it is drawn as a state even if it has lines, such as an invariant.
    pub(super) is_location: bool,
}

impl Text {
    pub(super) fn new(heading: &str, paragraphs: &[String], tone: Tone) -> Self {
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
pub(super) fn wrapped(paragraph: &str) -> Vec<String> {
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
