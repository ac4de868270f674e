//! All that a network with a program can do from one configuration: UPPAAL's semantics.

use std::collections::BTreeSet;

use index_vec::IndexVec;

use super::enabled_edges::{Given, MAX_ALL_STEPS, MAX_MOVES, MoveFinder, Offer, Offers};
use super::synchronisation::{Joint, Part, TakenMove};
use super::value::Value;
use super::{Configuration, Observed, Program, Side, View};
use crate::logic::{Sort, Term, Var, VarKind};
use crate::model::effect::{Effect, Mistake};
use crate::model::indices::{ChannelId, EdgeId, MachineId, PortId};
use crate::model::moves::{Move, argument};
use crate::model::network::{Delivery, Network, Urgency};

/// How many of a broadcast's receivers that only loop, and whose guards are open, get moves with
/// and without them. Any further ones are optional parts of one move, or the moves would double
/// with each.
const MAX_TOLD_APART: usize = 2;

/// The moves from a configuration, and what limits the time there.
pub(crate) struct Behaviour {
    pub(crate) moves: Vec<TakenMove>,
    /// For each machine, what must hold for as long as the network is here.
    pub(crate) invariants: IndexVec<MachineId, Term>,
    /// For each machine, the condition under which it lets no time pass at all.
    pub(crate) hurries: IndexVec<MachineId, Term>,
    /// Each port on which a machine of the environment may send, with the condition for it.
    pub(crate) offered: Vec<(PortId, Term)>,
}

impl Network {
    fn finder<'a>(&'a self, program: &'a Program, at: &'a Configuration) -> MoveFinder<'a> {
        MoveFinder {
            network: self,
            program,
            analysis: self.analysis(program),
            at,
            steps: 0,
            tried: 0,
        }
    }

    /// As [`Behaviour::invariants`].
    pub(in crate::model) fn invariants(
        &self,
        program: &Program,
        at: &Configuration,
    ) -> IndexVec<MachineId, Term> {
        self.finder(program, at).invariants()
    }

    /// All that the network can do from `at`. If that is beyond the limits on work, the result is a
    /// single move that is a mistake, and no time may pass, so nothing is judged by half the moves.
    pub(crate) fn behaviour(&self, program: &Program, at: &Configuration) -> Behaviour {
        let mut finder = self.finder(program, at);
        let hurries = |(machine, location): (MachineId, &crate::model::LocationId)| {
            (self.locations[*location].urgency != Urgency::Ordinary && finder.is_bound(machine))
                .into()
        };
        let mut behaviour = Behaviour {
            moves: Vec::new(),
            hurries: at.locations.iter_enumerated().map(hurries).collect(),
            invariants: finder.invariants(),
            offered: Vec::new(),
        };
        finder.add_own_moves(&mut behaviour);
        finder.add_open_inputs(&mut behaviour);
        if finder.is_exhausted() {
            let what = format!(
                "one state has more than {MAX_MOVES} moves to try, or they take more than {MAX_ALL_STEPS} turns of loops, which are the limits"
            );
            let line = self.locations[at.locations[0]].line;
            let mistake = Mistake { what, line, when: true.into() };
            behaviour.moves = vec![finder.mistaken(None, None, mistake)];
            behaviour.hurries[0] = true.into();
        }
        behaviour
    }
}

impl<'a> MoveFinder<'a> {
    /// A move that only runs into `mistake`. Its guard is false, so it is never completed.
    fn mistaken(&self, edge: Option<EdgeId>, port: Option<PortId>, mistake: Mistake) -> TakenMove {
        let taken = Move {
            edges: edge.into_iter().collect(),
            machine: edge.map_or(0.into(), |it| self.network.machine_of(it)),
            port,
            effect: Effect {
                fresh: self.selected_in(&mistake.when, port),
                mistakes: vec![mistake],
                ..Effect::guarded(false.into())
            },
            target: self.at.locations.clone(),
        };
        (taken, self.at.data.clone())
    }

    /// The open values of a `select` in `formula`: its auxiliary variables, but for the values of
    /// the event on `port`.
    fn selected_in(&self, formula: &Term, port: Option<PortId>) -> Vec<Var> {
        let arguments = port.map(|it| self.network.ports[it].arguments()).unwrap_or_default();
        let is_selected = |it: &Var| it.kind() == VarKind::Auxiliary && !arguments.contains(it);
        formula.free_vars().into_iter().filter(is_selected).collect()
    }

