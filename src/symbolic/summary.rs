//! Summarises a store: the same valuations in fewer symbols, so that a step costs the same late in
//! a run as early, and so that equal states look alike.

use std::collections::BTreeSet;

use smallvec::SmallVec;

use super::facts::tied_to;
use super::matrix::ZERO;
use super::store::Store;
use super::zone::Symbol;
use crate::logic::{Node, Quantifier, Sort, Term, Var, VarKind};

/// A sum with more nodes than this is replaced by a symbol of its own, so that it stops growing.
const LARGEST_SUM: usize = 16;
/// Any value with more nodes than this is replaced by a symbol of its own. Remainders are left
/// alone until then: their normal form keeps them small, and the integers within them can seldom be
/// projected away.
const LARGEST_VALUE: usize = 200;

impl Store {
    /// Substitutes the symbols that have one possible value, names the values that would keep
    /// growing, and projects away the symbols that no variable depends on.
    ///
    /// For example, `x = a, y = b` with `a == 2`, `b <= c` and `c <= 7` becomes `x = 2, y = b` with
    /// `b <= 7`.
    pub(crate) fn summarise(&mut self) {
        while let Some((symbol, value)) = self.settled_symbol() {
            self.settle(&symbol, &value);
        }
        self.name_growing_values();
        if self.constraint.facts.is_true() {
            let values = &self.values;
            // Most values are constants, so they are passed over once and not for each symbol.
            let open: SmallVec<[&Term; 16]> =
                values.iter().filter(|it| it.as_value().is_none()).collect();
            self.constraint.zone.retain(|symbol| open.iter().any(|it| mentions(it, symbol)));
        } else {
            self.forget_dead_symbols();
        }
    }

    /// A symbol to which the zone or an equation leaves one value, with that value.
    fn settled_symbol(&self) -> Option<(Var, Term)> {
        let zone = &self.constraint.zone;
        let in_zone = |(index, symbol): (usize, &Symbol)| {
            Some((zone.only_value(index)?.into(), symbol.var.clone())).map(|(it, var)| (var, it))
        };
        let in_fact = |fact: &Term| {
            let var = fact.free_vars().pop_first()?;
            let value = fact.solve_for(&var).filter(|value| value.as_value().is_some())?;
            Some((var, value))
        };
        let mut facts = self.constraint.facts.conjuncts().iter();
        zone.symbols().find_map(in_zone).or_else(|| facts.find_map(in_fact))
    }

    /// Replaces `symbol` by `value` throughout the store.
    fn settle(&mut self, symbol: &Var, value: &Term) {
        for held in self.values.iter_mut().filter(|it| mentions(it, symbol)) {
            *held = held.with(symbol, value);
        }
        let constraint = &mut self.constraint;
        let index = constraint.zone.index_of(symbol);
        if constraint.facts.mentions(symbol) {
            // The value may be news to the zone, and may turn other facts into bounds.
            let related =
                constraint.zone.formulas(|row, column| [row, column].map(Some).contains(&index));
            let facts = std::mem::replace(&mut constraint.facts, true.into());
            constraint.zone.retain(|var| var != symbol);
            constraint.absorb(&Term::and(related.into_iter().chain([facts])).with(symbol, value));
        } else {
            constraint.zone.retain(|var| var != symbol);
        }
    }

    /// Replaces each value that would keep growing by a new symbol, and adds the equation that
    /// defines it. The symbols in the old value can then often be projected away.
    fn name_growing_values(&mut self) {
        for position in 0..self.values.len() {
            let value = &self.values[position];
            if value.size() <= 2 {
                continue;
            }
            // A sum of symbols that nothing else needs, such as a measured duration or a total of
            // fresh values, is best known by its bounds alone.
            let is_private = |symbol: &Var| {
                let mut others = self.values.iter().enumerate().filter(|(at, _)| *at != position);
                !others.any(|(_, other)| mentions(other, symbol))
            };
            let is_on_its_own = value
                .mentions_any(&|it| it.kind().is_time() || it.kind() == VarKind::Fresh)
                && !value.mentions_any(&|it| !is_private(it));
            let is_sum = value.sort().is_numeric() && !value.has_floor();
            if (is_sum && (is_on_its_own || value.size() > LARGEST_SUM))
                || value.size() > LARGEST_VALUE
            {
                self.symbols_made += 1;
                let like = Var::new(self.variables[position].name(), value.sort());
                let name = like.numbered(VarKind::Unknown, self.symbols_made).term();
                let definition = name.equals(value);
                self.constraint.facts = Term::and([self.constraint.facts.clone(), definition]);
                self.values[position] = name;
            }
        }
    }

    /// Projects away, from the zone and the facts, the symbols that no value mentions.
    fn forget_dead_symbols(&mut self) {
        let mut live = BTreeSet::new();
        self.values.iter().for_each(|value| value.add_free_vars(&mut live));
        let constraint = &mut self.constraint;
        let in_facts = constraint.facts.free_vars();
        constraint.zone.retain(|var| live.contains(var) || in_facts.contains(var));
        if in_facts.is_subset(&live) {
            return;
        }
        let zone = &constraint.zone;
        let is_dead = |index| index != ZERO && !live.contains(&zone.symbol(index).var);
        let bounds = zone.formulas(|row, column| is_dead(row) || is_dead(column));
        let facts = std::mem::replace(&mut constraint.facts, true.into());
        constraint.zone.retain(|var| live.contains(var));
        constraint.absorb(&without_dead(&Term::and(bounds.into_iter().chain([facts])), &live));
    }
}

#[inline]
fn mentions(term: &Term, symbol: &Var) -> bool {
    match term.node() {
        Node::Const(_) => false,
        Node::Var(var) => var == symbol,
        _ => term.mentions(symbol),
    }
}

/// What the satisfiable `facts` say of the `live` symbols. A symbol that cannot be projected away
/// stays free, which Z3 finds easier than a quantifier.
fn without_dead(facts: &Term, live: &BTreeSet<Var>) -> Term {
    let mut dead: Vec<Var> = facts.free_vars().difference(live).cloned().collect();
    // Eliminating an integer may put a real under a floor.
    dead.sort_by_key(|var| var.sort() != Sort::Real);
    let projected = facts.project(dead.iter().cloned());
    let mut unrelated = Vec::new();
    let mut waiting = projected.conjuncts().to_vec();
    while let Some(fact) = waiting.pop() {
        match fact.node() {
            Node::Quantified(Quantifier::Exists, bound, body)
                if bound.iter().all(|it| dead.contains(it)) =>
            {
                waiting.extend_from_slice(body.conjuncts());
            }
            _ => unrelated.push(fact.with_reduced_floors()),
        }
    }
    // Facts that no chain of shared symbols ties to a live one are true, since all are satisfiable.
    Term::and(tied_to(&unrelated, &mut live.clone(), |_| true))
}
