//! Verdicts under a tolerance, stalls and crossings.

use super::*;

#[test]
fn a_duration_is_uncertain_by_twice_the_tolerance_however_many_events_it_spans() {
    let rules = &[
        "1: Other true => 2",
        "2: Other true => 3",
        "3: Other true => 4",
        "4: Other (= (+ z2 z3 z4) 3) => PASS",
        "4: Other (not (= (+ z2 z3 z4) 3)) => FAIL_OUTPUT",
    ];
    assert_verdicts(
        rules,
        &timing("5", "0.1"),
        &[
            ("1 Other; 1 Other; 1 Other; 1.2 Other", "PASS"),
            ("1 Other; 1 Other; 1 Other; 0.8 Other", "PASS"),
            ("1 Other; 1 Other; 1 Other; 1.21 Other", "FAIL_OUTPUT"),
            ("1 Other; 1 Other; 1 Other; 0.79 Other", "FAIL_OUTPUT"),
        ],
    );
}

#[test]
fn an_event_has_one_true_time() {
    let rules = &[
        "1: Other true => 2",
        "2: Other (<= z2 1) => 3",
        "3: Other (<= z3 1) => PASS",
        "3: Other (> z3 1) => FAIL_OUTPUT",
    ];
    assert_verdicts(
        rules,
        &timing("5", "0.1"),
        &[
            ("1 Other; 1.1 Other; 1.1 Other", "PASS"),
            ("1 Other; 1.15 Other; 1.15 Other", "FAIL_OUTPUT"),
        ],
    );
}

#[test]
fn the_time_out_is_no_deadline_of_the_system() {
    let rules = &["1: Other (>= z1 5.1) => PASS", "1: Other (< z1 5.1) => FAIL_OUTPUT"];
    assert_verdicts(
        rules,
        &timing("5", "0.1"),
        &[("4.95 Other", "PASS"), ("4.85 Other", "FAIL_OUTPUT")],
    );
    assert_verdicts(ECHO, &timing("2.1", "0.1"), &[("0 In(1); 2.1 -", "INCONCLUSIVE_TIMING")]);
    assert_verdicts(ECHO, &timing("2.2", "0.1"), &[("0 In(1); 2.2 -", "FAIL_DURATION")]);
}

#[test]
fn a_stimulus_that_may_have_missed_its_window_fails_no_one() {
    let rules = &["1: In(x) (<= z1 1) => 2", "2: Other true => PASS"];
    assert_verdicts(
        rules,
        &timing("5", "0.1"),
        &[
            ("0.8 In(1); 1 Out(1)", "FAIL_OUTPUT"),
            ("0.9 In(1); 1 Out(1)", "INCONCLUSIVE_TIMING"),
            ("1.1 In(1); 1 Other", "PASS"),
            ("1.3 In(1)", "INCONCLUSIVE_STIMULUS"),
        ],
    );
}

#[test]
fn a_stall_neither_fails_nor_passes_what_it_hides() {
    assert_verdicts(
        ECHO,
        &timing("5", "0.01"),
        &[
            ("0 In(1) @a; 1.5 Out(1) ~1.4 @a", "PASS"),
            ("0 In(1) @a; 3 Out(1) ~2.9 @a", "INCONCLUSIVE_TIMING"),
            ("0 In(1) @a; 9 Out(1) ~8.9 @a", "INCONCLUSIVE_TIMING"),
            ("3 In(1) ~3 @a; 0 Out(1) ~3 @a", "INCONCLUSIVE_TIMING"),
            ("0 In(1) @a; 9 Out(2) ~8.9 @a", "FAIL_OUTPUT"),
            ("0 In(1) @a; 9 Out(1) ~6 @a", "FAIL_OUTPUT"),
            ("0 In(1) @a; 9 Out(1) ~4 @a", "FAIL_DURATION"),
        ],
    );
}

#[test]
fn a_late_event_on_one_link_proves_no_silence_on_another() {
    assert_verdicts(
        ECHO,
        &timing("5", "0.01"),
        &[
            ("0 In(1) @a; 6 Third(1) @b; 1 Out(1) ~6.9 @a", "INCONCLUSIVE_TIMING"),
            ("0 In(1) @a; 6 In(1) @a; 0 Out(1) ~5.9 @a", "INCONCLUSIVE_TIMING"),
            ("0 In(1) @a; 6 Third(1) @b; 1 Out(1) ~1 @a", "FAIL_DURATION"),
            ("0 In(1) @a; 6 Third(1) @b", "FAIL_DURATION"),
        ],
    );
}

