//! The histogram of one deadline, laid out as a picture.

use askama::Template;

use crate::judge::{BINS_BESIDE, BINS_INSIDE, Counts, Deadline, Extremes, Histogram};
use crate::logic::Number;
use crate::report::html::{ResultClass, line, rounded};
use crate::text::counted;

/// The width of a bin, and where the first starts.
const BIN: usize = 8;
const LEFT: usize = 20;
const WIDTH: usize = 2 * LEFT + BIN * (BINS_INSIDE + 2 * BINS_BESIDE);
/// Where the bars stand, and how high the highest is.
const BASE: usize = 104;
const TALLEST: usize = 80;
/// A single late output among a million must still show.
const SHORTEST: usize = 4;
const OPENS: usize = LEFT + BIN * BINS_BESIDE;
const CLOSES: usize = OPENS + BIN * BINS_INSIDE;

/// The chart of one deadline. The middle bins span the window, from its opening to the deadline,
/// and those on either side hold the early and the late outputs.
#[derive(Template)]
#[template(path = "chart.html", config = "src/report/replay/askama.toml")]
pub(super) struct Chart {
    port: String,
    transition: String,
    /// The clock, and the window that it is held to.
    rule: String,
    /// In words, how close the outputs came to the deadline, and how many missed it.
    gist: String,
    extent: String,
    /// FAIL if an output was outside the window, INCONCLUSIVE if only the tolerance let one in.
    standing: ResultClass,
    /// Where the window is drawn from. An instant has no width.
    opens: usize,
    /// Whether an output can be too early.
    has_early_side: bool,
    /// Whether its windows differ, so that its axis is in per cent.
    pub(super) is_relative: bool,
    bars: Vec<Bar>,
    ticks: Vec<(usize, String)>,
    /// How many bins lie between the first and the slowest output.
    reach: usize,
}

struct Bar {
    x: usize,
    y: usize,
    height: usize,
    class: &'static str,
    hint: String,
    /// The count, above the highest bar and above those of violations.
    label: Option<usize>,
}

impl Chart {
    pub(super) fn new(deadline: &Deadline, histogram: &Histogram) -> Self {
        let Histogram { opening, deadline: closing, missed, seen, bins, .. } = histogram;
        let counts = histogram.counts();
        let clock = line(&deadline.clock, 40);
        let rule = match (opening.only(), opening == closing && opening.only().is_some()) {
            (_, true) => format!("{clock} = {}", span(closing)),
            (Some(opening), _) if opening.is_zero() => format!("{clock} up to {}", span(closing)),
            _ => format!("{clock} from {} to {}", span(opening), span(closing)),
        };
        let delays = seen.iter().map(|(it, _)| match it.only() {
            Some(only) => format!(", at {}", rounded(only)),
            None => format!(", from {} to {}", rounded(&it.0), rounded(&it.1)),
        });
        Self {
            port: line(&deadline.port, 40),
            transition: line(&deadline.transition, 60),
            rule,
            gist: gist(histogram, &counts),
            extent: counted(counts.total(), "output") + &delays.collect::<String>(),
            standing: match counts {
                _ if counts.outside + missed > 0 => ResultClass::Fail,
                Counts { tolerated: 1.., .. } => ResultClass::Inconclusive,
                _ => ResultClass::Pass,
            },
            opens: if opening == closing { CLOSES - 1 } else { OPENS },
            has_early_side: opening.1.is_positive(),
            is_relative: delay_at(histogram, 0).is_none(),
            bars: bars(histogram),
            ticks: ticks(histogram),
            reach: bins.iter().rposition(|it| it.total() > 0).unwrap_or(0),
        }
    }

    /// The deadlines that were broken come first, and then the closest.
    pub(super) fn rank(&self) -> impl Ord + use<> {
        (self.standing, std::cmp::Reverse(self.reach))
    }
}

/// `5`, or `(5…9)` if it depends on data.
fn span(extremes: &Extremes) -> String {
    match extremes.only() {
        Some(only) => rounded(only),
        None => format!("({}…{})", rounded(&extremes.0), rounded(&extremes.1)),
    }
}

fn gist(Histogram { missed, seen, .. }: &Histogram, counts: &Counts) -> String {
    let troubles = [
        (counts.outside, "outside the window"),
        (*missed, "never came"),
        (counts.tolerated, "let in by the tolerance"),
    ];
    let troubles =
        troubles.into_iter().filter(|it| it.0 > 0).map(|(n, what)| format!("{n} {what}"));
    let closest = seen.iter().map(|(_, Extremes(spare, _))| match spare.is_negative() {
        true => format!("the worst was {} late", rounded(&spare.abs())),
        false => format!("the closest had {} to spare", rounded(spare)),
    });
    troubles.chain(closest).collect::<Vec<_>>().join("; ")
}

/// The delay at the start of a bin, if every window was the same.
fn delay_at(histogram: &Histogram, bin: usize) -> Option<Number> {
    let bins_left = (BINS_BESIDE + BINS_INSIDE) as i64 - bin as i64;
    let share = Number::ratio(bins_left, BINS_INSIDE as u64);
    Some(histogram.deadline.only()? - &(histogram.width.only()? * &share))
}

/// The start of a bin, as a delay or else as a share of the window.
fn label_at(histogram: &Histogram, bin: usize) -> String {
    let percent = Number::ratio(100 * (bin as i64 - BINS_BESIDE as i64), BINS_INSIDE as u64);
    delay_at(histogram, bin).map_or_else(|| format!("{}%", rounded(&percent)), |it| rounded(&it))
}

fn ticks(histogram: &Histogram) -> Vec<(usize, String)> {
    let quarters = (0..=4).map(|quarter| BINS_BESIDE + quarter * BINS_INSIDE / 4);
    let is_possible = |bin: &usize| delay_at(histogram, *bin).is_none_or(|it| !it.is_negative());
    quarters.filter(is_possible).map(|bin| (LEFT + BIN * bin, label_at(histogram, bin))).collect()
}

fn bars(histogram: &Histogram) -> Vec<Bar> {
    let bins = &histogram.bins;
    let most = bins.iter().map(Counts::total).max().unwrap_or(0).max(1);
    let highest = bins.iter().position(|it| it.total() == most);
    let (mut bars, mut labelled) = (Vec::new(), Vec::from_iter(highest));
    for (bin, counts) in bins.iter().enumerate() {
        let place = match (label_at(histogram, bin), label_at(histogram, bin + 1)) {
            (_, to) if bin == 0 => format!("before {to}"),
            (from, _) if bin + 1 == bins.len() => format!("after {from}"),
            (from, to) => format!("from {from} to {to}"),
        };
        let has_room = labelled.iter().all(|other| other.abs_diff(bin) >= 4);
        labelled.extend((counts.outside > 0 && has_room).then_some(bin));
        let (mut y, before) = (BASE, bars.len());
        let parts = [
            ("inside", counts.inside),
            ("tolerated", counts.tolerated),
            ("outside", counts.outside),
        ];
        for (class, count) in parts.into_iter().filter(|(_, count)| *count > 0) {
            let height = (count * TALLEST / most).max(SHORTEST);
            y -= height;
            let hint = format!("{} {place}", counted(count, "output"));
            bars.push(Bar { x: LEFT + BIN * bin, y, height, class, hint, label: None });
        }
        if let Some(top) = bars[before..].last_mut().filter(|_| labelled.contains(&bin)) {
            top.label = Some(counts.total());
        }
    }
    bars
}

impl askama::filters::HtmlSafe for Chart {}
