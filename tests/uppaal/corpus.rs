//! Real models, with traces whose verdicts were computed independently.

use std::fs;
use std::path::PathBuf;

use crate::common::{Scratch, corpus, json_lines};
use crate::writer::walk_against_itself;

/// The folders of the networks, which are beside the corpus.
fn folders() -> Vec<PathBuf> {
    let entries = fs::read_dir(corpus().with_file_name("networks")).unwrap();
    let mut folders: Vec<PathBuf> =
        entries.map(|it| it.unwrap().path()).filter(|it| it.is_dir()).collect();
    folders.sort();
    assert!(folders.len() >= 13);
    folders
}

#[test]
#[ignore = "needs the corpus"]
fn every_case_gets_its_verdict_at_its_step() {
    let (mut wrong, mut count) = (Vec::new(), 0);
    for folder in folders() {
        let (scratch, model) = (Scratch::new(), folder.join("model.xml"));
        let cases = json_lines(&fs::read_to_string(folder.join("cases.jsonl")).unwrap());
        let names: Vec<String> = (1..=cases.len()).map(|line| format!("{line}.jsonl")).collect();
        for (case, name) in cases.iter().zip(&names) {
            let events = case["trace"].as_array().unwrap();
            scratch
                .write(name, events.iter().map(|event| format!("{event}\n")).collect::<String>());
        }
        let mut arguments = vec!["replay", "--json", model.to_str().unwrap()];
        arguments.extend(names.iter().map(String::as_str));
        let results = json_lines(&scratch.tioco(&arguments).stdout);
        assert_eq!(results.len(), cases.len(), "{}", folder.display());
        count += cases.len();
        for (case, result) in cases.iter().zip(results) {
            let kind = result["verdict"].as_str().unwrap().split('_').next().unwrap();
            if case["verdict"] != kind
                || !(case["step"].is_null() || case["step"] == result["steps"])
            {
                wrong.push(format!(
                    "{}: wanted {} at {}, got {result}",
                    folder.display(),
                    case["verdict"],
                    case["step"]
                ));
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert!(count >= 530);
}

#[test]
#[ignore = "needs the corpus"]
fn a_walk_against_the_served_model_passes() {
    for folder in folders() {
        // The states of tcp-aimd grow with every event.
        let steps = if folder.ends_with("tcp-aimd") { "6" } else { "100" };
        let model = folder.join("model.xml");
        let result = walk_against_itself(
            &Scratch::new(),
            model.to_str().unwrap(),
            &["--steps", steps, "--seed", "1"],
        );
        assert_eq!(result["verdict"], "PASS", "{}: {result}", folder.display());
    }
}
