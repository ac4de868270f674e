//! `tioco check`: what it warns of in models with deadlines and hidden moves, and what it leaves be.

mod common;

use common::Scratch;
use tioco::Model;

const LOCK: &str = include_str!("models/lock.xlia");

fn warnings(text: &str) -> Vec<String> {
    let model = Model::from_xlia(text).unwrap_or_else(|error| panic!("{error}"));
    model.warnings().iter().map(ToString::to_string).collect()
}

/// Checks that there is one warning for each of `expected`, which has those words in it.
#[track_caller]
fn assert_warns(text: &str, expected: &[&str]) {
    let found = warnings(text);
    let is_right = found.len() == expected.len()
        && found.iter().zip(expected).all(|(it, words)| it.contains(words));
    assert!(is_right, "{found:#?}\n{text}");
}

/// A machine that is `busy` after each request. `states` must have the transition `tell`.
fn server(states: &str) -> String {
    format!(
        "statemachine M {{
            port input In( int ); port output Out( int ); var int x = 0, n = 0; var clock t, u;
            state< start > idle {{ transition ask --> busy {{ input In( x ); t := 0; }} }}
            {states}
        }}"
    )
}

const TELL: &str = "transition tell --> idle { guard t <= 2; output Out( n ); }";

#[test]
fn good_models_get_no_warning() {
    let more =
        "instance statemachine< Client > c( me: 3 ); instance statemachine< Client > d( me: 4 );
        instance statemachine< Client > b";
    let scratch = Scratch::new();
    scratch.write("lock.xlia", LOCK.replace("instance statemachine< Client > b", more));
    let output = scratch.tioco(&["check", "lock.xlia"]).exited(0);
    assert_eq!(output.stderr, "");
    assert_eq!(
        output.stdout,
        "ok  lock.xlia  a model with 5 machines, 17 states, 21 transitions and 12 ports\n"
    );
    assert_warns(include_str!("models/cache.xlia"), &[]);
    assert_warns(include_str!("../src/cli/starter/model.xlia"), &[]);
}

#[test]
fn a_fault_in_a_template_gets_one_warning() {
    let with = |from, to| LOCK.replace(from, to);
    assert_warns(
        &with("waited <= PROMPT; output Denied", "waited >= 0; output Denied"),
        &["a.lost.denied answers a.idle.ask with no deadline"],
    );
    assert_warns(
        &with("waited <= PROMPT && holder == 0", "holder == 0"),
        &["a.sent.win has no deadline, so a.won.got may never answer a.idle.ask"],
    );
    assert_warns(
        &with("  age := 0;", ""),
        &["Store.on.expire has a deadline on the clock age, which is never reset"],
    );
    assert_warns(
        &with("PROMPT && holder != 0", "PROMPT && me > 2"),
        &[
            "a.sent.lose can never fire: its guard can never hold",
            "the state a.lost cannot be reached",
        ],
    );
    assert_warns(&with("PROMPT && holder != 0", "PROMPT && holder != 0 && me == 2"), &[]);
}

#[test]
fn only_a_loop_that_can_turn_for_ever_in_no_time_is_reported() {
    for (statements, is_reported) in [
        ("guard t <= 1;", true),
        ("guard t <= 1; t := 0;", true),
        ("guard t <= 1 && n >= 0; n++;", true),
        ("guard t <= 1 && n < 3; n := ( n + 1 ) % 3;", true),
        ("guard t <= 1 && n < 1000; n++;", false),
        ("guard t <= 1 && n < x; n++;", false),
        ("guard t == 1; t := 0;", false),
    ] {
        let text =
            server(&format!("state busy {{ transition spin --> busy {{ {statements} }} {TELL} }}"));
        assert_warns(
            &text,
            &["the hidden loop spin can turn for ever"][..usize::from(is_reported)],
        );
    }
    let there_and_back = format!(
        "state busy {{ transition there --> away {{ guard t <= 1; }} {TELL} }}
         state away {{ transition back --> busy {{ guard t <= 1; }} }}"
    );
    assert_warns(&server(&there_and_back), &["the hidden loop there,back"]);
}

