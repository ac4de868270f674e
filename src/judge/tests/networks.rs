//! Several machines, hidden moves, fresh values and mistakes.

use std::sync::Arc;

use super::models::{assert_log_verdicts, model, of_model, played};
use super::random::whole_model;
use super::*;
use crate::logic::{Relation, Sort, Var};
use crate::model::{Deadlines, Delivery, Model, Urgency};

fn lock() -> Model {
    Model::from_xlia(include_str!("../../../scenarios/redis-lock/lock.xlia")).unwrap()
}

fn judged(model: &Model, tolerance: &str, trace: &str) -> Judgement {
    judge_events(&of_model(model), &whole_model(&number(tolerance)), &events(trace))
}

#[test]
fn requests_in_flight_are_taken_in_any_order_but_only_one_wins() {
    let both = "0 a.Ask(100); 1 b.Ask(200)";
    assert_log_verdicts(
        &lock(),
        "0",
        &[
            (&format!("{both}; 1 a.Got(1); 1 b.Denied"), "PASS"),
            (&format!("{both}; 1 a.Denied; 1 b.Got(7)"), "PASS"),
            (&format!("{both}; 1 a.Got(1); 1 b.Got(2)"), "FAIL_OUTPUT"),
            (&format!("{both}; 1 a.Denied; 1 b.Denied"), "FAIL_OUTPUT"),
            (&format!("{both}; 1 a.Got(1); 98 b.Got(2)"), "PASS"),
            (&format!("{both}; 1 a.Got(1); 97.9 b.Got(2)"), "FAIL_OUTPUT"),
            (&format!("{both}; 1 a.Got(5); 200 b.Got(5)"), "FAIL_OUTPUT"),
        ],
    );
}

#[test]
fn a_hidden_step_has_a_deadline_too() {
    let held = "0 a.Ask(100); 10 a.Got(1)";
    assert_log_verdicts(
        &lock(),
        "0",
        &[
            (&format!("{held}; 101 b.Ask(100); 5 b.Denied"), "PASS"),
            (&format!("{held}; 101.1 b.Ask(100); 5 b.Denied"), "FAIL_OUTPUT"),
            (&format!("{held}; 5000 -"), "PASS"),
        ],
    );
}

#[test]
fn a_fail_names_the_machine_and_what_each_allowed() {
    let late = judged(&lock(), "0", "0 a.Ask(100); 200 b.Ask(100); 150 b.Got(1)");
    assert_eq!(late.verdict, Verdict::FailDuration);
    assert!(late.reason.starts_with("in a: "), "{}", late.reason);
    let own = judged(&lock(), "0", "0 a.Ask(100); 350 a.Got(1)");
    assert_eq!(
        (own.verdict, own.reason.as_str()),
        (Verdict::FailOutput, "in a: a.Got came 50 units too late")
    );
    let names: Vec<&str> = own.machines.iter().map(|it| it.0.as_str()).collect();
    assert_eq!(names, ["Lease", "a", "b", "c"]);
}

#[test]
fn a_fresh_value_is_the_systems_choice_and_never_excuses_a_silence() {
    let model = model(
        "state<start> a { transition ask --> b { input In; c := 0; } }
        state b { transition tell --> d { guard c <= 1; newfresh(x); guard x > total; output Out(x); total := x; } }
        state d { transition back --> a { input In(x); guard x == total; } }",
    );
    assert_log_verdicts(
        &model,
        "0",
        &[
            ("0 In(0); 1 Out(4); 0 In(4); 0 In(0); 1 Out(9)", "PASS"),
            ("0 In(0); 1 Out(4); 0 In(4); 0 In(0); 1 Out(4)", "FAIL_OUTPUT"),
            ("0 In(0); 1 Out(4); 0 In(5)", "INCONCLUSIVE_INPUT_UNSPECIFIED"),
            ("0 In(0); 2 -", "FAIL_DURATION"),
        ],
    );
}

#[test]
fn no_time_passes_in_a_choice() {
    let model = model(
        "state<start> a { transition ask --> which { input In(x); c := 0; } }
        state<choice> which { transition big --> b { guard x > 5 || c > 0; } transition<else> small --> a; }
        state b { transition tell --> a { guard c <= 1; output Out(x); } }",
    );
    assert_log_verdicts(
        &model,
        "0.01",
        &[
            ("1 In(6); 1 Out(6); 1 In(5); 9 -", "PASS"),
            ("1 In(5); 1 Out(5)", "FAIL_OUTPUT"),
            ("1 In(6); 2 -", "FAIL_DURATION"),
        ],
    );
}

