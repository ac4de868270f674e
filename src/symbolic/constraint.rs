//! What is known of the symbols of a state.

use std::collections::BTreeSet;
use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::evaluator::Evaluator;
use super::matrix::{Bound, ZERO};
use super::residue::{Difference, Residue};
use super::zone::{Symbol, Zone};
use crate::logic::{Number, Relation, Term, Var, VarKind};
use crate::solver::{Solver, Undecided};

/// How many symbols that are not times a zone takes. Its cost is quadratic in its symbols, so the
/// rest of a model with many unknowns stays in terms.
const MAX_DATA_SYMBOLS: usize = 8;
/// Into how many zones one guard may split a state. Further disjunctions stay terms.
const MAX_CASES: usize = 16;
/// How many values the fresh integers of some facts may have together, to be tried one by one.
const MAX_ENUMERATED: usize = 32;
/// Up to this size, eliminating every variable of a formula is quicker than asking Z3.
const MAX_OWN_SIZE: usize = 120;

/// The parts into which a guard splits a state. Mostly there is one, or none.
pub(crate) type Cases<T> = SmallVec<[T; 1]>;

/// A satisfiable formula over symbols: a zone, and the facts that no zone can hold.
///
/// For example, `t2 - t1 <= 5` goes into the zone, while `a + b == 7` is a fact. A constraint stays
/// satisfiable because [`Constraint::assuming`] gives only the cases that are. Summaries rely on
/// that when they drop the facts that no live symbol is tied to.
#[derive(Clone, Debug)]
pub(crate) struct Constraint {
    pub(super) zone: Zone,
    /// A conjunction, which may mention symbols of the zone too.
    pub(super) facts: Term,
}

impl Default for Constraint {
    /// Nothing is known.
    fn default() -> Self {
        Self { zone: Zone::default(), facts: true.into() }
    }
}

impl Constraint {
    /// Whether its zone says all, so that most questions about it need no Z3.
    pub(crate) fn is_a_zone(&self) -> bool {
        self.facts.is_true()
    }

    /// The nodes of the facts that its zone cannot hold.
    pub(crate) fn size_of_facts(&self) -> usize {
        self.facts.size()
    }

    pub(crate) fn formula(&self) -> Term {
        Term::and(self.zone.formulas(|_, _| true).into_iter().chain([self.facts.clone()]))
    }

    /// A part of [`Constraint::formula`] that says all that the whole does of the symbols in
    /// `terms`.
    pub(crate) fn formula_about(&self, terms: &[&Term]) -> Term {
        let mut symbols = BTreeSet::new();
        terms.iter().for_each(|term| term.add_free_vars(&mut symbols));
        let is_in_zone = |var: &Var| self.zone.index_of(var).is_some();
        let has_zone = symbols.iter().any(is_in_zone);
        let matters = |var: &Var| symbols.contains(var) || (has_zone && is_in_zone(var));
        let facts =
            if self.facts.mentions_any(&matters) { self.facts.clone() } else { true.into() };
        facts.add_free_vars(&mut symbols);
        // The zone is closed, so its entries among some symbols say all about those.
        let is_wanted = |index| index == ZERO || symbols.contains(&self.zone.symbol(index).var);
        let bounds = self.zone.formulas(|row, column| is_wanted(row) && is_wanted(column));
        Term::and(bounds.into_iter().chain([facts]))
    }

    /// The residue of `formula`, which is over symbols and not over variables, given the zone.
    pub(crate) fn residue(&self, formula: &Term) -> Residue {
        Evaluator { scope: None, zone: &self.zone }.residue(formula)
    }

    /// Whether some event has a time that is known only within bounds.
    pub(crate) fn has_timing_errors(&self) -> bool {
        self.zone.symbols().any(|(_, it)| it.var.kind() == VarKind::EventTime)
    }

    /// Whether some event or some hidden move has a time that is known only within bounds.
    pub(crate) fn has_times(&self) -> bool {
        self.zone.symbols().any(|(_, it)| it.var.kind().is_time())
    }

    /// This constraint with a new symbol that lies between `low` and `high`, inclusive.
    pub(super) fn with_symbol(&self, symbol: &Arc<Symbol>, low: Number, high: Number) -> Self {
        let with = |bounds| Self {
            zone: self.zone.with_symbol(symbol.clone(), bounds),
            facts: self.facts.clone(),
        };
        if let (Some(low), Some(high)) = (self.zone.scaled(&low), self.zone.scaled(&high)) {
            return with([Bound::new(high, false), Bound::new(-low, false)]);
        }
        let mut wider = with([Bound::NONE; 2]);
        for (relation, limit) in [(Relation::Ge, low), (Relation::Le, high)] {
            wider.add_difference(&Difference {
                plus: symbol.var.clone(),
                minus: None,
                relation,
                limit,
            });
        }
        wider
    }