    /// Whether `edge` could be part of the next move, as far as committed locations decide that.
    fn may_come_next(&self, edge: EdgeId) -> bool {
        let is_committed = |edge: EdgeId| {
            self.network.locations[self.network.edges[edge].source].urgency == Urgency::Committed
        };
        let sent = self.program.edges[edge].synchronisation.iter().flat_map(|it| &it.candidates);
        let is_partner = |other| self.may_receive(other, |it| sent.clone().any(|own| own == it));
        !self.has_committed()
            || is_committed(edge)
            || self.edges().any(|it| is_committed(it) && is_partner(it))
    }

    fn invariants(&mut self) -> IndexVec<MachineId, Term> {
        let (program, at) = (self.program, self.at);
        let of_machine = |(machine, location): (MachineId, &crate::model::LocationId)| {
            let invariant =
                program.invariants[*location].as_ref().filter(|_| self.is_bound(machine));
            let Some((invariant, site)) = invariant else { return true.into() };
            // The move that led here has noted any mistake in it.
            let paths = self.explore(*site, |run| run.evaluate(invariant)).into_iter();
            Term::or(paths.filter_map(|it| Some(Term::and([it.condition, it.result?.truth()]))))
        };
        at.locations.iter_enumerated().map(of_machine).collect()
    }

