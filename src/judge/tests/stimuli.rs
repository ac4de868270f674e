//! The choice of stimuli.

use super::*;
use crate::logic::Value;

/// The first move under each of many seeds.
fn moves(rules: &[Rule], timing: &Timing, not_before: &str) -> Vec<Decision> {
    let automaton = automaton(rules);
    Solver::shared(|solver| {
        let judge = Judge::new(
            &automaton,
            solver,
            (timing.clone(), Policy::default()),
            Arithmetic::Z3,
            &Number::ZERO,
        );
        let first = |seed| {
            FollowPurpose::new(&automaton, timing, seed, Pace::Spread)
                .next(&judge, &number(not_before))
                .unwrap()
        };
        (0..40).map(first).collect()
    })
}

/// The values and the times of the first stimuli.
fn stimuli(rules: &[Rule], timing: &Timing) -> (BTreeSet<i64>, BTreeSet<Number>) {
    let parts = |next| match next {
        Decision::Send(Stimulus { args, at, .. }) => match &args[0] {
            Value::Number(value) => (value.to_i64().unwrap(), at),
            other => panic!("{other}"),
        },
        other => panic!("{other:?}"),
    };
    moves(rules, timing, "0").into_iter().map(parts).unzip()
}

fn within<T: Ord + std::fmt::Debug>(all: &BTreeSet<T>, low: T, high: T) {
    assert!(all.first() >= Some(&low) && all.last() <= Some(&high), "{all:?}");
}

#[test]
fn stimuli_vary_with_the_seed_and_favour_the_edges_of_data() {
    let rules = &["1: In(x) (<= 10 x 1000) => PASS"];
    let (values, times) = stimuli(rules, &timing("5", "0.01"));
    assert!(
        values.contains(&10) && values.contains(&1000) && values.len() > 10 && times.len() > 10,
        "{values:?}"
    );
    within(&values, 10, 1000);
    assert_eq!(moves(rules, &timing("5", "0.01"), "0"), moves(rules, &timing("5", "0.01"), "0"));
}

#[test]
fn stimuli_keep_clear_of_the_edges_of_time() {
    let (_, times) = stimuli(&["1: In(x) (<= 15 z1 25) => PASS"], &timing("100", "0.2"));
    within(&times, number("16"), number("24"));
    let (_, exact) = stimuli(&["1: In(x) (= z1 3) => PASS"], &timing("100", "0.01"));
    within(&exact, number("3"), number("3"));
}

#[test]
fn stimuli_leave_the_answer_room_before_the_time_out() {
    let exact = &["1: In(x) (<= 30 x 120) => 2", "2: Other (= z2 (+ x 12)) => PASS"];
    within(&stimuli(exact, &timing("100", "0")).0, 30, 87);
    let deadline = &["1: In(x) (<= 0 x 50) => 2", "2: Other (<= z2 x) => PASS"];
    within(&stimuli(deadline, &timing("10", "0.01")).0, 1, 9);
    // Where there is no choice, it is sent all the same.
    within(&stimuli(exact, &timing("20", "0")).0, 30, 120);
}

#[test]
fn an_unknown_is_not_the_testers_to_choose() {
    let rules = &["1: In(x) (and (>= x 0) (or (<= x limit) (= x 7))) => PASS"];
    assert_eq!(stimuli(rules, &timing("5", "0")).0, BTreeSet::from([7]));
}

#[test]
fn a_stimulus_comes_before_the_system_may_leave_the_purpose() {
    let rules = &["1: In(x) (<= z1 50) => PASS", "1: Other (>= z1 4) => INCONCLUSIVE_OUTPUT"];
    within(&stimuli(rules, &timing("100", "0.01")).1, number("0"), number("3.9"));
}

#[test]
fn values_that_are_no_interval_vary_too() {
    let (values, _) =
        stimuli(&["1: In(x) (and (<= 0 x 700) (= (mod x 7) 3)) => PASS"], &timing("5", "0"));
    assert!(values.len() > 5 && values.iter().all(|value| value % 7 == 3), "{values:?}");
}

/// The arguments with which walks of a model that takes `In` and answers by `guard` begin.
fn first_arguments(parameters: &str, guard: &str) -> BTreeSet<Vec<i64>> {
    let text = format!(
        "statemachine M {{
            port input In({parameters}); port output Out; var int x; var int y;
            state< start > idle {{ transition ask --> busy {{ input In(x, y); }} }}
            state busy {{ transition answer --> idle {{ guard {guard}; output Out; }} }}
        }}"
    );
    let automaton = models::of_model(&crate::model::Model::from_xlia(&text).unwrap());
    let timing = Timing { time_out: None, tolerance: Number::ZERO };
    let solver = Solver::new();
    let judge = Judge::new(
        &automaton,
        &solver,
        (timing.clone(), Policy::default()),
        Arithmetic::Z3,
        &Number::ZERO,
    );
    let first = |seed| {
        let mut walk =
            Explore::new(&automaton, timing.clone(), true, WalkLimits::default(), seed).unwrap();
        let Ok(Decision::Send(stimulus)) = walk.next(&judge, &Number::ZERO) else {
            panic!("{seed}")
        };
        stimulus.args.iter().map(|it| it.to_json().as_i64().unwrap()).collect()
    };
    (0..100).map(first).collect()
}

