//! A template of an UPPAAL model as SVG, with everything where its author put it.

use super::graph::{Picture, Tone};
use super::layout::{FONT_SIZE, LINE_HEIGHT};
use super::svg::{escaped, stroke};
use crate::model::Urgency;
use crate::model::uppaal::{Label, LabelKind, Point, Template};
use crate::text::{printable, shortened};

/// The radius of a location, as in UPPAAL's editor.
const RADIUS: f64 = 13.0;
const MARGIN: f64 = 16.0;
/// The editor's font is proportional, and labels are placed to fit that.
const FONTS: &str = "Helvetica, Arial, 'Liberation Sans', sans-serif";
const CHARACTER_WIDTH: f64 = 0.54 * FONT_SIZE;
/// How many characters and lines of a label are shown.
const MAX_LINE: usize = 160;
const MAX_LINES: usize = 30;

/// Whether the file says where each location is, and they are not all in one spot.
pub(super) fn has_coordinates(template: &Template) -> bool {
    let points: Option<Vec<Point>> = template.locations.iter().map(|it| it.point).collect();
    points.is_some_and(|it| it.len() == 1 || it.iter().any(|point| *point != it[0]))
}

/// SVG elements, and the rectangle that holds them.
struct Canvas {
    svg: String,
    low: Point,
    high: Point,
}

/// The picture of `template`. `tones` has one for each of its transitions.
pub(super) fn picture(template: &Template, tones: &[Tone]) -> Picture {
    let centre = |location: usize| template.locations[location].point.unwrap_or_default();
    let mut canvas =
        Canvas { svg: String::new(), low: centre(template.start), high: centre(template.start) };
    let mut middles = Vec::new();
    for (transition, tone) in template.transitions.iter().zip(tones) {
        let (source, target) = (centre(transition.source), centre(transition.target));
        let mut points = [&[source], &transition.nails[..], &[target]].concat();
        if transition.nails.is_empty() && source == target {
            points.splice(1..1, [-1.0, 1.0].map(|side| (source.0 + side * 20.0, source.1 - 44.0)));
        }
        let (before, after) = (points[(points.len() - 1) / 2], points[points.len() / 2]);
        middles.push((before.0.midpoint(after.0), before.1.midpoint(after.1)));
        canvas.arrow(points, *tone);
    }
    for (position, location) in template.locations.iter().enumerate() {
        let (x, y) = centre(position);
        canvas.location((x, y), location.urgency, position == template.start, &location.name);
        canvas.labels(&location.labels, (x + RADIUS, y + RADIUS));
    }
    for (transition, middle) in template.transitions.iter().zip(middles) {
        canvas.labels(&transition.labels, middle);
    }
    let Canvas { svg, low, high } = canvas;
    let (x, y) = (MARGIN - low.0, MARGIN - low.1);
    Picture {
        svg: format!(
            "<g transform=\"translate({x:.1} {y:.1})\" font-family=\"{FONTS}\">\n{svg}</g>\n"
        ),
        width: high.0 - low.0 + 2.0 * MARGIN,
        height: high.1 - low.1 + 2.0 * MARGIN,
    }
}

/// The point that is `distance` from `from` on the way to `to`.
fn towards(from: Point, to: Point, distance: f64) -> Point {
    // `hypot` would make the executable need glibc 2.35, which RHEL 9 and Amazon Linux 2023 lack.
    let length = ((to.0 - from.0).powi(2) + (to.1 - from.1).powi(2)).sqrt();
    let share = distance / length.max(1.0);
    (from.0 + (to.0 - from.0) * share, from.1 + (to.1 - from.1) * share)
}

/// The colour of a label. It is close to the editor's, and dark enough to read.
fn colour(kind: LabelKind) -> &'static str {
    match kind {
        LabelKind::Name => "#7a1f4b",
        LabelKind::Invariant => "#8e24aa",
        LabelKind::Select => "#8a6d00",
        LabelKind::Guard => "#2e7d32",
        LabelKind::Synchronisation => "#00798c",
        LabelKind::Update => "#283593",
    }
}

