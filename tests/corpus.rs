//! SPTG's own test cases, executed on traces whose verdicts were computed independently.

mod common;

use std::fs;
use std::path::Path;

use common::{Scratch, corpus, corpus_folders, json_lines, read_json};

/// Replays each case of `folder` with `specification`, and lists those that do not get the verdict
/// under `key`. Also gives the number of cases.
fn disagreements(
    folder: &Path,
    specification: &str,
    flags: &[&str],
    key: &str,
) -> (Vec<String>, usize) {
    let scratch = Scratch::new();
    let cases = json_lines(&fs::read_to_string(folder.join("cases.jsonl")).unwrap());
    let names: Vec<String> = (1..=cases.len()).map(|line| format!("{line}.jsonl")).collect();
    for (case, name) in cases.iter().zip(&names) {
        let events = case["trace"].as_array().unwrap();
        scratch.write(name, events.iter().map(|event| format!("{event}\n")).collect::<String>());
    }
    let specification = folder.join(specification);
    let mut arguments = vec!["replay", "--json", specification.to_str().unwrap()];
    arguments.extend(flags.iter().copied().chain(names.iter().map(String::as_str)));
    let output = scratch.tioco(&arguments);
    let results = json_lines(&output.stdout);
    assert_eq!(results.len(), cases.len(), "{output:?}");
    let wrong = cases.iter().zip(results).filter(|(case, result)| case[key] != result["verdict"]);
    (
        wrong
            .map(|(case, result)| {
                format!("{}: wanted {}, got {result}", folder.display(), case[key])
            })
            .collect(),
        cases.len(),
    )
}

fn assert_all_agree(judge: impl Fn(&Path) -> (Vec<String>, usize)) {
    let (wrong, counts): (Vec<_>, Vec<_>) =
        corpus_folders().iter().map(|folder| judge(folder)).unzip();
    assert!(wrong.concat().is_empty(), "{}", wrong.concat().join("\n"));
    assert_eq!(counts.iter().sum::<usize>(), 600);
}

#[test]
#[ignore = "needs the corpus"]
fn every_case_gets_its_verdict_from_sptgs_test_case() {
    assert_all_agree(|folder| {
        let time_out = read_json(folder.join("purpose.json"))["tm"].to_string();
        disagreements(folder, "testcase_smt.json", &["--tm", &time_out], "sptg")
    });
}

#[test]
#[ignore = "needs the corpus"]
fn every_case_gets_its_verdict_from_the_whole_model() {
    assert_all_agree(|folder| {
        let third_party = &read_json(folder.join("purpose.json"))["uncontrollable"];
        let names: Vec<&str> =
            third_party.as_array().unwrap().iter().map(|it| it.as_str().unwrap()).collect();
        disagreements(folder, "model.xlia", &["--uncontrollable", &names.join(",")], "log")
    });
}

#[test]
#[ignore = "needs the corpus"]
fn sptgs_test_cases_have_no_overlap_and_no_gap() {
    for folder in corpus_folders() {
        let output = Scratch::new()
            .tioco(&["check", folder.join("testcase_smt.json").to_str().unwrap()])
            .exited(0);
        assert!(
            output.stderr.lines().all(|line| line.contains("unknown of the system")),
            "{}",
            output.stderr
        );
    }
}

#[test]
#[ignore = "needs the corpus"]
fn a_hundred_steps_pass_unless_the_last_fee_differs() {
    let scratch = Scratch::new();
    let trace = |last_fee: u32| {
        let withdrawal = |turn: u32| {
            let (id, amount, fee) = (turn + 40, 10 * turn, if turn == 25 { last_fee } else { 2 });
            format!(
                "{{\"delay\":1,\"port\":\"Transc\",\"args\":[{amount},4]}}\n\
                 {{\"delay\":0.5,\"port\":\"Debit\",\"args\":[{id},{},7]}}\n\
                 {{\"delay\":2,\"port\":\"Auth\",\"args\":[{id},1,7]}}\n\
                 {{\"delay\":1,\"port\":\"Cash\",\"args\":[{amount}]}}\n",
                amount + fee
            )
        };
        (1..=25).map(withdrawal).collect::<String>()
    };
    scratch.write("same", trace(2));
    scratch.write("other", trace(3));
    let case = corpus().join("paper-atm-100/testcase_smt.json");
    for tolerance in ["0", "0.01"] {
        let output = scratch.tioco(&[
            "replay",
            case.to_str().unwrap(),
            "same",
            "other",
            "--tm",
            "5",
            "--json",
            "--tolerance",
            tolerance,
        ]);
        assert_eq!(output.verdicts(), ["PASS", "FAIL_OUTPUT"]);
        assert_eq!(
            json_lines(&output.stdout)
                .iter()
                .map(|it| it["steps"].as_u64().unwrap())
                .collect::<Vec<_>>(),
            [100, 98]
        );
    }
}
