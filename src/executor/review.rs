//! The last events of a run or of a log's session, with what was allowed before each of them.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::outcome::Outcome;
use super::replay::{Gauge, Past};
use super::specification::Specification;
use crate::judge::{Arithmetic, Delays, Expectation, Judge, Policy, Timing};
use crate::logic::Number;
use crate::logs::RecordOrigin;
use crate::model::{Direction, Ports};
use crate::solver::{Solver, cancelled_for};
use crate::testcase::Verdict;
use crate::text::Diagnostic;
use crate::trace::{Event, EventKind, Header, TraceReader};

/// How many are kept of the events that came while a FAIL could still be excused.
const MAX_AFTERWARDS: usize = 3;

/// How long reviews go on after a signal, so that an interrupted campaign gets some diagrams.
const AFTER_A_SIGNAL: Duration = Duration::from_millis(400);

/// The end of a run or of a session, step by step, from which a report draws its diagram.
pub(crate) struct Review {
    pub(crate) header: Header,
    pub(crate) ports: Ports,
    /// The last events of the run, without a gap.
    pub(crate) events: Vec<Reviewed>,
    /// If the trace ends before a verdict, what could have come next.
    pub(crate) awaited: Option<Vec<Expectation>>,
    /// Whether tioco was at the system's other end, as it was not in a log.
    pub(crate) is_live: bool,
}

/// One event of a [`Review`].
pub(crate) struct Reviewed {
    /// Counted from 1.
    pub(crate) step: usize,
    /// Where a log has it, such as "line 7".
    pub(crate) place: Option<String>,
    /// In model units since the start.
    pub(crate) time: Number,
    pub(crate) event: Event,
    /// Who sent it, if it was sent.
    pub(crate) direction: Option<Direction>,
    /// What was allowed in its place. `None` if it came after the event that settled the verdict.
    pub(crate) expected: Option<Vec<Expectation>>,
}

/// The `last` steps of the recording that led to `outcome`. It judges the recording again to find
/// what was allowed at each, and gives up at the `deadline`.
pub(crate) fn review(
    specification: &Specification,
    trace: &Path,
    outcome: &Outcome,
    last: usize,
    deadline: Instant,
) -> Result<Review, Diagnostic> {
    let automaton = &specification.automaton;
    let mut reader = TraceReader::open(trace, &automaton.ports)?;
    let reviewed = Solver::shared(|solver| {
        let header =
            reader.header.clone().filter(|it| it.time_out.is_some() || specification.is_model());
        let header = header.ok_or_else(|| Diagnostic::new("it has no header that gives TM"))?;
        let timing =
            Timing { time_out: header.time_out.clone(), tolerance: header.tolerance.clone() };
        let mut judge = Judge::new(
            automaton,
            solver,
            (timing, Policy::of(&header)),
            Arithmetic::Own,
            &header.stall,
        );
        let (mut events, mut time, mut step) = (Vec::new(), Number::ZERO, 0);
        let shown =
            outcome.steps.saturating_sub(last)..=outcome.steps.saturating_add(MAX_AFTERWARDS);
        let judgement = loop {
            if cancelled_for() > AFTER_A_SIGNAL {
                return Err(Diagnostic::new("tioco was interrupted; `tioco report` draws it"));
            }
            if Instant::now() > deadline {
                return Err(Diagnostic::new("judging it again takes too long"));
            }
            let Some(event) = reader.next_event()? else { break judge.finish() };
            let (is_shown, is_settled) = (shown.contains(&step), judge.suspects_until().is_some());
            let expected = (is_shown && !is_settled).then(|| judge.expected());
            let judgement = judge.observe(&event);
            (time, step) = (time + &event.delay, step + 1);
            let direction = sender(&event, &automaton.ports);
            if is_shown && (!is_settled || direction.is_some()) {
                events.push(Reviewed {
                    step,
                    place: None,
                    time: time.clone(),
                    event,
                    direction,
                    expected,
                });
            }
            if let Some(judgement) = judgement {
                break judgement;
            }
        };
        // What could not be decided in time may be decided now, so an ERROR need not recur.
        let (verdict, steps) = (judgement.verdict, judgement.steps);
        if outcome.verdict != Verdict::Error && (verdict, steps) != (outcome.verdict, outcome.steps)
        {
            let cause =
                format!("it replays to {verdict} at step {steps}, so it is not of this result");
            return Err(Diagnostic::new(cause));
        }
        let awaited = (verdict == Verdict::InconclusiveIncomplete).then_some(judgement.expected);
        Ok(Review { header, ports: automaton.ports.clone(), events, awaited, is_live: true })
    });
    reviewed.map_err(|error| error.in_file(trace))
}