impl Canvas {
    fn include(&mut self, (x, y): Point) {
        self.low = (self.low.0.min(x), self.low.1.min(y));
        self.high = (self.high.0.max(x), self.high.1.max(y));
    }

    /// Draws an arrow along `points`, from the rim of the location at the first to the rim of the
    /// one at the last.
    fn arrow(&mut self, mut points: Vec<Point>, tone: Tone) {
        let last = points.len() - 1;
        let (centre, before) = (points[last], points[last - 1]);
        let (tip, base) = (towards(centre, before, RADIUS), towards(centre, before, RADIUS + 10.0));
        points[0] = towards(points[0], points[1], RADIUS);
        points[last] = base;
        points.iter().for_each(|it| self.include(*it));
        let line = Vec::from_iter(points.iter().map(|(x, y)| format!("{x:.1},{y:.1}"))).join(" ");
        let side = ((base.1 - tip.1) * 0.4, (tip.0 - base.0) * 0.4);
        self.svg += &format!(
            "<polyline points=\"{line}\" fill=\"none\" stroke-width=\"1.3\" stroke-linejoin=\"round\" {}/>\
             <path d=\"M{:.1} {:.1}L{:.1} {:.1}L{:.1} {:.1}z\" fill=\"{}\"/>\n",
            stroke(tone),
            tip.0,
            tip.1,
            base.0 + side.0,
            base.1 + side.1,
            base.0 - side.0,
            base.1 - side.1,
            tone.colours().0,
        );
    }

    /// Draws a location. Its name shows when the pointer rests on it, since a goal may need the
    /// name of one that has no label.
    fn location(&mut self, (x, y): Point, urgency: Urgency, is_start: bool, name: &str) {
        [-RADIUS, RADIUS].into_iter().for_each(|it| self.include((x + it, y + it)));
        let circle = |radius: f64| {
            format!(
                r##"<circle cx="{x:.1}" cy="{y:.1}" r="{radius}" fill="#dbe2f4" {}/>"##,
                stroke(Tone::Plain)
            )
        };
        let mark = match urgency {
            Urgency::Ordinary => None,
            Urgency::Urgent => Some('U'),
            Urgency::Committed => Some('C'),
        };
        self.svg += &format!("<g><title>{}</title>{}", escaped(&printable(name)), circle(RADIUS));
        self.svg.extend(is_start.then(|| circle(RADIUS - 3.5)));
        let baseline = y + 0.36 * FONT_SIZE;
        self.svg.extend(mark.map(|it| {
            format!(r#"<text x="{x:.1}" y="{baseline:.1}" text-anchor="middle" font-weight="bold">{it}</text>"#)
        }));
        self.svg += "</g>\n";
    }

    /// Draws each label at its own point. Those with none are listed from `spare` downwards.
    fn labels(&mut self, labels: &[Label], mut spare: Point) {
        for label in labels {
            let (x, mut y) = label.point.unwrap_or(spare);
            let weight = if label.kind == LabelKind::Name { r#" font-weight="bold""# } else { "" };
            self.include((x, y));
            for line in label.text.lines().take(MAX_LINES) {
                let line = shortened(&printable(line.replace('\t', " ").trim()), MAX_LINE);
                let (baseline, fill) = (y + FONT_SIZE, colour(label.kind));
                self.svg += &format!(
                    "<text x=\"{x:.1}\" y=\"{baseline:.1}\" fill=\"{fill}\"{weight}>{}</text>\n",
                    escaped(&line)
                );
                y += LINE_HEIGHT;
                self.include((x + line.chars().count() as f64 * CHARACTER_WIDTH, y));
            }
            spare.1 = if label.point.is_none() { y } else { spare.1 };
        }
    }
}
