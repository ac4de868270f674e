//! What is left of a guard once it has been evaluated as far as it can be.

use crate::logic::{Number, Relation, Term, Var};

/// A formula over symbols, in the pieces that a [`Constraint`](super::Constraint) takes in.
#[derive(Clone, Debug)]
pub(crate) enum Residue {
    /// The formula is true for all values of the symbols, or for none.
    Settled(bool),
    /// A bound on a symbol or on a difference of two, which a zone may be able to hold.
    Difference(Box<Difference>),
    /// A formula that no zone can hold.
    Other(Term),
    All(Vec<Residue>),
    Any(Vec<Residue>),
}

/// `plus - minus RELATION limit`, where a missing `minus` is 0.
#[derive(Clone, Debug)]
pub(crate) struct Difference {
    pub(super) plus: Var,
    pub(super) minus: Option<Var>,
    pub(super) relation: Relation,
    pub(super) limit: Number,
}

impl Difference {
    pub(super) fn formula(&self) -> Term {
        let minus = self.minus.as_ref().map_or_else(|| 0.into(), Var::term);
        self.plus.term().minus(&minus).compare(self.relation, &(&self.limit).into())
    }

    pub(super) fn symbols(&self) -> impl Iterator<Item = &Var> {
        [&self.plus].into_iter().chain(&self.minus)
    }
}

impl Residue {
    pub(crate) fn as_bool(&self) -> Option<bool> {
        if let Self::Settled(truth) = self { Some(*truth) } else { None }
    }

    pub(crate) fn formula(&self) -> Term {
        match self {
            Self::Settled(truth) => (*truth).into(),
            Self::Difference(difference) => difference.formula(),
            Self::Other(formula) => formula.clone(),
            Self::All(parts) => Term::and(parts.iter().map(Self::formula)),
            Self::Any(parts) => Term::or(parts.iter().map(Self::formula)),
        }
    }

    pub(crate) fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::junction(true, parts)
    }

    pub(crate) fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::junction(false, parts)
    }

    /// The conjunction of `parts` if `all` is set, and otherwise their disjunction. It stops at the
    /// first part that settles the whole, so the later ones are never evaluated.
    fn junction(all: bool, parts: impl IntoIterator<Item = Self>) -> Self {
        let mut open = Vec::new();
        for part in parts {
            match part {
                Self::Settled(truth) if truth == all => {}
                Self::Settled(_) => return part,
                _ => open.push(part),
            }
        }
        match open.len() {
            0 => Self::Settled(all),
            1 => open.swap_remove(0),
            _ if all => Self::All(open),
            _ => Self::Any(open),
        }
    }

    /// Whether it is made of differences alone, and each is of a time.
    pub(super) fn is_about_time(&self) -> bool {
        match self {
            Self::Settled(_) => true,
            Self::Difference(it) => it.symbols().any(|var| var.kind().is_time()),
            Self::Other(_) => false,
            Self::All(parts) | Self::Any(parts) => parts.iter().all(Self::is_about_time),
        }
    }
}
