//! Beyond each limit the refusal is clear, and comes within a cap on memory and processor time.

mod common;

use std::process::Command;

use common::{Output, Scratch, TIOCO, source};

/// Runs tioco with 1 GiB of data and 30 s of processor time, which load does not use up.
fn capped(scratch: &Scratch, arguments: &str) -> Output {
    let script = format!("ulimit -d 1048576; ulimit -t 30; exec {TIOCO} {arguments}");
    Command::new("sh").args(["-c", &script]).current_dir(scratch.path("")).output().unwrap().into()
}

fn model(guard: &str) -> String {
    format!(
        "statemachine M {{ port output Out(int); var int x = 1;
        state<start> q {{ transition t --> q {{ guard {guard}; output Out(x); }} }} }}"
    )
}

#[test]
fn oversized_files_are_refused_by_name() {
    let scratch = Scratch::new();
    let case = std::fs::read_to_string(source("tests/fixtures/testcase-1.json")).unwrap();
    let with_guard =
        |formula: &str| case.replacen("(assert (and", &format!("(assert (and {formula}"), 1);
    let nested = |open: &str, inner: &str, close: &str| {
        format!("{}{inner}{}", open.repeat(100_000), close.repeat(100_000))
    };
    let event = |delay: &str, value: &str| {
        format!("{{\"delay\": {delay}, \"port\": \"Out\", \"args\": [{value}]}}\n")
    };
    scratch.write("sound.xlia", model("true"));
    for (file, content, cause) in [
        ("deep.json", with_guard(&nested("(not ", "true", ")")), "nested more than 200"),
        ("digits.json", with_guard(&format!("(> amt_1 {})", "9".repeat(1_000_000))), "4096 digits"),
        (
            "squares.json",
            with_guard(&format!(
                "(let ((x 9)) {}(> x 0){})",
                "(let ((x (* x x))) ".repeat(99),
                ")".repeat(99)
            )),
            "too large",
        ),
        (
            "arrays.json",
            format!("{{\"manifest\": {{\"version\": {}}}}}", nested("[", "", "]")),
            "recursion limit",
        ),
        ("deep.xlia", model(&nested("(", "true", ")")), "100"),
        ("exponent.xlia", model("x < 1e999999999"), "exponent"),
        ("deep.toml", format!("tm = {}", nested("[", "", "]")), "recurs"),
        ("exponent.jsonl", event("1e999999999", "1"), "exponent"),
        ("deep.jsonl", event("1", &nested("[", "", "]")), "recursion limit"),
        ("long.jsonl", event("1", &format!("\"{}\"", "x".repeat(17 << 20))), "16 MiB"),
    ] {
        scratch.write(file, content);
        let command = if file.ends_with(".jsonl") { "replay sound.xlia" } else { "check" };
        let stderr = capped(&scratch, &format!("{command} {file}")).exited(2).stderr;
        assert!(stderr.contains(file) && stderr.contains(cause) && stderr.len() < 1000, "{stderr}");
    }
}

#[test]
fn endless_files_are_refused() {
    let scratch = Scratch::new();
    scratch.write("sound.xlia", model("true"));
    assert!(capped(&scratch, "check /dev/zero").exited(2).stderr.contains("256 MiB"));
    assert!(capped(&scratch, "replay sound.xlia /dev/zero").exited(2).stderr.contains("/dev/zero"));
}

#[test]
fn a_flood_of_allowed_outputs_is_an_error() {
    let scratch = Scratch::new();
    scratch.write("sound.xlia", model("true"));
    scratch.write("flood.sh", r#"yes '{"port": "Out", "args": [1]}'"#);
    let output =
        capped(&scratch, "walk sound.xlia --steps 100000000 --exec 'sh flood.sh'").exited(4);
    assert!(output.stdout.contains("4096 messages ahead"), "{output:?}");
}