/// Sends a stimulus, unless the system speaks first.
const RACE: &[Rule] =
    &["1: In(x) true => 2", "1: Other true => INCONCLUSIVE_OUTPUT", "2: Out(y) true => PASS"];

#[test]
fn an_output_may_have_crossed_the_stimulus_before_it() {
    assert_verdicts(
        RACE,
        &timing("5", "0.1"),
        &[
            ("1 In(1) @a; 0.2 Other @a", "INCONCLUSIVE_TIMING"),
            ("1 In(1); 0.2 Other", "INCONCLUSIVE_TIMING"),
            ("1 In(1) @a; 0.21 Other @a", "FAIL_OUTPUT"),
            ("1 In(1) @a; 2 Other ~2 @a", "INCONCLUSIVE_TIMING"),
        ],
    );
    assert_verdicts(RACE, &timing("5", "0"), &[("1 In(1); 0 Other", "FAIL_OUTPUT")]);
}

#[test]
fn a_crossing_long_ago_still_excuses() {
    let rules =
        &["1: In(x) true => 2", "1: Other true => INCONCLUSIVE_OUTPUT", "2: Other true => 2"];
    let trace = |gap: &str| {
        format!("1 In(1) @a; {gap} Other @a; {}1 Out(1) @a", "1 Other @a; ".repeat(100))
    };
    assert_verdicts(
        rules,
        &timing("5", "0.1"),
        &[(&trace("0.1"), "INCONCLUSIVE_TIMING"), (&trace("1"), "FAIL_OUTPUT")],
    );
}

#[test]
fn outputs_may_cross_on_two_links_but_not_on_one() {
    let rules = &["1: Other true => 2", "2: Out(y) true => PASS"];
    assert_verdicts(
        rules,
        &timing("5", "0.1"),
        &[
            ("1 Out(1) @a; 0.1 Other @b", "INCONCLUSIVE_TIMING"),
            ("1 Out(1); 0.1 Other", "INCONCLUSIVE_TIMING"),
            ("1 Out(1) @a; 1 Out(1) @a; 1 Other ~2 @b", "INCONCLUSIVE_TIMING"),
            ("1 Out(1) @a; 0.1 Other @a", "FAIL_OUTPUT"),
            ("1 Out(1) @a; 0.3 Other @b", "FAIL_OUTPUT"),
            ("1 Out(1) @a", "FAIL_OUTPUT"),
        ],
    );
}

#[test]
fn a_quick_answer_from_a_third_party_excuses_nothing() {
    let rules = &[
        "1: Other true => 2",
        "1: Third(t) true => INCONCLUSIVE_INPUT_UNSPECIFIED",
        "2: Third(t) true => 3",
        "3: Other true => PASS",
    ];
    assert_verdicts(
        rules,
        &timing("5", "0.1"),
        &[
            ("1 Other @b; 0 Third(1) >b; 0 Out(1) @a", "FAIL_OUTPUT"),
            ("1 Other; 0 Third(1); 0 Out(1)", "FAIL_OUTPUT"),
            // Reported on a link of its own, it may really have come first.
            ("1 Other @a; 0 Third(1) @b; 1 Out(1) @a", "INCONCLUSIVE_TIMING"),
        ],
    );
}

#[test]
fn the_margin_is_the_distance_to_the_nearest_edge() {
    let margin = |trace| judge(ECHO, &timing("5", "0.1"), trace).margins.smallest;
    assert_eq!(margin("0 In(1); 0.5 Out(1) @a"), Some(number("1.5")));
    assert_eq!(margin("0 In(1); 2.1 Out(1) @a"), Some(number("-0.1")));
    let blurred = |tolerance| {
        judge(ECHO, &timing("5", tolerance), "0 In(1); 1 Out(1) @a").margins.are_blurred()
    };
    assert_eq!((blurred("0.1"), blurred("0.6")), (false, true));
}
