//! The facts of which a description of a set of states is made.

use std::collections::{BTreeMap, BTreeSet};

use crate::logic::{Node, Number, Relation, Sort, Term, Var};
use crate::model::Network;

/// Facts of which each implies the next, such as `n <= 2`, `n <= 3` and `n <= 10`. Each is a
/// *rung*. One position therefore says which of them hold: that rung and all after it.
#[derive(Clone)]
pub(super) struct Ladder {
    pub(super) rungs: Vec<Term>,
    pub(super) vars: BTreeSet<Var>,
}

impl Ladder {
    pub(super) fn new(rungs: Vec<Term>) -> Self {
        Self { vars: Term::and(rungs.iter().take(1).cloned()).free_vars(), rungs }
    }
}

/// The bounds on one sum, in the order of their constants and their strictness.
type RungsByHeight = BTreeMap<(Number, bool), Term>;

/// Sorts `facts` into ladders: one for the upper bounds of each sum, and one for its lower bounds.
pub(super) fn ladders(facts: BTreeSet<Term>) -> Vec<Ladder> {
    let mut groups: BTreeMap<(&Term, bool), RungsByHeight> = BTreeMap::new();
    for fact in &facts {
        let (group, height) = match fact.node() {
            Node::Compare(form, relation @ (Relation::Le | Relation::Lt), bound) => {
                ((form, true), (bound.clone(), *relation == Relation::Le))
            }
            Node::Compare(form, relation @ (Relation::Ge | Relation::Gt), bound) => {
                ((form, false), (-bound, *relation == Relation::Ge))
            }
            _ => ((fact, true), (Number::ZERO, true)),
        };
        groups.entry(group).or_default().insert(height, fact.clone());
    }
    groups.into_values().map(|it| Ladder::new(it.into_values().collect())).collect()
}

/// A comparison with more nodes than this comes from an array or a loop, and is no candidate.
const MAX_SIZE: usize = 12;
/// How many values of a variable one fact lists.
const MAX_VALUES: usize = 10;

/// The facts that may matter: the comparisons that the network makes and the values that it assigns,
/// with their near neighbours.
pub(super) fn of(network: &Network) -> Vec<Ladder> {
    let declared: BTreeSet<&Var> = network.variables.iter().map(|it| &it.var).collect();
    let mut formulas: Vec<Term> = network.locations.iter().map(|it| it.invariant.clone()).collect();
    let has_value = |(var, value): (&Var, &Term)| var.term().equals(value);
    formulas.extend(network.initial.iter().map(has_value));
    for effect in network.edges.iter().map(|it| &it.effect) {
        // What a guard says of a value that is received will hold of the variable that takes it.
        let takers =
            effect.updates.iter().filter_map(|(var, it)| Some((it.as_var()?.clone(), var.term())));
        formulas.extend([effect.guard.clone(), effect.guard.substitute(&takers.collect())]);
        formulas.extend(effect.updates.iter().map(has_value));
    }
    for variable in &network.variables {
        let own = variable.var.term();
        formulas.push(variable.of.holds(&own));
        formulas.extend(own.sort().is_numeric().then(|| own.equals(&0.into())));
    }
    for (at, clock) in network.clocks().enumerate() {
        formulas.extend(network.clocks().take(at).map(|other| clock.term().equals(&other.term())));
    }
    let mut facts = BTreeSet::new();
    for formula in formulas.iter().filter(|it| !it.is_quantified()) {
        formula.walk(&mut |atom| {
            if atom.sort() == Sort::Bool
                && atom.size() <= MAX_SIZE
                && !atom.mentions_any(&|var| !declared.contains(var))
            {
                facts.extend(around(atom));
            }
        });
    }
    facts.extend(network.variables.iter().filter_map(|it| sparse_values(network, &it.var)));
    ladders(facts)
}

/// The fact that a variable such as a back-off, which is only ever computed from itself, has one of
/// its first few values or a higher one. For `wait := 2 * wait` from 1, that is "1, 2, 4, ... or at
/// least 512". `None` where bounds say as much.
fn sparse_values(network: &Network, var: &Var) -> Option<Term> {
    let updates: Vec<&Term> =
        network.edges.iter().filter_map(|it| it.effect.updates.get(var)).collect();
    let is_step = |update: &&Term| {
        update.as_number().is_some() || update.minus(&var.term()).as_number().is_some()
    };
    if var.sort() != Sort::Int || updates.iter().all(is_step) {
        return None;
    }
    let (mut open, mut values) =
        (BTreeSet::from([network.initial.get(var)?.as_number()?.clone()]), BTreeSet::new());
    while let Some(value) = open.pop_first().filter(|_| values.len() < MAX_VALUES) {
        for update in &updates {
            open.insert(update.with(var, &(&value).into()).as_number()?.clone());
        }
        values.insert(value);
        open.retain(|it| !values.contains(it));
    }
    let higher = var.term().compare(Relation::Ge, &values.last()?.into());
    Some(Term::or(values.iter().map(|it| var.term().equals(&it.into())).chain([higher])))
}

/// The facts that tell on which side of `atom`, or of a mutant of it, a state is. For the integer
/// `n <= 4` they are `n <= 3`, `n <= 4` and `n <= 5`, and their negations.
pub(super) fn around(atom: &Term) -> Vec<Term> {
    let cuts = match atom.node() {
        Node::Var(_) | Node::Same(..) => vec![atom.clone()],
        Node::Compare(form, relation, bound) if form.sort() == Sort::Int => {
            // Between integers, `>= 5` and `<= 4` are one cut, which lies just above `below`.
            let below =
                if *relation == Relation::Ge { bound - &Number::ONE } else { bound.clone() };
            let reach =
                if matches!(relation, Relation::Eq | Relation::Ne) { -2..=1 } else { -1..=1 };
            let near = reach.map(|by: i64| Term::from(&below + &Number::from(by)));
            near.map(|it| form.compare(Relation::Le, &it)).collect()
        }
        Node::Compare(form, _, bound) => {
            [Relation::Le, Relation::Lt].map(|it| form.compare(it, &bound.into())).into()
        }
        _ => Vec::new(),
    };
    cuts.iter().flat_map(|cut| [cut.clone(), cut.not()]).collect()
}
