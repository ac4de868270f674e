//! The tutorial's scenarios, against the real `redis-server`.

mod common;

use common::{Output, Scratch, json_lines, source};

fn campaign(scratch: &Scratch, hz: &str) -> Output {
    let scenario = source("scenarios/redis");
    let output =
        scratch.tioco(&["run", &scenario, "--json", "--jobs", "1", "--retries", "10", "--set", hz]);
    for result in json_lines(&output.stdout) {
        let name = result["name"].as_str().unwrap();
        let stored =
            scratch.read(&result["trace"].as_str().unwrap().replace("trace.jsonl", "result.json"));
        let stored: serde_json::Value = serde_json::from_str(&stored).unwrap();
        for attempt in stored["earlier_attempts"].as_array().unwrap() {
            assert!(may_be_a_stall(name, attempt), "{name} was retried after {attempt}");
        }
    }
    output
}

/// Whether a stall of the tester can explain an INCONCLUSIVE attempt. Retries must hide no other.
fn may_be_a_stall(name: &str, attempt: &serde_json::Value) -> bool {
    // Steps 3 and 4 read the key while it lives, and a stalled tester can miss its whole life.
    let missed_the_key = name != "redis/blpop" && matches!(attempt["steps"].as_u64(), Some(3 | 4));
    missed_the_key || attempt["verdict"] == "INCONCLUSIVE_TIMING"
}

#[test]
#[ignore = "needs redis-server"]
fn a_server_with_a_fast_timer_passes() {
    assert_eq!(campaign(&Scratch::new(), "hz=500").exited(0).verdicts(), ["PASS"; 3]);
}

#[test]
#[ignore = "needs redis-server"]
fn the_default_timer_fails_time_outs_alone_and_the_recording_shows_it() {
    let scratch = Scratch::new();
    let output = campaign(&scratch, "hz=10").exited(1);
    assert_eq!(output.verdicts(), ["PASS", "PASS", "FAIL_OUTPUT"], "{}", output.stdout);
    let failed = &json_lines(&output.stdout)[2];
    assert_eq!(failed["name"], "redis/blpop");
    assert!(failed["reason"].as_str().unwrap().contains("observed TimedOut"), "{failed}");

    let (model, trace) = (source("scenarios/redis/redis.xlia"), failed["trace"].as_str().unwrap());
    let replayed = scratch.tioco(&["replay", &model, trace, "--json"]).exited(1).result();
    assert_eq!(replayed["steps"], failed["steps"]);
}

/// A tester that was stalled may have to leave a walk open, so it gets a few attempts.
fn walk(scratch: &Scratch, scenario: &str, options: &[&str]) -> Output {
    let scenario = source(scenario);
    let attempt = |_| scratch.tioco(&[&["walk", &scenario, "--json"], options].concat());
    let is_decided = |output: &Output| output.verdicts() != ["INCONCLUSIVE_TIMING"];
    (0..5).map(attempt).find(is_decided).expect("the tester was held up in every attempt")
}

#[test]
#[ignore = "needs redis-server"]
fn a_walk_finds_no_fault_and_sees_the_key_expire() {
    let result = walk(&Scratch::new(), "scenarios/redis", &["--until-covered", "--steps", "400"])
        .exited(0)
        .result();
    assert!(result["reason"].as_str().unwrap().contains("15 of 15"), "{result}");
}

#[test]
#[ignore = "needs redis-server"]
fn clients_contend_for_a_lock_with_requests_in_flight_at_once() {
    let scratch = Scratch::new();
    let result = walk(&scratch, "scenarios/redis-lock", &["--steps", "150"]).exited(0).result();
    let events = json_lines(&scratch.read(result["trace"].as_str().unwrap()));
    let asks =
        |event: &serde_json::Value| event["port"].as_str().is_some_and(|it| it.ends_with(".Ask"));
    assert!(events.windows(2).any(|pair| pair.iter().all(asks)));
    let has_won =
        |event: &&serde_json::Value| event["port"].as_str().is_some_and(|it| it.ends_with(".Got"));
    assert!(events.iter().filter(has_won).count() > 1, "no lease ever ended");
}

#[test]
#[ignore = "needs redis-server"]
fn a_lock_without_nx_fails_and_shrinks_to_a_run_that_fails_again() {
    let scratch = Scratch::new();
    let options = ["--set", "nx="];
    let output =
        walk(&scratch, "scenarios/redis-lock", &[&options[..], &["--steps", "150"]].concat());
    assert_eq!(output.exited(1).verdicts(), ["FAIL_OUTPUT"]);
    let short = "results/redis-lock-walk/short/trace.jsonl";
    assert_eq!(scratch.read(short).matches(".Ask").count(), 2);
    let again = walk(
        &scratch,
        "scenarios/redis-lock",
        &[&options[..], &["--stimuli", short, "--out", "again"]].concat(),
    );
    assert_eq!(again.verdicts(), ["FAIL_OUTPUT"]);
}

/// The server's whole milliseconds, and the instant at which it reads its clock, at tolerance 0.
#[test]
fn the_model_allows_what_the_server_may_see_and_no_more() {
    let scratch = Scratch::new();
    // The key is set between 0 and 10, so a request at 60 that is answered at 70 sees 50 to 70.
    let stored = "(0, Set?(7,200)).(10, Ok!)";
    for (rest, verdict) in [
        ("(50, Pttl?).(10, Left!(151))", "PASS"),
        ("(50, Pttl?).(10, Left!(152))", "FAIL_OUTPUT"),
        ("(50, Pttl?).(10, Left!(129))", "PASS"),
        ("(50, Pttl?).(10, Left!(128))", "FAIL_OUTPUT"),
        ("(50, Pttl?).(10, Left!(-2))", "FAIL_OUTPUT"),
        ("(50, Pttl?).(145, Left!(-2))", "PASS"),
        ("(50, Get?).(10, Nil!)", "FAIL_OUTPUT"),
        ("(50, Get?).(145, Nil!)", "PASS"),
        ("(200.9, Get?).(45, Value!(7))", "PASS"),
        ("(201.1, Get?).(0, Value!(7))", "FAIL_OUTPUT"),
    ] {
        scratch.write("trace.txt", format!("{stored}.{rest}\n"));
        let replay = ["replay", &source("scenarios/redis/redis.xlia"), "trace.txt", "--json"];
        assert_eq!(scratch.tioco(&replay).verdicts(), [verdict], "{rest}");
    }
}
