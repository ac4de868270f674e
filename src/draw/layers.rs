//! Sugiyama's method, first half: which row each part of a graph is in, and in which order.
//!
//! A label is a box on its edge, with a place of its own, and an edge has a place in each row that
//! it crosses. So nothing can overlap.
//!
//! A *place* is a position in a row: that of a node, of a label, or of an edge that passes through.

use super::graph::Graph;

/// A graph that needs more places than this is not laid out.
const MAX_PLACES: usize = 100_000;
/// How often the rows are sorted to reduce crossings.
const SWEEPS: usize = 24;

/// The rows of a graph. The first places are its nodes, in their order.
pub(super) struct Layers {
    pub(super) places: Vec<RowSlot>,
    /// Places from left to right, in rows from top to bottom.
    pub(super) rows: Vec<Vec<usize>>,
    /// For each edge, its places from source to target.
    pub(super) routes: Vec<Vec<usize>>,
}

/// One place, with the places that edges join it to in the row above and in the row below.
#[derive(Default)]
pub(super) struct RowSlot {
    pub(super) row: usize,
    /// The edge whose label is here.
    pub(super) label_of: Option<usize>,
    pub(super) above: Vec<usize>,
    pub(super) below: Vec<usize>,
}

/// The nodes in an order that only edges which close a cycle go against.
fn downward_order(graph: &Graph, leaving: &[Vec<usize>]) -> Vec<usize> {
    let mut visited = vec![false; graph.nodes.len()];
    let mut order = Vec::new();
    for root in [graph.start].into_iter().chain(0..visited.len()) {
        let first = order.len();
        let mut path = Vec::from_iter((!visited[root]).then(|| (root, leaving[root].iter())));
        visited[root] = true;
        while let Some((node, edges)) = path.last_mut() {
            let node = *node;
            match edges.map(|&it| graph.edges[it].to).find(|&it| !visited[it]) {
                Some(next) => {
                    visited[next] = true;
                    path.push((next, leaving[next].iter()));
                }
                None => {
                    order.push(node);
                    path.pop();
                }
            }
        }
        order[first..].reverse();
    }
    order
}

/// The row of each node: below all its neighbours that come before it in `order`, with a row
/// between for an edge's label.
fn node_rows(graph: &Graph, order: &[usize]) -> Vec<usize> {
    let mut position = vec![0; order.len()];
    order.iter().enumerate().for_each(|(at, &node)| position[node] = at);
    let mut spans: Vec<(usize, usize, usize)> = Vec::new();
    for edge in graph.edges.iter().filter(|it| it.from != it.to) {
        let ends = [position[edge.from], position[edge.to]];
        spans.push((ends[0].min(ends[1]), ends[0].max(ends[1]), 1 + edge.label.iter().len()));
    }
    spans.sort_unstable();
    let mut rows = vec![0; order.len()];
    for (upper, lower, length) in spans {
        rows[order[lower]] = rows[order[lower]].max(rows[order[upper]] + length);
    }
    rows
}

impl Layers {
    /// `None` if the graph is too large.
    pub(super) fn of(graph: &Graph) -> Option<Self> {
        let mut leaving = vec![Vec::new(); graph.nodes.len()];
        graph.edges.iter().enumerate().for_each(|(index, it)| leaving[it.from].push(index));
        let rows = node_rows(graph, &downward_order(graph, &leaving));
        let places = rows.iter().map(|&row| RowSlot { row, ..RowSlot::default() }).collect();
        let mut layers = Self { places, rows: Vec::new(), routes: Vec::new() };
        for (index, edge) in graph.edges.iter().enumerate() {
            let (from, to) = (rows[edge.from], rows[edge.to]);
            let crossed: Vec<usize> = match from.cmp(&to) {
                std::cmp::Ordering::Less => (from + 1..to).collect(),
                std::cmp::Ordering::Equal => vec![from + 1],
                std::cmp::Ordering::Greater => (to + 1..from).rev().collect(),
            };
            layers.route(edge.from, &crossed, edge.to, edge.label.as_ref().map(|_| index));
            if layers.places.len() > MAX_PLACES {
                return None;
            }
        }
        layers.fill_rows();
        layers.untangle();
        Some(layers)
    }

