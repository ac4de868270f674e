//! `--by`, `--skip-unknown`, and timestamps that step back.

use std::collections::BTreeSet;

use super::*;

#[test]
fn each_session_is_a_system_of_its_own() {
    for (rows, expected) in [
        ("a,0,Put,5 b,0.1,Put,7 a,0.2,Sum,5 b,0.3,Sum,7", "a PASS, b PASS"),
        ("a,0,Put,5 b,0.2,Sum,5", "a PASS, b FAIL_OUTPUT"),
        // An open deadline is judged against the last timestamp, whoever has it.
        ("a,0,Put,5 b,1,Put,7", "a PASS, b PASS"),
        ("a,0,Put,5 b,1.5,Put,7", "a FAIL_DURATION, b PASS"),
        // A table may be sorted by session.
        ("a,8,Put,5 a,9,Sum,5 b,0,Put,7 b,1,Sum,7", "a PASS, b PASS"),
        // After a verdict, the rest of a session starts no new one.
        ("a,0,Put,5 a,1,Sum,6 a,2,Put,1 a,3,Sum,7", "a FAIL_OUTPUT"),
        // After its end, a key is free, and the new session has nothing of the old.
        ("a,0,Put,5 a,1,Sum,5 a,2,Quit, a,2,Bye, a,2,Put,1 a,3,Sum,1", "a PASS, a PASS"),
        ("a,0,Quit, a,1,Bye, a,5,Bye,", "a PASS, a FAIL_OUTPUT"),
        ("", "- INCONCLUSIVE_INCOMPLETE"),
    ] {
        for tolerance in ["0", "0.01"] {
            let output = by_client(rows, &format!("--tolerance {tolerance}"));
            assert_eq!(sessions(&output), expected, "{rows} at {tolerance}: {output:?}");
        }
    }
}

#[test]
fn many_sessions_get_the_verdicts_that_they_would_alone() {
    let mut dice = Dice(1);
    let mut rows = traffic(3000, &mut dice);
    let mut faulty = BTreeSet::new();
    for (_, client, event) in &mut rows {
        if event.starts_with("Sum") && dice.below(200) == 0 {
            *event = "Sum,-1".into();
            faulty.insert(format!("c{client}"));
        }
    }
    for tolerance in ["0", "0.001"] {
        let output = by_client(&written(&rows), &format!("--tolerance {tolerance}")).exited(1);
        let lines = json_lines(&output.stdout);
        let others = lines.iter().filter(|it| it["verdict"] != "PASS");
        assert!(others.clone().all(|it| it["verdict"] == "FAIL_OUTPUT"));
        let failed: BTreeSet<_> =
            others.map(|it| it["session"].as_str().unwrap().to_owned()).collect();
        assert_eq!((lines.len(), &failed), (3000, &faulty));
        let steps =
            |it: &serde_json::Value| it["steps"].as_u64().filter(|_| it["verdict"] == "PASS");
        let sound = rows.iter().filter(|(_, client, _)| !faulty.contains(&format!("c{client}")));
        assert_eq!(lines.iter().filter_map(steps).sum::<u64>(), sound.count() as u64);
    }
}

#[test]
fn the_terminal_shows_the_counts_and_the_worst_sessions() {
    let scratch = scratch();
    let rows = "a,0,Put,5 b,0,Quit, b,0.1,Put,1 c,0,Put,1 a,0.5,Sum,5 c,0.5,Sum,2 c,1,Quit, x,2,Gc, d,3,Quit,";
    scratch.write("log.csv", table(rows));
    insta::assert_snapshot!(
        replay(&scratch, "sum.xlia log.csv --by client --skip-unknown").exited(1).stdout
    );
    let only = replay(&scratch, "sum.xlia log.csv --by client --skip-unknown --only a").exited(0);
    assert!(only.stdout.starts_with("PASS  a  2 steps"), "{only:?}");
    replay(&scratch, "sum.xlia log.csv --by client --skip-unknown --only z").exited(2);

    scratch.write(
        "log.csv",
        table(&(0..25).map(|it| format!("\u{1b}c{it},0,Bye, ")).collect::<String>()),
    );
    let stdout = replay(&scratch, "sum.xlia log.csv --by client").exited(1).stdout;
    assert_eq!(stdout.matches("FAIL_OUTPUT  \\u{1b}c").count(), 10);
    assert!(stdout.contains("and 15 more") && !stdout.contains('\u{1b}'), "{stdout}");
}

