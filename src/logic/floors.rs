//! A normal form for floors, which keeps modular arithmetic on an unknown from growing.

use super::arithmetic::Linear;
use super::term::{Node, Term};
use super::value::Sort;

impl Term {
    pub(crate) fn has_floor(&self) -> bool {
        let mut found = false;
        self.walk(&mut |term| found |= matches!(term.node(), Node::Floor(_)));
        found
    }

    /// An equal term in which all that is whole has been taken out of each floor.
    ///
    /// `x % 256` is `x - 256 * floor(x / 256)`. So `((x + 1) % 256 + 1) % 256` becomes the same
    /// term as `(x + 2) % 256`, and a counter that wraps has only so many different terms.
    pub(crate) fn with_reduced_floors(&self) -> Term {
        if !self.has_floor() {
            return self.clone();
        }
        let Node::Floor(inner) = self.node() else {
            return self.map_children(&mut Term::with_reduced_floors);
        };
        let mut fraction = Linear::of(&inner.with_reduced_floors());
        let mut whole = Linear { parts: Vec::new(), constant: fraction.constant.floor() };
        fraction.constant = &fraction.constant - &whole.constant;
        for (part, by) in fraction.parts.iter_mut().filter(|(part, _)| part.sort() == Sort::Int) {
            whole.add(part, &by.floor());
            *by = &*by - &by.floor();
        }
        whole.into_term().plus(&fraction.into_term().floor())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::logic::arbitrary::{formula, formula_text, seeded};
    use crate::solver::Solver;

    #[test]
    fn a_wrapping_counter_keeps_its_size() {
        let reduced = |text| formula(text).with_reduced_floors();
        assert_eq!(
            reduced("(= j (mod (+ (mod (+ i 200) 256) 200) 256))"),
            reduced("(= j (mod (+ i 144) 256))")
        );
    }

    proptest! {
        #![proptest_config(seeded(40))]

        #[test]
        fn keeps_the_meaning(text in formula_text(), by in -7i64..8) {
            let i = crate::logic::Var::new("i", Sort::Int);
            let nested = formula("(= 0 (mod (- j 4) 5))");
            let Node::Compare(remainder, ..) = nested.node() else { unreachable!() };
            let original = formula(&text).with(&i, &remainder.scaled(&by.into()).plus(&i.term()));
            let differs = original.equals(&original.with_reduced_floors()).not();
            prop_assert_eq!(Solver::new().satisfiable(&differs), Ok(false));
        }
    }
}
