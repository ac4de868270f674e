//! `tioco gen` on models with several machines, hidden moves and fresh values.

mod common;

use common::Scratch;
use serde_json::Value;
use tioco::{Model, NamedCase, Settings, Specification, TestCase};

const CACHE: &str = include_str!("models/cache.xlia");
const LOCK: &str = include_str!("models/lock.xlia");

fn model(text: &str) -> Model {
    Model::from_xlia(text).unwrap_or_else(|error| panic!("{error}"))
}

/// A machine with these states, which begin with `idle`. Its transition `ask` leads to `busy`.
fn server(states: &str) -> Model {
    model(&format!(
        "statemachine M {{
            port input In( int ); port output Out( int ); port output Done;
            var int x = 0, n = 0; var clock t;
            state< start > idle {{ transition ask --> busy {{ input In( x ); t := 0; }} }}
            {states}
        }}"
    ))
}

fn path(model: &Model, names: &str) -> NamedCase {
    let names = Vec::from_iter(names.split(','));
    model.generate_path(&names).unwrap_or_else(|error| panic!("{error}"))
}

fn refusal(model: &Model, names: &str) -> String {
    model.generate_path(&Vec::from_iter(names.split(','))).unwrap_err().to_string()
}

/// What each step covers, by the transitions' own names: the event's, and then the hidden ones.
fn steps(named: &NamedCase) -> String {
    let file: Value = serde_json::from_str(&named.case.to_json()).unwrap();
    let covers = |state: &Value| {
        let names = state["transitions"][0]["covers"].as_array()?.iter();
        Some(Vec::from_iter(names.filter_map(|it| it.as_str()?.rsplit('.').next())).join("+"))
    };
    Vec::from_iter(file["TESTCASE"]["states"].as_array().unwrap().iter().filter_map(covers))
        .join(" ")
}

/// Checks the verdict of each trace, such as `0 In 5; 1 Out 5`, with TM at 2,000. A delay alone is a
/// silence. Each trace goes on from `start`.
#[track_caller]
fn assert_verdicts(named: &NamedCase, start: &str, traces: &[(&str, &str)]) {
    let line = |event: &str| match Vec::from_iter(event.split_whitespace())[..] {
        [] => String::new(),
        [delay] => format!("{{\"delay\":{delay},\"quiescence\":true}}\n"),
        [delay, port, ref args @ ..] => {
            format!("{{\"delay\":{delay},\"port\":\"{port}\",\"args\":[{}]}}\n", args.join(","))
        }
    };
    let specification = Specification::from(&TestCase::from_json(&named.case.to_json()).unwrap());
    let (scratch, mut settings) = (Scratch::new(), Settings::default());
    settings.time_out = Some(2000.into());
    for (trace, expected) in traces {
        scratch.write(
            "trace.jsonl",
            String::from_iter(format!("{start};{trace}").split(';').map(line)),
        );
        let outcome =
            tioco::replay(&specification, scratch.path("trace.jsonl"), &settings).unwrap();
        assert_eq!(outcome.verdict().to_string(), *expected, "{trace}\n{outcome}");
    }
}

#[test]
fn a_stimulus_is_sent_only_where_a_timer_has_surely_fired_or_surely_not() {
    let named = path(&model(CACHE), "set,ok,get,reply,get,nil");
    assert_eq!(steps(&named), "set ok+store get reply+hit get+expire nil+miss");
    // The key was stored from 0 to 10, so it expires from 300 to 311.
    assert_verdicts(
        &named,
        "0 Set 7 300",
        &[
            ("10 Ok; 100 Get; 5 Value 7; 197 Get; 5 Nil", "PASS"),
            ("10 Ok; 100 Get; 5 Value 7; 197 Get; 5 Value 7", "FAIL_OUTPUT"),
            ("10 Ok; 100 Get; 5 Value 7; 195 Get", "INCONCLUSIVE_STIMULUS"),
            ("10 Ok; 100 Get; 5 Value 8", "FAIL_OUTPUT"),
            ("10 Ok; 100 Get; 189 Nil", "FAIL_OUTPUT"),
            ("10 Ok; 100 Get; 190 Nil", "INCONCLUSIVE_OUTPUT"),
            ("10 Ok; 100 Get; 195 Value 7", "INCONCLUSIVE_OUTPUT"),
            ("10 Ok; 100 Get; 501 Value 7", "FAIL_OUTPUT"),
            ("10 Ok; 100 Get; 2000", "FAIL_DURATION"),
            ("10 Ok; 290 Get", "INCONCLUSIVE_STIMULUS"),
            ("400 Ok", "INCONCLUSIVE_OUTPUT"),
        ],
    );
}