#[test]
fn a_verdict_on_a_log_with_sessions_suggests_splitting_it() {
    let scratch = scratch();
    scratch.write("log.csv", table("a,0,Put,5 b,0.2,Sum,5"));
    scratch.write("log.json", r#"{"time": 0, "requestId": 1, "port": "Put", "n": 5}"#);
    assert!(replay(&scratch, "sum.xlia log.csv").exited(0).stderr.contains("--by client"));
    assert!(replay(&scratch, "sum.xlia log.json").exited(0).stderr.contains("--by requestId"));
    assert_eq!(replay(&scratch, "sum.xlia log.json --by requestId").exited(0).stderr, "");
}

#[test]
fn unknown_events_are_passed_over_only_if_asked_and_are_counted() {
    let scratch = scratch();
    scratch.write("log.csv", "time,event,value1\n0,Put,5\n0.1,Compaction,\n0.2,Sum,5\n");
    replay(&scratch, "sum.xlia log.csv").exited(1);
    let result = replay(&scratch, "sum.xlia log.csv --skip-unknown --json").exited(0).result();
    assert_eq!((&result["judged"], &result["passed_over"]), (&2.into(), &1.into()));

    scratch.write("log.csv", "time,event,value1\n0,Put,5\n9,Compaction,\n");
    assert_eq!(
        replay(&scratch, "sum.xlia log.csv --skip-unknown --json").verdicts(),
        ["FAIL_DURATION"]
    );
    scratch.write("log.csv", "time,event,value1\n0,Put,5\n0.2,\u{1b}[1mSum.,6\n");
    let damaged = replay(&scratch, "sum.xlia log.csv --skip-unknown");
    assert!(damaged.stderr.contains("log.csv:3: this line is passed over, though"), "{damaged:?}");
    scratch.write("log.csv", "time,event\n0,Compaction\n");
    let refused = replay(&scratch, "sum.xlia log.csv --skip-unknown").exited(2);
    assert!(refused.stderr.contains("| 0,Compaction"), "{refused:?}");
}

#[test]
fn a_step_back_within_the_tolerance_is_judged() {
    for (rows, expected, code) in [
        // The clock stepped back, or the lines were written in the wrong order.
        ("a,1,Put,5 a,0.995,Sum,5 a,2,Put,1 a,2.5,Sum,6", "a PASS", 0),
        ("a,1,Sum,5 a,0.995,Put,5 a,2,Put,1 a,2.5,Sum,6", "a PASS", 0),
        ("a,1,Put,5 a,0.995,Sum,9 a,2,Put,1", "a FAIL_OUTPUT", 1),
        ("a,1,Put,5 a,0.98,Sum,5 b,2,Put,1", "a ERROR, b PASS", 2),
        // Small steps do not add up to a large one.
        ("a,1,Put,5 a,0.992,Sum,5 a,0.984,Put,1", "a ERROR", 2),
    ] {
        assert_eq!(sessions(&by_client(rows, "--tolerance 10ms").exited(code)), expected, "{rows}");
    }
}

#[test]
fn timestamps_that_jitter_within_the_tolerance_fail_no_session() {
    let mut dice = Dice(2);
    let mut rows = traffic(300, &mut dice);
    rows.iter_mut().for_each(|(time, ..)| *time = *time + dice.below(41) - 20);
    let output = by_client(&written(&rows), "--tolerance 40ms").exited(0);
    assert_eq!(output.verdicts().len(), 300);
}

#[test]
fn a_row_that_cannot_be_read_lets_no_open_session_pass() {
    let output = by_client("a,0,Put,5 b,0,Bye, c,0,Quit, c,1,Bye, a,soon,Sum,5", "").exited(2);
    assert_eq!(sessions(&output), "a INCONCLUSIVE_INCOMPLETE, b FAIL_OUTPUT, c PASS");
    assert!(output.stderr.contains("log.csv:6: the time `soon`"), "{output:?}");
}

#[test]
fn a_links_column_keeps_the_order_of_one_link() {
    let scratch = Scratch::new();
    let model = "timed system S { statemachine M { port output A; port output B;
        state<start> a { transition ta --> b { output A; } } state b { transition tb --> c { output B; } } state c; } }";
    scratch.write("m.xlia", model);
    for (links, verdict) in [(["x", "y"], "INCONCLUSIVE_TIMING"), (["x", "x"], "FAIL_OUTPUT")] {
        scratch
            .write("log.csv", format!("time,port,link\n1,B,{}\n1.001,A,{}\n", links[0], links[1]));
        assert_eq!(
            replay(&scratch, "m.xlia log.csv --tolerance 0.01 --json").verdicts(),
            [verdict]
        );
    }
}
