//! Our own logic, held against Z3's.

use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::logic::arbitrary::{DECLARATIONS, formula, formula_text, seeded};
use crate::logic::{Number, Sort, Value};
use crate::symbolic::Store;

fn vars() -> Vec<Var> {
    crate::logic::smt::read_script(&format!("{DECLARATIONS}(assert true)")).unwrap().declared
}

/// A value for each variable, in the order of `DECLARATIONS`.
fn values() -> impl Strategy<Value = Bindings> {
    let text = || select(&["a", "bé", "c"][..]);
    (-3i64..4, -3i64..4, -6i64..7, -6i64..7, any::<[bool; 2]>(), text(), text()).prop_map(
        |(i, j, x, y, [p, q], s, t)| {
            let half = |halves| Number::ratio(halves, 2).into();
            let string = |text: &str| Value::String(text.into()).into();
            let values: [Term; 8] =
                [i.into(), j.into(), half(x), half(y), p.into(), q.into(), string(s), string(t)];
            vars().into_iter().zip(values).collect()
        },
    )
}

/// Asks Z3, through its own parser, whether `text` can hold with `values`.
fn z3_reads(text: &str, values: &Bindings) -> bool {
    let fixed = Term::and(values.iter().map(|(var, value)| var.term().equals(value)));
    let fixed = crate::logic::smt::write_script(&[], &fixed);
    let fixed = &fixed[fixed.find("(assert").unwrap()..];
    let solver = z3::Solver::new();
    solver.push();
    solver.from_string(format!("{DECLARATIONS}{fixed}(assert {text})"));
    assert_eq!(solver.get_assertions().len(), 2, "Z3 could not read {fixed} or {text}");
    let answer = solver.check();
    assert_ne!(answer, SatResult::Unknown);
    answer == SatResult::Sat
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn exact_arithmetic_agrees_with_z3(text in formula_text(), values in values()) {
        let ours = formula(&text).substitute(&values).as_bool();
        prop_assert_eq!(ours, Some(z3_reads(&text, &values)));
        prop_assert_eq!(ours, Store::new(values.clone()).residue(&formula(&text), &[]).as_bool());
        prop_assert_eq!(ours, Solver::new().satisfiable_with(&formula(&text), &values, &true.into()).ok());
    }

    #[test]
    fn computing_at_zero_agrees_with_searching(text in formula_text(), mut values in values(), open in 0usize..8) {
        values.remove(&vars()[open]);
        let answer = Solver::new().satisfiable_with(&formula(&text), &values, &true.into());
        prop_assert_eq!(answer, Ok(z3_reads(&text, &values)));
    }

    #[test]
    fn stated_values_are_a_solution_only_if_the_rest_holds(text in formula_text(), values in values()) {
        let stated = values.iter().map(|(var, value)| var.term().equals(value));
        let solution = Solver::new().solve(&Term::and(stated.chain([formula(&text)])), &vars());
        prop_assert_eq!(solution, Ok(z3_reads(&text, &values).then_some(values)));
    }

    #[test]
    fn projection_agrees_with_z3(text in formula_text(), mut values in values(), first in 0usize..8, second in 0usize..8) {
        let hidden = [vars()[first].clone(), vars()[second].clone()];
        values.retain(|var, _| !hidden.contains(var));
        let projected = formula(&text).project(hidden).substitute(&values);
        prop_assert_eq!(Solver::new().satisfiable(&projected), Ok(z3_reads(&text, &values)));
    }

    #[test]
    fn dropping_a_floor_admits_nothing_new(text in formula_text(), values in values()) {
        let y = &vars()[3];
        let rounded = formula(&text).with(y, &y.term().floor());
        let holds = |formula: &Term| formula.substitute(&values).is_true();
        prop_assert!(holds(&rounded) || !holds(&rounded.without_rounding()));
    }

    #[test]
    fn a_solution_satisfies_its_formula(text in formula_text()) {
        let formula = formula(&text);
        if let Some(solution) = Solver::new().solve(&formula, &vars()).unwrap() {
            prop_assert!(formula.substitute(&solution).is_true());
        }
    }
}

#[test]
fn z3_eliminates_what_we_cannot() {
    let hard = formula("(exists ((k Int)) (and (= (mod k 3) 0) (<= i k j)))");
    assert!(hard.eliminate_quantifiers().is_quantified());
    let easy = Solver::new().eliminate_quantifiers(&hard);
    for (i, j, expected) in [(1, 2, false), (1, 3, true), (-2, -1, false), (-3, -3, true)] {
        let at = easy
            .with(&Var::new("i", Sort::Int), &i.into())
            .with(&Var::new("j", Sort::Int), &j.into());
        assert_eq!(at.as_bool(), Some(expected), "{i} to {j} in {easy}");
    }
}

#[test]
fn numbers_of_any_size_survive_the_round_trip() {
    let x = Var::new("x", Sort::Real);
    for text in
        ["-123456789012345678901234567891/7", "-9223372036854775808", "4294967297/4294967299"]
    {
        let number: Term = text.parse::<Number>().unwrap().into();
        let solution = Solver::new().solve(&x.term().equals(&number), std::slice::from_ref(&x));
        assert_eq!(solution.unwrap().unwrap()[&x], number);
    }
}

#[test]
fn a_question_beyond_the_time_limit_is_undecided() {
    let cubes = formula("(and (> i 0) (> j 0) (is_int x) (= (+ (* i i i) (* j j j)) (* x x x)))");
    assert!(Solver::with_time_limit(Duration::from_millis(50)).satisfiable(&cubes).is_err());
}