#[test]
fn a_fresh_value_is_bounded_by_hidden_instants() {
    // From 100 to 115 have passed when the time left is read.
    assert_verdicts(
        &path(&model(CACHE), "set,ok,pttl,some_left,tell"),
        "0 Set 7 300; 10 Ok; 100 Pttl",
        &[
            ("5 Left 184", "PASS"),
            ("5 Left 201", "PASS"),
            ("5 Left 183", "FAIL_OUTPUT"),
            ("5 Left 202", "FAIL_OUTPUT"),
            ("5 Left -2", "FAIL_OUTPUT"),
        ],
    );
}

#[test]
fn clients_take_the_lock_one_at_a_time() {
    let named = path(&model(LOCK), "a.ask,a.got,b.ask,b.denied,b.ask,b.sent.win,got");
    assert_eq!(steps(&named), "ask got+win ask denied+lose ask+expire got+win");
    assert_verdicts(
        &named,
        "0 a.Ask 400; 10 a.Got 5; 10 b.Ask 400",
        &[
            ("10 b.Denied; 400 b.Ask 500; 10 b.Got 6", "PASS"),
            ("10 b.Denied; 400 b.Ask 500; 10 b.Got 5", "FAIL_OUTPUT"),
            ("10 b.Denied; 400 b.Ask 500; 10 b.Denied", "FAIL_OUTPUT"),
            ("10 b.Got 6", "FAIL_OUTPUT"),
            ("10 a.Denied", "FAIL_OUTPUT"),
        ],
    );
}

#[test]
fn cover_and_through_take_hidden_transitions() {
    for text in [CACHE, LOCK] {
        let cover = model(text).generate_cover();
        assert!(cover.unreached.is_empty(), "{:?}", cover.unreached);
        // A system whose timer never fires must not pass them all.
        let expiry = cover.cases.iter().map(steps).find(|it| it.contains("+expire")).unwrap();
        assert!(!expiry.ends_with("store"), "{expiry}");
    }
    let named = model(CACHE).generate_through(&["hit", "Store.expire", "miss"]).unwrap();
    assert_eq!(steps(&named), "set ok+store get reply+hit get+expire nil+miss");
}

