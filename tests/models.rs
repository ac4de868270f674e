//! Models as users write them, and what they are told about their mistakes.

mod common;

use std::fmt::Write;

use common::{Scratch, corpus_folders, source};
use tioco::Model;

const ATM: &str = include_str!("../scenarios/atm/atm.xlia");

/// The message for the ATM with the first `from` replaced by `to`.
fn refusal(from: &str, to: &str) -> String {
    assert!(ATM.contains(from), "{from}");
    Model::from_xlia(&ATM.replacen(from, to, 1)).expect_err(to).to_string()
}

fn refusals(edits: &[(&str, &str)]) -> String {
    edits.iter().fold(String::new(), |mut all, (from, to)| {
        writeln!(all, "{}\n", refusal(from, to)).unwrap();
        all
    })
}

#[test]
fn mistakes_are_pointed_at() {
    let messages = refusals(&[
        ("10 <= amt", "10 <= amd"),
        ("output Cash( amt )", "output Cahs( amt )"),
        ("output Cash( amt )", "input Cash( amt )"),
        ("output Cash( amt )", "output Cash( amt, fee )"),
        ("output Cash( amt )", "output Cash( amt / 2 )"),
        ("output Cash( amt )", "output Cash( amt > 2 )"),
        ("output Cash( amt );", "output Cash( amt ); output Abort;"),
        ("tr4 --> q0", "tr4 --> q9"),
        ("tr4 --> q0", "tr4 -> q0"),
        ("transition tr5", "transition tr4"),
        ("transition tr5", "transtion tr5"),
        ("rid := rid + 1;", "rid := rid + 1"),
        ("rid := rid + 1;", "ACCEPT := 2;"),
        ("rid := rid + 1;", "wclock := -1;"),
        ("rid := rid + 1;", "|,| { rid := 1; rid := 2; }"),
        ("guard ( wclock < tb )", "gaurd ( wclock < tb )"),
        ("guard ( wclock < tb )", "guard ( wclock = tb )"),
        ("guard ( wclock < tb )", "guard ( wclock < tb && tb = 4 )"),
        ("guard ( wclock < tb )", "guard ( tb )"),
        ("guard ( wclock < tb )", "guard ( tb / 0 > 1 )"),
        ("guard ( wclock < tb )", "/* guard"),
        ("var int fee", "var intger fee"),
        ("var int fee", "var int amt"),
        ("var int stat", "var bool stat"),
        ("state< start >", "state"),
        ("state q4", "state< start > q4"),
        ("connect< env >{", "connect< env >{ input Oath;"),
    ]);
    insta::assert_snapshot!(messages);
}

#[test]
fn other_xlia_is_refused_by_name() {
    let messages = refusals(&[
        ("@composite:", "@composite: statemachine Bank { statemachine Vault { } }"),
        ("var int fee;", "type Fee union { var int amount; }"),
        ("var int fee;", "var list< int > fee;"),
        ("var int fee;", "var fifo< int > fee;"),
        ("var int fee;", "routine charge() { charge(); } var int fee;"),
        ("var clock urational", "var clock uint"),
        ("rid := rid + 1;", "while rid < 3 { rid++; }"),
        ("rid := rid + 1;", "rid := next( rid );"),
        ("rid := rid + 1;", "rid := rid & 1;"),
        ("output Cash( amt );", "if amt > 0 { output Cash( amt ); }"),
        ("state q4 {", "state< junction > q4 {"),
        ("state q4 {", "state q4 { state inner;"),
        ("state q4 {", "state q4 { @enable { rid := 0; }"),
        ("transition tr5", "transition< prior: 1 > tr5"),
        ("connect< env >", "connect< broadcast >"),
        ("connect< env >", "@run { } connect< env >"),
    ]);
    insta::assert_snapshot!(messages);
}

#[test]
fn a_model_cut_off_anywhere_is_refused() {
    let whole = ATM.trim_end();
    for end in 0..whole.len() {
        assert!(Model::from_xlia(&whole[..end]).is_err(), "{end}");
    }
}