#[test]
fn the_edges_of_whole_numbers_on_a_rational_port_are_tried() {
    let tried = first_arguments("rational, int", "300 <= x && x <= 7000 && y == 0");
    assert!(tried.contains(&vec![300, 0]) && tried.contains(&vec![7000, 0]), "{tried:?}");
}

#[test]
fn each_boundary_of_a_disjunction_is_tried_where_it_alone_decides() {
    let tried = first_arguments("int, int", "x > 500 || y < -700");
    assert!(tried.iter().filter(|it| it[0] == 501 && it[1] >= -700).count() > 1, "{tried:?}");
    assert!(tried.iter().any(|it| it[0] == 500 && it[1] == -701), "{tried:?}");
}

#[test]
fn a_window_that_depends_on_rounding_is_kept_clear_of_too() {
    let rules = &[
        "1: In(x) (exists ((n Int)) (and (<= (+ z1 0.5) n 40) (<= (- n 30) (* 2 z1)) (<= 10 n (* 3 z1)))) => PASS",
    ];
    let (_, times) = stimuli(rules, &timing("100", "0.1"));
    within(&times, number("4"), number("39"));
    assert!(times.len() > 10, "{times:?}");
}

#[test]
fn a_late_tester_chooses_again_or_gives_up() {
    let rules = &["1: In(x) (<= z1 2) => PASS"];
    let later = moves(rules, &timing("5", "0.01"), "1.5");
    assert!(
        later
            .iter()
            .all(|it| matches!(it, Decision::Send(stimulus) if stimulus.at >= number("1.5")))
    );
    assert_eq!(moves(rules, &timing("5", "0.01"), "3")[0], Decision::Stuck);
    assert_eq!(
        moves(&["1: Other true => PASS"], &timing("5", "0"), "0")[0],
        Decision::Wait(number("5"))
    );
}

/// The second stimulus's values and its delay after the answer, which comes after `delay`. If the
/// strategy `waits`, it is asked for a move while that answer is awaited.
fn second_stimulus(rules: &[Rule], seed: u64, delay: &str, waits: bool) -> (Vec<Value>, Number) {
    let (automaton, timing) = (automaton(rules), timing("5", "0.01"));
    Solver::shared(|solver| {
        let setting = (timing.clone(), Policy::default());
        let mut judge = Judge::new(&automaton, solver, setting, Arithmetic::Z3, &Number::ZERO);
        let mut strategy = FollowPurpose::new(&automaton, &timing, seed, Pace::Spread);
        let mut next = |judge: &Judge<'_>| strategy.next(judge, judge.now()).unwrap();
        let Decision::Send(first) = next(&judge) else { panic!("no first stimulus") };
        assert!(judge.observe(&event(&format!("{} In({})", first.at, first.args[0]))).is_none());
        if waits {
            assert!(matches!(next(&judge), Decision::Wait(_)));
        }
        assert!(judge.observe(&event(&format!("{delay} Out(40)"))).is_none());
        let Decision::Send(second) = next(&judge) else { panic!("no second stimulus") };
        (second.args, second.at - judge.now())
    })
}

#[test]
fn a_stimulus_is_the_same_whether_or_not_it_was_chosen_ahead() {
    const FIRST: Rule = "1: In(x) (<= 0 x 9) => 2";
    let foreseen =
        [FIRST, "2: Out(y) (= y 40) => 3", "3: In(v) (and (< x v y) (<= 1 z3 2)) => PASS"];
    let unforeseen = [FIRST, "2: Out(y) (<= 20 y 60) => 3", "3: In(v) (<= (- y 1) v y) => PASS"];
    for (rules, low, high) in [(foreseen, 1, 39), (unforeseen, 39, 40)] {
        let mut values = BTreeSet::new();
        for seed in 0..8 {
            let ahead = second_stimulus(&rules, seed, "0.5", true);
            assert_eq!(ahead, second_stimulus(&rules, seed, "0.003", false));
            values.insert(ahead.0[0].clone());
        }
        assert!(values.len() > 1);
        within(&values, Value::Number(low.into()), Value::Number(high.into()));
    }
}

#[test]
fn a_stimulus_that_depends_on_the_answers_time_is_chosen_after_it() {
    let rules =
        ["1: In(x) (<= 0 x 9) => 2", "2: Out(y) true => 3", "3: In(v) (= (+ z2 z3) 3) => PASS"];
    for (delay, rest) in [("0.5", "2.5"), ("2", "1")] {
        assert_eq!(second_stimulus(&rules, 1, delay, true).1, number(rest));
    }
}
