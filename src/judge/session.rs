//! What the judge of one session of a log needs beyond that of a run: to start in any state, to be
//! put away while its session is idle, and to take events whose order is not known.

use std::rc::Rc;

use index_vec::{IndexVec, index_vec};
use smallvec::SmallVec;

use super::Judge;
use super::automaton::Automaton;
use super::crossing::States;
use super::judgement::Judgement;
use super::occurrence::{Instant, Occurrence};
use super::place::PlaceId;
use super::state::{State, is_among, merged};
use super::step_result::Continuation;
use super::variables::{EVENT, LAST};
use crate::logic::{Number, Term, Var, VarKind};
use crate::model::{LocationId, Model, PortId};
use crate::symbolic::Merging;
use crate::testcase::Verdict;
use crate::trace::Event;

/// The most vectors of locations from which a session can start midway. `Rules::anywhere` lists no
/// more than this.
pub(crate) const MAX_STARTS: usize = 1000;
/// How many steps may be tried in search of the orders of events that share a timestamp.
const ORDERING_EFFORT: usize = 2000;

/// Where a model's sessions begin and end. It is worked out once for a model, from its edges alone,
/// with no regard to guards.
pub(crate) struct Lifetime {
    /// For each location, whether its machine will never again be seen there.
    is_final: IndexVec<LocationId, bool>,
    /// For each port, whether an event on it may be a session's first.
    pub(crate) may_begin: IndexVec<PortId, bool>,
    /// For each port, whether an event on it may be a session's last.
    pub(crate) may_end: IndexVec<PortId, bool>,
    model: Model,
    has_few_places: std::sync::OnceLock<bool>,
}

impl Lifetime {
    pub(crate) fn of(model: &Model) -> Self {
        let network = &model.network;
        let seen = || network.edges.iter().filter_map(|edge| Some((edge.port()?, edge)));
        let is_seen =
            |machine| seen().any(|(_, it)| network.locations[it.source].machine == machine);
        let is_seen: IndexVec<_, bool> = network.machines.indices().map(is_seen).collect();
        let is_final: IndexVec<_, _> = network
            .locations
            .iter()
            .map(|it| it.outgoing.is_empty() || !is_seen[it.machine])
            .collect();
        let (mut may_begin, mut may_end) =
            (index_vec![false; network.ports.len()], index_vec![false; network.ports.len()]);
        for (port, edge) in seen() {
            may_begin[port] |=
                network.machines[network.locations[edge.source].machine].start == edge.source;
            may_end[port] |= is_final[edge.target];
        }
        Self {
            is_final,
            may_begin,
            may_end,
            model: model.clone(),
            has_few_places: Default::default(),
        }
    }

    /// Whether the model's places are few enough to start in all of them at once.
    pub(crate) fn can_start_midway(&self) -> bool {
        let network = &self.model.network;
        if network.program.is_some() {
            let count = || Automaton::of_model(&self.model).nearest_places(MAX_STARTS).len();
            return *self.has_few_places.get_or_init(|| count() < MAX_STARTS);
        }
        let size = |machine| network.locations.iter().filter(|it| it.machine == machine).count();
        let vectors = network.machines.indices().map(size).fold(1, usize::saturating_mul);
        network.machines.len() == 1 || vectors <= MAX_STARTS
    }
}

/// The states of a system of which nothing is known, at time zero. Judges of one thread share them.
#[derive(Clone)]
pub(crate) struct Anywhere(States);

/// A judge's counts and coverage, for a new judge to go on from. It has no states: see [`Idle`].
#[derive(Clone)]
pub(crate) struct Checkpoint {
    seen: usize,
    outputs: usize,
    stimuli: usize,
    /// One bit for each transition.
    covered: SmallVec<[u64; 2]>,
}

/// A state in which time does not matter: no clock will be read, and nothing is due.
///
/// The judge of a quiet session can be dropped for this and a [`Checkpoint`], which are far
/// smaller. [`Judge::start_in`] and [`Judge::count_from`] put them into a new judge.
#[derive(Clone)]
pub(crate) struct Idle {
    place: PlaceId,
    values: Box<[(Var, Term)]>,
}

