//! What a stimulus should leave room for. None of it is required: these are wishes, granted where
//! there is a choice.

use super::automaton::{Automaton, DELAY, Edge, TIME_OUT};
use super::step::Timing;
use crate::logic::{Bindings, Number, Relation, Sort, Term, Var};
use crate::model::Direction;
use crate::testcase::Target;

/// How many events after a stimulus are considered.
const LOOKAHEAD: usize = 6;

/// Conditions on the arguments and the delay of `stimulus`, the most wanted first.
pub(super) fn wishes(automaton: &Automaton, stimulus: &Edge, timing: &Timing) -> Vec<Term> {
    let Some(time_out) = &timing.time_out else { return Vec::new() };
    let tolerances = |count: i64| &timing.tolerance * &Number::from(count);
    let in_good_time = time_out - &tolerances(4).max(time_out / &Number::from(20));

    let mut future =
        Future { values: stimulus.updates.clone(), path: true.into(), vars: Vec::new() };
    let (mut before_time_out, mut well_before, mut each) = (Vec::new(), Vec::new(), Vec::new());
    let mut target = stimulus.target;
    for _ in 0..LOOKAHEAD {
        let Target::State(place) = target else { break };
        let Some(edge) = automaton.places[place].edges.iter().find(|edge| edge.target.advances())
        else {
            break;
        };
        let Some(port) = edge.port else { break };
        let delay = future.take(edge, &automaton.arguments[port]);
        before_time_out.push(delay.compare(Relation::Lt, &time_out.into()));
        well_before.push(delay.compare(Relation::Le, &(&in_good_time).into()));
        if automaton.ports[port].direction == Direction::Output {
            // A correct system cannot answer after the time-out, however slow it is.
            each.push(future.can([delay.compare(Relation::Gt, &(&in_good_time).into())]).not());
        }
        if timing.tolerance.is_positive() {
            // Nor is it asked to answer at once.
            each.push(future.can([delay.compare(Relation::Ge, &tolerances(10).into())]));
        }
        target = edge.target;
    }
    let wishes = [future.can(before_time_out), future.can(well_before)].into_iter().chain(each);
    wishes.filter(|wish| wish.as_bool().is_none() && !wish.is_quantified()).collect()
}

/// The events that follow a stimulus on the purpose, executed symbolically.
struct Future {
    values: Bindings,
    path: Term,
    vars: Vec<Var>,
}

impl Future {
    /// Adds the edge to the path, and gives its delay.
    fn take(&mut self, edge: &Edge, arguments: &[Var]) -> Term {
        let mut fresh = |sort| {
            self.vars.push(Var::internal(format_args!("future{}", self.vars.len()), sort));
            self.vars[self.vars.len() - 1].term()
        };
        let delay = fresh(Sort::Real);
        let mut scene = self.values.clone();
        scene.extend(arguments.iter().map(|argument| (argument.clone(), fresh(argument.sort()))));
        scene.extend([(DELAY.clone(), delay.clone()), (TIME_OUT.clone(), delay.plus(&1.into()))]);
        self.path = Term::and([
            self.path.clone(),
            edge.guard.substitute(&scene),
            delay.compare(Relation::Ge, &0.into()),
        ]);
        self.values.extend(
            edge.updates.iter().map(|(var, update)| (var.clone(), update.substitute(&scene))),
        );
        delay
    }

    /// When the path can be followed so that `conditions` hold.
    fn can(&self, conditions: impl IntoIterator<Item = Term>) -> Term {
        let about_future = self
            .path
            .conjuncts()
            .iter()
            .filter(|it| it.mentions_any(&|var| self.vars.contains(var)));
        Term::and(about_future.cloned().chain(conditions)).project(self.vars.iter().cloned())
    }
}
