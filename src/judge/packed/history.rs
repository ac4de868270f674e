//! A stretch of packed steps, with as much of its past as a later event could overtake.

use std::cell::{Cell, OnceCell};
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;

use super::compiled::Answer;
use super::formulas::Formulas;
use crate::judge::automaton::{Automaton, Stepper};
use crate::judge::crossing::{Crossings, States, WINDOW};
use crate::judge::doubt::Policy;
use crate::judge::occurrence::{EventAction, Instant, Occurrence, stays_behind};
use crate::judge::place::{AutomatonEdge, PlaceId};
use crate::judge::state::State;
use crate::judge::variables::NOW;
use crate::logic::Number;
use crate::model::{Direction, PortId};
use crate::symbolic::{PackedStep, PackedStore, Ticks, Word};
use crate::trace::{Event, EventKind};

/// How many close events before it a packed step looks at. A longer burst is left to the crossings.
const MAX_CLOSE: usize = 8;

// A moment that was forgotten lends its memory to the next, of whichever judge on this thread.
thread_local!(static SPARE: Cell<Option<Box<Moment>>> = const { Cell::new(None) });

/// Packed steps in a row.
///
/// Make one with [`Stretch::at_start`] or [`Stretch::new`], and call [`Stretch::take`] for each
/// event. When that gives `None`, [`Stretch::unpacked`] gives back the recent events and states, so
/// that the crossings can still try the next event ahead of them.
pub(super) struct Stretch<'a> {
    automaton: &'a Automaton,
    tolerance: Ticks,
    /// The recent moments, the oldest first. It is never empty. The first holds the state before
    /// the remembered events, and its own event is not used.
    moments: VecDeque<Box<Moment>>,
    has_forgotten: bool,
    /// The last message before the stretch. `None` for the start of a run.
    entered: Option<Rc<Instant>>,
    /// The [`State::ignored_at`] of every state of the stretch.
    ignored_at: Option<usize>,
    /// The [`Instant::blur`] of every instant of the stretch.
    blur: Number,
    after_silence: OnceCell<Vec<State>>,
}

/// An event, and the state after it.
#[derive(Default)]
struct Moment {
    event: PackedEvent,
    place: u32,
    store: PackedStore,
    /// The position in the trace and the timestamp of the last message, if it is of this stretch.
    last: Option<(usize, Ticks)>,
}

/// As much of an [`Occurrence`] as there is to say where there is no stall.
#[derive(Default)]
struct PackedEvent {
    id: usize,
    stamp: Ticks,
    outputs: usize,
    /// `None` for a silence.
    port: Option<PortId>,
    args: Vec<Word>,
    link: Option<Arc<str>>,
    written: bool,
}

impl PackedEvent {
    /// Becomes `event`, and gives who sent it, which for a silence is no one. The outer `None` is
    /// for an event that cannot be packed, such as an invalid message or one with a stall.
    #[inline]
    fn read(&mut self, event: &Event, automaton: &Automaton) -> Option<Option<Direction>> {
        self.args.clear();
        self.port = match &event.kind {
            _ if !event.stall.is_zero() => return None,
            EventKind::Quiescence => None,
            EventKind::Typed { port, values, .. } => {
                for value in values {
                    self.args.push(Word::of(value)?);
                }
                Some(*port)
            }
            EventKind::Message { port, args } => {
                let port = automaton.ports.position(port)?;
                let parameters = &automaton.ports[port].parameters;
                for (json, parameter) in args.iter().zip(parameters) {
                    self.args.push(Word::of(&parameter.of.read(json)?)?);
                }
                Some((args.len() == parameters.len()).then_some(port)?)
            }
            _ => return None,
        };
        let direction = self.port.map(|it| automaton.ports[it].direction);
        self.link.clone_from(&event.link);
        self.written = event.relayed || direction == Some(Direction::Input);
        Some(direction)
    }
}