    /// The satisfiable cases of the conjunction of this constraint and `residue`. There are none if
    /// the two contradict each other.
    ///
    /// There may be several, so that the zones can do without Z3: `t < 1 or t > 2` gives one case
    /// for each side, and a fresh integer with few values may give one for each value.
    pub(crate) fn assuming(
        &self,
        residue: &Residue,
        solver: &Solver,
    ) -> Result<Cases<Self>, Undecided> {
        let mut cases: Cases<Self> = match residue.as_bool() {
            Some(false) => return Ok(Cases::new()),
            _ => smallvec![self.clone()],
        };
        add(&mut cases, residue, true);
        if cases.iter().all(|it| it.facts.is_true()) {
            return Ok(cases);
        }
        let mut satisfiable = Cases::new();
        while let Some(case) = cases.pop() {
            if case.facts.is_true() || case.leaves_facts_as_in(self) {
                satisfiable.push(case);
            } else if let Some(parts) = case.by_fresh_value() {
                cases.extend(parts);
            } else if case.facts_can_hold(solver)? {
                satisfiable.push(case);
            }
        }
        Ok(satisfiable)
    }

    /// Whether `residue` holds for some values of the symbols.
    pub(crate) fn allows(&self, residue: &Residue, solver: &Solver) -> Result<bool, Undecided> {
        residue.as_bool().map_or_else(|| Ok(!self.assuming(residue, solver)?.is_empty()), Ok)
    }

    /// Adds a formula that the caller knows to be consistent with the constraint. It neither splits
    /// into cases nor asks Z3.
    pub(crate) fn absorb(&mut self, formula: &Term) {
        let residue = self.residue(formula);
        let mut cases: Cases<Self> = smallvec![std::mem::take(self)];
        add(&mut cases, &residue, false);
        *self = cases.pop().unwrap_or_else(|| Self { facts: false.into(), ..Self::default() });
    }

    /// Whether this constraint, which was made from `earlier`, surely leaves every true timing of
    /// the events possible.
    ///
    /// The time of a hidden move is the system's to choose, so it may be narrowed. But its bounds
    /// hold the timing errors of events that have been forgotten, so what is left of it must be
    /// `blur` wide, which is the most that those errors can amount to.
    ///
    /// For example, take an event whose true time is between 4.9 and 5.1. The guard `t <= 6` keeps
    /// every timing, and `t <= 5` does not. The answer is false where it cannot be decided.
    pub(crate) fn keeps_every_timing_of(
        &self,
        earlier: &Self,
        blur: &Number,
        solver: &Solver,
    ) -> bool {
        let kind = |index| (index != ZERO).then(|| earlier.zone.symbol(index).var.kind());
        let has_one_scale = self.zone.has_scale_of(&earlier.zone);
        let scaled_blur = self.zone.scaled(blur).filter(|_| has_one_scale);
        let is_wide = |row, column| match scaled_blur {
            Some(blur) => {
                let width = self.zone.at(row, column).plus(earlier.zone.at(column, row));
                width >= Bound::new(blur, true)
            }
            None => {
                let ends = self.zone.limit(row, column).zip(earlier.zone.limit(column, row));
                ends.is_none_or(|(high, low)| high.0 + &low.0 >= *blur)
            }
        };
        let may_change = |row, column| {
            let kinds = [kind(row), kind(column)];
            kinds.iter().flatten().any(|it| !it.is_time())
                || (kinds.contains(&Some(VarKind::InternalInstant)) && is_wide(row, column))
        };
        let keeps_zone = match has_one_scale {
            true => self.zone.matrix.all_changes_from(&earlier.zone.matrix, may_change),
            false => earlier.zone.pairs().all(|(row, column)| {
                self.zone.has_entry_of(&earlier.zone, row, column) || may_change(row, column)
            }),
        };
        let keeps_facts = || {
            let timed = earlier.timed_symbols();
            let lost = self.formula().project_onto(|var| timed.contains(var)).not();
            !lost.is_quantified() && earlier.allows(&earlier.residue(&lost), solver) == Ok(false)
        };
        keeps_zone
            && (!self.facts.mentions_any(&|var| var.kind().is_time())
                || self.leaves_facts_as_in(earlier)
                || keeps_facts())
    }

    /// Whether the facts are those of `earlier`, and the zone says nothing new of their symbols.
    fn leaves_facts_as_in(&self, earlier: &Self) -> bool {
        let mut added = self.zone.symbols().skip(earlier.zone.size() - 1);
        self.facts == earlier.facts
            && !added.any(|(_, it)| self.facts.mentions(&it.var))
            && self.zone.says_no_more_than(&earlier.zone, |var| self.facts.mentions(var))
    }

