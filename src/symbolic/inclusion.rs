//! Compares stores, and merges them.
//!
//! The names of symbols mean nothing outside their store. So one store includes another if some
//! substitution for its symbols turns its values into the other's, and its constraint into one
//! that the other's implies. Any such substitution is a proof; we look for the obvious one.
//!
//! For example, `x = a` with `0 <= a <= 9` includes `x = b + 1` with `2 <= b <= 4`. The
//! substitution, or witness, is `a := b + 1`, and `2 <= b <= 4` implies `0 <= b + 1 <= 9`.

use std::borrow::Cow;
use std::hash::{Hash, Hasher};

use smallvec::SmallVec;

use super::matrix::{Bound, Index, ZERO};
use super::store::Store;
use super::zone::Zone;
use crate::logic::{Node, Number, Sort, Term, Var, VarKind};
use crate::solver::Solver;

/// Which stores may become one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Merging {
    /// Those whose union is a zone, so that nothing is gained or lost.
    Exact,
    /// Any that differ only in their zones. The result may hold valuations that neither did.
    Hull,
}

/// A substitution: for symbols of the including store, terms over those of the included one.
type Witness<'a> = SmallVec<[(&'a Var, Cow<'a, Term>); 12]>;

fn image<'a>(witness: &'a Witness<'_>, symbol: &Var) -> Option<&'a Term> {
    witness.iter().find(|(var, _)| *var == symbol).map(|(_, term)| term.as_ref())
}

fn apply(witness: &Witness<'_>, term: &Term) -> Term {
    term.substitute_by(&|var| image(witness, var).cloned())
}

impl Store {
    /// A hash of the known values, other than instants. Stores with different keys are not worth
    /// comparing: some discrete value differs.
    pub(crate) fn discrete_key(&self) -> u64 {
        let mut hasher = rustc_hash::FxHasher::default();
        let discrete =
            self.variables.iter().zip(&self.values).filter(|it| it.0.kind() != VarKind::Origin);
        discrete.for_each(|(_, value)| value.as_value().hash(&mut hasher));
        hasher.finish()
    }

    /// Whether every valuation of `other`, which has the same variables, is surely one of these.
    ///
    /// False may also mean that no proof was found, which only costs the caller one more state.
    pub(crate) fn includes(&self, other: &Self, solver: &Solver) -> bool {
        let Some(witness) = self.witness(other) else { return false };
        let own = &self.constraint;
        let implies = |fact: &Term| {
            let fact = apply(&witness, fact);
            other.constraint.facts.conjuncts().contains(&fact)
                || (!fact.is_quantified()
                    && other.constraint.allows(&other.constraint.residue(&fact.not()), solver)
                        == Ok(false))
        };
        let zone_is_implied = match self.positions(other, &witness) {
            Some(positions) => own.zone.matrix.includes(&other.constraint.zone.matrix, &positions),
            None => own.zone.formulas(|_, _| true).iter().all(implies),
        };
        zone_is_implied && own.facts.conjuncts().iter().all(implies)
    }