impl<'a> Stretch<'a> {
    /// A stretch from `state`, if that can be packed.
    pub(super) fn new(stepper: &Stepper<'a>, state: &State, blur: &Number) -> Option<Self> {
        let Stepper { automaton, timing, .. } = stepper;
        let is_plain = state.trail.is_empty() && state.history.is_none();
        let store = is_plain.then(|| state.store.packed(&automaton.place(state.place).live))??;
        let first = Moment { place: state.place.raw(), store, ..Moment::default() };
        Some(Self {
            entered: Some(state.last.clone()),
            ignored_at: state.ignored_at,
            ..Self::from(automaton, first.into(), Ticks::of(&timing.tolerance)?, blur.clone())
        })
    }

    /// A stretch from the start of a run, if the state there can be packed.
    pub(super) fn at_start(stepper: &Stepper<'a>) -> Option<Self> {
        let Stepper { automaton, timing, .. } = stepper;
        let (place, tolerance) = (automaton.place(automaton.start), Ticks::of(&timing.tolerance)?);
        let pack = || {
            let start = Instant::new(0, Number::ZERO, Number::ZERO, &timing.tolerance);
            (tolerance, stepper.initial(&start.into()).store.packed(&place.live))
        };
        let (usual, store) = Formulas::of(place, automaton).start.get_or_init(pack);
        let store = store.as_ref().filter(|_| *usual == tolerance)?;
        let mut first = SPARE.take().unwrap_or_default();
        first.store.copy_from(store);
        (first.place, first.last) = (automaton.start.raw(), None);
        let blur = Instant::blur_of(&Number::ZERO, &timing.tolerance);
        Some(Self::from(automaton, first, tolerance, blur))
    }

    fn from(automaton: &'a Automaton, first: Box<Moment>, tolerance: Ticks, blur: Number) -> Self {
        let mut moments = VecDeque::with_capacity(3);
        moments.push_back(first);
        Self {
            automaton,
            tolerance,
            moments,
            has_forgotten: false,
            entered: None,
            ignored_at: None,
            blur,
            after_silence: OnceCell::new(),
        }
    }

    /// Whether no step has been taken.
    pub(super) fn is_empty(&self) -> bool {
        self.moments.len() == 1 && !self.has_forgotten
    }

    /// Whether some of its events have been dropped, because nothing can overtake them any more.
    pub(super) fn has_forgotten(&self) -> bool {
        self.has_forgotten
    }

    pub(super) fn place(&self) -> PlaceId {
        PlaceId::from_raw(self.latest().place)
    }

    fn latest(&self) -> &Moment {
        &self.moments[self.moments.len() - 1]
    }

