//! Verdicts when time is exact.

use super::*;

#[test]
fn each_way_out_of_the_purpose_has_its_verdict() {
    assert_verdicts(
        ECHO,
        &timing("5", "0"),
        &[
            ("0 In(3); 2 Out(3)", "PASS"),
            ("0 In(3); 2 Out(3.0)", "PASS"),
            ("0 In(3); 2.0000000000000000000001 Out(3)", "FAIL_OUTPUT"),
            ("0 In(3); 1 Out(4)", "FAIL_OUTPUT"),
            ("0 In(3); 1 Out(3.5)", "FAIL_OUTPUT"),
            ("0 In(3); 1 Out", "FAIL_OUTPUT"),
            ("0 In(3); 1 Bogus", "FAIL_OUTPUT"),
            ("0 In(3); 5 -", "FAIL_DURATION"),
            ("0 In(3); 5 Out(3)", "FAIL_DURATION"),
            ("0 In(3); 4.9 -; 0 Out(3)", "INCONCLUSIVE_INCOMPLETE"),
            ("0 In(3)", "INCONCLUSIVE_INCOMPLETE"),
            ("", "INCONCLUSIVE_INCOMPLETE"),
            ("5 In(3)", "INCONCLUSIVE_DURATION"),
            ("0 In(10)", "INCONCLUSIVE_STIMULUS"),
            ("0 In(true)", "INCONCLUSIVE_STIMULUS"),
            ("0 In(3); 0 In(3)", "INCONCLUSIVE_STIMULUS"),
            ("0 Third(1)", "INCONCLUSIVE_INPUT_UNSPECIFIED"),
            ("0 Third(1,2)", "INCONCLUSIVE_INPUT_UNSPECIFIED"),
        ],
    );
}

#[test]
fn tenths_add_up_exactly() {
    let rules = &[
        "1: Other true => 2",
        "2: Other (= (+ z1 z2) 0.3) => PASS",
        "2: Other (not (= (+ z1 z2) 0.3)) => FAIL_OUTPUT",
    ];
    assert_verdicts(
        rules,
        &timing("5", "0"),
        &[("0.1 Other; 0.2 Other", "PASS"), ("0.1 Other; 1/3 Other", "FAIL_OUTPUT")],
    );
}

#[test]
fn an_unknown_keeps_what_a_guard_said_of_it() {
    let rules = &[
        "1: Out(a) (> limit a) => 2",
        "1: Out(a) (<= limit a) => FAIL_OUTPUT",
        "2: Out(b) (= limit b) => 3",
        "2: Out(b) (not (= limit b)) => FAIL_OUTPUT",
        "3: Out(c) (= limit c) => PASS",
        "3: Out(c) (not (= limit c)) => FAIL_OUTPUT",
    ];
    assert_verdicts(
        rules,
        &timing("5", "0"),
        &[
            ("0 Out(5); 0 Out(6); 0 Out(6)", "PASS"),
            ("0 Out(5); 0 Out(5)", "FAIL_OUTPUT"),
            ("0 Out(5); 0 Out(6); 0 Out(7)", "FAIL_OUTPUT"),
        ],
    );
}

#[test]
fn nothing_fails_after_a_branch_that_may_have_been_inconclusive() {
    let rules = &[
        "1: Out(a) (= a mode) => 2",
        "1: Out(a) (and (not (= a mode)) (> a 0)) => INCONCLUSIVE_OUTPUT",
        "2: Other true => PASS",
    ];
    assert_verdicts(
        rules,
        &timing("5", "0"),
        &[
            ("0 Out(1); 0 Other", "PASS"),
            ("0 Out(1); 0 Out(1)", "INCONCLUSIVE_TIMING"),
            ("0 Out(0); 0 Out(1)", "FAIL_OUTPUT"),
        ],
    );
}

#[test]
fn an_unknown_that_an_earlier_event_revealed_casts_no_doubt() {
    let rules = &[
        "1: Out(a) true => 2",
        "2: In(x) (and (= a (+ id 1)) (> id 0)) => 3",
        "3: Other true => PASS",
    ];
    assert_verdicts(rules, &timing("5", "0"), &[("0 Out(7); 0 In(1); 0 Out(1)", "FAIL_OUTPUT")]);
}

#[test]
fn a_gap_in_the_test_case_is_no_verdict_on_the_system() {
    let rules = &["1: Out(a) (> a 0) => PASS"];
    assert_verdicts(rules, &timing("5", "0"), &[("0 Out(0)", "ERROR"), ("5 -", "ERROR")]);
}

#[test]
fn what_z3_cannot_decide_is_an_error() {
    let automaton = automaton(&[
        "1: Out(a) (and (> i 0) (> j 0) (= (+ (* i i i) (* j j j)) (* k k k a))) => PASS",
    ]);
    let solver = Solver::with_time_limit(std::time::Duration::from_millis(50));
    let mut judge = Judge::new(
        &automaton,
        &solver,
        (timing("5", "0"), Policy::default()),
        Arithmetic::Z3,
        &Number::ZERO,
    );
    let judgement = judge.observe(&event("0 Out(1)")).unwrap();
    assert_eq!(judgement.verdict, Verdict::Error);
    assert!(judgement.reason.contains("unknown"), "{}", judgement.reason);
}

#[test]
fn a_failure_says_what_was_allowed() {
    let rules = &[
        "1: In(x) true => 2",
        "2: Out(y) (and (exists ((fee Int)) (and (> fee 0) (= y (+ x fee)))) (< 1 (+ z1 z2) 3)) => PASS",
        "2: Out(y) (= y x) => INCONCLUSIVE_OUTPUT",
        "2: Out(y) true => FAIL_OUTPUT",
        "2: Third(t) (= (mod t 2) 0) => INCONCLUSIVE_UNCROLLABLE_INPUT_SPECIFIED",
    ];
    let judgement = judge(rules, &timing("5", "0.01"), "0.5 In(50); 1 Out(49)");
    assert_eq!(judgement.observed.as_deref(), Some("Out(49) after 1"));
    assert_eq!(
        judgement.expected.iter().map(ToString::to_string).collect::<Vec<_>>(),
        [
            "Out(51 or more) after over 0.5 to under 2.5",
            "Out(50) at any time (off the purpose)",
            "Third(such that value1 == 2 * floor(0.5 * value1)) at any time (from a third party, off the purpose)",
        ]
    );
}

#[test]
fn the_lint_finds_overlaps_gaps_and_dead_ends_in_context() {
    let warnings = |rules| lint(&case(rules)).iter().map(ToString::to_string).collect::<Vec<_>>();
    assert_eq!(
        warnings(&[
            "1: In(x) (= x 3) => 2",
            "1: Third(t) true => INCONCLUSIVE_INPUT_UNSPECIFIED",
            "1: - true => INCONCLUSIVE_DURATION",
            "2: Out(y) (and (= y x) (= z2 1)) => INCONCLUSIVE_OUTPUT",
            "2: Out(y) (= x 3) => FAIL_OUTPUT",
            "2: Third(t) (or (not (= t 4)) (not (= z2 2))) => INCONCLUSIVE_INPUT_UNSPECIFIED",
            "2: - true => FAIL_DURATION",
            "3: - true => PASS",
        ]),
        [
            "state 2: the guards of Out to INCONCLUSIVE_OUTPUT and Out to FAIL_OUTPUT overlap, such as Out(3) after 1",
            "state 2: no transition covers some observations of Third, such as Third(4) after 2",
            "state 3: no transition leads here",
            "no path leads to PASS",
        ]
    );
}