#[test]
fn nesting_and_growth_are_bounded() {
    for opening in ["(", "!", "abs(", "true ? ", "1 || 1 && 1 == 1 + 1 * ("] {
        assert!(refusal("wclock < tb", &opening.repeat(50_000)).contains("nested more than"));
    }
    for opening in ["{", "if true {", "if true { } else "] {
        assert!(refusal("rid := rid + 1;", &opening.repeat(50_000)).contains("nested more than"));
    }
    for doubling in ["rid := rid * rid;", "rid := abs( rid - fee );"] {
        for first in ["", "rid := 3; fee := amt;"] {
            let statements = first.to_owned() + &doubling.repeat(100);
            assert!(refusal("rid := rid + 1;", &statements).contains("too large"));
        }
    }
}

#[test]
fn only_inputs_can_be_uncontrollable() {
    let mark = |port| Model::from_xlia(ATM).unwrap().with_uncontrollable([port]);
    assert!(mark("Auth").is_ok());
    assert!(mark("auth").unwrap_err().to_string().ends_with("did you mean `Auth`?"));
    assert!(mark("Cash").unwrap_err().to_string().ends_with("it is an output"));
}

#[test]
fn an_assignment_that_can_leave_its_type_is_warned_of() {
    let warnings = |guard: &str| {
        let text = format!(
            "statemachine Stock {{ port output Left( int ); var uint n = 3;
                state< start > q {{ transition sell --> q {{ guard {guard}; output Left( n ); n--; }} }}
            }}"
        );
        Model::from_xlia(&text)
            .unwrap()
            .warnings()
            .iter()
            .map(ToString::to_string)
            .collect::<Vec<_>>()
    };
    assert_eq!(warnings("n > 0"), [""; 0]);
    assert_eq!(
        warnings("n >= 0"),
        ["2: q.sell can give n a value outside its type, which it then keeps"]
    );
}

#[test]
#[ignore = "needs the corpus"]
fn the_corpus_gets_no_warning_but_for_the_burglar_alarms_deadlines() {
    for folder in corpus_folders() {
        let warnings = Model::load(folder.join("model.xlia")).unwrap().warnings();
        // An interrupt can outlast two of its deadlines, and one of its replies has none.
        let expected = if folder.ends_with("burglar") { 3 } else { 0 };
        assert_eq!(warnings.len(), expected, "{}: {warnings:?}", folder.display());
    }
}

#[test]
fn an_unknown_that_excuses_any_silence_gets_a_warning() {
    let scratch = Scratch::new();
    for (of, otherwise, is_warned) in [
        ("int", "", true),
        ("pos_int", "", false),
        ("int", "transition none --> a { guard c <= 1 && id <= 0; output Id(0); }", false),
    ] {
        let model = format!(
            "timed system S {{ statemachine M {{
            port input New; port output Id(int); var {of} id; var clock c;
            state<start> a {{ transition new --> b {{ input New; c := 0; }} }}
            state b {{ transition id --> a {{ guard c <= 1 && id > 0; output Id(id); }} {otherwise} }} }} }}"
        );
        scratch.write("id.xlia", model);
        let warnings = scratch.tioco(&["check", "id.xlia"]).exited(0).stderr;
        let expected =
            "id.xlia:4: a missing output may never fail in b: with some values of the unknown id,";
        assert_eq!(warnings.contains(expected), is_warned, "{of} {otherwise}: {warnings}");
    }
}

#[test]
fn a_network_with_a_queue_judges_traces() {
    let (scratch, model) = (Scratch::new(), source("tests/models/broker.xlia"));
    let filled: String = (1..=4).map(|id| format!("(0, Put?(1)).(0, Queued!({id})).")).collect();
    for (trace, verdict) in [
        ("(0, Put?(3)).(1, Queued!(17)).(1, b.Done!(17))".to_owned(), "PASS"),
        ("(0, Put?(3)).(1, Queued!(17)).(1, b.Done!(18))".to_owned(), "FAIL_OUTPUT"),
        ("(0, Put?(3)).(0, Queued!(17)).(0, Put?(3)).(0, Queued!(17))".to_owned(), "FAIL_OUTPUT"),
        ("(0, Put?(3)).(0, Busy!)".to_owned(), "FAIL_OUTPUT"),
        (format!("{filled}(0, Put?(1)).(0, Busy!).(1, a.Done!(2))"), "PASS"),
        (format!("{filled}(0, Put?(1)).(0, Queued!(5))"), "FAIL_OUTPUT"),
    ] {
        scratch.write("trace.txt", &trace);
        let output = scratch.tioco(&["replay", &model, "trace.txt"]);
        assert!(output.stdout.starts_with(verdict), "{trace}: {output:?}");
    }
}