    /// Adds an edge's route, with a new place in each row that it has `crossed`. Its label takes
    /// the place next to the source.
    fn route(&mut self, from: usize, crossed: &[usize], to: usize, mut label_of: Option<usize>) {
        let mut route = vec![from];
        for &row in crossed {
            route.push(self.places.len());
            self.places.push(RowSlot { row, label_of: label_of.take(), ..RowSlot::default() });
        }
        route.push(to);
        for pair in route.windows(2) {
            let mut ends = [pair[0], pair[1]];
            ends.sort_by_key(|&it| self.places[it].row);
            self.places[ends[0]].below.push(ends[1]);
            self.places[ends[1]].above.push(ends[0]);
        }
        self.routes.push(route);
    }

    /// Gives the rows their first order. It is depth first, which draws a tree without a crossing.
    fn fill_rows(&mut self) {
        self.rows = vec![Vec::new(); self.places.iter().map(|it| it.row + 1).max().unwrap_or(0)];
        let mut placed = vec![false; self.places.len()];
        let roots = (0..placed.len()).rev().filter(|&it| self.places[it].above.is_empty());
        let mut waiting: Vec<usize> = roots.collect();
        while let Some(place) = waiting.pop() {
            if !std::mem::replace(&mut placed[place], true) {
                self.rows[self.places[place].row].push(place);
                waiting.extend(self.places[place].below.iter().rev());
            }
        }
    }

    /// The position of each place within its row.
    pub(super) fn columns(&self) -> Vec<usize> {
        let mut columns = vec![0; self.places.len()];
        self.rows
            .iter()
            .flat_map(|row| row.iter().enumerate())
            .for_each(|(at, &it)| columns[it] = at);
        columns
    }

    /// How many pairs of edges cross between neighbouring rows.
    fn crossings(&self) -> usize {
        let columns = self.columns();
        let mut crossings = 0;
        for row in &self.rows {
            let mut ends: Vec<usize> = Vec::new();
            for &place in row {
                let own = || self.places[place].below.iter().map(|&it| columns[it]);
                crossings += own()
                    .map(|end| ends.len() - ends.partition_point(|&it| it <= end))
                    .sum::<usize>();
                own().for_each(|end| ends.insert(ends.partition_point(|&it| it <= end), end));
            }
        }
        crossings
    }

    /// Sorts each row by the mean position of its neighbours (the barycentre method), downwards and
    /// upwards in turn. The order with the fewest crossings stays.
    fn untangle(&mut self) {
        let mut best = (self.crossings(), self.rows.clone());
        for sweep in 0..SWEEPS {
            let mut columns = self.columns();
            let downwards = sweep % 2 == 0;
            for step in 0..self.rows.len() {
                let row = if downwards { step } else { self.rows.len() - 1 - step };
                let centre = |&place: &usize| {
                    let RowSlot { above, below, .. } = &self.places[place];
                    let neighbours = if downwards { above } else { below };
                    let sum: usize = neighbours.iter().map(|&it| 1000 * columns[it]).sum();
                    sum.checked_div(neighbours.len()).unwrap_or(1000 * columns[place])
                };
                // Turning ties round every other time leads out of many a dead end.
                if sweep % 4 >= 2 {
                    self.rows[row].reverse();
                }
                self.rows[row].sort_by_cached_key(centre);
                self.rows[row].iter().enumerate().for_each(|(at, &it)| columns[it] = at);
            }
            let crossings = self.crossings();
            if crossings < best.0 {
                best = (crossings, self.rows.clone());
            }
        }
        self.rows = best.1;
    }
}