    /// One store for the valuations of both, if `merging` allows one.
    ///
    /// For example, `0 <= x <= 2` and `1 <= x <= 5` merge exactly. `0 <= x <= 1` and `4 <= x <= 5`
    /// merge only as their hull, `0 <= x <= 5`.
    pub(crate) fn merged_with(&self, other: &Self, merging: Merging) -> Option<Self> {
        let witness = self.witness(other)?;
        let own = &self.constraint.zone;
        // A symbol with a timestamp must go on standing for that event.
        let keeps_stamps = own.symbols().filter(|(_, it)| it.stamp.is_some()).all(|(_, it)| {
            image(&witness, &it.var).is_none_or(|term| term.as_var() == Some(&it.var))
        });
        let theirs = &other.constraint;
        let is_same_sort = |(var, term): &(&Var, Cow<'_, Term>)| {
            term.as_value().is_some() || term.sort() == var.sort()
        };
        // The zones are compared by their entries. Any other symbol must merely be renamed.
        let is_renamed = |var: &Var| {
            let renamed = image(&witness, var).cloned().unwrap_or_else(|| var.term());
            let is_free = |it: &Var| theirs.zone.index_of(it).is_none();
            renamed.as_var().is_some_and(is_free)
                && witness.iter().all(|(other, term)| {
                    *other == var || !term.mentions_any(&|it| renamed.mentions(it))
                })
        };
        let mut terms = self.values.iter().chain([&self.constraint.facts]);
        if (merging == Merging::Exact && !keeps_stamps)
            || apply(&witness, &self.constraint.facts) != theirs.facts
            || !witness.iter().all(is_same_sort)
            || terms
                .any(|it| it.mentions_any(&|var| own.index_of(var).is_none() && !is_renamed(var)))
        {
            return None;
        }
        let positions = self.positions(other, &witness)?;
        let seen = own.matrix.map(|row, column| entry(&theirs.zone, &positions, row, column));
        let hull = own.matrix.hull(&seen);
        (merging == Merging::Hull || hull.is_covered_by(&own.matrix, &seen)).then(|| {
            let mut merged = self.clone();
            merged.constraint.zone.matrix = hull;
            merged
        })
    }

    /// A substitution that turns these values into those of `other`. It leaves alone the symbols
    /// that the values do not determine.
    fn witness<'a>(&'a self, other: &'a Self) -> Option<Witness<'a>> {
        let mut witness = Witness::new();
        let fits = |var: &Var, term: &Term| var.sort() != Sort::Int || term.sort() == Sort::Int;
        let pairs = || self.values.iter().zip(&other.values);
        for (own, theirs) in pairs() {
            match own.node() {
                Node::Const(_) if own != theirs => return None,
                Node::Var(var) => match image(&witness, var) {
                    Some(known) if known != theirs => return None,
                    Some(_) => {}
                    None if fits(var, theirs) => witness.push((var, Cow::Borrowed(theirs))),
                    None => return None,
                },
                _ => {}
            }
        }
        // Solves each sum that has one symbol left open: `a + 1` against `b` gives `a := b - 1`.
        let compound = || pairs().filter(|(own, _)| own.size() > 1);
        for (own, theirs) in compound() {
            let Node::Sum(parts, _) = own.node() else { continue };
            let is_open = |part: &Term| part.mentions_any(&|var| image(&witness, var).is_none());
            let open: Vec<_> = parts.iter().filter(|(part, _)| is_open(part)).collect();
            let [(part, by)] = open[..] else { continue };
            let rest = apply(&witness, &own.minus(&part.scaled(by)));
            let solution = theirs.minus(&rest).scaled(&(Number::ONE / by));
            if let Some(var) = part.as_var().filter(|var| fits(var, &solution)) {
                witness.push((var, Cow::Owned(solution)));
            }
        }
        compound().all(|(own, theirs)| apply(&witness, own) == *theirs).then_some(witness)
    }

    /// Where each index of this zone is in that of `other`, and at what offset. `None` if some
    /// symbol is not there, or the scales differ.
    fn positions(&self, other: &Self, witness: &Witness<'_>) -> Option<Positions> {
        let (own, theirs) = (&self.constraint.zone, &other.constraint.zone);
        let mut positions = Positions::new();
        positions.push((ZERO, 0));
        for (_, symbol) in own.symbols() {
            positions.push(match image(witness, &symbol.var) {
                Some(term) => theirs.locate(term)?,
                None => (theirs.index_of(&symbol.var)?, 0),
            });
        }
        own.has_scale_of(theirs).then_some(positions)
    }
}

/// For each index of one zone, the index of another zone and the scaled offset that stand for it.
type Positions = SmallVec<[(Index, i128); 16]>;

/// The bound that `zone` gives on the difference of the terms at two of `positions`.
fn entry(zone: &Zone, positions: &Positions, row: Index, column: Index) -> Bound {
    let ((plus, above), (minus, below)) = (positions[row], positions[column]);
    zone.at(plus, minus).shifted(above - below)
}
