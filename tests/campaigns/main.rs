//! Campaigns: scheduling, results folders, shards and reports.

#[path = "../common/mod.rs"]
mod common;
mod walks;

use std::fs;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use common::{Output, Scratch, json_lines, read_json, source};
use serde_json::Value;

/// It may take either branch, so the system decides between PASS and INCONCLUSIVE.
const MODEL: &str = "timed system S { @composite: statemachine M {
@public: port input Ask; port output Yes; port output No;
@region:
  state< start > idle { transition ask --> busy { input Ask; } }
  state busy { transition yes --> idle { output Yes; } transition no --> idle { output No; } }
} }";

/// Runs its argument before it is ready, and then answers `$answer`.
const SYSTEM: &str =
    r#"answer=YES; eval "$1"; echo ready >&2; while read -r _; do printf '%b\n' "$answer"; done"#;

const HEAD: &str = r#"model = "m.xlia"
tm = 600
unit = "100ms"
start_timeout = "2min"
vars.first = ""
[[process]]
command = ["sh", "system.sh", "{first}"]
env.HERE = "{folder}"
ready = "^ready"
[[link]]
stdio = "system"
send.Ask = "ASK"
receive = [{ port = "Yes", match = "YES" }, { port = "No", match = "NO" }]
"#;

const FAILS: &str = "answer=WHAT";
const WAITS: &str = "touch waiting; until [ -e go ]; do sleep 0.02; done";

/// A scenario in `folder`, with a purpose for each name whose system first runs the shell code.
fn add_scenario(scratch: &Scratch, folder: &str, purposes: &[(&str, &str)]) {
    let purpose = |(name, first): &(&str, &str)| {
        let (name, first) = (Value::from(*name), Value::from(*first));
        format!("[[purpose]]\nname = {name}\npath = 'ask,yes'\nvars.first = {first}\n")
    };
    let purposes: String = purposes.iter().map(purpose).collect();
    scratch.write(&format!("{folder}/scenario.toml"), format!("{HEAD}{purposes}"));
    scratch.write(&format!("{folder}/m.xlia"), MODEL);
    scratch.write(&format!("{folder}/system.sh"), SYSTEM);
}

fn scenario(purposes: &[(&str, &str)]) -> Scratch {
    let scratch = Scratch::new();
    add_scenario(&scratch, "s", purposes);
    scratch
}

fn tioco(scratch: &Scratch, line: &str) -> Output {
    scratch.tioco(&line.split(' ').collect::<Vec<_>>())
}

fn column(output: &Output, key: &str) -> Vec<String> {
    json_lines(&output.stdout).iter().map(|it| it[key].as_str().unwrap().to_owned()).collect()
}

fn seed(scratch: &Scratch, folder: &str) -> u64 {
    read_json(scratch.path(&format!("{folder}/result.json")))["seed"].as_u64().unwrap()
}

/// Starts tioco, and returns once a system that [`WAITS`] does so.
fn start(scratch: &Scratch, line: &str) -> Child {
    let mut child = scratch.command(&line.split(' ').collect::<Vec<_>>()).spawn().unwrap();
    let began = Instant::now();
    while fs::remove_file(scratch.path("s/waiting")).is_err() {
        assert!(child.try_wait().unwrap().is_none() && began.elapsed() < Duration::from_secs(100));
        std::thread::sleep(Duration::from_millis(10));
    }
    child
}