#[test]
fn the_tester_sends_back_what_an_output_revealed() {
    let sessions = model(
        "statemachine M {
            port input Open; port input Use( string, int ); port output Opened( string, int ); port output Done;
            var string key = \"\", given = \"\"; var int id = 0, n = 0; var clock t;
            state< start > p { transition open --> q { input Open; t := 0; } }
            state q { transition draw --> r { guard t <= 1; newfresh( key ); newfresh( id ); guard id > 0; } }
            state r { transition opened --> s { guard t <= 2; output Opened( key, id ); } }
            state s { transition use --> u { input Use( given, n ); guard given == key && n == id + 1; t := 0; } }
            state u { transition done --> p { guard t <= 1; output Done; } }
        }",
    );
    assert_verdicts(
        &path(&sessions, "open,opened,use,done"),
        "0 Open",
        &[
            (r#"1 Opened "k9" 41; 0 Use "k9" 42; 1 Done"#, "PASS"),
            (r#"1 Opened "k9" 41; 0 Use "k8" 42"#, "INCONCLUSIVE_STIMULUS"),
            (r#"1 Opened "k9" 0"#, "FAIL_OUTPUT"),
        ],
    );
}

#[test]
fn a_stimulus_waits_until_the_model_is_sure_to_accept_it() {
    let cooling = server(
        "state busy { transition done --> hot { guard t <= 1; output Done; t := 0; } }
         state hot { transition cool --> idle { guard t <= 5; } }",
    );
    assert_verdicts(
        &path(&cooling, "ask,done,ask,done"),
        "0 In 1; 1 Done",
        &[("6 In 1; 1 Done", "PASS"), ("4 In 1", "INCONCLUSIVE_STIMULUS")],
    );
}

#[test]
fn a_choice_and_a_bounded_loop_are_followed_to_their_end() {
    let counting = server(
        "state busy { transition begin --> count { guard t <= 1; n := 0; } }
         state< choice > count {
            transition more --> count { guard n < 30; n++; }
            transition< else > enough --> sign;
         }
         state< choice > sign {
            transition plus --> ready { guard x >= 0; }
            transition< else > minus --> ready { n := -n; }
         }
         state ready { transition tell --> idle { guard t <= 2; output Out( n ); } }",
    );
    assert_verdicts(
        &path(&counting, "ask,minus,tell"),
        "",
        &[
            ("0 In -1; 2 Out -30", "PASS"),
            ("0 In -1; 2 Out 30", "FAIL_OUTPUT"),
            ("0 In 1", "INCONCLUSIVE_STIMULUS"),
        ],
    );
}

#[test]
fn what_comes_after_more_turns_of_a_loop_than_were_followed_never_fails() {
    let ticking = server(
        "state busy {
            transition tick --> busy { guard t == 10; t := 0; n++; }
            transition tell --> idle { guard t == 5; output Out( n ); }
         }",
    );
    assert_verdicts(
        &path(&ticking, "ask,tick,tell"),
        "0 In 1",
        &[
            ("15 Out 1", "PASS"),
            ("25 Out 2", "INCONCLUSIVE_OUTPUT"),
            ("25 Out 1", "FAIL_OUTPUT"),
            ("1005 Out 100", "INCONCLUSIVE_OUTPUT"),
            ("2000", "INCONCLUSIVE_DURATION"),
        ],
    );
}

#[test]
fn an_event_that_may_meet_a_mistake_neither_passes_nor_fails() {
    // The third party picks the slot, so the tester cannot keep it in range.
    let table = |lookup: &str| {
        let text = format!(
            "statemachine M {{
                port input Pick( int ); port output Out( int );
                var array< int, 2 > slots = {{ 4, 5 }}; var int i = 0, n = 0; var clock t;
                state< start > idle {{ transition pick --> busy {{ input Pick( i ); t := 0; }} }}
                {lookup}
            }}"
        );
        model(&text).with_uncontrollable(["Pick"]).unwrap()
    };
    let seen = "state busy { transition tell --> idle { guard t <= 2; output Out( slots[i] ); } }";
    let hidden = "state busy { transition read --> ready { guard t <= 1; n := slots[i]; } }
        state ready { transition tell --> idle { guard t <= 2; output Out( n ); } }";
    for lookup in [seen, hidden] {
        assert_verdicts(
            &path(&table(lookup), "pick,tell"),
            "",
            &[
                ("0 Pick 1; 1 Out 5", "PASS"),
                ("0 Pick 1; 1 Out 4", "FAIL_OUTPUT"),
                ("0 Pick 2; 1 Out 5", "INCONCLUSIVE_OUTPUT"),
                ("0 Pick 2; 1 Out 9", "INCONCLUSIVE_OUTPUT"),
            ],
        );
    }
    assert_verdicts(
        &path(&table(hidden), "pick,tell"),
        "0 Pick 2",
        &[("2000", "INCONCLUSIVE_DURATION")],
    );
}

#[test]
fn what_is_no_purpose_is_refused_with_its_cause() {
    let (cache, lock) = (model(CACHE), model(LOCK));
    let fork = |left: &str, right: &str| {
        server(&format!(
            "state busy {{
                transition left --> ready {{ guard t <= 1; {left} }}
                transition right --> ready {{ guard t <= 1; {right} }}
             }}
             state ready {{ transition tell --> later {{ guard t <= 2; output Out( x ); }} }}
             state later {{ transition show --> idle {{ guard t <= 3; output Out( n ); }} }}"
        ))
    };
    let spinning = server(
        "state busy {
            transition spin --> busy { guard t <= 1; n++; }
            transition done --> idle { guard t <= 1; output Done; }
         }",
    );
    let refusals = [
        refusal(&lock, "a.ask,b.ask,a.got"),
        refusal(&lock, "ask,got"),
        refusal(&lock, "a.ask,a.denied"),
        refusal(&lock, "a.ask,b.got"),
        refusal(&lock, "a.ask,a.gott"),
        refusal(&cache, "set,ok,expire"),
        refusal(&cache, "set,ok,get"),
        refusal(&fork("n := 1;", "n := 2;"), "ask,left,tell"),
        refusal(&fork("x := 1; n := 1;", "x := 2;"), "ask,tell"),
        refusal(&spinning, "ask,done"),
        spinning.generate_through(&["done"]).unwrap_err().to_string(),
    ];
    insta::assert_snapshot!(refusals.join("\n\n"));
    assert_eq!(steps(&path(&fork("n := 1;", "n := 1;"), "ask,tell,show")), "ask tell show");
}