/// What can be said of the order of events that share a timestamp.
pub(crate) struct FittingOrders {
    /// The first order that the model takes, as positions among the events. `None` if none was
    /// found.
    pub(crate) fitting: Option<Vec<usize>>,
    /// Whether every order was tried.
    pub(crate) is_complete: bool,
    /// The states after all the orders that fit.
    ends: Vec<State>,
}

impl Judge<'_> {
    /// Every state in which a model may be, as a new judge sees them.
    pub(crate) fn anywhere(mut self) -> Anywhere {
        self.start_over();
        Anywhere(States::clone(&self.known))
    }

    /// Makes a new judge take it that the system has been running for some time.
    pub(crate) fn start_midway(&mut self, anywhere: &Anywhere) {
        self.known = anywhere.0.clone().into();
    }

    /// Among all states are some that no run reaches, from which the model may meet a mistake. That
    /// says nothing of the system, and must not turn its later faults into errors.
    pub(crate) fn forget_mistake(&mut self) {
        self.mistake = None;
    }

    /// Whether the model allows no further event.
    pub(crate) fn has_ended(&self, lifetime: &Lifetime) -> bool {
        let is_final = |place| {
            self.stepper.automaton.place(place).locations.iter().all(|it| lifetime.is_final[*it])
        };
        let are_all_final = || self.known.iter().all(|it| is_final(it.place));
        self.suspicion.is_none() && self.known.only_place().map_or_else(are_all_final, is_final)
    }

    /// Whether to finish now would give a PASS that assumes nothing and warns of nothing.
    pub(crate) fn is_clear(&self) -> bool {
        self.suspicion.is_none()
            && self.excused.is_none()
            && self.excused_silence.is_none()
            && self.mistake.is_none()
            && self.doubts.assumption().is_none()
            && self.stalls.hid_a_step().is_none()
    }

    /// The judge's one state, if that is all that a later step depends on: time does not matter in
    /// it, its values are known, and there is no doubt or warning to remember.
    pub(crate) fn idle(&self) -> Option<Idle> {
        let id = self.known.only_place()?;
        let place = self.stepper.automaton.place(id);
        let variables = || place.live.iter().filter(|it| **it != *LAST && **it != *EVENT);
        let is_timeless = place.stays.as_bool() == Some(true)
            && !place.has_hidden_edges()
            && variables().all(|it| it.kind() != VarKind::Origin);
        if !is_timeless || !self.is_clear() {
            return None;
        }
        let value = |var: &Var| {
            let value = self.known[0].store.value(var).filter(|it| it.as_value().is_some())?;
            Some((var.clone(), value.clone()))
        };
        Some(Idle { place: id, values: variables().map(value).collect::<Option<_>>()? })
    }

    /// Puts a new judge in the state that [`Judge::idle`] gave for another.
    pub(crate) fn start_in(&mut self, Idle { place, values }: Idle) {
        if place != self.stepper.automaton.start || !values.is_empty() {
            let start = Instant::new(0, Number::ZERO, Number::ZERO, &self.stepper.timing.tolerance);
            let values = values.into_iter().collect();
            let state = self.stepper.state_at(place, &values, &true.into(), &Rc::new(start));
            self.known = States::new(vec![state]).into();
        }
    }

    /// The counts and the coverage so far, for [`Judge::count_from`].
    pub(crate) fn progress(&self) -> Checkpoint {
        let covered = self.stepper.covered.borrow();
        let word = |bits: &[bool]| bits.iter().rfold(0, |word, bit| word << 1 | u64::from(*bit));
        let covered = covered.raw.chunks(64).map(word).collect();
        Checkpoint { seen: self.seen, outputs: self.outputs, stimuli: self.stimuli, covered }
    }

    /// Makes a new judge count on from where another stopped.
    pub(crate) fn count_from(&mut self, progress: &Checkpoint) {
        let Checkpoint { seen, outputs, stimuli, ref covered } = *progress;
        (self.seen, self.steps, self.outputs, self.stimuli) = (seen, seen, outputs, stimuli);
        for (at, is_covered) in self.stepper.covered.get_mut().iter_mut().enumerate() {
            *is_covered = covered[at / 64] >> (at % 64) & 1 == 1;
        }
    }

    /// Whether an event that is suspected can no longer be excused, once `delay` has passed. With
    /// no delay, whether one is suspected at all.
    pub(crate) fn is_convicted_after(&self, delay: Option<&Number>) -> bool {
        let is_out_of_reach = |(reach, delay): (Number, &Number)| reach < &self.now + delay;
        self.suspicion.is_some() && self.suspects_until().zip(delay).is_none_or(is_out_of_reach)
    }

    /// The judgement of a trace whose rest cannot be had, for this `reason`.
    pub(crate) fn abandon(&self, verdict: Verdict, reason: &str) -> Judgement {
        self.conclude(verdict, reason)
    }

    /// Whether a silence of `delay` from the latest event would bring no verdict. Nothing changes.
    pub(crate) fn may_stay_silent_for(&self, delay: &Number) -> bool {
        if self.suspicion.is_some() {
            return !self.is_convicted_after(Some(delay));
        } else if let Some(time_out) = &self.stepper.timing.time_out {
            return delay < time_out;
        }
        let step = self.stepper.step(&self.known, &self.silence_until(&(&self.now + delay)));
        !matches!(step.map(|it| it.outcome), Ok(Continuation::Ended(Verdict::FailDuration, _)))
    }

    /// Tries the orders of `events`, which all come after `delay`. Each has the number of its
    /// queue, and those of one queue keep their order. Nothing changes.
    pub(crate) fn orders(&self, delay: &Number, events: &[(usize, &Event)]) -> FittingOrders {
        let mut orders = FittingOrders { fitting: None, is_complete: true, ends: Vec::new() };
        if self.suspicion.is_some() {
            return orders;
        }
        let (now, mut effort) = (&self.now + delay, 0);
        let mut unfinished = vec![(Vec::new(), States::clone(&self.known))];
        while let Some((taken, states)) = unfinished.pop() {
            if taken.len() == events.len() {
                orders.ends.extend(states.iter().cloned());
                orders.fitting.get_or_insert(taken);
                continue;
            }
            let mut heads: Vec<usize> = Vec::new();
            for at in (0..events.len()).filter(|at| !taken.contains(at)) {
                heads.extend(heads.iter().all(|it| events[*it].0 != events[at].0).then_some(at));
            }
            effort += heads.len();
            if effort > ORDERING_EFFORT {
                orders.is_complete = false;
                break;
            }
            // The stack is taken from its end, and the recorded order is to be tried first.
            for at in heads.into_iter().rev() {
                let (event, tolerance) = (events[at].1, &self.stepper.timing.tolerance);
                let instant = Instant::new(
                    self.seen + taken.len() + 1,
                    now.clone(),
                    event.stall.clone(),
                    tolerance,
                );
                let event = Occurrence::new(instant, event, &self.stepper.automaton.ports);
                let taken = [&taken[..], &[at]].concat();
                match self.stepper.step(&states, &event).map(|step| step.outcome) {
                    Ok(Continuation::Moved(next)) => unfinished.push((taken, next.into())),
                    Ok(Continuation::Ended(Verdict::Pass, _)) if orders.fitting.is_none() => {
                        let rest = (0..events.len()).filter(|at| !taken.contains(at));
                        orders.fitting = Some(taken.iter().copied().chain(rest).collect());
                    }
                    Ok(Continuation::Ended(..)) => {}
                    Err(_) => orders.is_complete = false,
                }
            }
        }
        orders
    }

    /// Having observed the events in one of these `orders`, allows for the others too. With a
    /// tolerance that is needless, since close events are known to cross.
    pub(crate) fn allow_for(&mut self, orders: FittingOrders) {
        let is_new = |state: &State| !is_among(state, &self.known, self.stepper.solver);
        let mut states: Vec<State> = orders.ends.into_iter().filter(is_new).collect();
        if !states.is_empty() && self.stepper.timing.tolerance.is_zero() {
            states.extend(self.known.iter().cloned());
            let states = merged(states, Merging::Exact, self.stepper.solver);
            self.known = States::new(states).into();
        }
    }
}
