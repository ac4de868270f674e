//! A run as a sequence diagram. Each event has a row, so that close ones stay legible, and a leader
//! line from there to its time on the axis.

use askama::Template;

use super::axis::{self, Tick, rounded};
use super::lifelines::{self, Lifeline, SYSTEM};
use super::parameters;
use super::result_class::ResultClass;
use super::text::{joined, line};
use super::window::{self, Window, windows};
use crate::executor::{Outcome, Review, Reviewed};
use crate::judge::Expectation;
use crate::logic::Number;
use crate::model::{Direction, Ports};
use crate::text::counted;
use crate::trace::{Event, EventKind};

const FIRST_LIFELINE: i64 = 160;
/// Where the time axis starts.
const TOP: i64 = 62;
/// The height of a row, for each of its windows.
const ROW: i64 = 50;
/// The room for the verdict, at the top of its row.
const BANNER: i64 = 26;
/// The width of a character in a label, rounded up.
const CHARACTER: i64 = 8;
const LABEL_LENGTH: usize = 44;
const MAX_WINDOWS: usize = 4;

/// The layout of one diagram, in the units of its SVG. The template only draws it.
#[derive(Template)]
#[template(path = "diagram.html", config = "src/report/html/askama.toml")]
pub(crate) struct Diagram {
    standing: ResultClass,
    banner: String,
    caption: String,
    start: String,
    lifelines: Vec<Lifeline>,
    /// The distance from one lifeline to the next.
    lane: i64,
    rows: Vec<Row>,
    height: i64,
}

/// One event, or the end of the run, with the windows that were open for it.
#[derive(Default)]
struct Row {
    /// `message`, `unreadable`, `silence`, `restart` or `end`.
    class: &'static str,
    /// The lifelines of the sender and of the receiver.
    arrow: Option<(usize, usize)>,
    label: String,
    whole_label: String,
    note: String,
    time: String,
    /// Whether the verdict fell here.
    is_decisive: bool,
    /// Whether the event came after the verdict, and so was not judged.
    is_afterwards: bool,
    windows: Vec<Window>,
    more_windows: usize,
    top: i64,
    y: i64,
    height: i64,
    tick: Tick,
}

impl Diagram {
    /// Lays out the events of `review`. `purpose` names the transition of each step, and is empty
    /// for a walk or a log.
    pub(crate) fn new(review: &Review, outcome: &Outcome, purpose: &[String]) -> Self {
        let Review { header, ports, events, awaited, is_live } = review;
        let slack = &header.tolerance * &2.into();
        let (lifelines, peers) = lifelines::of(review);
        let decisive = events.iter().rfind(|it| it.expected.is_some() && awaited.is_none());
        let standing = ResultClass::of(outcome.verdict);
        let row = |(it, peer): (&Reviewed, usize)| {
            let is_decisive = decisive.is_some_and(|last| last.step == it.step);
            let is_astray = is_decisive && standing != ResultClass::Pass;
            let expected =
                &parameters::in_expectations(it.expected.as_deref().unwrap_or_default(), ports);
            let row =
                Row { is_decisive, note: note(it, purpose, is_astray), ..Row::of(it, peer, ports) };
            row.with_windows(expected, Some(&it.event), is_astray, &slack)
        };
        let mut rows: Vec<Row> = events.iter().zip(peers).map(row).collect();
        rows.extend(awaited.iter().map(|expected| {
            let label =
                if *is_live { "the recording ends" } else { "judged up to here" }.to_owned();
            let row = Row { class: "end", label, is_decisive: true, ..Row::default() };
            row.with_windows(&parameters::in_expectations(expected, ports), None, true, &slack)
        }));

        let arrows = rows.iter().filter(|it| it.arrow.is_some());
        let longest = arrows.map(|it| it.label.chars().count()).max().unwrap_or(0);
        let mut diagram = Self {
            banner: format!("{} {}: {}", standing.sign(), outcome.verdict, joined(&outcome.reason)),
            standing,
            caption: caption(review),
            start: events.first().map_or("0".into(), |it| rounded(&(&it.time - &it.event.delay))),
            lifelines,
            lane: (longest as i64 * CHARACTER + 20).max(200),
            height: place(&mut rows, events),
            rows,
        };
        diagram.banner = line(&diagram.banner, ((diagram.width() - 90) / CHARACTER) as usize);
        diagram
    }

    fn x(&self, lifeline: &usize) -> i64 {
        FIRST_LIFELINE + *lifeline as i64 * self.lane
    }

    /// Where the windows' rulers start.
    fn rulers(&self) -> i64 {
        let last = self.lifelines.len() - 1;
        self.x(&last) + if last == SYSTEM { 130 } else { 80 }
    }

    fn width(&self) -> i64 {
        self.rulers() + window::WIDTH + 86
    }
}

