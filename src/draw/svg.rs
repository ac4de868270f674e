//! A drawing as SVG. It has no ids and no style sheet, so a page can hold any number of them.

use super::layout::{FONT_SIZE, Frame, LINE_HEIGHT, Layout, PADDING};
use super::{Drawing, Text, Tone};
use crate::text::Diagnostic;

const FONTS: &str = "ui-monospace, 'DejaVu Sans Mono', Menlo, Consolas, monospace";
const INK: &str = "#1f2328";
const ARROW_LENGTH: f64 = 9.0;

/// Control characters are gone already. XML has no way to write the last two.
fn escaped(text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    text.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

fn stroke(tone: Tone) -> String {
    let dashes = if tone == Tone::Untouched { r#" stroke-dasharray="5 4""# } else { "" };
    format!(r#"stroke="{}"{dashes}"#, tone.colours().0)
}

/// Curves through `points`, and an arrowhead at the last.
fn arrow(mut points: Vec<(f64, f64)>, tone: Tone) -> String {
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
    format!(
        "<path d=\"{path}\" fill=\"none\" stroke-width=\"1.3\" {}/>\
         <path d=\"M{x:.1} {tip:.1}L{:.1} {base:.1}h8z\" fill=\"{}\"/>\n",
        stroke(tone),
        x - 4.0,
        tone.colours().0,
    )
}

fn text_box(text: &Text, frame: Frame, is_node: bool) -> String {
    let Frame { x, y, width, height } = frame;
    let (left, top) = (x - width / 2.0, y - height / 2.0);
    let (line, tint) = text.tone.colours();
    let is_state = is_node && text.lines.is_empty();
    let (fill, ink) = if is_state { (line, "#ffffff") } else { (tint, line) };
    let mut svg = String::from("<g>");
    svg.extend(text.whole.iter().map(|it| format!("<title>{}</title>", escaped(it))));
    svg += &format!(
        r#"<rect x="{left:.1}" y="{top:.1}" width="{width:.1}" height="{height:.1}" rx="{}" fill="{fill}" stroke-width="0.7" {}/>"#,
        if is_state { 14 } else { 4 },
        stroke(text.tone),
    );
    let baseline = |index: usize| top + PADDING + index as f64 * LINE_HEIGHT + 0.96 * FONT_SIZE;
    let (start, anchor) = if is_state { (x, "middle") } else { (left + PADDING, "start") };
    svg += &format!(
        r#"<text x="{start:.1}" y="{:.1}" text-anchor="{anchor}" font-weight="bold" fill="{ink}">{}</text>"#,
        baseline(0),
        escaped(&text.heading),
    );
    for (index, line) in (1..).zip(&text.lines) {
        let indent = if line.starts_with(' ') { FONT_SIZE } else { 0.0 };
        let (x, y, line) = (start + indent, baseline(index), escaped(line.trim_start()));
        svg += &format!(r#"<text x="{x:.1}" y="{y:.1}">{line}</text>"#);
    }
    svg + "</g>\n"
}

impl Drawing {
    /// An `<svg>` element, which is also a whole file.
    pub(crate) fn to_svg(&self) -> Result<String, Diagnostic> {
        let layout = Layout::of(self).ok_or_else(|| {
            Diagnostic::new("this is too large to lay out").note("It can still be written as DOT.")
        })?;
        let Layout { width, height, frames, .. } = &layout;
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" \
             viewBox=\"0 0 {width:.0} {height:.0}\" role=\"img\" font-family=\"{FONTS}\" \
             font-size=\"{FONT_SIZE}\" fill=\"{INK}\">\n<title>{}</title>\n\
             <rect width=\"100%\" height=\"100%\" fill=\"#ffffff\"/>\n",
            escaped(&self.title),
        );
        let Frame { x, y, height, .. } = frames[self.start];
        let (top, dot) = (y - height / 2.0, y - height / 2.0 - 24.0);
        svg += &arrow(vec![(x, dot), (x, top)], Tone::Plain);
        svg += &format!("<circle cx=\"{x:.1}\" cy=\"{dot:.1}\" r=\"4\"/>\n");
        svg.extend(self.edges.iter().enumerate().map(|(at, it)| arrow(layout.points(at), it.tone)));
        svg.extend(self.nodes.iter().zip(frames).map(|(node, frame)| text_box(node, *frame, true)));
        for (place, frame) in layout.layers.places.iter().zip(frames) {
            let label = place.label_of.and_then(|it| self.edges[it].label.as_ref());
            svg.extend(label.map(|it| text_box(it, *frame, false)));
        }
        Ok(svg + "</svg>\n")
    }
}