/// A timer that ticks unseen, and an answer that shows where in its period it is.
fn ticking(period: &str) -> Model {
    model(&format!(
        "state<start> a {{
            transition tick --> a {{ guard {period}; c := 0; }}
            transition ask --> b {{ input In(x); x := c < 0.5 ? 0 : 1; c := 0; }}
        }}
        state b {{ transition tell --> a {{ guard c <= 1; output Out(x); c := 0; }} }}"
    ))
}

#[test]
fn a_hidden_loop_converges_however_long_the_silence() {
    for tolerance in ["0", "0.01"] {
        assert_log_verdicts(
            &ticking("c == 1"),
            tolerance,
            &[
                ("1000000000.25 In(0); 1 Out(0); 1e12 -", "PASS"),
                ("1000000000.25 In(0); 1 Out(1)", "FAIL_OUTPUT"),
                ("1000000000.75 In(0); 1 Out(0)", "FAIL_OUTPUT"),
            ],
        );
        for loose in ["1 <= c <= 1.5", "c >= 1", "c <= 1"] {
            assert_log_verdicts(
                &ticking(loose),
                tolerance,
                &[
                    ("1e9 In(0); 1 Out(0); 1e9 In(0); 1 Out(1)", "PASS"),
                    ("1e9 In(0); 1 Out(2)", "FAIL_OUTPUT"),
                ],
            );
        }
    }
}

#[test]
fn a_timer_that_may_stop_at_any_tick_converges_too() {
    // The output is always possible later, so the tick has no deadline.
    let model = model(
        "state<start> a {
            transition tick --> a { guard c == 1; c := 0; }
            transition tell --> a { output Out(c <= 0.5 ? 0 : c <= 1 ? 1 : 2); }
        }",
    );
    for tolerance in ["0", "0.01"] {
        let trace = |last: &str| format!("1000000.25 Out(0); 1000000.5 Out({last})");
        assert_log_verdicts(
            &model,
            tolerance,
            &[(&trace("1"), "PASS"), (&trace("2"), "PASS"), (&trace("0"), "FAIL_OUTPUT")],
        );
    }
}

#[test]
fn a_hidden_counter_is_followed_turn_by_turn() {
    let model = model(
        "state<start> a {
            transition tick --> a { guard c == 2; c := 0; total += 1; }
            transition tell --> a { output Out(floor(total)); }
        }",
    );
    assert_log_verdicts(
        &model,
        "0.1",
        &[("201 Out(100)", "PASS"), ("201 Out(101)", "FAIL_OUTPUT")],
    );
}

#[test]
fn a_remainder_of_fresh_values_keeps_to_its_few_states() {
    let model = Model::from_xlia(
        "statemachine M { port output Out(int); var int x = 0, r = 0; var clock c;
            state<start> a {
                transition mix --> a { guard c == 1; newfresh(r); guard r > 0; x := (x + 2 * r) % 6; c := 0; }
                transition tell --> a { output Out(x); } } }",
    );
    let (automaton, timing) = (of_model(&model.unwrap()), whole_model(&Number::ZERO));
    let verdict = |trace| judge_events(&automaton, &timing, &events(trace)).verdict;
    assert_eq!(verdict("1000000.5 Out(4)"), Verdict::Pass);
    assert_eq!(verdict("1.5 Out(3)"), Verdict::FailOutput);
}

#[test]
fn a_model_that_stops_time_fails_no_one() {
    for (states, cause) in [
        ("state<start> a { transition spin --> a { guard c <= 1; } }", "stops time in a"),
        (
            "state<start> a { transition go --> w { guard c <= 1; } } state<choice> w { transition no --> a { guard c > 5; } }",
            "stops time in",
        ),
        (
            "state<start> a { transition count --> a { total += 1; } transition tell --> a { guard total < 0; output Other; } }",
            "a.count",
        ),
    ] {
        let judgement = judged(&model(states), "0", "2 -");
        assert_eq!(judgement.verdict, Verdict::Error, "{states}");
        assert!(judgement.reason.contains(cause), "{}", judgement.reason);
    }
}

#[test]
fn too_many_states_are_blamed_on_their_machines() {
    let instances: String =
        (0..2).map(|it| format!("instance statemachine< Coin > c{it};")).collect();
    let text = format!(
        "system S {{
            statemachine Calm {{ port output Tick; state<start> a {{ transition tick --> a {{ output Tick; }} }} }}
            model statemachine Coin {{ var int flips = 0; state<start> a {{ transition flip --> a {{ guard flips < 150; flips++; }} }} }}
            {instances} }}"
    );
    let judgement = judged(&Model::from_xlia(&text).unwrap(), "0", "1 Tick");
    assert_eq!(judgement.verdict, Verdict::Error);
    let reason = &judgement.reason;
    assert!(
        reason.contains("10000") && reason.contains("c0, c1") && !reason.contains("Calm"),
        "{reason}"
    );
}

