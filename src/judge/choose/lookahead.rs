//! What a choice should leave room for. None of it is required: these are wishes, granted where
//! they can be.

use crate::judge::automaton::{Automaton, Edge, LAST, Label, NOW, TIME_OUT};
use crate::judge::step::Timing;
use crate::logic::{Bindings, Number, Relation, Sort, Term, Var};
use crate::model::Direction;

/// How many events after a choice are considered.
pub(super) const LOOKAHEAD: usize = 6;

impl Automaton {
    /// The edges that follow `edge` on a test case's purpose.
    pub(super) fn purpose_after<'a>(&'a self, edge: &'a Edge) -> impl Iterator<Item = &'a Edge> {
        let next =
            |edge: &&'a Edge| self.place(edge.next_place()?).edges.iter().find(|it| it.advances());
        std::iter::successors(Some(edge), next).skip(1).take(LOOKAHEAD)
    }
}

/// Conditions on the arguments and the time of `chosen`, the most wanted first, under which the
/// edges of `path` can follow it, and in good time.
pub(super) fn wishes<'a>(
    automaton: &Automaton,
    chosen: &Edge,
    path: impl Iterator<Item = &'a Edge>,
    timing: &Timing,
) -> Vec<Term> {
    let tolerances = |count: i64| &timing.tolerance * &Number::from(count);
    let mut future = Future { values: chosen.updates.clone(), path: true.into(), vars: Vec::new() };
    let (mut followed, mut before_time_out, mut well_before, mut each) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for edge in path.take_while(|edge| edge.label != Label::Silence) {
        let delay = future.take(edge, automaton.arguments_on(edge));
        // A test case's stimulus has the rest of its purpose in its guard already.
        followed.extend(automaton.purpose().is_none().then(|| future.can([])));
        if edge.label == Label::Hidden {
            continue;
        }
        if let Some(time_out) = &timing.time_out {
            let in_good_time =
                Term::from(time_out - &tolerances(4).max(time_out / &Number::from(20)));
            before_time_out.push(delay.compare(Relation::Lt, &time_out.into()));
            well_before.push(delay.compare(Relation::Le, &in_good_time));
            if automaton.direction(edge) == Some(Direction::Output) {
                // A correct system cannot answer after the time-out, however slow it is.
                each.push(future.can([delay.compare(Relation::Gt, &in_good_time)]).not());
            }
        }
        if timing.tolerance.is_positive() {
            // Nor is it asked to answer at once.
            each.push(future.can([delay.compare(Relation::Ge, &tolerances(10).into())]));
        }
    }
    let in_time = timing
        .time_out
        .iter()
        .flat_map(|_| [future.can(before_time_out.clone()), future.can(well_before.clone())]);
    let mut wishes: Vec<Term> = followed.into_iter().chain(in_time).chain(each).collect();
    wishes.retain(|wish| wish.as_bool().is_none() && !wish.is_quantified());
    wishes.dedup();
    wishes
}

/// The events that follow a choice, executed symbolically.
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
        let mut bindings = self.values.clone();
        let own = arguments.iter().chain(&edge.fresh);
        bindings.extend(own.map(|var| (var.clone(), fresh(var.sort()))));
        let now = LAST.term().substitute(&self.values).plus(&delay);
        bindings.extend([(NOW.clone(), now), (TIME_OUT.clone(), delay.plus(&1.into()))]);
        let in_order = delay.compare(Relation::Ge, &0.into());
        self.path = Term::and([self.path.clone(), edge.guard.substitute(&bindings), in_order]);
        self.values.extend(
            edge.updates.iter().map(|(var, update)| (var.clone(), update.substitute(&bindings))),
        );
        delay
    }

    /// When the path can be followed so that `conditions` hold.
    fn can(&self, conditions: impl IntoIterator<Item = Term>) -> Term {
        Term::and([self.path.clone()].into_iter().chain(conditions))
            .project(self.vars.iter().cloned())
    }
}