    /// One constraint for each value of a fresh integer in the facts, if those integers have only a
    /// few values between them. Known values need no solver, in this step or in any later one.
    fn by_fresh_value(&self) -> Option<Cases<Self>> {
        let fresh = self.facts.free_vars().into_iter().filter(|it| it.kind() == VarKind::Fresh);
        let few: Vec<_> =
            fresh.filter_map(|it| Some((self.zone.few_values(&it, MAX_ENUMERATED)?, it))).collect();
        few.iter().try_fold(1, |product, (values, _)| {
            Some(product * values.len()).filter(|it| *it <= MAX_ENUMERATED)
        })?;
        let (values, symbol) = few.first()?;
        let with_value = |value: &Term| {
            let zone = Self { zone: self.zone.clone(), facts: true.into() };
            let known = Term::and([
                symbol.term().equals(value),
                self.facts.with(symbol, value).eliminate_quantifiers(),
            ]);
            let residue = zone.residue(&known);
            let mut cases: Cases<Self> = smallvec![zone];
            add(&mut cases, &residue, true);
            cases
        };
        Some(values.iter().flat_map(with_value).collect())
    }

    /// Whether the facts are satisfiable together with the zone.
    fn facts_can_hold(&self, solver: &Solver) -> Result<bool, Undecided> {
        let formula = Term::and([self.formula_about(&[&self.facts]), self.facts.clone()]);
        is_satisfiable(&formula, solver)
    }

    /// The times, and the symbols that a constraint ties to one. Each has one true value, which is
    /// not for a reader of the trace to choose.
    pub(crate) fn timed_symbols(&self) -> BTreeSet<Var> {
        let formula = self.formula();
        let is_time = |var: &Var| var.kind().is_time();
        let timed = formula.conjuncts().iter().filter(|it| it.mentions_any(&is_time));
        timed.flat_map(Term::free_vars).collect()
    }

    /// Conjoins `fact`. Returns false if the facts simplify to false; Z3 is not asked.
    fn add_fact(&mut self, fact: Term) -> bool {
        self.facts = Term::and([self.facts.clone(), fact]);
        !self.facts.is_false()
    }

    /// Adds `difference` to the zone, or to the facts if the zone cannot hold it. Returns false if
    /// that plainly makes the constraint unsatisfiable.
    fn add_difference(&mut self, difference: &Difference) -> bool {
        if difference.relation == Relation::Ne {
            return self.add_fact(difference.formula());
        }
        for var in difference.symbols() {
            let data = || self.zone.symbols().filter(|(_, it)| !it.var.kind().is_time()).count();
            if self.zone.index_of(var).is_none()
                && (var.kind().is_time() || data() < MAX_DATA_SYMBOLS)
            {
                self.zone = self.zone.with_symbol(Symbol::plain(var.clone()), [Bound::NONE; 2]);
            }
        }
        let Difference { plus, minus, relation, limit } = difference;
        let indices = self.zone.indices_of(plus, minus.as_ref());
        let in_zone = indices.and_then(|it| self.zone.add(it, *relation, limit));
        in_zone.unwrap_or_else(|| self.add_fact(difference.formula()))
    }
}

/// Whether some values make `formula` true. Z3 is asked only if elimination leaves that open.
pub(crate) fn is_satisfiable(formula: &Term, solver: &Solver) -> Result<bool, Undecided> {
    let is_small = formula.size() <= MAX_OWN_SIZE && !formula.is_quantified();
    let own = is_small.then(|| formula.project(formula.free_vars()).as_bool()).flatten();
    own.map_or_else(|| solver.satisfiable(formula), Ok)
}

/// Adds `residue` to each of `cases`. If `may_split`, a disjunction of bounds on times makes one
/// case for each alternative, so that the zones can hold it.
fn add(cases: &mut Cases<Constraint>, residue: &Residue, may_split: bool) {
    let has_room = |ways: usize| may_split && cases.len() * ways <= MAX_CASES;
    match residue {
        Residue::Settled(true) => {}
        Residue::Settled(false) => cases.clear(),
        Residue::All(parts) => parts.iter().for_each(|part| add(cases, part, may_split)),
        Residue::Any(ways) if residue.is_about_time() && has_room(ways.len()) => split(cases, ways),
        Residue::Difference(it) if it.relation == Relation::Ne => {
            if residue.is_about_time() && has_room(2) {
                let side = |relation| {
                    Residue::Difference(Box::new(Difference { relation, ..Difference::clone(it) }))
                };
                split(cases, &[side(Relation::Lt), side(Relation::Gt)]);
            } else {
                cases.retain(|case| case.add_difference(it));
            }
        }
        Residue::Difference(difference) => cases.retain(|case| case.add_difference(difference)),
        Residue::Any(_) | Residue::Other(_) => {
            let fact = residue.formula();
            cases.retain(|case| case.add_fact(fact.clone()));
        }
    }
}

/// Replaces each of `cases` by one copy for each of the alternatives in `ways`.
fn split(cases: &mut Cases<Constraint>, ways: &[Residue]) {
    let whole = std::mem::take(cases);
    for way in ways {
        let mut part = whole.clone();
        add(&mut part, way, true);
        cases.extend(part);
    }
}