#[test]
fn a_run_that_must_have_met_a_mistake_is_an_error() {
    let model = Model::from_xlia(
        "statemachine M {
            port input In(int); port output Out(int); var array<int, 2> a = {7, 8}; var int i = 0; var clock c;
            state<start> idle { transition ask --> busy { input In(i); c := 0; } }
            state busy { transition tell --> idle { guard c <= 1; output Out(a[i]); } }
        }",
    );
    assert_log_verdicts(
        &model.unwrap(),
        "0",
        &[
            ("0 In(1); 1 Out(8)", "PASS"),
            ("0 In(1); 1 Out(7)", "FAIL_OUTPUT"),
            ("0 In(2); 1 Out(7)", "ERROR"),
            ("0 In(2); 5 -", "ERROR"),
        ],
    );
}

/// A sender that passes each input on, and two receivers that report it.
fn relay() -> Model {
    let receiver = |name: &str| {
        format!(
            "statemachine {name} {{ port input Hear(int); port output Say{name}(int); var int v = 0;
                state<start> idle {{ transition hear --> full {{ input Hear(v); guard open; c := 0; }} }}
                state full {{ transition say --> idle {{ guard c <= 1; output Say{name}(v); }} }} }}"
        )
    };
    let text = format!(
        "system S {{ var clock c; var bool open = false;
            statemachine From {{ port input In(int); port output Pass(int); var int x = 0;
                state<start> idle {{ transition take --> full {{ input In(x); c := 0; }} }}
                state full {{ transition pass --> idle {{ guard c <= 1; output Pass(x + 1); open := !open; }} }} }}
            {} {} connect< rdv > {{ output From->Pass; input A->Hear; input B->Hear; }} }}",
        receiver("A"),
        receiver("B")
    );
    Model::from_xlia(&text).unwrap()
}

#[test]
fn a_rendezvous_has_one_receiver_which_sees_what_the_sender_assigned() {
    assert_log_verdicts(
        &relay(),
        "0",
        &[
            ("0 In(1); 2 SayB(2); 9 -", "PASS"),
            ("0 In(1); 1 SayA(2); 0 SayB(2)", "FAIL_OUTPUT"),
            ("0 In(1); 2.5 -", "FAIL_DURATION"),
        ],
    );
}

#[test]
fn a_handshake_and_a_broadcast_read_their_guards_before_any_update() {
    let with = |delivery| {
        let mut model = relay();
        Arc::make_mut(&mut model.network).channels.iter_mut().for_each(|it| it.delivery = delivery);
        model
    };
    assert_log_verdicts(
        &with(Delivery::Handshake),
        "0",
        &[("0 In(1); 9 -", "PASS"), ("0 In(1); 1 SayA(2)", "FAIL_OUTPUT")],
    );
    let twice = "0 In(1); 2 In(5); 1 SayB(6)";
    assert_log_verdicts(
        &with(Delivery::Broadcast),
        "0",
        &[
            (&format!("{twice}; 0 SayA(6); 9 -"), "PASS"),
            (&format!("{twice}; 9 -"), "FAIL_DURATION"),
        ],
    );
}

#[test]
fn invariants_and_committed_locations_limit_time_and_order() {
    let text = "system S { var clock c;
        statemachine A { port output One; port output Two;
            state<start> a { transition one --> b { output One; } } state b { transition two --> d { output Two; } } state d; }
        statemachine B { port output Other; state<start> a { transition other --> a { guard c <= 1; output Other; } } } }";
    let mut model = Model::from_xlia(text).unwrap();
    let network = Arc::make_mut(&mut model.network);
    network.deadlines = Deadlines::OfInvariants;
    network.locations[0].invariant =
        Var::new("c", Sort::Real).term().compare(Relation::Le, &5.into());
    network.locations[1].urgency = Urgency::Committed;
    network.derived = Default::default();
    assert_log_verdicts(
        &model,
        "0",
        &[
            ("5 -", "PASS"),
            ("5.1 -", "FAIL_DURATION"),
            ("1 One; 0 Two; 0 Other; 99 -", "PASS"),
            ("1 One; 0 Other", "FAIL_OUTPUT"),
            ("1 One; 0.1 Two", "FAIL_OUTPUT"),
        ],
    );
}

#[test]
fn a_played_network_passes_its_walk_and_covers_its_hidden_steps() {
    for (model, steps) in [(lock(), 120), (relay(), 20), (ticking("c == 1"), 20)] {
        let automaton = of_model(&model);
        let judgement =
            judge_events(&automaton, &whole_model(&Number::ZERO), &played(&automaton, 1, steps));
        assert_eq!(judgement.verdict, Verdict::Pass);
        let hidden = [".expire", ".pass", ".tick"];
        assert!(
            judgement.covered.iter().any(|it| hidden.iter().any(|name| it.ends_with(name))),
            "{judgement:?}"
        );
    }
}