#[test]
fn a_mistake_is_reported_on_its_line_only_if_it_can_be_met() {
    let queue = |room: &str, slot: &str| {
        format!(
            "statemachine M {{
                port input Put( int ); port input Peek( int ); var int x = 0;
                var fifo< int, 2 > jobs; var array< int, 3 > slots = {{ 0, 0, 0 }};
                state< start > q {{
                    transition put --> q {{ input Put( x ); guard {room}; push( jobs, 1 ); }}
                    transition peek --> q {{ input Peek( x ); guard {slot}; slots[x] := 1; }}
                }}
            }}"
        )
    };
    assert_warns(&queue("size( jobs ) < 2", "0 <= x < 3"), &[]);
    assert_warns(
        &queue("size( jobs ) <= 2", "0 <= x <= 3"),
        &[
            "6: q.peek can meet a mistake: the index of `slots[x]` is out of range",
            "5: q.put can meet a mistake: the queue `jobs` overflows\n  That can happen after put,put.",
        ],
    );
}

#[test]
fn a_choice_must_have_a_way_out() {
    let choice = |other: &str| {
        server(&format!(
            "state< choice > busy {{ transition plus --> ready {{ guard x > 0; }} {other} }}
             state ready {{ {TELL} }}"
        ))
    };
    let stuck = "the choice busy may have no transition that is enabled";
    assert_warns(&choice("transition minus --> ready { guard x < 0; }"), &[stuck]);
    assert_warns(&choice("transition minus --> ready { guard x <= 0; }"), &[]);
    assert_warns(&choice("transition< else > minus --> ready;"), &[]);
}

#[test]
fn a_rendezvous_needs_both_sides_at_once() {
    let pair = |first: &str, guard: &str| {
        format!(
            "timed system S {{ var clock t;
            statemachine A {{ port input Go; port output P( int ); port output R;
                state< start > p {{ transition go --> q {{ input Go; t := 0; }} }}
                state q {{ transition give --> r {{ guard t <= 1; output P( 1 ); }} }}
                state r {{ transition end --> p {{ guard t <= 1; output R; }} }}
            }}
            statemachine B {{ port input Q( int ); port input S; var int x = 0;
                state< start > p {{ transition {first} }}
                state q {{ transition {guard} }}
            }}
            @com: connect< rdv > {{ output A->P; input B->Q; }} connect< rdv > {{ output A->R; input B->S; }}
            }}"
        )
    };
    let (take, close) = ("take --> q { input Q( x ); }", "close --> p { input S; }");
    assert_warns(&pair(take, close), &[]);
    let crossed = warnings(&pair("close --> q { input S; }", "take --> p { input Q( x ); }"));
    assert!(
        crossed[0].contains("A.q.give can never fire: no other machine is ever ready"),
        "{crossed:#?}"
    );
    let choosy = warnings(&pair("take --> q { input Q( x ); guard x == 2; }", close));
    assert!(choosy[0].contains("A.q.give can never fire: its rendezvous on"), "{choosy:#?}");
}

#[test]
fn a_deadline_needs_a_clock_that_was_reset_for_it() {
    let replying = |statements: &str, other: &str| {
        server(&format!(
            "state busy {{ transition tell --> idle {{ {statements} output Out( 1 ); }} {other} }}"
        ))
    };
    assert_warns(
        &replying("guard u <= 2;", ""),
        &["busy.tell has a deadline on the clock u, which is never reset"],
    );
    assert_warns(
        &replying("guard u <= 2; u := 0;", ""),
        &["clock u, which is not reset on a way there from idle"],
    );
    let late = "transition late --> idle { guard u > 100 && t <= 1; output Out( 2 ); }";
    assert_warns(&replying("guard u <= 100 && t <= 1;", late), &[]);

    let beating = |first: &str, statements: &str| {
        format!(
            "statemachine M {{ port output Beat; var int due = 5; var clock c;
                state< start > boot {{ transition ready --> on {{ guard c <= 1; output Beat; {first} }} }}
                state on {{ transition beat --> on {{ guard c <= due; output Beat; {statements} }} }}
            }}"
        )
    };
    assert_warns(
        &beating("", ""),
        &["on.beat has a deadline on the clock c, which is never reset"],
    );
    assert_warns(&beating("", "due += 5;"), &[]);
    assert_warns(&beating("c := 0;", "c := 0;"), &[]);
}
