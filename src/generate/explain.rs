//! Explains why a path is no test purpose: which guards conflict, or which trace fits two paths.
//!
//! A context keeps only a summary of the past. The functions here unroll the whole path condition
//! instead, so they are exact, and can quote the model's own guards.

use super::events::delay_at;
use super::execution::Execution;
use super::names;
use super::place::ExecutionPlace;
use crate::logic::{Bindings, Relation, Sort, Term, Var};
use crate::model::{Direction, EdgeId, Effect, Move, PortId, Until, delay};
use crate::solver::{Solver, Undecided};
use crate::text::{Diagnostic, shortened};

/// A piece of a path condition.
struct Condition {
    /// The step that it belongs to, from 1. It is 0 for what is assumed at the start.
    step: usize,
    /// Its transition, and its words in the model.
    wording: String,
    formula: Term,
}

/// A path condition, in pieces.
struct Unrolled {
    conditions: Vec<Condition>,
    /// Delays are not negative, and abbreviations equal what they stand for.
    facts: Term,
}

impl Unrolled {
    /// The path condition of the first `steps` steps.
    fn up_to(&self, steps: usize) -> Term {
        let within = self.conditions.iter().take_while(|it| it.step <= steps);
        Term::and(within.map(|it| it.formula.clone()).chain([self.facts.clone()]))
    }

    /// Guards in conflict at `step`, from as few steps back as will do. The turns of a loop that
    /// meet one guard count as one, which keeps both the work and the message short.
    fn conflict(&self, step: usize, solver: &Solver) -> Vec<Vec<&Condition>> {
        let within = &self.conditions[..self.conditions.partition_point(|it| it.step <= step)];
        let conflicts_from = |&start: &usize| {
            let formulas = within[start..].iter().map(|it| &it.formula).chain([&self.facts]);
            solver.satisfiable(&Term::and(formulas.cloned())) == Ok(false)
        };
        let start = Vec::from_iter(1..within.len()).partition_point(conflicts_from);
        let mut guards: Vec<Vec<&Condition>> = Vec::new();
        for condition in &within[start..] {
            match guards.iter_mut().find(|it| it[0].wording == condition.wording) {
                Some(guard) => guard.push(condition),
                None => guards.push(vec![condition]),
            }
        }
        let whole = |guard: &Vec<&Condition>| Term::and(guard.iter().map(|it| it.formula.clone()));
        let needed = solver.conflict(&Vec::from_iter(guards.iter().map(whole)), &self.facts);
        needed.into_iter().map(|at| guards[at].clone()).collect()
    }
}