#[test]
fn a_quantifier_whose_range_may_be_exceeded_never_lets_a_wrong_output_pass() {
    let scratch = Scratch::new();
    // `n` leaves its type, so the range of `i` is too short. `a[k]` must not count as a bound.
    let some = "exists< i : int >( 0 <= i && i < n && i < a[k] && i >= 4 )";
    let model = format!(
        "statemachine M {{ port input Set(int); port output No;
            var interval<int [0,3]> n = 0; var int k = 0; var int a[2] = {{9, 9}};
            state<start> s {{
                transition set --> s {{ input Set(k); guard 0 <= k <= 1; n := n + 3; }}
                transition no --> s {{ guard !({some}); output No; }} }} }}"
    );
    scratch.write("model.xlia", model);
    scratch.write("trace.txt", "(0, Set?(0)).(0, Set?(0)).(1, No!)");
    let output = scratch.tioco(&["replay", "model.xlia", "trace.txt"]);
    assert!(output.stdout.starts_with("ERROR"), "{output:?}");
}

#[test]
fn every_fresh_value_is_kept_when_two_events_may_have_crossed() {
    let scratch = Scratch::new();
    scratch.write(
        "model.xlia",
        "statemachine M { port output A; port output B(int); var int k; var int j; var clock c;
            state<start> s0 { transition a --> s1 {
                newfresh(k); newfresh(j); guard 1 <= k <= 8 && 1 <= j <= 10 && c <= k + j; output A; } }
            state s1 { transition b --> s2 { guard c <= 100; output B(k); } }
            state s2; }",
    );
    // A came at about 12.5, so k is at least 3.
    for k in 2..=9 {
        scratch.write("trace.txt", format!("(12.5, B!({k})).(0.05, A!)"));
        let output = scratch.tioco(&["replay", "model.xlia", "trace.txt", "--tolerance", "0.1"]);
        let verdict = if (3..=8).contains(&k) { "INCONCLUSIVE_TIMING" } else { "FAIL_OUTPUT" };
        assert!(output.stdout.starts_with(verdict), "{k}: {output:?}");
    }
}

/// Checks the verdict of `model` on each trace, which is in the paper's notation.
fn assert_verdicts(model: &str, cases: &[(&str, &str)]) {
    let scratch = Scratch::new();
    scratch.write("model.xlia", model);
    for (trace, verdict) in cases {
        scratch.write("trace.txt", trace);
        let output = scratch.tioco(&["replay", "model.xlia", "trace.txt", "--json"]);
        assert_eq!(output.verdicts(), [*verdict], "{trace} with {model}");
    }
}

#[test]
fn the_unused_slots_of_a_queue_are_sent_blank() {
    let model = |held: &str, sent: &str| {
        format!(
            "statemachine M {{ port input Go; port output Held( fifo< {sent}, 2 > );
                var fifo< {held}, 2 > q = {{ 4 }}; var clock c;
                state< start > a {{ transition --> b {{ input Go; c := 0; }} }}
                state b {{ transition --> a {{ guard c <= 2; output Held( q ); }} }} }}"
        )
    };
    let silence = ("(0,Go?).(9,δ!)", "FAIL_DURATION");
    assert_verdicts(&model("clock", "clock"), &[("(0,Go?).(1,Held!(1,5,0))", "PASS"), silence]);
    assert_verdicts(&model("pos_int", "int"), &[("(0,Go?).(1,Held!(1,4,0))", "PASS"), silence]);
}

#[test]
fn initial_transitions_come_after_every_init_and_in_any_order() {
    let model = |other: &str| {
        format!(
            "system S {{ port output Show( int ); var int x = 0; var clock c;
                statemachine P {{ state< initial > a {{ transition --> b {{ x += 1; }} }}
                    state b {{ transition --> done {{ guard 1 <= c <= 2; output Show( x ); }} }} state done; }}
                statemachine Q {{ {other} }} }}"
        )
    };
    assert_verdicts(
        &model("@init { x := 10; } state< start > a;"),
        &[("(1,Show!11)", "PASS"), ("(1,Show!10)", "FAIL_OUTPUT")],
    );
    assert_verdicts(
        &model("state< initial > a { transition --> b { x := 10; } } state b;"),
        &[("(1,Show!11)", "PASS"), ("(1,Show!10)", "PASS"), ("(1,Show!1)", "FAIL_OUTPUT")],
    );
}