fn stop(child: Child, signal: &str) -> Output {
    let kill = format!("kill -s {signal} {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    child.wait_with_output().unwrap().into()
}

#[test]
fn runs_go_in_parallel_and_json_keeps_their_order() {
    let after_b = "until [ -e $HERE/../s.b/result.json ]; do sleep 0.02; done";
    let scratch = scenario(&[("a", after_b), ("b", "exit 3"), ("c", FAILS), ("d", "answer=NO")]);
    let output = tioco(&scratch, "run s --jobs 2 --json").exited(1);
    assert_eq!(column(&output, "name"), ["s/a", "s/b", "s/c", "s/d"]);
    assert_eq!(output.verdicts(), ["PASS", "ERROR", "FAIL_OUTPUT", "INCONCLUSIVE_OUTPUT"]);
    assert_eq!(output.stderr, "", "no progress in a pipe");
    assert_eq!(tioco(&scratch, "report results --json").exited(1).stdout, output.stdout);
    tioco(&scratch, "replay results/s.c/testcase.json results/s.c/trace.jsonl").exited(1);
    assert!(scratch.read("results/s.c/wire.log").contains("WHAT"));
    assert_eq!(scratch.read("results/s.model.xlia"), MODEL);
    assert!(scratch.read("results/README.txt").contains("1 PASS, 1 FAIL, 1 INCONCLUSIVE, 1 ERROR"));
}

#[test]
fn runs_that_share_an_endpoint_take_turns() {
    let scratch = Scratch::new();
    let address = format!("127.0.0.1:{}", tioco_adapters::free_port().unwrap());
    let model = source("scenarios/atm/atm.xlia");
    let text = format!(
        "model = '{model}'\nuncontrollable = 'Auth'\ntm = 3\nrepeat = 4
        [[process]]\ncommand = '{{tioco}} demo atm --listen {address}'\nready = 'listening'
        [[link]]\ntcp = '{address}'\n[[purpose]]\npath = 'tr1,tr10'"
    );
    scratch.write("fixed.toml", text);
    assert_eq!(tioco(&scratch, "run fixed.toml --jobs 4 --json").exited(0).verdicts(), ["PASS"; 4]);
}

#[test]
fn only_inconclusive_runs_are_retried() {
    let third_time = "[ -d $HERE/attempt-2 ] || answer=NO";
    let then_fails = "answer=NO; [ -d $HERE/attempt-1 ] && answer=WHAT";
    let purposes = [("a", third_time), ("b", then_fails), ("c", "answer=NO"), ("d", "exit 1")];
    let scratch = scenario(&purposes);
    let output = tioco(&scratch, "run s --retries 3 --json").exited(1);
    assert_eq!(output.verdicts(), ["PASS", "FAIL_OUTPUT", "INCONCLUSIVE_OUTPUT", "ERROR"]);
    let earlier = |run| {
        read_json(scratch.path(&format!("results/{run}/result.json")))["earlier_attempts"].take()
    };
    let counts = ["s.a", "s.b", "s.c", "s.d"].map(|run| earlier(run).as_array().unwrap().len());
    assert_eq!(counts, [2, 1, 3, 0]);
    assert_ne!(earlier("s.a")[0]["seed"], earlier("s.a")[1]["seed"]);
    tioco(&scratch, "replay results/s.a/attempt-2/testcase.json results/s.a/attempt-2/trace.jsonl")
        .exited(3);
    assert!(tioco(&scratch, "report results").stdout.contains("in results/s.a/attempt-2"));
}

#[test]
fn fail_fast_stops_at_a_fail_and_not_at_an_error() {
    let scratch = scenario(&[("a", "exit 1"), ("b", FAILS), ("c", "")]);
    let output = tioco(&scratch, "run s --jobs 1 --fail-fast --json").exited(1);
    assert_eq!(output.verdicts(), ["ERROR", "FAIL_OUTPUT"]);
    assert!(output.stderr.contains("1 run missing:\n  s/c"), "{output:?}");
}

#[test]
fn the_advice_after_a_fail_repeats_that_run() {
    let scratch = scenario(&[("a+", ""), ("a+b", "[ ${HERE##*-} = 2 ] && answer=WHAT")]);
    let first = tioco(&scratch, "run s --repeat 2").exited(1).stdout;
    let advice = first.lines().find_map(|line| line.strip_prefix("again     add ")).unwrap();
    let line = format!("'{}' run s --repeat 2 --json --out again {advice}", common::TIOCO);
    let again = Command::new("sh").args(["-c", &line]).current_dir(scratch.path("")).output();
    assert_eq!(column(&Output::from(again.unwrap()).exited(1), "name"), ["s/a+b#2"]);
    assert_eq!(seed(&scratch, "again/s.a+b-2"), seed(&scratch, "results/s.a+b-2"));
}

#[test]
fn nothing_starts_unless_every_file_is_right() {
    let scratch = scenario(&[("a", "touch started")]);
    scratch.write("t/scenario.toml", "modle = 1");
    scratch.write("u/scenario.toml", "[");
    let errors = tioco(&scratch, "run .").exited(2).stderr;
    assert!(
        errors.contains("t/scenario.toml:1:1") && errors.contains("u/scenario.toml:1:"),
        "{errors}"
    );
    assert!(tioco(&scratch, "run s --filter zzz").exited(2).stderr.contains("selects none"));
    for wrong in [
        "--shard 0/2",
        "--shard 3/2",
        "--jobs 0",
        "--repeat 0",
        "--repeat 4000000000",
        "--junit s/m.xlia/x",
    ] {
        tioco(&scratch, &format!("run s {wrong}")).exited(2);
    }
    assert!(!scratch.path("s/started").exists());
}

#[test]
fn names_are_unique_and_the_same_from_any_folder() {
    let scratch = Scratch::new();
    for folder in ["all/x/s", "all/y/s", "all/z"] {
        add_scenario(&scratch, folder, &[("a", "")]);
    }
    scratch.write("all/Cargo.toml", "[package]");
    let names = tioco(&scratch, "run all all/z/scenario.toml --list").exited(0).stdout;
    assert_eq!(names, "x/s/a\ny/s/a\nz/a\n");
    let mut inside = scratch.command(&["run", ".", "../../y", "../../z", "--list"]);
    assert_eq!(
        Output::from(inside.current_dir(scratch.path("all/x/s")).output().unwrap()).stdout,
        names
    );
}

#[test]
fn any_name_gets_a_folder_of_its_own_among_the_results() {
    let names = ["../../out", "/abs", "a", "A", "a#2", "a-2", "a\u{1b}[2J\nPASS"];
    let scratch = scenario(&names.map(|name| (name, "")));
    let mut traces = column(&tioco(&scratch, "run s --json").exited(0), "trace");
    assert!(traces.iter().all(|it| it.starts_with("results/s.") && it.matches('/').count() == 2));
    traces.iter_mut().for_each(|it| it.make_ascii_lowercase());
    traces.sort();
    traces.dedup();
    assert_eq!(traces.len(), names.len());
    assert_eq!(tioco(&scratch, "report results").stdout.matches("\nPASS").count(), names.len() - 1);
}

#[test]
fn two_shards_merged_equal_the_whole_campaign() {
    let scratch = scenario(&[("a", ""), ("b", FAILS), ("c", "answer=NO")]);
    let whole = tioco(&scratch, "run s --repeat 3 --seed 5 --json --out whole").exited(1);
    tioco(&scratch, "run s --repeat 3 --seed 5 --shard 2/2 --out parts/2");
    tioco(&scratch, "run s --repeat 3 --seed 5 --shard 1/2 --out parts/1");
    let merged = tioco(&scratch, "report parts/2 parts/1 --json").exited(1);
    let essence = |output: &Output| -> Vec<_> {
        let seed = |line: &Value| {
            seed(&scratch, line["trace"].as_str().unwrap().trim_end_matches("/trace.jsonl"))
        };
        let lines = json_lines(&output.stdout);
        lines
            .iter()
            .map(|it| (seed(it), ["name", "verdict", "steps"].map(|key| it[key].clone())))
            .collect()
    };
    assert_eq!(essence(&whole).len(), 9);
    assert_eq!(essence(&merged), essence(&whole));
    assert_eq!(essence(&tioco(&scratch, "report parts parts/1 --json")), essence(&whole));
    assert!(scratch.read("report/README.txt").contains(" ../parts/1/s.a/"));
}

#[test]
fn a_missing_shard_is_named_and_never_passes() {
    let scratch = scenario(&[("a", ""), ("b", "")]);
    tioco(&scratch, "run s --shard 1/3").exited(0);
    tioco(&scratch, "run s --shard 3/3").exited(0);
    let report = tioco(&scratch, "report results --junit all.xml").exited(3);
    assert!(
        report.stderr.contains("shard 2/3 of s") && report.stderr.contains("s/b"),
        "{report:?}"
    );
    assert!(scratch.read("all.xml").contains(r#"type="MISSING""#));
    tioco(&scratch, "run s --shard 2/3").exited(0);
    assert_eq!(tioco(&scratch, "report results --json").exited(0).verdicts(), ["PASS"; 2]);
}

#[test]
fn a_pass_elsewhere_hides_no_fail() {
    let scratch = scenario(&[("a", "")]);
    tioco(&scratch, "run s --out good").exited(0);
    tioco(&scratch, "run s --out bad --set first=answer=WHAT").exited(1);
    let report = tioco(&scratch, "report good bad --json").exited(1);
    assert_eq!(column(&report, "name"), ["s/a", "s/a (2)"]);
    assert!(report.stderr.contains("different options: --set first"), "{report:?}");
}

#[test]
fn an_interrupted_campaign_is_reported_and_resumed() {
    for signal in ["INT", "TERM", "KILL"] {
        let scratch = scenario(&[("a", "echo >> count"), ("b", WAITS), ("c", "")]);
        let stopped = stop(start(&scratch, "run s --jobs 1 --seed 9 --junit j.xml"), signal);
        assert_eq!(stopped.code, (signal != "KILL").then_some(3));
        assert!(scratch.read("j.xml").contains("MISSING"));
        let report = tioco(&scratch, "report results --json").exited(3);
        assert_eq!(report.verdicts(), ["PASS"]);
        assert!(report.stderr.contains("2 runs missing:\n  s/b\n  s/c"), "{report:?}");

        scratch.write("s/go", "");
        assert_eq!(tioco(&scratch, "run s --resume --json").exited(0).verdicts(), ["PASS"; 3]);
        assert_eq!(scratch.read("s/count"), "\n");
        tioco(&scratch, "run s --seed 9 --filter c$ --out alone").exited(0);
        assert_eq!(seed(&scratch, "results/s.c"), seed(&scratch, "alone/s.c"));
    }
}

#[test]
fn only_the_same_campaign_resumes_and_its_fail_still_counts() {
    let scratch = scenario(&[("a", FAILS), ("b", "")]);
    tioco(&scratch, "run s --resume --jobs 1 --fail-fast --seed 1").exited(1);
    let refusal = |more| tioco(&scratch, &format!("run s --resume {more}")).exited(2).stderr;
    assert!(refusal("--repeat 2").contains("other runs"));
    assert!(refusal("--tm 9").contains("options differ: --tm"));
    assert!(refusal("--seed 2").contains("its seed was 1"));
    assert!(refusal("--shard 1/2").contains("it was shard 1/1"));
    scratch.write("s/m.xlia", format!("{MODEL} // changed"));
    assert!(refusal("--json").contains("m.xlia has changed"));
    scratch.write("s/m.xlia", MODEL);
    assert_eq!(
        tioco(&scratch, "run s --resume --json").exited(1).verdicts(),
        ["FAIL_OUTPUT", "PASS"]
    );
}

#[test]
fn earlier_results_are_kept_and_other_files_are_left_alone() {
    let scratch = scenario(&[("a", ""), ("b", "")]);
    let foreign = ["results/README.txt", "results/junit.xml", "results/S.A/trace.jsonl"];
    foreign.iter().for_each(|file| scratch.write(file, "mine"));
    tioco(&scratch, "run s --set first=answer=WHAT").exited(1);
    let again = tioco(&scratch, "run s --filter a$ --json").exited(0);
    assert!(again.stderr.contains("the earlier results are now in results/earlier/s"), "{again:?}");
    assert_eq!(column(&again, "trace"), ["results/s.a-2/trace.jsonl"]);
    assert_eq!(tioco(&scratch, "report results --json").exited(0).verdicts(), ["PASS"]);
    assert_eq!(tioco(&scratch, "report results/earlier/s --json").verdicts(), ["FAIL_OUTPUT"; 2]);
    assert_eq!(foreign.map(|file| scratch.read(file)), ["mine"; 3]);
}

#[test]
fn two_testers_share_a_results_folder() {
    let scratch = scenario(&[("a", WAITS)]);
    let first = start(&scratch, "run s --json");
    assert!(tioco(&scratch, "run s --resume").exited(2).stderr.contains("another tioco"));
    let second = start(&scratch, "run s --json");
    scratch.write("s/go", "");
    let trace =
        |child: Child| column(&Output::from(child.wait_with_output().unwrap()).exited(0), "trace");
    assert_eq!(
        [trace(first), trace(second)],
        [["results/s.a/trace.jsonl"], ["results/s.a-2/trace.jsonl"]]
    );
    assert_eq!(tioco(&scratch, "report results --json").exited(0).verdicts(), ["PASS"; 2]);
}

#[test]
fn junit_has_each_kind_of_verdict_and_only_harmless_text() {
    let noise = r"'<b>&]]>\033[2J\001\0357\0277\0277'";
    let (fails, dies) = (format!("answer={noise}"), format!("printf '%b\\n' {noise} >&2; exit 1"));
    let scratch = scenario(&[("a", ""), ("b", &fails), ("c", "answer=NO"), ("d", &dies)]);
    let output = tioco(&scratch, "run s --junit reports/j.xml").exited(1);
    let xml = scratch.read("reports/j.xml");
    for part in [
        r#"tests="4""#,
        "<failure ",
        r#"type="FAIL_OUTPUT""#,
        "<skipped ",
        "<error ",
        "&lt;b&gt;&amp;]]&gt;",
    ] {
        assert!(xml.contains(part), "{part}\n{xml}");
    }
    assert!(!xml.contains("<b>") && !xml.contains('\u{ffff}'));
    assert!(!(xml + &output.stdout).contains(|c: char| c.is_control() && c != '\n'));
}

#[test]
fn test_cases_with_a_link_are_a_campaign_too() {
    let scratch = scenario(&[]);
    tioco(&scratch, "gen s/m.xlia --cover transitions -o cases").exited(0);
    let run = |line: &str| {
        let link = ["--exec", r#"read -r _; echo '{"port":"Yes"}'; cat"#, "--tm", "600", "--json"];
        scratch.tioco(&[&line.split(' ').collect::<Vec<_>>(), &link[..]].concat())
    };
    let output = run("run cases/yes.json cases/no.json --repeat 2").exited(3);
    assert_eq!(column(&output, "name"), ["yes", "yes#2", "no", "no#2"]);
    assert_eq!(column(&run("run cases"), "name"), ["no", "yes"]);
    let lone = run("run cases/yes.json --seed 11").exited(0);
    assert_eq!(column(&lone, "trace"), ["results/yes/trace.jsonl"]);
    assert_eq!(seed(&scratch, "results/yes"), 11);
}

#[test]
fn results_of_format_1_still_open() {
    let folder = source("tests/fixtures/results-format-1");
    let report = Scratch::new().tioco(&["report", &folder, "--out", "merged", "--json"]).exited(1);
    assert_eq!(report.verdicts(), ["PASS", "FAIL_OUTPUT"]);
    assert!(column(&report, "reason")[0].ends_with("attempt 2, after INCONCLUSIVE_OUTPUT"));
    assert!(report.stderr.contains("shard 2/2"), "{report:?}");
}

#[test]
fn damaged_results_are_named_and_the_rest_are_read() {
    let scratch = scenario(&[("a", ""), ("b", "")]);
    tioco(&scratch, "run s").exited(0);
    scratch.write("results/s.a/result.json", r#"{"format": 1, "na"#);
    let report = tioco(&scratch, "report results --json").exited(2);
    assert!(report.stderr.contains("results/s.a/result.json:1:"), "{report:?}");
    assert_eq!(column(&report, "name"), ["s/b"]);
    tioco(&scratch, "run s --resume").exited(0);

    let manifest = scratch.read("results/s.campaign.json");
    for (from, to, cause) in
        [(r#""format": 2"#, r#""format": 3"#, "format 3"), (r#""s.a""#, r#""../s""#, "plain name")]
    {
        scratch.write("results/s.campaign.json", manifest.replace(from, to));
        assert!(tioco(&scratch, "report results").exited(2).stderr.contains(cause));
    }
    assert!(tioco(&scratch, "report s").exited(2).stderr.contains("no results"));
}
