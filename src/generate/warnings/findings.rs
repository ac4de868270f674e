//! The faults that depend on values, which are looked for in each context that the search reaches.

use std::collections::{BTreeMap, HashMap, HashSet};

use index_vec::IndexVec;

use super::loops::Loops;
use super::subjects::{about, as_written};
use crate::generate::determinism::{BranchObstacle, edges_of};
use crate::generate::execution::{Branch, Context, Execution};
use crate::generate::explain::common_trace;
use crate::generate::names;
use crate::generate::reachability::{Inspector, originals};
use crate::generate::search::{Arrival, NodeId, PathSearch};
use crate::logic::{Term, Var};
use crate::model::{EdgeId, LocationId, Locations, Urgency};
use crate::text::{Diagnostic, shortened};

/// The search goes on this many times as long while a mistake of the model has not been met.
const PERSISTENCE_FOR_MISTAKES: usize = 3;

/// What has been found so far. Edges are known by their [`originals`], and locations as written.
pub(super) struct Findings<'a> {
    execution: &'a Execution<'a>,
    originals: IndexVec<EdgeId, EdgeId>,
    /// Pairs of edges that one event may fit, if a trace that fits both was found.
    ambiguities: BTreeMap<[EdgeId; 2], Option<Diagnostic>>,
    /// Edges, and the variables to which they can give a value outside their type.
    overflows: Vec<(EdgeId, Var)>,
    /// The locations where some values of the unknowns leave no output possible.
    excuses: BTreeMap<(usize, &'a str), Diagnostic>,
    /// For a vector of locations and one location of it, the condition under which that machine is
    /// *mute*: none of its outputs and hidden moves is ever possible.
    mutes: HashMap<(Locations, LocationId), Term>,
    /// The line and the words of each mistake that has not been met.
    unmet: HashSet<(usize, &'a str)>,
    mistakes: Vec<Diagnostic>,
    stuck_choices: BTreeMap<(usize, &'a str), Diagnostic>,
    loops: Loops<'a>,
}

impl Inspector for Findings<'_> {
    fn inspect_context(&mut self, search: &PathSearch<'_>, node: NodeId) {
        self.note_mistakes(search, node);
        self.note_stuck_choices(search, node);
        self.loops.inspect(&search.nodes[node].context);
    }

    fn inspect_arrival(&mut self, search: &PathSearch<'_>, arrival: &Arrival) {
        let (context, branch) = (&search.nodes[arrival.from].context, &arrival.branch);
        self.note_overflows(context, branch);
        if self.execution.hides(&branch.condition) {
            self.note_excuse(context, self.execution.network.edges[branch.edges[0]].source);
        }
        if let Some(BranchObstacle::Rival(rival)) = &arrival.obstacle {
            self.note_ambiguity(search, arrival.from, [branch.last(), rival[0]]);
        }
    }

    fn persistence(&self) -> usize {
        if self.unmet.is_empty() { 1 } else { PERSISTENCE_FOR_MISTAKES }
    }
}

impl<'a> Findings<'a> {
    pub(super) fn new(execution: &'a Execution<'a>) -> Self {
        let mistakes = execution.network.edges.iter().flat_map(|it| &it.effect.mistakes);
        Self {
            execution,
            originals: originals(execution.network),
            ambiguities: BTreeMap::new(),
            overflows: Vec::new(),
            excuses: BTreeMap::new(),
            mutes: HashMap::new(),
            unmet: mistakes.map(|it| (it.line, it.what.as_str())).collect(),
            mistakes: Vec::new(),
            stuck_choices: BTreeMap::new(),
            loops: Loops::new(execution),
        }
    }

    pub(super) fn into_warnings(self) -> Vec<Diagnostic> {
        let overflow = |(edge, var): (EdgeId, Var)| {
            let what = format!("can give {var:?} a value outside its type, which it then keeps");
            about(self.execution.network, edge, what)
        };
        let mut warnings: Vec<Diagnostic> = self.ambiguities.into_values().flatten().collect();
        warnings.extend(self.overflows.into_iter().map(overflow));
        warnings.extend(self.excuses.into_values());
        warnings.extend(self.mistakes);
        warnings.extend(self.stuck_choices.into_values());
        warnings.extend(self.loops.into_warnings());
        warnings
    }

    fn note_ambiguity(&mut self, search: &PathSearch<'_>, node: NodeId, mut pair: [EdgeId; 2]) {
        let execution = self.execution;
        pair.sort();
        self.ambiguities.entry(pair.map(|it| self.originals[it])).or_insert_with(|| {
            let (before, [one, other]) = (edges_of(&search.path_to(node)), pair);
            let trace =
                common_trace(execution, &before, [&[one], &[other]], &execution.prover.solver);
            let other = execution.network.full_name(other);
            let what =
                format!("cannot always be told from {other}, so not every path is a purpose");
            Some(
                about(execution.network, one, what)
                    .note(format_args!("This trace fits both: {}", trace.ok()??)),
            )
        });
    }

    fn note_overflows(&mut self, context: &Context, branch: &Branch) {
        let (execution, network) = (self.execution, self.execution.network);
        for &edge in &branch.edges {
            let updates = &network.edges[edge].effect.updates;
            for variable in network.variables.iter().filter(|it| updates.contains_key(&it.var)) {
                // Another instance has the same edge, with variables of its own.
                let is_known = |(other, var): &(EdgeId, Var)| match *other == edge {
                    true => *var == variable.var,
                    false => self.originals[*other] == self.originals[edge],
                };
                let value = branch.values.get(&variable.var);
                let Some(value) = value.filter(|_| !self.overflows.iter().any(is_known)) else {
                    continue;
                };
                let outside = [&variable.of.holds(value).not(), &branch.condition, &context.hidden];
                let outside = Term::and(outside.into_iter().cloned());
                if !outside.is_nonlinear() && execution.may_hold(context, &outside) {
                    self.overflows.push((edge, variable.var.clone()));
                }
            }
        }
    }

    /// Notes an *excuse*: one trace leaves open both that the machine is mute at `location`, and
    /// that it is not. A silence is then always allowed, so a missing output never fails.
    fn note_excuse(&mut self, context: &Context, location: LocationId) {
        let (execution, network) = (self.execution, self.execution.network);
        let (machine, place) = (network.locations[location].machine, &context.place);
        let mute = self.mutes.entry((place.locations.clone(), location));
        let mute =
            mute.or_insert_with(|| network.mute(machine, &place.moves, &execution.prover.solver));
        let mute = mute.substitute(&context.values);
        let unknowns = execution.unknowns_in(&mute);
        let variables = network.variables.iter().filter(|it| unknowns.contains(&it.unknown()));
        let unknowns: Vec<&str> = variables.map(|it| it.var.name()).collect();
        let key = as_written(network, location);
        if unknowns.is_empty() || mute.is_nonlinear() || self.excuses.contains_key(&key) {
            return;
        }
        let both = [mute.not(), mute].map(|it| execution.observable(context, &it));
        if execution.may_hold(context, &Term::and(both)) {
            let cause = format!(
                "a missing output may never fail in {}: with some values of the unknown {}, none is possible there",
                network.location_name(location),
                unknowns.join(" and ")
            );
            let advice = "bound an unknown by its type or in `@init`, not only in a guard";
            self.excuses.insert(key, Diagnostic::new(cause).on_line(key.0).note(advice));
        }
    }

    fn note_mistakes(&mut self, search: &PathSearch<'_>, node: NodeId) {
        let (execution, reached) = (self.execution, &search.nodes[node]);
        let context = &reached.context;
        for taken in context.place.moves.iter().filter(|it| !it.effect.mistakes.is_empty()) {
            let attempt = execution.attempt(context.step, reached.at_rest(execution), taken);
            for (mistake, is_met) in attempt.mistakes() {
                let is_this = |it: &&(usize, &str)| **it == (mistake.line, mistake.what.as_str());
                let Some(&unmet) = self.unmet.iter().find(is_this) else { continue };
                if !is_met.is_nonlinear() && execution.may_happen(context, &is_met) {
                    self.unmet.remove(&unmet);
                    let name = execution.network.full_name(taken.edges[0]);
                    let cause = format!("{name} can meet a mistake: {}", mistake.what);
                    let way = self.way_to(search, node);
                    self.mistakes.push(Diagnostic::new(cause).on_line(mistake.line).note(way));
                }
            }
        }
    }

    /// Notes each machine that is where no time may pass, and may have no move.
    fn note_stuck_choices(&mut self, search: &PathSearch<'_>, node: NodeId) {
        let (execution, network) = (self.execution, self.execution.network);
        let context = &search.nodes[node].context;
        for &location in &context.place.locations {
            let key = as_written(network, location);
            if network.locations[location].urgency == Urgency::Ordinary
                || self.stuck_choices.contains_key(&key)
            {
                continue;
            }
            let leaves = |edge: &EdgeId| network.edges[*edge].source == location;
            let moves = context.place.moves.iter().filter(|it| it.edges.iter().any(leaves));
            let enabled = Term::or(moves.map(|taken| {
                let carried = taken.port.into_iter().flat_map(|it| network.ports[it].arguments());
                let guard = taken.effect.is_attempted().substitute(&context.values);
                execution.prover.exists(carried.chain(taken.effect.fresh.clone()), &guard)
            }));
            if !enabled.is_nonlinear() && execution.may_happen(context, &enabled.not()) {
                let cause = format!(
                    "the choice {} may have no transition that is enabled, and then no time can pass",
                    network.location_name(location)
                );
                let warning = Diagnostic::new(cause).on_line(key.0).note(self.way_to(search, node));
                self.stuck_choices.insert(
                    key,
                    warning.note("A `transition< else >` is enabled when no other is."),
                );
            }
        }
    }

    fn way_to(&self, search: &PathSearch<'_>, node: NodeId) -> String {
        match &edges_of(&search.path_to(node))[..] {
            [] => "That can happen at the start.".to_owned(),
            edges => {
                let way = names::listed(self.execution.network, edges);
                format!("That can happen after {}.", shortened(&way, 200))
            }
        }
    }
}
