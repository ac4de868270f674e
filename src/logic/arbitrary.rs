//! Formulas for tests, written or random.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::smt::read_script;
use super::term::Term;

pub(crate) const DECLARATIONS: &str = "(declare-const i Int)(declare-const j Int)\
    (declare-const x Real)(declare-const y Real)(declare-const p Bool)(declare-const q Bool)\
    (declare-const s String)(declare-const t String)";

/// A configuration of proptest that tries the same cases on every run.
pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Reads a formula over the variables of [`DECLARATIONS`].
pub(crate) fn formula(text: &str) -> Term {
    Term::and(read_script(&format!("{DECLARATIONS}(assert {text})")).unwrap().assertions)
}

fn numeric_text() -> impl Strategy<Value = String> {
    let leaf = select(
        &["i", "j", "x", "y", "i", "x", "0", "1", "3", "(- 2)", "0.5", "(div i 2)", "(mod j 3)"][..],
    );
    leaf.prop_map(String::from).prop_recursive(2, 4, 2, |inner| {
        prop_oneof![
            4 => (select(&["+", "-"][..]), inner.clone(), inner.clone()).prop_map(|(f, a, b)| format!("({f} {a} {b})")),
            2 => (2..4, inner.clone()).prop_map(|(by, a)| format!("(* {by} {a})")),
            1 => (inner.clone(), inner).prop_map(|(a, b)| format!("(ite (< x j) {a} {b})")),
        ]
    })
}

/// The SMT-LIB text of a random formula with no quantifier.
pub(crate) fn formula_text() -> impl Strategy<Value = String> {
    let relation = select(&["<", "<=", "=", "distinct", ">=", ">"][..]);
    let atom = prop_oneof![
        4 => (relation, numeric_text(), numeric_text()).prop_map(|(f, a, b)| format!("({f} {a} {b})")),
        1 => select(&["p", "q", "(= s t)", "(= s \"a\")", "(= t \"b\\u{e9}\")", "(= s (ite p t \"a\"))"][..]).prop_map(String::from),
    ];
    atom.prop_recursive(3, 8, 2, |inner| {
        prop_oneof![
            4 => (select(&["and", "and", "or", "=>", "="][..]), inner.clone(), inner.clone())
                .prop_map(|(f, a, b)| format!("({f} {a} {b})")),
            1 => inner.prop_map(|a| format!("(not {a})")),
        ]
    })
}