/// The path condition of `path`, which is the edges of some moves in order. Paths with another
/// `copy` share the variables of their events, but not their unknowns.
fn unroll(execution: &Execution<'_>, path: &[EdgeId], copy: usize) -> Unrolled {
    let network = execution.network;
    let own = |name: String, sort| Var::internal(format_args!("{name}/{copy}"), sort).term();
    let renamed = |term: &Term| term.substitute_by(&|it| Some(own(it.name().into(), it.sort())));
    let assumption =
        |it: &Term| Condition { step: 0, wording: it.to_string(), formula: renamed(it) };
    let mut conditions: Vec<Condition> =
        network.assumed.conjuncts().iter().map(assumption).collect();
    let mut values: Bindings =
        network.initial.iter().map(|(v, it)| (v.clone(), renamed(it))).collect();
    let (mut facts, mut place) = (Vec::new(), execution.place(&network.start()));
    // `spent` is the time from the previous event to the latest hidden move.
    let (mut rest, mut step, mut spent, mut count) = (path, 1, Term::from(0), 0);
    while let Some(taken) =
        place.moves.iter().filter(|it| rest.starts_with(&it.edges)).max_by_key(|it| it.edges.len())
    {
        (rest, count) = (&rest[taken.edges.len()..], count + 1);
        let wait = match taken.port {
            Some(_) => delay_at(step).term().minus(&spent),
            None => own(format!("wait@{count}"), Sort::Real),
        };
        facts.push(wait.compare(Relation::Ge, &0.into()));
        let mut now = network.after_delay(&values, &wait);
        if let Some(port) = taken.port {
            let carried = network.ports[port].arguments();
            now.extend(carried.into_iter().zip(execution.events.argument_terms(port, step)));
        }
        let fresh = taken.effect.fresh.iter();
        now.extend(fresh.map(|it| (it.clone(), own(format!("{it:?}@{count}"), it.sort()))));
        values.insert(delay(), wait.clone());
        for (wording, formula) in deadlines(execution, &place) {
            conditions.push(Condition { step, wording, formula: formula.substitute(&values) });
        }
        conditions.extend(guard_in_pieces(execution, taken).into_iter().map(|(words, formula)| {
            Condition {
                step,
                wording: format!("{words}{}", fixed(&formula, &now)),
                formula: formula.substitute(&now),
            }
        }));
        let target = execution.place(&taken.target);
        let after =
            |var: &Var| taken.effect.updates.get(var).unwrap_or(&var.term()).substitute(&now);
        values = target.live.iter().map(|var| (var.clone(), after(var))).collect();
        for (var, value) in values.iter_mut().filter(|(_, value)| value.size() > 1) {
            let short = own(format!("{var:?}@{count}"), value.sort());
            facts.push(short.equals(value));
            *value = short;
        }
        (step, spent) = match taken.port {
            Some(_) => (step + 1, 0.into()),
            None => (step, spent.plus(&wait)),
        };
        place = target;
    }
    Unrolled { conditions, facts: Term::and(facts) }
}

/// What each machine requires of the time until the next move, and the words for it.
fn deadlines(execution: &Execution<'_>, place: &ExecutionPlace) -> Vec<(String, Term)> {
    let (network, solver) = (execution.network, &execution.prover.solver);
    let of_machine = |(machine, &location)| {
        let rule =
            network.silence_of(machine, (&place.locations, &place.moves), Until::Move, solver);
        (format!("the deadline in {}", network.location_name(location)), rule)
    };
    place.locations.iter_enumerated().filter(|_| !execution.is_tiosts).map(of_machine).collect()
}

/// Formulas whose conjunction is the guard of the move, each with the model's words for it.
fn guard_in_pieces(execution: &Execution<'_>, taken: &Move) -> Vec<(String, Term)> {
    let edges = &execution.network.edges;
    let worded = |&id: &EdgeId| {
        let pieces = edges[id].conditions.iter();
        pieces
            .map(move |(words, formula)| (format!("{}: {words}", edges[id].name), formula.clone()))
    };
    let mut pieces: Vec<(String, Term)> = taken.edges.iter().flat_map(worded).collect();
    let guard = &taken.effect.guard;
    let Effect { fresh, mistakes, .. } = &taken.effect;
    let is_plain = execution.is_tiosts && fresh.is_empty() && mistakes.is_empty();
    let whole = Term::and(pieces.iter().map(|it| it.1.clone()));
    if whole == *guard || (is_plain && whole.free_vars() == guard.free_vars()) {
        return pieces;
    }
    // The pieces do not add up to the guard: those of a receiver, for example, are not over the
    // variables before the move. So the whole guard stands first, under all of their words.
    let words = Vec::from_iter(pieces.iter().map(|it| it.0.as_str())).join("; ");
    pieces.retain(|it| it.1.conjuncts().iter().all(|part| guard.conjuncts().contains(part)));
    let name = &edges[taken.edges[0]].name;
    pieces.extend(
        mistakes
            .iter()
            .map(|it| (format!("{name}: it is a mistake if {}", it.what), it.when.not())),
    );
    pieces.insert(0, (if words.is_empty() { name.clone() } else { words }, guard.clone()));
    pieces
}

