//! With a whole model doubt ends, unless the judge is strict.

use super::models::{model, of_model};
use super::random::whole_model;
use super::*;
use crate::model::Model;

/// A lease that may be renewed within 30, and is otherwise given up.
fn lease() -> Model {
    model(
        "state<start> free { transition take --> granting { input In; x := 1; c := 0; } }
        state granting { transition grant --> held { guard c <= 1; output Out(x); c := 0; } }
        state held {
            transition renew --> granting { input In; guard c < 30; x++; c := 0; }
            transition release --> free { guard 30 <= c <= 32; output Other; }
        }",
    )
}

/// A cell that is written and read, one request at a time.
fn cell() -> Model {
    model(
        "state<start> idle {
            transition write --> writing { input In(x); c := 0; }
            transition read --> reading { input Third; c := 0; }
        }
        state writing { transition done --> idle { guard c <= 1; output Other; } }
        state reading { transition value --> idle { guard c <= 1; output Out(x); } }",
    )
}

/// The judgements where doubt ends, and where it does not.
fn judged(model: &Model, trace: &str) -> [Judgement; 2] {
    let timing = whole_model(&number("0.01"));
    [false, true].map(|strict| {
        judge_by(
            &of_model(model),
            (&timing, Policy { strict, ..Policy::default() }),
            &events(trace),
        )
    })
}

#[track_caller]
fn assert_both(model: &Model, table: &[(&str, [&str; 2])]) {
    for (trace, verdicts) in table {
        let judgements = judged(model, trace);
        assert_eq!(
            judgements.each_ref().map(|it| it.verdict.name()),
            *verdicts,
            "{trace}: {judgements:#?}"
        );
    }
}

const BORDERLINE: &str = "1 In(0); 0.5 Out(1); 29.99 In(0)";
const TIMING: &str = "INCONCLUSIVE_TIMING";

#[test]
fn a_borderline_input_is_followed_both_ways() {
    assert_both(
        &lease(),
        &[
            (&format!("{BORDERLINE}; 0.5 Out(2); 31 Other"), ["PASS", "PASS"]),
            (&format!("{BORDERLINE}; 1.5 Other; 5 In(0); 0.5 Out(1); 31 Other"), ["PASS", TIMING]),
            // Until three outputs bear that out, an ignored input looks just like a lost reply.
            (&format!("{BORDERLINE}; 1.5 -"), [TIMING, TIMING]),
            (&format!("{BORDERLINE}; 1.5 Other; 5 In(0); 0.5 Out(1)"), [TIMING, TIMING]),
            ("1 In(0); 0.5 Out(1); 29.9 In(0); 1.5 Other", ["FAIL_OUTPUT", "FAIL_OUTPUT"]),
        ],
    );
}

#[test]
fn a_doubt_ends_after_three_predicted_outputs() {
    let two = format!("{BORDERLINE}; 0.5 Out(2); 31 Other; 5 In(0)");
    assert_both(
        &lease(),
        &[
            (&format!("{BORDERLINE}; 0.5 Out(9)"), [TIMING, TIMING]),
            (&format!("{two}; 0.5 Out(9)"), [TIMING, TIMING]),
            (&format!("{two}; 0.5 Out(1); 31 Out(9)"), ["FAIL_OUTPUT", TIMING]),
            (&format!("{two}; 0.5 Out(1); 40 -"), ["FAIL_DURATION", TIMING]),
        ],
    );
    let [ended, kept] = judged(&lease(), &format!("{two}; 0.5 Out(1); 31 Out(9)"));
    assert!(ended.assumption.as_ref().is_some_and(|it| it.contains("step 3, In(0)")), "{ended:?}");
    assert!(kept.reason.contains("step 3, In(0)"), "{kept:?}");
    assert_eq!(judged(&lease(), "1 In(0); 0.5 Out(9)")[0].assumption, None);
}

/// A worker that is ready for `Third` once it has done a hidden step, beside a timer that keeps the
/// states from ever being one. What `Other` does to `ready` is up to the test.
fn worker(on_other: &str) -> Model {
    let text = format!(
        "timed system S {{
        statemachine Timer {{
            var bool phase = false; var clock t;
            state<start> on {{ transition tick --> on {{ guard 3 <= t <= 7; phase := !phase; t := 0; }} }}
        }}
        statemachine Worker {{
            port input In(int); port input Third(int); port output Out(int); port output Other;
            var bool ready = true; var clock c;
            state<start> idle {{ transition ask --> asked {{ input In; c := 0; }} }}
            state asked {{ {on_other} }}
            state working {{
                transition tell --> working {{ output Out(1); }}
                transition done --> waiting {{ guard ready; }}
            }}
            state waiting {{ transition collect --> idle {{ input Third; }} }}
        }} }}"
    );
    Model::from_xlia(&text).unwrap()
}

