//! Sugiyama's method, second half: coordinates, in pixels.

use super::graph::{Graph, Text};
use super::layers::Layers;

pub(super) const FONT_SIZE: f64 = 12.0;
pub(super) const LINE_HEIGHT: f64 = 15.0;
pub(super) const PADDING: f64 = 7.0;
/// A little more than any common monospaced font takes.
const CHARACTER_WIDTH: f64 = 0.61 * FONT_SIZE;
const MARGIN: f64 = 36.0;
const GAP: f64 = 16.0;
/// Between the edges that meet one side of a box.
const EDGE_SPACING: f64 = 14.0;
const ROUNDS: usize = 120;
/// The weight of a wish that gives way to all others, such as that of a verdict beside the purpose.
const SLIGHT: f64 = 0.0001;

/// The rectangle of a place. That of an edge which only passes through has no size.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Frame {
    /// The centre.
    pub(super) x: f64,
    pub(super) y: f64,
    pub(super) width: f64,
    pub(super) height: f64,
}

/// A graph with coordinates. [`Layout::of`] computes them, and then `frames` gives the boxes and
/// [`Layout::points`] the edges.
pub(super) struct Layout {
    pub(super) layers: Layers,
    /// One for each place.
    pub(super) frames: Vec<Frame>,
    /// The top and the bottom of each row.
    bands: Vec<(f64, f64)>,
    pub(super) width: f64,
    pub(super) height: f64,
}

pub(super) fn text_width(line: &str) -> f64 {
    // East Asian characters take two cells.
    let cells: usize = line.chars().map(|it| 1 + usize::from(it >= '\u{2e80}')).sum();
    cells as f64 * CHARACTER_WIDTH
}

fn sized(text: &Text) -> Frame {
    let widths = text.lines.iter().chain([&text.heading]).map(|it| text_width(it));
    Frame {
        width: widths.fold(0.0, f64::max) + 2.0 * PADDING,
        height: (text.lines.len() + 1) as f64 * LINE_HEIGHT + 2.0 * PADDING,
        ..Frame::default()
    }
}

impl Layout {
    pub(super) fn of(graph: &Graph) -> Option<Self> {
        let layers = Layers::of(graph)?;
        let frame = |(index, place): (usize, &super::layers::RowSlot)| match graph.nodes.get(index)
        {
            Some(node) => {
                let edges = place.above.len().max(place.below.len()) as f64;
                let frame = sized(node);
                Frame {
                    width: (frame.width + 2.0 * PADDING).max((edges + 2.0) * EDGE_SPACING),
                    ..frame
                }
            }
            None => {
                let label = place.label_of.and_then(|it| graph.edges[it].label.as_ref());
                label.map(sized).unwrap_or_default()
            }
        };
        let frames = layers.places.iter().enumerate().map(frame).collect();
        let mut layout = Self { layers, frames, bands: Vec::new(), width: 0.0, height: 0.0 };
        layout.place_across(graph.nodes.len());
        layout.place_down();
        Some(layout)
    }

    fn place_across(&mut self, nodes: usize) {
        let rows = self.layers.rows.len();
        for round in 0..ROUNDS {
            for step in 0..rows {
                self.settle(if round % 2 == 0 { step } else { rows - 1 - step }, nodes);
            }
        }
        self.straighten();
        let left = self.frames.iter().map(|it| it.x - it.width / 2.0).fold(f64::MAX, f64::min);
        self.frames.iter_mut().for_each(|it| it.x += MARGIN - left);
        self.width =
            self.frames.iter().map(|it| it.x + it.width / 2.0).fold(0.0, f64::max) + MARGIN;
    }

    /// The x at which a place would best be, and the weight of that wish: the weighted mean of its
    /// neighbours. Long edges weigh most, so that they run straight.
    fn wish(&self, place: usize, nodes: usize) -> (f64, f64) {
        let own = &self.layers.places[place];
        let (mut sum, mut total) = (SLIGHT * self.frames[place].x, SLIGHT);
        for &other in own.above.iter().chain(&own.below) {
            let is_end = |it: usize| self.layers.places[it].below.is_empty();
            let weight = match (place >= nodes, other >= nodes) {
                (true, true) => 40.0,
                (false, false) if is_end(place) || is_end(other) => SLIGHT,
                _ => 1.0,
            };
            sum += weight * self.frames[other].x;
            total += weight;
        }
        (sum / total, total)
    }