impl Row {
    fn of(
        Reviewed { event, direction, time, expected, .. }: &Reviewed,
        peer: usize,
        ports: &Ports,
    ) -> Self {
        let (class, label) = match &event.kind {
            EventKind::Message { port, args } => {
                ("message", parameters::label(port, args, ports, LABEL_LENGTH))
            }
            EventKind::Typed { .. } => ("message", event.to_string()),
            EventKind::Unreadable { text, .. } => ("unreadable", format!("“{text}”")),
            EventKind::Quiescence => ("silence", format!("silence for {}", rounded(&event.delay))),
            EventKind::NoStimulus => ("end", "no possible stimulus".to_owned()),
            EventKind::Restart => ("restart", "the system was restarted".to_owned()),
            EventKind::GaveUp { .. } => ("end", "the goal was given up".to_owned()),
            EventKind::Interrupted => ("end", "the run was interrupted".to_owned()),
            EventKind::Error { .. } => ("end", "the run broke off".to_owned()),
        };
        let ends = |it| if it == Direction::Output { (SYSTEM, peer) } else { (peer, SYSTEM) };
        Self {
            class,
            arrow: direction.map(ends),
            label: line(&line(&label, LABEL_LENGTH), LABEL_LENGTH),
            whole_label: line(&event.to_string(), 300),
            time: rounded(time),
            is_afterwards: expected.is_none(),
            ..Self::default()
        }
    }

    /// Adds the windows to show. An event that kept to the purpose gets its own window. One that
    /// `is_astray` gets all that were open, to show what should have happened.
    fn with_windows(
        self,
        expected: &[Expectation],
        event: Option<&Event>,
        is_astray: bool,
        slack: &Number,
    ) -> Self {
        let is_own = |it: &Expectation| matches!(event.map(|it| &it.kind), Some(EventKind::Message { port, .. }) if *port == it.port);
        let mut shown: Vec<_> =
            expected.iter().filter(|it| is_astray || is_own(it) && it.advances).collect();
        shown.sort_by_key(|it| !is_own(it));
        let more_windows = shown.split_off(shown.len().min(MAX_WINDOWS)).len();
        Self { windows: windows(&shown, event, slack), more_windows, ..self }
    }
}

/// The small print under an event.
fn note(it: &Reviewed, purpose: &[String], is_astray: bool) -> String {
    let transition = purpose.get(it.step - 1).map(|name| line(name, 18));
    match (&it.event.kind, transition) {
        _ if it.expected.is_none() => "after the deciding event".to_owned(),
        (EventKind::Error { .. } | EventKind::NoStimulus | EventKind::Interrupted, _) => {
            String::new()
        }
        (EventKind::Restart | EventKind::GaveUp { .. }, _) => String::new(),
        _ if it.place.is_some() => it.place.clone().unwrap_or_default(),
        (EventKind::Unreadable { .. }, _) => format!("step {}, unreadable", it.step),
        (_, Some(name)) if is_astray => format!("step {}, in place of {name}", it.step),
        (_, Some(name)) => format!("step {}, {name}", it.step),
        (_, None) => format!("step {}", it.step),
    }
}

/// Stacks the rows, finds their ticks, and gives the height of the whole.
fn place(rows: &mut [Row], events: &[Reviewed]) -> i64 {
    let mut top = TOP + 8;
    for row in rows.iter_mut() {
        let banner = if row.is_decisive { BANNER } else { 0 };
        let footer = if row.more_windows > 0 { 16 } else { 0 };
        (row.top, row.y) = (top, top + banner + ROW / 2 + 1);
        row.height = banner + ROW * row.windows.len().max(1) as i64 + footer + banner / 4;
        top += row.height;
    }
    let delays: Vec<&Number> = events.iter().map(|it| &it.event.delay).collect();
    let bottom = rows[..events.len()].last().map_or(TOP, |it| it.y);
    for (row, tick) in rows.iter_mut().zip(axis::ticks(&delays, TOP, bottom)) {
        row.tick = tick;
    }
    top + 6
}

fn caption(Review { header, events, .. }: &Review) -> String {
    let unit = header.unit.map(|it| format!(" of {}", humantime::format_duration(it)));
    let time_out = header.time_out.as_ref().map(|it| format!(", time-out {}", rounded(it)));
    let skipped = events.first().map(|it| it.step - 1).filter(|it| *it > 0);
    let skipped = skipped.map(|count| format!(" Left out: the first {}.", counted(count, "step")));
    format!(
        "Times are in units{}. Tolerance {}{}.{}",
        unit.unwrap_or_default(),
        rounded(&header.tolerance),
        time_out.unwrap_or_default(),
        skipped.unwrap_or_default(),
    )
}

impl askama::filters::HtmlSafe for Diagram {}