#[test]
fn an_output_near_its_deadline_casts_no_doubt_on_later_inputs() {
    let model = worker("transition reply --> working { guard c <= 1; output Other; }");
    let trace = "5 In(0); 1.01 Other; 1 Out(1); 1 Third(0); 1 Out(9)";
    assert_both(&model, &[(trace, ["FAIL_OUTPUT", "FAIL_OUTPUT"])]);
    assert_eq!(judged(&model, trace)[0].assumption, None);
}

#[test]
fn an_input_is_in_doubt_however_long_ago_a_timing_decided_whether_it_is_specified() {
    let model = worker(
        "transition quick --> working { guard c <= 1; output Other; }
        transition slow --> working { guard 1 < c <= 2; output Other; ready := false; }",
    );
    let trace = |delay: &str, outputs: usize| {
        format!("5 In(0); {delay} Other; {}1 Third(0); 1 Out(9)", "1 Out(1); ".repeat(outputs))
    };
    assert_both(
        &model,
        &[
            (&trace("0.9", 1), ["FAIL_OUTPUT", "FAIL_OUTPUT"]),
            (&trace("0.99", 1), [TIMING, TIMING]),
            (&trace("0.99", 30), [TIMING, TIMING]),
        ],
    );
}

#[test]
fn with_no_links_another_order_counts_only_if_it_specifies_every_input() {
    let burst = "1 Third(0); 0.002 Out(0); 0.008 In(1); 0.002 Other";
    assert_both(&cell(), &[(&format!("{burst}; 9 Third(0); 0.1 Out(9)"), ["FAIL_OUTPUT", TIMING])]);
}

#[test]
fn an_order_of_two_links_that_the_model_does_not_specify_is_a_doubt() {
    let model = model(
        "state<start> a { transition first --> b { input In(x); } }
        state b { transition second --> d { input Third; } }
        state d { transition tell --> d { output Out(x); } }",
    );
    let crossed = "1 In(1) @a; 0.001 Third(0) >b; 1 Out(1) @a; 1 Out(1) @a";
    assert_both(
        &model,
        &[
            (&format!("{crossed}; 1 Out(9) @a"), [TIMING, TIMING]),
            (&format!("{crossed}; 1 Out(1) @a; 1 Out(9) @a"), ["FAIL_OUTPUT", TIMING]),
        ],
    );
    let [open, _] = judged(&model, &format!("{crossed}; 1 Out(9) @a"));
    assert!(open.reason.contains("step 1, In(1), and step 2, Third(0),"), "{}", open.reason);
}

#[test]
fn the_judge_goes_on_in_an_order_that_the_model_specifies() {
    // The reply was logged just before its request.
    let swapped = "1 In(4); 0.5 Other; 1 Out(4); 0.001 Third(0); 1 Third(0)";
    assert_both(
        &cell(),
        &[
            (&format!("{swapped}; 0.5 Out(4)"), [TIMING, TIMING]),
            (&format!("{swapped}; 0.5 Out(5)"), ["FAIL_OUTPUT", TIMING]),
        ],
    );
    let [excused, _] = judged(&cell(), &format!("{swapped}; 0.5 Out(4)"));
    assert_eq!(excused.steps, 3);
    assert!(excused.reason.contains("step 3, Out(4), and step 4, Third(0),"), "{}", excused.reason);
}

#[test]
fn two_writes_that_may_have_crossed_excuse_either_value_for_ever() {
    let model = model(
        "state<start> a {
            transition write --> a { input In(x); } transition also --> a { input Third(x); }
            transition tick --> a { output Other; } transition tell --> a { output Out(x); }
        }",
    );
    let trace = format!("1 In(1) @a; 0.001 Third(2) >b; {}", "1 Other @a; ".repeat(50));
    assert_both(
        &model,
        &[
            (&format!("{trace}1 Out(2) @a"), ["PASS", "PASS"]),
            (&format!("{trace}1 Out(1) @a"), [TIMING, TIMING]),
            (&format!("{trace}1 Out(3) @a"), ["FAIL_OUTPUT", "FAIL_OUTPUT"]),
        ],
    );
}

#[test]
fn a_test_case_fails_before_its_time_out_only_once_nothing_can_save_it() {
    let verdict = |rules, trace| {
        let policy = Policy { fails_when_overdue: true, ..Policy::default() };
        judge_by(&automaton(rules), (&timing("500", "0.1"), policy), &events(trace)).verdict.name()
    };
    assert_eq!(verdict(ECHO, "0 In(1); 2.1 -"), "INCONCLUSIVE_INCOMPLETE");
    assert_eq!(verdict(ECHO, "0 In(1); 2.3 -"), "FAIL_DURATION");
    // This test case fails a silence at any TM, though its output may still come.
    let late_window = &["1: Out(y) (<= 10 z1 20) => PASS", "1: - true => FAIL_DURATION"];
    assert_eq!(verdict(late_window, "5 -"), "INCONCLUSIVE_INCOMPLETE");
    assert_eq!(verdict(late_window, "21 -"), "FAIL_DURATION");
}
