//! How runs and walks end: PASS only if something was tested, FAIL as soon as it is certain, and
//! by the rule for doubt that the recording names.

mod common;

use common::live::replayed_verdict;
use common::{Output, Scratch, TIOCO, json_lines, source};

/// A model of one request and its reply, with these further `declarations` and `states`.
fn model(scratch: &Scratch, declarations: &str, states: &str) {
    let text = format!(
        "statemachine M {{ port input Ask; port output Answer(int); var clock c; {declarations}
            state<start> idle {{ transition ask --> busy {{ input Ask; c := 0; }} }} {states} }}"
    );
    scratch.write("model.xlia", text);
}

/// Walks the model against a shell script, with deadlines that a loaded machine can keep.
fn walk(scratch: &Scratch, script: &str) -> Output {
    walk_with(scratch, script, &[])
}

fn walk_with(scratch: &Scratch, script: &str, options: &[&str]) -> Output {
    scratch.write("system.sh", format!("echo ready >&2\n{script}\n"));
    let link = ["--exec", "sh system.sh", "--ready", "ready", "--tolerance", "200ms"];
    scratch
        .tioco(&[&["walk", "model.xlia", "--steps", "20", "--json"], &link[..], options].concat())
}

const ANSWER_ONCE: &str = r#"read request; echo '{"port":"Answer","args":[1]}'"#;
const ANSWERING: &str =
    "state busy { transition answer --> end { guard c <= 20; output Answer(1); } }";

#[test]
fn a_system_may_exit_in_a_terminal_state_and_in_no_other() {
    let scratch = Scratch::new();
    model(&scratch, "", &format!("{ANSWERING} state<terminal> end;"));
    let passed = walk(&scratch, ANSWER_ONCE).exited(0);
    assert_eq!(replayed_verdict(&scratch, "model.xlia", &passed), "PASS");
    assert_eq!(walk(&scratch, "read request").verdicts(), ["ERROR"]);

    model(&scratch, "", &format!("{ANSWERING} state end;"));
    assert_eq!(walk(&scratch, ANSWER_ONCE).verdicts(), ["ERROR"]);
}

#[test]
fn a_walk_that_is_stuck_outside_a_terminal_state_does_not_pass() {
    let scratch = Scratch::new();
    model(
        &scratch,
        "",
        &format!(
            "{ANSWERING} state end {{ transition never --> idle {{ input Ask; guard c < 0; }} }}"
        ),
    );
    let script = format!("{ANSWER_ONCE}; cat >/dev/null");
    let stuck = walk_with(&scratch, &script, &["--no-restart"]).exited(3);
    assert!(stuck.stdout.contains("ended early in end"), "{stuck:?}");
    assert_eq!(replayed_verdict(&scratch, "model.xlia", &stuck), "INCONCLUSIVE_STIMULUS");
    // With fresh systems it is not stuck, and makes all its steps.
    let restarted = walk(&scratch, &script).exited(0);
    assert!(restarted.result()["steps"].as_u64() >= Some(19), "{restarted:?}");
}

#[test]
fn a_silence_that_only_an_unknown_excuses_does_not_pass_and_names_it() {
    let scratch = Scratch::new();
    let states = "state busy { transition answer --> idle { guard c <= 0.1 && serial != 7; output Answer(serial); } }";
    model(&scratch, "var int serial;", states);
    let silent = walk(&scratch, "cat >/dev/null").exited(3);
    assert!(silent.stdout.contains("the unknown serial"), "{silent:?}");
}

#[test]
fn a_run_stops_soon_after_it_can_only_fail_and_replays_alike() {
    let scratch = Scratch::new();
    model(
        &scratch,
        "",
        "state busy { transition answer --> idle { guard c <= 0.1; output Answer(1); } }",
    );
    scratch.tioco(&["gen", "model.xlia", "--path", "ask,answer", "-o", "case.json"]).exited(0);
    let run = ["run", "case.json", "--exec", "sh -c 'cat >/dev/null'", "--tm", "3600", "--json"];
    let failed = scratch.tioco(&run).exited(1);
    assert_eq!(replayed_verdict(&scratch, "case.json", &failed), "FAIL_DURATION");
    let events = json_lines(&scratch.read(failed.result()["trace"].as_str().unwrap()));
    let silence = events.last().unwrap()["delay"].as_f64().unwrap();
    assert!((2.0..60.0).contains(&silence), "{silence}");
}