impl Review {
    /// The `history` that a replay has kept of a session, whose verdict fell `at` that place.
    pub(crate) fn of_history(
        (header, ports): (Header, &Ports),
        (history, at, outcome): (&[Past], Option<RecordOrigin>, &Outcome),
        place: &dyn Fn(RecordOrigin) -> Option<String>,
    ) -> Self {
        // One packet may hold several events, and those after the deciding one have no windows.
        let is_there = |it: &Past| Some(it.origin) == at && outcome.observed.is_some();
        let deciding = (history.iter().rposition(|it| is_there(it) && it.expected.is_some()))
            .or_else(|| history.iter().rposition(is_there));
        let judged = deciding.map_or(history.len(), |it| it + 1);
        let reviewed = |(index, past): (usize, &Past)| Reviewed {
            step: outcome.steps.saturating_sub(judged) + index + 1,
            place: place(past.origin),
            time: past.time.clone(),
            event: past.event.clone(),
            direction: sender(&past.event, ports),
            expected: (index < judged).then(|| past.expected.clone().unwrap_or_default()),
        };
        let events = history.iter().enumerate().take(judged + MAX_AFTERWARDS).map(reviewed);
        let mut events: Vec<Reviewed> = events.collect();
        join_connections(&mut events);
        let awaited = deciding.is_none().then(Vec::new);
        Self { header, ports: ports.clone(), events, awaited, is_live: false }
    }
}

/// Names the connections `link#2`, `link#3` and so on as their link, if each is over before the
/// next begins. A client that connects for every request then has one lifeline.
fn join_connections(events: &mut [Reviewed]) {
    fn link_of(name: &str) -> &str {
        let numbered = name.rsplit_once('#').filter(|(_, it)| it.parse::<usize>().is_ok());
        numbered.map_or(name, |(link, _)| link)
    }
    let names: Vec<Arc<str>> = events.iter().filter_map(|it| it.event.link.clone()).collect();
    let takes_turns = |link: &str| {
        let mut turns: Vec<_> = names.iter().filter(|it| link_of(it) == link).collect();
        turns.dedup();
        turns.iter().collect::<HashSet<_>>().len() == turns.len()
    };
    for name in events.iter_mut().filter_map(|it| it.event.link.as_mut()) {
        if takes_turns(link_of(name)) {
            *name = link_of(name).into();
        }
    }
}

impl Gauge for Delays {
    fn note(&mut self, judge: &Judge<'_>, event: &Event) {
        self.measure(judge, event);
    }

    fn merge(&mut self, other: Self) {
        self.add(&other);
    }
}

/// Who sent `event`, if it is a message. One on an unknown port is taken to be the system's, unless
/// it was relayed from a third party.
fn sender(event: &Event, ports: &Ports) -> Option<Direction> {
    let presumed = if event.relayed { Direction::Uncontrollable } else { Direction::Output };
    match &event.kind {
        EventKind::Typed { port, .. } => Some(ports[*port].direction),
        EventKind::Message { port, .. } => {
            Some(ports.position(port).map_or(presumed, |it| ports[it].direction))
        }
        EventKind::Unreadable { .. } => Some(presumed),
        EventKind::Quiescence
        | EventKind::NoStimulus
        | EventKind::Interrupted
        | EventKind::Error { .. } => None,
        EventKind::Restart | EventKind::GaveUp { .. } => None,
    }
}
