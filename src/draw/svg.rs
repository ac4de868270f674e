//! A drawing as SVG. It has no ids and no style sheet, so a page can hold any number of them.

use super::Drawing;
use super::graph::{Graph, Line, Picture, Text, Tone};
use super::layout::{FONT_SIZE, Frame, LINE_HEIGHT, Layout, PADDING, text_width};
use crate::text::Diagnostic;

const FONTS: &str = "ui-monospace, 'DejaVu Sans Mono', Menlo, Consolas, monospace";
const INK: &str = "#1f2328";
const ARROW_LENGTH: f64 = 9.0;
/// The height that a machine's name takes above its graph.
const CAPTION_HEIGHT: f64 = 30.0;
/// Around the frame of a machine.
const SPACING: f64 = 8.0;
/// Machines go on in a new row beyond this width.
const MAX_ROW_WIDTH: f64 = 1800.0;

/// `text` as the content of an XML element. It must have no control characters. U+FFFE and U+FFFF
/// are replaced, since XML has no way to write them.
pub(super) fn escaped(text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    text.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

pub(super) fn stroke(tone: Tone) -> String {
    let dashes = if tone == Tone::Untouched { r#" stroke-dasharray="5 4""# } else { "" };
    format!(r#"stroke="{}"{dashes}"#, tone.colours().0)
}

/// Curves through `points`, and an arrowhead at the last.
fn arrow(mut points: Vec<(f64, f64)>, tone: Tone, line: Line) -> String {
    let Some((x, tip)) = points.pop() else { return String::new() };
    points.pop_if(|(_, y)| (*y - tip).abs() < ARROW_LENGTH);
    points.dedup();
    let before = points.last().map_or(tip, |(_, y)| *y);
    let base = tip - ARROW_LENGTH.copysign(tip - before);
    points.push((x, base));
    let mut path = format!("M{:.1} {:.1}", points[0].0, points[0].1);
    for pair in points.windows(2) {
        let ((x0, y0), (x1, y1)) = (pair[0], pair[1]);
        let middle = y0.midpoint(y1);
        path += &format!("C{x0:.1} {middle:.1} {x1:.1} {middle:.1} {x1:.1} {y1:.1}");
    }
    let (width, stroke) = match line {
        Line::Plain => (1.3, stroke(tone)),
        Line::Thick => (3.0, stroke(tone)),
        Line::Dotted => (1.6, format!(r#"stroke="{}" stroke-dasharray="2 3""#, tone.colours().0)),
    };
    format!(
        "<path d=\"{path}\" fill=\"none\" stroke-width=\"{width}\" {stroke}/>\
         <path d=\"M{x:.1} {tip:.1}L{:.1} {base:.1}h8z\" fill=\"{}\"/>\n",
        x - 4.0,
        tone.colours().0,
    )
}

fn text_box(text: &Text, frame: Frame, is_node: bool) -> String {
    let Frame { x, y, width, height } = frame;
    let (left, top) = (x - width / 2.0, y - height / 2.0);
    let (line, tint) = text.tone.colours();
    let is_state = is_node && (text.lines.is_empty() || text.is_location);
    let (fill, ink) = if is_state && !text.is_choice { (line, "#ffffff") } else { (tint, line) };
    let mut svg = String::from("<g>");
    svg.extend(text.whole.iter().map(|it| format!("<title>{}</title>", escaped(it))));
    if text.is_choice {
        let (half, tip, top_side) = (height / 2.0, 2.0 * PADDING, width - 2.0 * PADDING);
        svg += &format!(
            r#"<path d="M{:.1} {y:.1}l{tip:.1} -{half:.1}h{top_side:.1}l{tip:.1} {half:.1}l-{tip:.1} {half:.1}h-{top_side:.1}z" fill="{fill}" stroke-width="1.6" {}/>"#,
            left - PADDING,
            stroke(text.tone),
        );
    } else {
        svg += &format!(
            r#"<rect x="{left:.1}" y="{top:.1}" width="{width:.1}" height="{height:.1}" rx="{}" fill="{fill}" stroke-width="0.7" {}/>"#,
            if is_state { 14 } else { 4 },
            stroke(text.tone),
        );
    }
    let baseline = |index: usize| top + PADDING + index as f64 * LINE_HEIGHT + 0.96 * FONT_SIZE;
    let (start, anchor) = if is_state { (x, "middle") } else { (left + PADDING, "start") };
    svg += &format!(
        r#"<text x="{start:.1}" y="{:.1}" text-anchor="{anchor}" font-weight="bold" fill="{ink}">{}</text>"#,
        baseline(0),
        escaped(&text.heading),
    );
    for (index, line) in (1..).zip(&text.lines) {
        let indent = if line.starts_with(' ') && !is_state { FONT_SIZE } else { 0.0 };
        let style =
            if is_state { format!(r#" text-anchor="middle" fill="{ink}""#) } else { "".into() };
        let (x, y, line) = (start + indent, baseline(index), escaped(line.trim_start()));
        svg += &format!(r#"<text x="{x:.1}" y="{y:.1}"{style}>{line}</text>"#);
    }
    svg + "</g>\n"
}

/// `None` if the graph is too large to lay out.
fn laid_out(graph: &Graph) -> Option<Picture> {
    let layout = Layout::of(graph)?;
    let frames = &layout.frames;
    let Frame { x, y, height, .. } = frames[graph.start];
    let (top, dot) = (y - height / 2.0, y - height / 2.0 - 24.0);
    let mut svg = arrow(vec![(x, dot), (x, top)], Tone::Plain, Line::Plain);
    svg += &format!("<circle cx=\"{x:.1}\" cy=\"{dot:.1}\" r=\"4\"/>\n");
    let edges = graph.edges.iter().enumerate();
    svg.extend(edges.map(|(at, it)| arrow(layout.points(at), it.tone, it.line)));
    svg.extend(graph.nodes.iter().zip(frames).map(|(node, frame)| text_box(node, *frame, true)));
    for (place, frame) in layout.layers.places.iter().zip(frames) {
        let label = place.label_of.and_then(|it| graph.edges[it].label.as_ref());
        svg.extend(label.map(|it| text_box(it, *frame, false)));
    }
    Some(Picture { svg, width: layout.width, height: layout.height })
}

/// A machine's graph in a frame that is `width` wide, below its name.
fn framed(graph: &Graph, picture: &Picture, (left, top): (f64, f64), width: f64) -> String {
    let (inset, height) = ((width - picture.width) / 2.0, picture.height + CAPTION_HEIGHT);
    format!(
        "<g transform=\"translate({left:.1} {top:.1})\">\
         <rect width=\"{width:.1}\" height=\"{height:.1}\" rx=\"6\" fill=\"none\" stroke=\"#c5cbd3\"/>\
         <text x=\"{}\" y=\"20\" font-weight=\"bold\">{}</text>\n\
         <g transform=\"translate({inset:.1} {CAPTION_HEIGHT})\">\n{}</g></g>\n",
        2.0 * PADDING,
        escaped(&graph.caption),
        picture.svg,
    )
}

impl Drawing {
    /// An `<svg>` element, which is also a whole file.
    pub(crate) fn to_svg(&self) -> Result<String, Diagnostic> {
        let (mut body, mut width, mut height) = (String::new(), 0f64, 0f64);
        let (mut left, mut top) = (SPACING, SPACING);
        for graph in &self.graphs {
            let picture = graph.picture.clone().or_else(|| laid_out(graph)).ok_or_else(|| {
                Diagnostic::new("this is too large to lay out")
                    .note("It can still be written as DOT.")
            })?;
            if graph.caption.is_empty() {
                (body, width, height) = (picture.svg, picture.width, picture.height);
                continue;
            }
            let own_width = picture.width.max(text_width(&graph.caption) + 4.0 * PADDING);
            if left > SPACING && left + own_width > MAX_ROW_WIDTH {
                (left, top) = (SPACING, height);
            }
            body += &framed(graph, &picture, (left, top), own_width);
            left += own_width + SPACING;
            width = width.max(left);
            height = height.max(top + picture.height + CAPTION_HEIGHT + SPACING);
        }
        Ok(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" \
             viewBox=\"0 0 {width:.0} {height:.0}\" role=\"img\" font-family=\"{FONTS}\" \
             font-size=\"{FONT_SIZE}\" fill=\"{INK}\">\n<title>{}</title>\n\
             <rect width=\"100%\" height=\"100%\" fill=\"#ffffff\"/>\n{body}</svg>\n",
            escaped(&self.title),
        ))
    }
}