#[test]
fn a_recording_says_whether_doubt_ends_and_strict_overrides_it() {
    let scratch = Scratch::new();
    scratch.write(
        "lease.xlia",
        "statemachine Lease { port input Renew; port output Held(int); port output Free; var int n = 0; var clock c;
            state<start> free { transition take --> granting { input Renew; n := 1; c := 0; } }
            state granting { transition grant --> held { guard c <= 1; output Held(n); c := 0; } }
            state held { transition renew --> granting { input Renew; guard c < 30; n++; c := 0; }
                transition release --> free { guard 30 <= c <= 32; output Free; } } }",
    );
    let recording =
        std::fs::read_to_string(source("tests/fixtures/traces/format-2.jsonl")).unwrap();
    let replay = |text: &str, flags: &[&str]| {
        scratch.write("trace.jsonl", text);
        scratch
            .tioco(&[&["replay", "lease.xlia", "trace.jsonl", "--json"], flags].concat())
            .result()
    };
    let failed = replay(&recording, &[]);
    assert_eq!(failed["verdict"], "FAIL_DURATION");
    assert!(
        failed["reason"]
            .as_str()
            .unwrap()
            .contains("this assumes that the system kept to the model although step 3")
    );
    for strict in [
        replay(&recording, &["--strict"]),
        replay(&recording.replace(r#""strict":false"#, r#""strict":true"#), &[]),
        replay(&recording.replace(r#""tioco_trace":2"#, r#""tioco_trace":1"#), &[]),
    ] {
        assert_eq!(strict["verdict"], "INCONCLUSIVE_TIMING");
    }

    let served = format!("{TIOCO} serve lease.xlia --virtual-time");
    let walk =
        ["walk", "lease.xlia", "--steps", "4", "--virtual-time", "--exec", &served, "--json"];
    for (flags, strict) in [(&[][..], false), (&["--strict"], true)] {
        let result = scratch.tioco(&[&walk, flags].concat()).exited(0).result();
        assert_eq!(
            json_lines(&scratch.read(result["trace"].as_str().unwrap()))[0]["strict"],
            strict
        );
    }
}

#[test]
fn a_rounding_error_gets_a_hint_whose_recipe_passes() {
    let scratch = Scratch::new();
    let verdict = |reply: &str, sum: &str| {
        let text = format!(
            "statemachine M {{ port input Add(double, double); port output Sum(double); var double a, b, r; var clock c;
                state<start> idle {{ transition add --> busy {{ input Add(a, b); c := 0; }} }}
                state busy {{ transition sum --> idle {{ guard c <= 1; {reply} }} }} }}"
        );
        scratch.write("model.xlia", text);
        scratch.write("trace.txt", format!("(0, Add?(0.1,0.2)).(0, Sum!({sum}))\n"));
        scratch.tioco(&["replay", "model.xlia", "trace.txt", "--json"])
    };
    let (exact, recipe) =
        ("output Sum(a + b);", "newfresh( r ); guard abs( r - (a + b) ) <= 1e-9; output Sum( r );");
    assert!(verdict(exact, "0.30000000000000004").exited(1).stdout.contains("newfresh"));
    assert!(!verdict(exact, "0.4").exited(1).stdout.contains("newfresh"));
    verdict(recipe, "0.30000000000000004").exited(0);
    verdict(recipe, "0.3001").exited(1);
}

#[test]
fn a_failed_walk_of_a_network_is_shrunk_and_sends_back_the_ids_that_it_is_given() {
    let scratch = Scratch::new();
    let jobs = |done: &str| {
        format!(
            r#"statemachine Jobs {{
                port input Put; port input Ping; port input Drop(string); port output Id(string); port output Pong; port output Gone(int);
                var string id = "", asked = ""; var clock c;
                state<start> empty {{ transition put --> putting {{ input Put; c := 0; }} transition ping --> pinged {{ input Ping; c := 0; }} }}
                state pinged {{ transition pong --> empty {{ guard c <= 1; output Pong; }} }}
                state putting {{ transition store --> stored {{ guard c <= 1; newfresh(id); }} }}
                state stored {{ transition id --> full {{ guard c <= 1; output Id(id); }} }}
                state full {{ transition drop --> dropping {{ input Drop(asked); guard asked == id; c := 0; }} }}
                state dropping {{ transition gone --> empty {{ guard c <= 1; output Gone({done}); }} }} }}"#
        )
    };
    scratch.write("jobs.xlia", jobs("1"));
    scratch.write("faulty.xlia", jobs("2"));
    let walk = |system: &str, options: &[&str]| {
        let served = format!("{TIOCO} serve {system} --virtual-time");
        scratch.tioco(
            &[&["walk", "jobs.xlia", "--virtual-time", "--exec", &served, "--seed", "1"], options]
                .concat(),
        )
    };
    assert!(walk("jobs.xlia", &["--steps", "60"]).exited(0).stdout.contains("7 of 7"));
    let failed = walk("faulty.xlia", &["--steps", "60"]).exited(1);
    assert!((failed.stdout + &failed.stderr).contains("a run of 2 stimuli fails too"));
    // Each server has a seed of its own, and so hands out another id.
    let again = ["--stimuli", "results/jobs-walk/short/trace.jsonl", "--out", "again"];
    walk("faulty.xlia", &again).exited(1);
    walk("jobs.xlia", &again).exited(0);
}

