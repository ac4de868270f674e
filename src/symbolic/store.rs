//! The values of the variables in one symbolic state.

use std::sync::Arc;

use super::constraint::{Cases, Constraint};
use super::evaluator::{Evaluator, Scope, position};
use super::matrix::{Bound, ZERO};
use super::residue::Residue;
use super::zone::Symbol;
use crate::logic::{Bindings, Node, Number, Term, Var, VarKind};
use crate::solver::{Solver, Undecided};

/// Into how many states the open conditions in the values of one assignment may split a state.
const MAX_SPLITS: usize = 1000;

/// Values for the auxiliary variables that belong to one step, such as the arguments of its event.
pub(crate) type Extra<'a> = &'a [(Var, Term)];

/// Why a symbolic step cannot be taken.
#[derive(Debug, thiserror::Error)]
pub(crate) enum TooComplex {
    #[error(transparent)]
    Undecided(#[from] Undecided),
    #[error("what is known of the variables has grown beyond the limit on the size of a term")]
    TooLarge,
    #[error("one assignment has more than {MAX_SPLITS} outcomes, which is the limit")]
    TooManyOutcomes,
}

/// A set of valuations: each variable has a term over symbols, and a constraint holds on those.
///
/// A store lives through a step in this order:
///
/// 1. [`Store::with_symbol`] adds the event's true time, if that is not exact.
/// 2. [`Store::residue`] evaluates a guard.
/// 3. [`Constraint::assuming`] gives the cases in which the residue holds.
/// 4. [`Store::updated`] gives the next stores for each case.
///
/// None of these changes the store, so each edge can be tried from the same one. The names of
/// symbols mean nothing outside a store and those made from it.
#[derive(Clone, Debug)]
pub(crate) struct Store {
    /// The variables that can still matter, sorted. States at one place share this list. No two
    /// have the same kind and number, unless that number is 0.
    pub(super) variables: Arc<[Var]>,
    /// The value of each of `variables`.
    pub(super) values: Vec<Term>,
    pub(crate) constraint: Constraint,
    /// How many symbols have been made on the way here, so that the next one is new.
    pub(super) symbols_made: u64,
}

impl Store {
    /// A store with these values, of whose symbols nothing is known yet.
    pub(crate) fn new(values: Bindings) -> Self {
        let (variables, values): (Vec<Var>, Vec<Term>) = values.into_iter().unzip();
        Self {
            variables: variables.into(),
            values,
            constraint: Constraint::default(),
            symbols_made: 0,
        }
    }

    pub(crate) fn value(&self, var: &Var) -> Option<&Term> {
        position(&self.variables, var).map(|position| &self.values[position])
    }

    /// Gives `var` a new value. Does nothing if the store does not have that variable.
    pub(crate) fn set(&mut self, var: &Var, value: Term) {
        if let Some(position) = position(&self.variables, var) {
            self.values[position] = value;
        }
    }

    pub(crate) fn bindings(&self) -> Bindings {
        self.variables.iter().cloned().zip(self.values.iter().cloned()).collect()
    }

    /// The same values under another constraint.
    pub(crate) fn under(&self, constraint: Constraint) -> Self {
        let (variables, values) = (self.variables.clone(), self.values.clone());
        Self { variables, values, constraint, symbols_made: self.symbols_made }
    }

    /// This store with a new symbol that lies between `low` and `high`, inclusive.
    pub(crate) fn with_symbol(&self, symbol: &Arc<Symbol>, low: Number, high: Number) -> Self {
        self.under(self.constraint.with_symbol(symbol, low, high))
    }

    /// A symbol with the name and the sort of `like`. It is new to this store, and to all that come
    /// from it. Symbols for one step need different names.
    pub(crate) fn new_symbol(&self, like: &Var, kind: VarKind) -> Term {
        like.numbered(kind, self.symbols_made + 1).term()
    }

    fn evaluate<T>(
        &self,
        constraint: &Constraint,
        extra: Extra<'_>,
        term: &Term,
        how: impl for<'a> FnOnce(Evaluator<'a>, &'a Term) -> T,
    ) -> T {
        let scope = Scope { variables: &self.variables, values: &self.values, extra };
        how(Evaluator { scope: Some(&scope), zone: &constraint.zone }, term)
    }

    /// What is left of `guard`, which is over the store's variables and those of `extra`.
    pub(crate) fn residue(&self, guard: &Term, extra: Extra<'_>) -> Residue {
        self.evaluate(&self.constraint, extra, guard, |evaluator, it| evaluator.residue(it))
    }

    /// As [`Store::residue`], under a `constraint` that was made from the store's own.
    pub(crate) fn residue_under(
        &self,
        constraint: &Constraint,
        guard: &Term,
        extra: Extra<'_>,
    ) -> Residue {
        self.evaluate(constraint, extra, guard, |evaluator, it| evaluator.residue(it))
    }

    /// The store's constraint, with a new `symbol` that lies anywhere between the values of two of
    /// its variables. `None` unless the zone says that those are in that order.
    pub(crate) fn with_symbol_between(&self, symbol: &Var, ends: [&Var; 2]) -> Option<Constraint> {
        let Constraint { zone, facts } = &self.constraint;
        let ends = [self.value(ends[0])?, self.value(ends[1])?];
        let zone = zone.with_symbol_between(Symbol::plain(symbol.clone()), ends)?;
        Some(Constraint { zone, facts: facts.clone() })
    }

