//! A scenario with nothing but a model, settings and `[log]`.

use super::*;

const SCENARIO: &str = r#"
model = "sum.xlia"
tolerance = "5ms"

[log]
line = "{time} {_:word} {message}"
events = [
  { port = "Put", match = "client {session} puts {int}" },
  { port = "Sum", match = "total {int} for {session}." },
  { match = "client {session} hung up", end = true },
]
"#;

fn judge(lines: &[&str], options: &str) -> Output {
    let scratch = scratch();
    scratch.write("scenario.toml", SCENARIO);
    scratch.write(
        "app.log",
        lines.iter().map(|it| format!("2025-03-01 09:00:{it}\n")).collect::<String>(),
    );
    replay(&scratch, &format!("scenario.toml app.log {options}"))
}

#[test]
fn a_programs_own_log_is_judged_by_its_sessions() {
    let lines = [
        "00.000 INFO client a puts 5",
        "00.100 INFO client b puts 1",
        "01.003 INFO total 5 for a.",
        "02.000 WARN client a hung up",
        "03.000 INFO client a puts 2",
        "03.500 INFO total 2 for a.",
        "09.000 INFO idle",
    ];
    let output = judge(&lines, "--json").exited(1);
    assert_eq!(sessions(&output), "a PASS, b FAIL_DURATION, a PASS");
    assert!(output.stderr.contains("5 lines judged, 2 passed over"), "{output:?}");
    assert!(sessions(&judge(&lines, "--json --tolerance 0")).starts_with("a FAIL_OUTPUT"));
}

#[test]
fn a_value_that_cannot_be_read_is_an_error_of_its_session_alone() {
    let lines = [
        "00.0 I client a puts 5",
        "00.1 I client b puts 1",
        "00.2 I total ? for a.",
        "00.3 I total 1 for b.",
    ];
    let output = judge(&lines, "--json").exited(2);
    assert_eq!(sessions(&output), "a ERROR, b PASS");
    assert!(output.stderr.contains("app.log:3: value 1 of Sum must be an integer"), "{output:?}");
}

#[test]
fn a_mapping_that_matches_no_line_shows_the_first_lines() {
    let output = judge(&["00 INFO Client a put 5", "01 INFO idle"], "").exited(2);
    let shown = "app.log: no event was found in 2 lines, so nothing was judged\n  the log begins:\n  | 2025-03-01 09:00:00 INFO Client a put 5\n";
    assert!(output.stderr.contains(shown) && output.stdout.is_empty(), "{output:?}");
}

#[test]
fn a_fail_on_whole_seconds_says_that_they_may_be_rounded() {
    let output = judge(&["00 I client a puts 5", "02 I total 5 for a."], "").exited(1);
    assert!(output.stderr.contains("--tolerance 500ms"), "{output:?}");
}

#[test]
fn nested_and_noisy_json_needs_only_a_small_table() {
    let scratch = scratch();
    scratch.write("noisy", "{\"ts\":0,\"port\":\"Put\",\"args\":[5]}\n{\"ts\":0.1,\"msg\":\"hi\"}\n{\"ts\":0.2,\"port\":\"Sum\",\"args\":[5]}\n");
    scratch.write("scenario.toml", "model = 'sum.xlia'\n[log]");
    assert_eq!(replay(&scratch, ". noisy --json").exited(0).result()["passed_over"], 1);
    assert!(
        scratch.tioco(&["check", "scenario.toml"]).exited(0).stdout.contains("a scenario for logs")
    );

    scratch.write("nested", "{\"ts\":0,\"e\":{\"op\":\"Put\",\"with\":[5]}}\n{\"ts\":0.2,\"e\":{\"op\":\"Sum\",\"with\":[6]}}\n");
    scratch.write("scenario.toml", "model = 'sum.xlia'\n[log]\nport = 'e.op'\nargs = 'e.with'");
    replay(&scratch, "scenario.toml nested").exited(1);
}

#[test]
fn a_recording_keeps_its_own_format_and_settings() {
    let scratch = scratch();
    scratch.write("scenario.toml", SCENARIO);
    let events = "{\"delay\":0,\"port\":\"Put\",\"args\":[5]}\n{\"delay\":1.1,\"port\":\"Sum\",\"args\":[5]}\n";
    scratch.write("trace", format!("{{\"tioco_trace\":2,\"tolerance\":0.1}}\n{events}"));
    replay(&scratch, "scenario.toml trace").exited(0);
    replay(&scratch, "scenario.toml trace --tolerance 0").exited(1);
}