/// `, where n is 3`, for the variables of `formula` that have one value only.
fn fixed(formula: &Term, now: &Bindings) -> String {
    let value = |var: Var| Some(format!("{var:?} is {}", now.get(&var)?.as_value()?));
    let values: Vec<String> = formula.free_vars().into_iter().filter_map(value).collect();
    if values.is_empty() { String::new() } else { format!(", where {}", values.join(" and ")) }
}

/// Names the first step of `path` that cannot be taken, if any, and the guards in conflict.
pub(super) fn require_feasible(
    execution: &Execution<'_>,
    path: &[EdgeId],
    solver: &Solver,
) -> Result<(), Diagnostic> {
    let unrolled = unroll(execution, path, 0);
    let steps = Vec::from_iter(path.split_inclusive(|&it| execution.direction(it).is_some()));
    let feasible = |steps: usize| solver.satisfiable(&unrolled.up_to(steps));
    let undecided =
        |it| Diagnostic::new(format!("cannot decide whether the purpose is feasible: {it}"));
    if feasible(steps.len()).map_err(undecided)? {
        return Ok(());
    }
    let lengths: Vec<usize> = (0..steps.len()).collect();
    let step = lengths.partition_point(|&steps| feasible(steps) != Ok(false));
    let cause = match step
        .checked_sub(1)
        .map(|index| names::listed(execution.network, steps[index]))
    {
        Some(name) => format!("the purpose is infeasible: step {step}, {name}, cannot be taken"),
        None => "no first values satisfy the guards of `@init`".to_owned(),
    };
    let conflict = unrolled.conflict(step, solver);
    let heading = if conflict.len() == 1 { "This cannot hold:" } else { "These are in conflict:" };
    let diagnostic = Diagnostic::new(cause).note(heading);
    Err(conflict
        .iter()
        .fold(diagnostic, |it, guard| it.note(format_args!("  {}", described(guard)))))
}

/// One guard of the model, and the steps at which it is met.
fn described(guard: &[&Condition]) -> String {
    let steps: Vec<String> = guard.iter().map(|it| it.step.to_string()).collect();
    let place = match &steps[..] {
        [only] if only == "0" => "at the start".to_owned(),
        [only] => format!("step {only}"),
        [first, second, _, .., last] => format!("steps {first}, {second}, …, {last}"),
        few => format!("steps {}", few.join(", ")),
    };
    format!("{place}, {}", shortened(&guard[0].wording, 200))
}

/// A trace that fits `before` followed by either of `pair`, in the paper's notation.
pub(super) fn common_trace(
    execution: &Execution<'_>,
    before: &[EdgeId],
    pair: [&[EdgeId]; 2],
    solver: &Solver,
) -> Result<Option<String>, Undecided> {
    let paths = pair.map(|last| [before, last].concat());
    let condition = |copy: usize| unroll(execution, &paths[copy], copy).up_to(usize::MAX);
    let ports = || (1..).zip(paths[0].iter().filter_map(|&it| execution.network.edges[it].port()));
    let arguments = |(step, port)| execution.events.arguments(port, step);
    let vars: Vec<Var> =
        ports().flat_map(arguments).chain(ports().map(|it| delay_at(it.0))).collect();
    let both = Term::and([condition(0), condition(1)]);
    let Some(found) = solver.solve(&both, &vars)? else { return Ok(None) };
    let event = |(step, port): (usize, PortId)| {
        let values: Vec<String> =
            arguments((step, port)).iter().map(|it| found[it].to_string()).collect();
        let values =
            if values.is_empty() { String::new() } else { format!("({})", values.join(", ")) };
        let port = &execution.network.ports[port];
        let mark = if port.direction == Direction::Output { '!' } else { '?' };
        format!("({}, {}{mark}{values})", found[&delay_at(step)], port.name)
    };
    Ok(Some(ports().map(event).collect::<Vec<_>>().join(".")))
}