#[test]
fn a_walk_of_a_scenario_does_not_read_its_purposes() {
    let scratch = Scratch::new();
    model(&scratch, "", &format!("{ANSWERING} state<terminal> end;"));
    let scenario = "model = 'model.xlia'\n[[link]]\ntcp = 1\n[[purpose]]\npath = 'ask, answer'";
    scratch.write("scenario.toml", scenario);
    let serve = format!("'{TIOCO}' serve model.xlia --virtual-time");
    let link = ["--virtual-time", "--exec", &serve];
    assert!(
        scratch.tioco(&[&["run", "."], &link[..]].concat()).exited(2).stderr.contains("`tm = N`")
    );
    scratch.tioco(&[&["walk", ".", "--steps", "2"], &link[..]].concat()).exited(0);
}

#[test]
fn a_walk_does_not_pass_with_output_that_it_could_not_read() {
    let scratch = Scratch::new();
    model(&scratch, "", &format!("{ANSWERING} state<terminal> end;"));
    let after = |rest: &str| {
        let script = format!(r#"read it; printf '{{"port":"Answer","args":[1]}}\n{rest}'; cat"#);
        walk(&scratch, &script)
    };
    let unread = after("heap corrupt").exited(3);
    assert!(unread.result()["reason"].as_str().unwrap().contains("`heap corrupt`"), "{unread:?}");
    assert_eq!(replayed_verdict(&scratch, "model.xlia", &unread), "INCONCLUSIVE_INCOMPLETE");
    after("calc> ").exited(0);
}

#[test]
fn stimuli_pass_only_if_all_are_sent_and_answered() {
    let scratch = Scratch::new();
    model(&scratch, "", "state busy { transition --> idle { guard c <= 20; output Answer(1); } }");
    scratch.write("mute.xlia", "statemachine M { port input Ask; state<start> s; }");
    let repeat = |system: &str, events: &[&str]| {
        let lines = events.iter().map(|it| format!("{{\"delay\":1,\"port\":{it}}}\n"));
        scratch.write("stimuli.jsonl", lines.collect::<String>());
        let served = format!("'{TIOCO}' serve {system} --virtual-time");
        let link = ["--virtual-time", "--exec", &served, "--json"];
        scratch.tioco(&[&["walk", "model.xlia", "--stimuli", "stimuli.jsonl"], &link[..]].concat())
    };
    let [ask, right, wrong] = [r#""Ask""#, r#""Answer","args":[1]"#, r#""Answer","args":[2]"#];
    repeat("model.xlia", &[ask, right, ask, wrong]).exited(0);
    assert_eq!(repeat("mute.xlia", &[ask, right]).verdicts(), ["FAIL_DURATION"]);
    let cut_short = repeat("model.xlia", &[ask, wrong, ask, right]).exited(3);
    assert!(cut_short.stdout.contains("only 1 of the recording's 2 stimuli"), "{cut_short:?}");
    assert!(repeat("model.xlia", &[r#""Query""#, right]).exited(2).stderr.contains("Query"));
    assert!(repeat("model.xlia", &[]).exited(2).stderr.contains("no events"));

    // A pipe can be read only once.
    let piped = r#"echo '{"delay":1,"port":"Ask"}' | "$0" walk model.xlia --stimuli /dev/stdin \
            --virtual-time --exec "'$0' serve mute.xlia --virtual-time" --out piped"#;
    let mut shell = std::process::Command::new("sh");
    let output = shell.args(["-c", piped, TIOCO]).current_dir(scratch.path("")).output().unwrap();
    assert_eq!(output.status.code(), Some(1), "{output:?}");
}
