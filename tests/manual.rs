//! The manual is true: its commands run, its links lead somewhere, and the help has examples.

mod common;

use std::fs;
use std::path::Path;
use std::process::Command;

use common::{Output, Scratch, TIOCO, source};
use regex::Regex;

fn verdicts(text: &str) -> Vec<&str> {
    let verdict = Regex::new(r"(?m)^(PASS|FAIL_\w+|INCONCLUSIVE_\w+|ERROR)\b").unwrap();
    let mut found: Vec<&str> = verdict.find_iter(text).map(|it| it.as_str()).collect();
    found.sort_unstable();
    found.dedup();
    found
}

/// Runs each `$` line of the page's `console` blocks, in a folder with the repository's scenarios.
/// It must give the verdicts shown below it, and succeed unless one of those is not PASS.
fn commands_run(page: &str) {
    let scratch = Scratch::new();
    assert!(
        Command::new("cp")
            .args(["-R", &source("scenarios"), "."])
            .current_dir(scratch.path(""))
            .status()
            .unwrap()
            .success()
    );
    let path = format!(
        "{}:{}",
        Path::new(TIOCO).parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );
    let text = fs::read_to_string(source(page)).unwrap();
    let blocks = text.split("```console").skip(1).map(|block| block.split("```").next().unwrap());
    let examples: Vec<&str> = blocks.flat_map(|block| block.split("\n$ ").skip(1)).collect();
    assert!(!examples.is_empty());
    for example in examples {
        let (command, shown) = example.split_once('\n').unwrap_or((example, ""));
        let command = command.replace("cargo run --release --", "tioco");
        let mut shell = Command::new("sh");
        let output = Output::from(
            shell
                .args(["-c", &command])
                .env("PATH", &path)
                .current_dir(scratch.path(""))
                .output()
                .unwrap(),
        );
        let (shown, given) = (verdicts(shown), verdicts(&output.stdout));
        assert!(shown.iter().all(|it| given.contains(it)), "{command}: {output:?}");
        let may_fail = shown.iter().any(|it| *it != "PASS");
        assert!(
            output.code == Some(0) || (may_fail && matches!(output.code, Some(1 | 3))),
            "{command}: {output:?}"
        );
    }
}

#[test]
fn the_commands_of_the_readme_run() {
    commands_run("README.md");
}

#[test]
#[ignore = "needs Redis"]
fn the_commands_of_the_tutorial_run() {
    commands_run("docs/tutorial.md");
}

#[test]
#[ignore = "needs mosquitto, nginx and curl"]
fn the_commands_for_real_protocols_run() {
    commands_run("docs/protocols.md");
}

#[test]
fn links_and_source_files_that_the_manual_names_exist() {
    let reference =
        Regex::new(r"\]\(([^)#:]+)[)#]|`((?:src|adapters|benches|tests)/[\w/.-]+)`").unwrap();
    let pages = fs::read_dir(source("docs")).unwrap().map(|entry| entry.unwrap().path());
    for page in pages
        .filter(|it| it.extension().is_some_and(|it| it == "md"))
        .chain([source("README.md").into()])
    {
        for found in reference.captures_iter(&fs::read_to_string(&page).unwrap()) {
            let target = found.get(1).map_or_else(
                || source(&found[2]).into(),
                |link| page.with_file_name(link.as_str()),
            );
            assert!(target.exists(), "{} names {}", page.display(), &found[0]);
        }
    }
}

#[test]
fn every_command_has_examples_and_completions() {
    let scratch = Scratch::new();
    let help = scratch.tioco(&["--help"]).exited(0).stdout;
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let commands: Vec<&str> = listed
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|it| !["", "help"].contains(it))
        .collect();
    assert!(commands.len() >= 9, "{help}");
    let completions = scratch.tioco(&["completions", "bash"]).exited(0).stdout;
    for command in commands {
        assert!(
            scratch
                .tioco(&[command, "--help"])
                .exited(0)
                .stdout
                .contains(&format!("\n  tioco {command}")),
            "{command}"
        );
        assert!(completions.contains(&format!("tioco,{command})")), "{command}");
    }
}

#[test]
fn no_color_turns_colour_off() {
    let scratch = Scratch::new();
    let stderr = |no_color: &str| {
        let mut command = scratch.command(&["check", "missing.json"]);
        Output::from(command.env("CLICOLOR_FORCE", "1").env("NO_COLOR", no_color).output().unwrap())
            .exited(2)
            .stderr
    };
    assert_eq!((stderr("").contains('\u{1b}'), stderr("1").contains('\u{1b}')), (true, false));
}