    /// Takes `event`, which has this `stamp` and this `id`, and comes after so many `outputs`.
    /// Gives its edge, of which a silence has none. `None` leaves all as it was.
    #[inline]
    pub(super) fn take(
        &mut self,
        (event, stamp): (&Event, &Number),
        (id, outputs): (usize, usize),
        (policy, minds_order): (Policy, bool),
    ) -> Option<Option<&'a AutomatonEdge>> {
        let mut next = SPARE.take().unwrap_or_default();
        let direction = next.event.read(event, self.automaton)?;
        (next.event.id, next.event.stamp) = (id, Ticks::of(stamp)?);
        next.event.outputs = outputs + usize::from(direction == Some(Direction::Output));
        if minds_order && direction.is_some_and(|it| !self.keeps_its_order(&mut next, it)) {
            return None;
        }
        let latest = self.latest();
        let Answer::Taken(edge) = self.answer(latest, &mut next)? else { return None };
        match edge {
            Some(edge) => {
                (next.place, next.last) = (edge.next_place()?.raw(), Some((id, next.event.stamp)));
            }
            None => {
                next.store.copy_from(&latest.store);
                (next.place, next.last) = (latest.place, latest.last);
            }
        }
        let stamp = next.event.stamp;
        self.moments.push_back(next);
        self.after_silence.take();
        while self.moments.len() > WINDOW + 1
            || (policy.has_short_stalls
                && self.moments.len() > 2
                && !self.are_within(3, self.moments[1].event.stamp, stamp))
        {
            SPARE.set(self.moments.pop_front());
            self.has_forgotten = true;
        }
        Some(edge)
    }

    /// Whether two timestamps are uncertain, and no more than so many `tolerances` apart.
    #[inline]
    fn are_within(&self, tolerances: u8, earlier: Ticks, later: Ticks) -> bool {
        self.tolerance != Ticks::default() && later.is_within((tolerances, self.tolerance), earlier)
    }

    /// What the state of `from` makes of the event of `next`, whose store is overwritten.
    #[inline]
    fn answer(&self, from: &Moment, next: &mut Moment) -> Option<Answer<'a>> {
        let place = self.automaton.place(PlaceId::from_raw(from.place));
        let PackedEvent { id, stamp, port, ref args, .. } = next.event;
        let at = (id as u64, stamp, self.tolerance);
        let step = PackedStep::new((&from.store, &mut next.store), at, args);
        Formulas::of(place, self.automaton).answer((place, self.automaton), step, port)
    }

    /// Whether the message of `next` surely gets nowhere ahead of the close events before it.
    ///
    /// It is tried in the state before each event that it may have overtaken, and must be refused
    /// in all of them.
    #[inline]
    fn keeps_its_order(&self, next: &mut Moment, direction: Direction) -> bool {
        for (age, position) in (1..self.moments.len()).rev().enumerate() {
            let (event, earlier) = (&next.event, &self.moments[position].event);
            let is_copy = || (event.port, &event.args) == (earlier.port, &earlier.args);
            if !self.are_within(2, earlier.stamp, event.stamp)
                || stays_behind((&event.link, event.written), (&earlier.link, earlier.written))
                    .unwrap_or_else(is_copy)
            {
                break;
            }
            // An input that is not specified in another order is a doubt, if links bear that out.
            let is_harmless = direction == Direction::Output || event.link.is_none();
            if age >= MAX_CLOSE
                || !is_harmless
                || !matches!(self.answer(&self.moments[position - 1], next), Some(Answer::Refused))
            {
                return false;
            }
        }
        true
    }

    /// The one state after the latest event.
    pub(super) fn states(&self) -> States {
        self.states_of(self.latest())
    }

    /// If the latest event was a silence, the states at its end.
    pub(super) fn after_silence(&self, stepper: &Stepper<'_>) -> Option<&[State]> {
        let PackedEvent { id, stamp, port, .. } = self.latest().event;
        let facing = || stepper.facing(&self.states(), &self.instant((id, stamp)));
        (port.is_none() && !self.is_empty())
            .then(|| self.after_silence.get_or_init(|| facing().unwrap_or_default()).as_slice())
    }

    /// The states before the events that `crossings` needs to be told of, and each of those events
    /// with the states after it.
    pub(super) fn unpacked(
        &self,
        crossings: &Crossings,
    ) -> (States, Vec<(Rc<Occurrence>, States)>) {
        let is_exact = self.tolerance == Ticks::default();
        let events = || self.moments.iter().skip(1);
        if is_exact && crossings.is_idle() && events().all(|it| it.event.link.is_none()) {
            return (self.states(), Vec::new());
        }
        let step = |moment| (Rc::new(self.occurrence(moment)), self.states_of(moment));
        (self.states_of(&self.moments[0]), events().map(AsRef::as_ref).map(step).collect())
    }

    fn instant(&self, (id, stamp): (usize, Ticks)) -> Rc<Instant> {
        let at = Instant::new(id, stamp.number(), Number::ZERO, &self.tolerance.number());
        Rc::new(Instant::with_blur(at, &self.blur))
    }

    fn states_of(&self, moment: &Moment) -> States {
        let place = PlaceId::from_raw(moment.place);
        let last = match (moment.last, &self.entered) {
            (None, Some(entered)) => entered.clone(),
            (last, _) => self.instant(last.unwrap_or_default()),
        };
        let store = moment.store.unpacked(&self.automaton.place(place).live, &NOW);
        Rc::new(vec![State { ignored_at: self.ignored_at, ..State::new(place, store, last) }])
    }

    fn occurrence(&self, Moment { event, .. }: &Moment) -> Occurrence {
        let message = |port: PortId| EventAction::Message {
            port,
            direction: self.automaton.ports[port].direction,
            args: event.args.iter().map(Word::constant).collect(),
        };
        let (at, action) = (
            self.instant((event.id, event.stamp)),
            event.port.map_or(EventAction::Silence, message),
        );
        Occurrence {
            outputs: event.outputs,
            ..Occurrence::of(at, action, (event.link.clone(), event.written))
        }
    }
}