    /// Moves the places of a row as near to their wishes as their order and sizes allow: those that
    /// would collide move as one block (isotonic regression).
    fn settle(&mut self, row: usize, nodes: usize) {
        let places = &self.layers.rows[row];
        let (mut offsets, mut right) = (Vec::new(), 0.0);
        // The weighted sum of the wishes, the weight, and the number of places.
        let mut blocks: Vec<(f64, f64, usize)> = Vec::new();
        for &place in places {
            let offset = right + self.frames[place].width / 2.0;
            right += self.frames[place].width + GAP;
            offsets.push(offset);
            let (wish, weight) = self.wish(place, nodes);
            let mut block = ((wish - offset) * weight, weight, 1);
            while let Some(last) = blocks.pop_if(|last| last.0 / last.1 > block.0 / block.1) {
                block = (block.0 + last.0, block.1 + last.1, block.2 + last.2);
            }
            blocks.push(block);
        }
        let shifts = blocks.iter().flat_map(|it| std::iter::repeat_n(it.0 / it.1, it.2));
        for ((&place, offset), shift) in places.iter().zip(offsets).zip(shifts) {
            self.frames[place].x = offset + shift;
        }
    }

    /// Lines up the places of each edge, in stretches as long as their neighbours leave room for.
    fn straighten(&mut self) {
        let columns = self.layers.columns();
        let routes = &self.layers.routes;
        for route in routes.iter().chain(routes.iter().rev()).cycle().take(6 * routes.len()) {
            let mut rest = &route[1..route.len() - 1];
            while !rest.is_empty() {
                let (mut low, mut high, mut length) = (f64::MIN, f64::MAX, 0);
                for &place in rest {
                    let (left, right) = self.room(place, columns[place]);
                    if length > 0 && low.max(left) > high.min(right) + 0.01 {
                        break;
                    }
                    (low, high, length) = (low.max(left), high.min(right), length + 1);
                }
                let x = self.frames[rest[0]].x.max(low).min(high);
                rest[..length].iter().for_each(|&it| self.frames[it].x = x);
                rest = &rest[length..];
            }
        }
    }

    /// How far left and right the centre of a place can go.
    fn room(&self, place: usize, column: usize) -> (f64, f64) {
        let row = &self.layers.rows[self.layers.places[place].row];
        let apart =
            |other: usize| self.frames[other].width.midpoint(self.frames[place].width) + GAP;
        let left = row[..column].last().map_or(f64::MIN, |&it| self.frames[it].x + apart(it));
        (left, row.get(column + 1).map_or(f64::MAX, |&it| self.frames[it].x - apart(it)))
    }

    /// Gives each row its height and its y. Rows are further apart where the edges between them
    /// have far to go.
    fn place_down(&mut self) {
        let mut top = MARGIN;
        for row in &self.layers.rows {
            let height = row.iter().map(|&it| self.frames[it].height).fold(0.0, f64::max);
            row.iter().for_each(|&it| self.frames[it].y = top + height / 2.0);
            self.bands.push((top, top + height));
            self.height = top + height + MARGIN;
            let reaches = row.iter().flat_map(|&upper| {
                let below = self.layers.places[upper].below.iter();
                below.map(move |&lower| (upper, lower))
            });
            let reach = reaches.map(|(a, b)| (self.frames[a].x - self.frames[b].x).abs());
            top += height + (26.0 + reach.fold(0.0, f64::max) / 10.0).min(110.0);
        }
    }

    /// The points of an edge, from source to target. It is vertical at each of them.
    pub(super) fn points(&self, edge: usize) -> Vec<(f64, f64)> {
        let route = &self.layers.routes[edge];
        let mut points = Vec::new();
        for (index, pair) in route.windows(2).enumerate() {
            let second_leg = index > 0 && route[0] == pair[1];
            points.extend(self.exit(pair[0], pair[1], second_leg));
            points.extend(self.exit(pair[1], pair[0], second_leg).into_iter().rev());
        }
        points
    }

    /// Where the way from `place` to `other` leaves its box, and then its row. The edges of one side
    /// are spread in the order of where they go. A loop has two legs between the same places.
    fn exit(&self, place: usize, other: usize, second_leg: bool) -> [(f64, f64); 2] {
        let (own, frame) = (&self.layers.places[place], self.frames[place]);
        let (top, bottom) = self.bands[own.row];
        let (side, y, edge_of_row) = match self.layers.places[other].row > own.row {
            true => (&own.below, frame.y + frame.height / 2.0, bottom),
            false => (&own.above, frame.y - frame.height / 2.0, top),
        };
        let before = side.iter().filter(|&&it| self.frames[it].x < self.frames[other].x).count();
        let slot = (before + usize::from(second_leg)) as f64 - (side.len() - 1) as f64 / 2.0;
        let x = frame.x + slot * EDGE_SPACING;
        [(x, y), (x, edge_of_row)]
    }
}
