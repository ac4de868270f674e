//! An event as the judge sees it: typed, and at a time that is known only within bounds.

use std::rc::Rc;
use std::sync::Arc;

use super::variables::NOW;
use crate::logic::{Number, Term, Var, VarKind};
use crate::model::{Direction, PortId, Ports};
use crate::solver::Solver;
use crate::symbolic::{Constraint, Store, Symbol};
use crate::text::{shortened, suggestion};
use crate::trace::{Event, EventKind, call};

/// When an event happened. The uncertainty belongs to the instant, not to the delay, so a duration
/// is uncertain by twice the tolerance however many events it spans.
///
/// For example, with the timestamp 10, a tolerance of 0.1 and a stall of 2, the true time is
/// between 7.9 and 10.1.
#[derive(Clone, Debug)]
pub(super) struct Instant {
    /// The event's position in the trace; 0 is the start.
    pub(super) id: usize,
    pub(super) stamp: Number,
    /// How much earlier still the event may have happened, because the tester was held up.
    pub(super) stall: Number,
    /// The bounds on the true time.
    pub(super) earliest: Number,
    pub(super) latest: Number,
    /// The true time: the timestamp if that is exact, and otherwise a symbol.
    pub(super) time: Term,
    symbol: Option<Arc<Symbol>>,
    /// The most by which the timing errors of two events so far can change a duration.
    pub(super) blur: Number,
}

impl Instant {
    pub(super) fn new(id: usize, stamp: Number, stall: Number, tolerance: &Number) -> Self {
        let is_exact = stall.is_zero() && tolerance.is_zero();
        let var = (!is_exact).then(|| NOW.numbered(VarKind::EventTime, id as u64));
        let (earliest, latest) = (&stamp - &(tolerance + &stall), &stamp + tolerance);
        Self {
            id,
            time: var.as_ref().map_or_else(|| (&stamp).into(), Var::term),
            symbol: var.map(|var| Symbol::stamped(var, stamp.clone())),
            blur: Self::blur_of(&stall, tolerance),
            stamp,
            stall,
            earliest,
            latest,
        }
    }

    /// The most by which the timing errors of two events with such a stall can change a duration.
    pub(super) fn blur_of(stall: &Number, tolerance: &Number) -> Number {
        (tolerance + tolerance + stall) * &Number::from(2)
    }

    /// The same instant, in a run whose earlier events have this `blur`.
    pub(super) fn with_blur(self, blur: &Number) -> Self {
        Self { blur: self.blur.max(blur.clone()), ..self }
    }

    pub(super) fn exact(id: usize, stamp: Number) -> Self {
        Self::new(id, stamp, Number::ZERO, &Number::ZERO)
    }

    pub(super) fn is_exact(&self) -> bool {
        self.symbol.is_none()
    }

    /// `store`, with the bounds on the true time.
    pub(super) fn added_to(&self, store: &Store) -> Store {
        match &self.symbol {
            Some(symbol) => store.with_symbol(symbol, self.earliest.clone(), self.latest.clone()),
            None => store.clone(),
        }
    }

    /// Whether `narrower` leaves possible all the true timings up to this event that `wider` did. A
    /// step of which that holds is called robust.
    pub(super) fn leaves_every_timing(
        &self,
        narrower: &Constraint,
        wider: &Constraint,
        solver: &Solver,
    ) -> bool {
        self.blur.is_zero() || narrower.keeps_every_timing_of(wider, &self.blur, solver)
    }
}

/// What happened in an event, apart from when.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum EventAction {
    Message {
        port: PortId,
        direction: Direction,
        args: Vec<Term>,
    },
    /// A message that could not be read, is on no known port, or has values outside its port's
    /// type.
    Invalid {
        from: Direction,
        why: String,
    },
    Silence,
}

impl EventAction {
    fn of(event: &Event, ports: &Ports) -> Self {
        let from = if event.relayed { Direction::Uncontrollable } else { Direction::Output };
        let (name, args) = match &event.kind {
            EventKind::Message { port, args } => (port, args),
            EventKind::Typed { port, values, .. } => {
                let args = values.iter().cloned().map(Term::from).collect();
                return Self::Message { port: *port, direction: ports[*port].direction, args };
            }
            EventKind::Unreadable { why, .. } => return Self::Invalid { from, why: why.clone() },
            _ => return Self::Silence,
        };
        let Some(port) = ports.position(name) else {
            let why = format!(
                "there is no port `{}`{}",
                shortened(name, 80),
                suggestion(name, ports.names())
            );
            return Self::Invalid { from, why };
        };
        let direction = ports[port].direction;
        match ports[port].read(args) {
            Ok(values) => Self::Message {
                port,
                direction,
                args: values.into_iter().map(Term::from).collect(),
            },
            Err(error) => Self::Invalid { from: direction, why: error.to_string() },
        }
    }

