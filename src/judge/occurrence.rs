//! An event as the judge sees it: typed, and at a time that is known only within bounds.

use std::sync::Arc;

use crate::logic::{Number, Sort, Term, Var};
use crate::model::{Direction, Ports};
use crate::text::{shortened, suggestion};
use crate::trace::{Event, Kind};

const ERROR_PREFIX: &str = "|error";

/// Whether `var` is the difference between some event's true time and its timestamp.
pub(super) fn is_timing_error(var: &Var) -> bool {
    var.name().starts_with(ERROR_PREFIX)
}

/// When an event happened. The uncertainty belongs to the instant, not to the delay, so a duration
/// is uncertain by twice the tolerance however many events it spans.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Instant {
    /// The event's position in the trace; 0 is the start.
    pub(super) id: usize,
    pub(super) stamp: Number,
    pub(super) stall: Number,
    /// The true time less the timestamp, unless that is zero.
    pub(super) error: Option<Var>,
}

impl Instant {
    pub(super) fn new(id: usize, stamp: Number, stall: Number, tolerance: &Number) -> Self {
        let uncertain = !stall.is_zero() || !tolerance.is_zero();
        let error = uncertain.then(|| Var::new(format!("{ERROR_PREFIX}{id}"), Sort::Real));
        Self { id, stamp, stall, error }
    }

    pub(super) fn exact(id: usize, stamp: Number) -> Self {
        Self { id, stamp, stall: Number::ZERO, error: None }
    }

    pub(super) fn earliest(&self) -> Number {
        &self.stamp - &self.stall
    }

    /// The true time.
    pub(super) fn term(&self) -> Term {
        let stamp = Term::from(&self.stamp);
        self.error.as_ref().map_or_else(|| stamp.clone(), |error| stamp.plus(&error.term()))
    }

    /// The true time from `earlier` to this.
    pub(super) fn since(&self, earlier: &Instant) -> Term {
        match (&self.error, &earlier.error) {
            (None, None) => (&self.stamp - &earlier.stamp).into(),
            _ => self.term().minus(&earlier.term()),
        }
    }

    /// What is known of the true time.
    pub(super) fn bounds(&self, tolerance: &Number) -> Option<Term> {
        Some(self.error.as_ref()?.term().between(&-&(tolerance + &self.stall), tolerance))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Action {
    Message {
        port: usize,
        direction: Direction,
        args: Vec<Term>,
    },
    /// On no known port, or outside its port's type.
    Invalid {
        from: Direction,
        why: String,
    },
    Silence,
}

impl Action {
    fn of(event: &Event, ports: &Ports) -> Self {
        let from = if event.relayed { Direction::Uncontrollable } else { Direction::Output };
        let (name, args) = match &event.kind {
            Kind::Message { port, args } => (port, args),
            Kind::Unreadable { why, .. } => return Self::Invalid { from, why: why.clone() },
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
            Err(why) => Self::Invalid { from: direction, why },
        }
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

#[derive(Clone, Debug)]
pub(super) struct Occurrence {
    pub(super) at: Instant,
    pub(super) action: Action,
    pub(super) link: Option<Arc<str>>,
    /// Whether the tester wrote it to the system, rather than read it.
    written: bool,
    /// Whether a model's input is taken even in states that the silence before it rules out.
    pub(super) ignores_silence: bool,
}

impl Occurrence {
    pub(super) fn new(at: Instant, event: &Event, ports: &Ports) -> Self {
        let action = Action::of(event, ports);
        let written = event.relayed || action.direction() == Some(Direction::Input);
        Self { at, action, link: event.link.clone(), written, ignores_silence: false }
    }

    /// The silence that the event stands for, having come after the time-out.
    pub(super) fn into_silence(self) -> Self {
        Self { action: Action::Silence, ..self }
    }

    /// Whether it is a silence on every link. A message that stands for one speaks only for its own.
    pub(super) fn is_proven_silence(&self) -> bool {
        self.action == Action::Silence && self.link.is_none()
    }

    /// Whether the times allow this event to have come before `earlier`, which was recorded first.
    pub(super) fn is_close_to(&self, earlier: &Occurrence, tolerance: &Number) -> bool {
        (self.at.error.is_some() || earlier.at.error.is_some())
            && self.at.earliest() - tolerance <= &earlier.at.stamp + tolerance
    }

    /// Whether the system may have met this event before `earlier`, which was recorded first.
    pub(super) fn may_overtake(&self, earlier: &Occurrence, tolerance: &Number) -> bool {
        let in_order = match (&self.link, &earlier.link) {
            _ if self.action == Action::Silence => true,
            // What we write after reading something cannot have come before it.
            (Some(_), Some(_)) if self.written && !earlier.written => true,
            (Some(this), Some(that)) => this == that && self.written == earlier.written,
            // Two copies of one message, equally uncertain, say the same in either order.
            _ => self.action == earlier.action && self.at.stall == earlier.at.stall,
        };
        !in_order && self.is_close_to(earlier, tolerance)
    }
}
