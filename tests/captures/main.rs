//! `tioco replay` on packet captures, and the reports of a replay.

mod builder;
#[path = "../common/mod.rs"]
mod common;
mod real;
mod reports;
mod verdicts;

use common::Scratch;

/// Each reply is its request plus one, within 100 ms.
const MODEL: &str = "timed system Echo { statemachine M {
    port input Ask( int n );  port output Reply( int n );
    var int n = 0;  var clock waited;
    state< start > idle { transition ask --> busy { input Ask( n ); waited := 0; } }
    state busy { transition reply --> idle { guard waited <= 100; output Reply( n + 1 ); } }
} }";

const SCENARIO: &str = r#"
    model = "echo.xlia"
    unit = "1ms"
    tolerance = 0
    [[link]]
    tcp = 7000
    send.Ask = "ASK {0}"
    receive = [{ port = "Reply", match = "={int}" }]
"#;

fn echo() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("echo.xlia", MODEL);
    scratch.write("echo.toml", SCENARIO);
    scratch
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "no `{part}` in:\n{text}"));
}