    /// The edges that leave the present locations.
    fn edges(&self) -> impl Iterator<Item = EdgeId> + use<'a> {
        let locations = &self.network.locations;
        self.at.locations.iter().flat_map(|it| &locations[*it].outgoing).copied()
    }

    /// Whether `edge` receives on a channel that may be one of those that pass `test`.
    fn may_receive(&self, edge: EdgeId, test: impl Fn(&ChannelId) -> bool) -> bool {
        let is_left_out = self.at.view == View::Unheard
            && self.program.sides[self.network.machine_of(edge)] == Side::Environment;
        let synchronisation = self.program.edges[edge].synchronisation.as_ref();
        !is_left_out
            && synchronisation.is_some_and(|it| !it.sends && it.candidates.iter().any(test))
    }

    /// The offers to receive on a channel that may pass `test`, after the outside has assigned
    /// `given`.
    fn receivers(&mut self, test: impl Fn(&ChannelId) -> bool, given: &Given) -> Offers {
        let mut offers = Offers::default();
        for edge in self.edges() {
            if self.may_receive(edge, &test) {
                self.add_offers(edge, given, &mut offers);
            }
        }
        offers
    }

    /// Adds the moves in which a machine sends, or acts alone.
    fn add_own_moves(&mut self, behaviour: &mut Behaviour) {
        let (network, program) = (self.network, self.program);
        let mut own = Offers::default();
        for edge in self.edges() {
            if program.edges[edge].synchronisation.as_ref().is_none_or(|it| it.sends) {
                self.add_offers(edge, &Given::new(), &mut own);
            }
        }
        for (edge, mistake) in own.mistakes {
            if self.may_come_next(edge) {
                behaviour.moves.push(self.mistaken(Some(edge), None, mistake));
            }
        }
        let sent: BTreeSet<ChannelId> = own.enabled.iter().filter_map(|it| it.channel).collect();
        let receivers = self.receivers(|it| sent.contains(it), &Given::new());
        for offer in &own.enabled {
            let observed = offer.channel.and_then(|it| program.observed[it].as_ref());
            let input = observed.filter(|it| network.is_input(it.port));
            if self.at.view == View::Unheard && (observed.is_none() || input.is_some()) {
                continue;
            }
            let alone =
                Joint { parts: Vec::new(), guard: true.into(), observed, given: None }.with(offer);
            let Some(channel) = offer.channel else {
                self.take(&alone, &mut behaviour.moves);
                continue;
            };
            behaviour.offered.extend(input.map(|it| (it.port, offer.enabled())));
            let is_possible = self.deliver(&alone, channel, &receivers, &mut behaviour.moves);
            if network.channels[channel].is_urgent && self.is_bound(offer.machine) {
                let hurries = &mut behaviour.hurries[offer.machine];
                *hurries = Term::or([hurries.clone(), Term::and([offer.enabled(), is_possible])]);
            }
        }
    }

    /// Adds the moves in which the outside sends: an open input, which no machine of the model
    /// sends.
    fn add_open_inputs(&mut self, behaviour: &mut Behaviour) {
        let (network, program) = (self.network, self.program);
        let is_open = |it: &&Observed| it.is_open && network.is_input(it.port);
        for (channel, observed) in program.observed.iter_enumerated() {
            let Some(observed) = observed.as_ref().filter(is_open) else { continue };
            let is_awaited = network.channels[channel].delivery == Delivery::Broadcast
                || self.edges().any(|it| self.may_receive(it, |it| *it == channel));
            if !is_awaited || self.at.view == View::Unheard {
                continue;
            }
            for given in &self.ways_to_give(&observed.carried, |at| argument(at, Sort::Int)) {
                let known = given.iter().enumerate().filter(|it| matches!(it.1.1, Value::Known(_)));
                let guard =
                    known.map(|(at, it)| argument(at, Sort::Int).term().equals(&it.1.number()));
                let outside = Joint {
                    parts: Vec::new(),
                    guard: Term::and(guard),
                    observed: Some(observed),
                    given: Some(given),
                };
                let receivers = self.receivers(|it| *it == channel, given);
                self.deliver(&outside, channel, &receivers, &mut behaviour.moves);
            }
        }
    }

    /// Adds a move for each way in which what is `sent` can be received. For an urgent channel, the
    /// result is the condition under which there is such a way.
    fn deliver(
        &mut self,
        sent: &Joint<'_>,
        channel: ChannelId,
        receivers: &Offers,
        moves: &mut Vec<TakenMove>,
    ) -> Term {
        let sender = sent.parts.first().map(|it| it.offer.machine);
        let mut mistaken = Vec::new();
        for (edge, mistake) in &receivers.mistakes {
            if Some(self.network.machine_of(*edge)) != sender
                && self.may_receive(*edge, |it| *it == channel)
            {
                let when = Term::and([sent.guard.clone(), mistake.when.clone()]);
                let port = sent.observed.map(|it| it.port);
                moves.push(self.mistaken(Some(*edge), port, Mistake { when, ..mistake.clone() }));
                mistaken.push(mistake.when.project(self.selected_in(&mistake.when, port)));
            }
        }
        let is_partner = |it: &&Offer| it.channel == Some(channel) && Some(it.machine) != sender;
        let partners: Vec<&Offer> = receivers.enabled.iter().filter(is_partner).collect();
        if self.network.channels[channel].delivery == Delivery::Broadcast {
            // A broadcast needs every receiver's guard, so it cannot go past one that is invalid.
            let guard = Term::and([sent.guard.clone(), Term::or(mistaken).not()]);
            let sent = Joint { guard, ..sent.clone() };
            self.broadcasts(&sent, &partners).iter().for_each(|it| self.take(it, moves));
            return true.into();
        }
        let is_output = sent.observed.filter(|it| !self.network.is_input(it.port));
        if is_output.is_some_and(|it| it.is_open || self.at.view == View::Unheard) {
            self.take(sent, moves);
            return true.into();
        }
        partners.iter().for_each(|it| self.take(&sent.with(it), moves));
        match self.network.channels[channel].is_urgent {
            true => Term::or(partners.iter().map(|it| it.enabled())),
            false => true.into(),
        }
    }

    /// Each set of `partners` that can take the broadcast that is `sent`. A machine must take a
    /// broadcast if it can, and lets it pass only if it cannot.
    fn broadcasts<'j>(&mut self, sent: &Joint<'j>, partners: &[&'j Offer]) -> Vec<Joint<'j>> {
        let by_machine: Vec<&[&Offer]> = partners.chunk_by(|a, b| a.machine == b.machine).collect();
        let is_open_loop = |offer: &Offer| {
            let edge = &self.network.edges[offer.edge];
            edge.source == edge.target
                && !offer.guard.is_true()
                && !self.is_committed(offer)
                && offer.fresh().next().is_none()
        };
        let sole = by_machine.iter().filter(|it| it.len() == 1 && is_open_loop(it[0]));
        let mut optional: Vec<MachineId> = sole.map(|it| it[0].machine).collect();
        // The receivers just after the sender are the ones told apart, so that each is told apart
        // for some sender.
        let sender = sent.parts.first().map(|it| it.offer.machine);
        optional.sort_by_key(|it| Some(*it) < sender);
        optional.drain(..MAX_TOLD_APART.min(optional.len()));

        let mut joints = vec![sent.clone()];
        for offers in by_machine {
            if optional.contains(&offers[0].machine) {
                let part = Part { offer: offers[0], is_optional: true };
                joints.iter_mut().for_each(|it| it.parts.push(part.clone()));
                continue;
            }
            if joints.len().saturating_mul(offers.len()) > MAX_MOVES {
                self.tried += MAX_MOVES;
                return Vec::new();
            }
            let is_deaf = Term::or(offers.iter().map(|it| it.enabled())).not();
            let ways = joints.iter().flat_map(|joint| {
                let unheard = Joint {
                    guard: Term::and([joint.guard.clone(), is_deaf.clone()]),
                    ..joint.clone()
                };
                offers.iter().map(|it| joint.with(it)).chain([unheard])
            });
            joints = ways.filter(|it| !it.guard.is_false()).collect();
        }
        joints
    }
}