#[test]
fn a_rule_that_tests_a_field_which_no_line_has_is_pointed_out() {
    let scratch = scratch();
    scratch.write("log", "ts=0 op=put n=5\nts=0.2 status=ok total=5\nts=3 op=noise\n");
    let with = |field: &str| {
        let rules = format!(
            "[{{ port = 'Put', match.fields = {{ op = 'put' }} }},
              {{ port = 'Sum', match.fields = {{ {field} = 'ok' }} }}]"
        );
        scratch.write("scenario.toml", format!("model = 'sum.xlia'\n[log]\nevents = {rules}"));
        replay(&scratch, "scenario.toml log")
    };
    assert!(!with("status").exited(0).stderr.contains("no line has"));
    let hint =
        "no line has the field `stauts`, which a rule of `events` tests; did you mean `status`?";
    assert!(with("stauts").exited(1).stderr.contains(hint));
    assert!(with("outcome").exited(1).stderr.contains("no line has the field `outcome`"));
}

/// Judges these files, each with its name and its lines, by [`SCENARIO`] and `more` keys of `[log]`.
fn judge_files(files: &[(&str, &[&str])], more: &str) -> Output {
    let scratch = scratch();
    scratch.write("scenario.toml", format!("{SCENARIO}{more}"));
    files.iter().for_each(|(name, lines)| scratch.write(name, lines.join("\n") + "\n"));
    let names: Vec<&str> = files.iter().map(|it| it.0).collect();
    replay(&scratch, &format!("scenario.toml {} --json", names.join(" ")))
}

#[test]
fn a_rotated_file_with_no_event_lets_a_deadline_pass() {
    let asked: &[&str] = &["2025-03-01 09:00:00 I client a puts 5"];
    let idle: &[&str] = &["2025-03-01 09:00:00.2 I idle", "2025-03-01 10:00:00 I idle"];
    assert_eq!(sessions(&judge_files(&[("new", idle), ("old", asked)], "")), "a FAIL_DURATION");
    assert_eq!(sessions(&judge_files(&[("new", &idle[..1]), ("old", asked)], "")), "a PASS");
    judge_files(&[("new", idle)], "").exited(2);

    let scratch = scratch();
    scratch.write("old", table("a,2025-03-01T09:00:00Z,Put,5"));
    scratch.write("new", table("a,2025-03-01T10:00:00Z,Idle,"));
    replay(&scratch, "sum.xlia old new --by client --skip-unknown").exited(1);
}

#[test]
fn an_event_that_has_lost_its_start_or_gained_one_is_never_passed_over() {
    let later = "2025-03-01 09:00:09 I idle";
    judge_files(&[("log", &[":00 I client a puts 5", later])], "").exited(2);
    judge_files(&[("log", &["\x00\x00\x002025-03-01 09:00:00 I client a puts 5", later])], "")
        .exited(1);

    let scratch = scratch();
    scratch.write("scenario.toml", "model = 'sum.xlia'\n[log]");
    let put = r#"{"ts":0,"port":"Put","args":[5]}"#;
    scratch.write("log", format!("{put}\n50%{}\n", r#"{"ts":0.2,"port":"Sum","args":[5]}"#));
    let refused = replay(&scratch, "scenario.toml log").exited(2);
    assert!(refused.stderr.contains("other text before its JSON"), "{refused:?}");
}

#[test]
fn a_time_that_may_be_on_either_of_two_days_or_hours_is_not_guessed() {
    let (put, sum) = ("09:30:00 I client a puts 5", "09:30:01 I total 5 for a.");
    judge_files(&[("log", &[put, "00:00:03 I elapsed", sum])], "").exited(0);
    judge_files(&[("log", &["23:59:59.9 I client a puts 5", "00:00:00.1 I total 5 for a."])], "")
        .exited(0);
    let back = judge_files(&[("log", &[put, "09:00:00 I total 5 for a."])], "");
    assert_eq!(sessions(&back), "a ERROR");

    let old: &[&str] = &["2025-10-26 01:59:00 I client a puts 5"];
    let new: &[&str] = &["2025-10-26 02:10:00 I total 5 for a."];
    let refused = judge_files(&[("old", old), ("new", new)], "timezone = 'Europe/Paris'").exited(2);
    assert!(refused.stderr.contains("the hour that autumn repeats"), "{refused:?}");
}