    pub(super) fn port(&self) -> Option<PortId> {
        if let Self::Message { port, .. } = self { Some(*port) } else { None }
    }

    /// `None` for a silence.
    pub(super) fn direction(&self) -> Option<Direction> {
        match self {
            Self::Message { direction, .. } | Self::Invalid { from: direction, .. } => {
                Some(*direction)
            }
            Self::Silence => None,
        }
    }
}

/// An event of the trace, read by the types of the ports.
#[derive(Clone, Debug)]
pub(super) struct Occurrence {
    pub(super) at: Rc<Instant>,
    /// How many outputs the trace has up to and including this event.
    pub(super) outputs: usize,
    /// The TM to judge by, if the tester has stopped waiting because the verdict was certain.
    pub(super) shortened_time_out: Option<Number>,
    pub(super) action: EventAction,
    /// The link on which a live run saw it. Only the order within one link is certain.
    pub(super) link: Option<Arc<str>>,
    /// Whether the tester wrote it to the system, rather than read it.
    pub(super) written: bool,
    /// Whether a model's input is taken even in states that the silence before it rules out.
    pub(super) ignores_silence: bool,
}

impl Occurrence {
    pub(super) fn new(at: Instant, event: &Event, ports: &Ports) -> Self {
        let action = EventAction::of(event, ports);
        let written = event.relayed || action.direction() == Some(Direction::Input);
        Self::of(Rc::new(at), action, (event.link.clone(), written))
    }

    pub(super) fn of(
        at: Rc<Instant>,
        action: EventAction,
        (link, written): (Option<Arc<str>>, bool),
    ) -> Self {
        let (outputs, shortened_time_out, ignores_silence) = (0, None, false);
        Self { at, outputs, shortened_time_out, action, link, written, ignores_silence }
    }

    /// The event in words, such as "step 3, Cash(50)".
    pub(super) fn describe(&self, ports: &Ports) -> String {
        let what = match &self.action {
            EventAction::Message { port, args, .. } => call(&ports[*port].name, args),
            EventAction::Invalid { .. } => "an invalid message".to_owned(),
            EventAction::Silence => "a silence".to_owned(),
        };
        format!("step {}, {what}", self.at.id)
    }

    /// The silence that the event stands for, having come after the time-out.
    pub(super) fn into_silence(self) -> Self {
        Self { action: EventAction::Silence, ..self }
    }

    /// Whether it is a silence on every link. A message that stands for one speaks only for its
    /// own.
    pub(super) fn is_proven_silence(&self) -> bool {
        self.action == EventAction::Silence && self.link.is_none()
    }

    /// Whether the times allow this event to have come before `earlier`, which was recorded first.
    pub(super) fn is_close_to(&self, earlier: &Occurrence) -> bool {
        !(self.at.is_exact() && earlier.at.is_exact()) && self.at.earliest <= earlier.at.latest
    }

    /// Whether the system may have met this event before `earlier`, which was recorded first.
    pub(super) fn may_overtake(&self, earlier: &Occurrence) -> bool {
        let is_copy = || self.action == earlier.action && self.at.stall == earlier.at.stall;
        let in_order = self.action == EventAction::Silence
            || stays_behind((&self.link, self.written), (&earlier.link, earlier.written))
                .unwrap_or_else(is_copy);
        !in_order && self.is_close_to(earlier)
    }
}

/// Whether a message cannot have overtaken an `earlier` one, given the link of each and whether the
/// tester wrote it. `None` if a link is not named. Then the order is of no account only for two
/// copies of one message that are equally uncertain, which say the same in either order.
pub(super) fn stays_behind(
    (link, written): (&Option<Arc<str>>, bool),
    (earlier_link, earlier_written): (&Option<Arc<str>>, bool),
) -> Option<bool> {
    let (link, earlier_link) = (link.as_ref()?, earlier_link.as_ref()?);
    // What we write after reading something cannot have come before it.
    Some((written && !earlier_written) || (link == earlier_link && written == earlier_written))
}