    /// The term over symbols that `term` stands for.
    pub(crate) fn evaluated(&self, term: &Term, extra: Extra<'_>) -> Term {
        self.evaluate(&self.constraint, extra, term, |evaluator, it| evaluator.value(it))
    }

    /// Whether `guard` holds for some values of the symbols.
    pub(crate) fn allows(
        &self,
        guard: &Term,
        extra: Extra<'_>,
        solver: &Solver,
    ) -> Result<bool, Undecided> {
        self.constraint.allows(&self.residue(guard, extra), solver)
    }

    /// The summarised stores after the simultaneous `updates`, under `constraint`, with only the
    /// `live` variables. There are several if a value would otherwise grow at each turn.
    ///
    /// A live variable that has neither an update nor an old value becomes a new unknown.
    pub(crate) fn updated(
        &self,
        constraint: Constraint,
        (updates, extra): (&Bindings, Extra<'_>),
        live: &Arc<[Var]>,
        solver: &Solver,
    ) -> Result<Cases<Self>, TooComplex> {
        let mut updates = updates.iter().peekable();
        let mut kept = self.variables.iter().zip(&self.values).peekable();
        let is_same_list = Arc::ptr_eq(live, &self.variables);
        // All three lists are sorted, so one pass finds each variable.
        let value = |(position, var): (usize, &Var)| {
            while updates.next_if(|(other, _)| *other < var).is_some() {}
            match updates.next_if(|(other, _)| *other == var) {
                Some((_, update)) => {
                    self.evaluate(&constraint, extra, update, |it, of| it.value(of))
                }
                None if is_same_list => self.values[position].clone(),
                None => {
                    while kept.next_if(|(other, _)| *other < var).is_some() {}
                    let value = kept.next_if(|(other, _)| *other == var);
                    value.map_or_else(|| self.new_symbol(var, VarKind::Unknown), |it| it.1.clone())
                }
            }
        };
        let values = live.iter().enumerate().map(value).collect();
        let symbols_made = self.symbols_made + 1;
        let mut waiting: Cases<Self> =
            [Self { variables: live.clone(), values, constraint, symbols_made }].into();
        let mut stores = Cases::new();
        while let Some(mut store) = waiting.pop() {
            match store.split(solver)? {
                Some(parts) => waiting.extend(parts),
                None => {
                    store.summarise();
                    if store.values.iter().chain([&store.constraint.facts]).any(Term::is_too_large)
                    {
                        return Err(TooComplex::TooLarge);
                    }
                    stores.push(store);
                }
            }
            if stores.len() > MAX_SPLITS {
                return Err(TooComplex::TooManyOutcomes);
            }
        }
        Ok(stores)
    }

    /// The timestamp of each event whose true time is a symbol of the store.
    pub(crate) fn stamps(&self) -> Bindings {
        let symbols = self.constraint.zone.symbols();
        symbols.filter_map(|(_, it)| Some((it.var.clone(), it.stamp.clone()?.into()))).collect()
    }

    /// The store as it would be if every timestamp were exact. What the timing errors have shown of
    /// the unknowns is kept. It serves to aim and to explain, never to judge.
    pub(crate) fn nominal(&self) -> Self {
        let stamps = self.stamps();
        if stamps.is_empty() {
            return self.clone();
        }
        let is_unstamped = |var: &Var| !stamps.contains_key(var);
        let mut constraint = self.constraint.clone();
        if constraint.facts.mentions_any(&|var| !is_unstamped(var)) {
            constraint = Constraint::default();
            constraint.absorb(&self.constraint.formula().project_onto(is_unstamped));
        } else {
            // The times of hidden moves are held to the timestamps too, as far as that is possible.
            let zone = &mut constraint.zone;
            for (index, symbol) in self.constraint.zone.symbols() {
                if let Some(stamp) = symbol.stamp.as_ref().and_then(|it| zone.scaled(it)) {
                    let _is_exact = zone.matrix.constrain(index, ZERO, Bound::new(stamp, false))
                        && zone.matrix.constrain(ZERO, index, Bound::new(-stamp, false));
                }
            }
            zone.retain(is_unstamped);
        }
        let values = self.values.iter().map(|value| value.substitute(&stamps)).collect();
        Self { values, ..self.under(constraint) }
    }

    /// `guard` over symbols, together with all that the constraint says of those.
    pub(crate) fn in_context(&self, guard: &Term, extra: Extra<'_>) -> Term {
        let open = self.residue(guard, extra).formula();
        Term::and([self.constraint.formula_about(&[&open]), open])
    }

    /// The least and the greatest value of `var`, if it holds a number, or a symbol plus a number.
    pub(crate) fn extent(&self, var: &Var) -> Option<[Number; 2]> {
        let zone = &self.constraint.zone;
        let value = self.value(var)?;
        let (part, offset) = match value.node() {
            Node::Const(_) => return value.as_number().map(|it| [it.clone(), it.clone()]),
            Node::Sum(parts, offset) if parts.len() == 1 && parts[0].1.is_one() => {
                (&parts[0].0, offset)
            }
            _ => (value, &Number::ZERO),
        };
        let index = zone.index_of(part.as_var()?)?;
        Some([offset - &zone.limit(ZERO, index)?.0, offset + &zone.limit(index, ZERO)?.0])
    }

    /// The number of nodes in all its terms, by which tests check that a store does not grow.
    #[cfg(test)]
    pub(crate) fn size(&self) -> usize {
        self.values.iter().map(Term::size).sum::<usize>() + self.constraint.formula().size()
    }
}
