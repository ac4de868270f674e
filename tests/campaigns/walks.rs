//! Walks and goals as runs of a campaign, and the folders of `tioco walk`.

use crate::common::{Output, Scratch, TIOCO, json_lines, read_json, source};

/// The third knock opens the door, and a kick breaks it for good.
const DOOR: &str = "statemachine Door {
    port input Knock; port input Kick; port output Wait( int left ); port output Open; port output Broken;
    const int KNOCKS = 3; var int knocks = 0; var clock c;
    state< start > shut {
        transition knock --> heard { input Knock; knocks += 1; c := 0; }
        transition kick --> kicked { input Kick; c := 0; }
    }
    state heard {
        transition wait --> shut { guard c <= 1 && knocks < KNOCKS; output Wait( KNOCKS - knocks ); }
        transition open --> shut { guard c <= 1 && knocks >= KNOCKS; knocks := 0; output Open; }
        transition never --> shut { guard c <= 1 && knocks < 0; output Open; }
    }
    state kicked { transition snap --> broken { guard c <= 1; output Broken; } }
    state< terminal > broken;
}";

fn door(purposes: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("door/door.xlia", DOOR);
    scratch.write("door/stuck.xlia", DOOR.replace("knocks := 0; output Open", "output Broken"));
    let head = r#"
        model = "door.xlia"
        virtual_time = true
        seed = 1
        vars.played = "door.xlia"
        [[process]]
        command = "echo {seed} > {folder}/seed; exec {tioco} serve {played} --virtual-time --seed {seed}"
        [[link]]
        stdio = "system"
    "#;
    scratch.write("door/scenario.toml", format!("{head}\n{purposes}"));
    scratch
}

fn tioco(scratch: &Scratch, line: &str) -> Output {
    scratch.tioco(&line.split(' ').collect::<Vec<_>>())
}

fn walk_served(scratch: &Scratch, played: &str, options: &str) -> Output {
    let system = format!("{TIOCO} serve door/{played}.xlia --virtual-time");
    let usual = ["walk", "door/door.xlia", "--virtual-time", "--seed", "1", "--exec", &system];
    scratch.tioco(&usual.into_iter().chain(options.split(' ')).collect::<Vec<_>>())
}

#[test]
fn goals_and_walks_are_sharded_resumed_and_merged() {
    let scratch = door("[[purpose]]\nreach = 'open,kick'\n[[purpose]]\nwalk.steps = 8\nrepeat = 2");
    let names = tioco(&scratch, "run door --list").exited(0).stdout;
    assert_eq!(names, "door/reach-open-kick\ndoor/walk\ndoor/walk#2\n");
    tioco(&scratch, "run door --shard 1/2 --out shards/1").exited(0);
    tioco(&scratch, "run door --shard 2/2 --out shards/2").exited(0);
    std::fs::remove_file(scratch.path("shards/2/door.walk/result.json")).unwrap();
    assert!(tioco(&scratch, "report shards --out merged").exited(3).stderr.contains("door/walk"));
    tioco(&scratch, "run door --shard 2/2 --out shards/2 --resume").exited(0);

    let merged = tioco(&scratch, "report shards --out merged --json").exited(0);
    assert_eq!(merged.verdicts(), ["PASS"; 3]);
    let lines = json_lines(&merged.stdout);
    assert!(lines[0]["reason"].as_str().unwrap().contains("goal was reached"), "{lines:?}");
    assert_eq!(lines[1]["coverage"][0]["name"], "transitions");
    assert_eq!(scratch.read("merged/junit.xml").matches("<testcase ").count(), 3);
    let page = scratch.read("merged/report.html");
    assert!(page.contains(r#"<table class="criteria">"#) && !page.contains("No diagram"));
}

#[test]
fn a_failed_walk_is_shrunk_and_its_command_fails_with_the_purposes_variables() {
    let scratch = door("[[purpose]]\nwalk.steps = 60\nvars.played = 'stuck.xlia'");
    let result = tioco(&scratch, "run door --json").exited(1).result();
    let summary = result["short"]["summary"].as_str().unwrap();
    assert!(summary.starts_with("a test case of 6 steps fails too"), "{result}");
    let page = scratch.read("results/report.html");
    assert!(page.contains(summary) && !page.contains("No diagram"));
    assert_eq!(page.matches("<figure").count(), 2);
    assert!(scratch.read("results/junit.xml").contains(summary));

    let command = result["short"]["command"].as_str().unwrap().strip_prefix("tioco ").unwrap();
    tioco(&scratch, command).exited(1);
    tioco(&scratch, &command.replace(" --purpose walk", "")).exited(0);
    let unshrunk = tioco(&scratch, "run door --json --no-shrink").exited(1).result();
    assert!(unshrunk.get("short").is_none());
}

#[test]
fn a_goal_that_runs_out_of_steps_is_tried_again() {
    let scratch = door("[[purpose]]\nname = 'g'\nreach = 'open'\nwalk.steps = 2\nretries = 1");
    let result = tioco(&scratch, "run door --json").exited(3).result();
    assert_eq!(result["verdict"], "INCONCLUSIVE_INCOMPLETE");
    assert!(scratch.path("results/door.g/attempt-1/model.xlia").exists());
    assert!(!scratch.read("results/report.html").contains("No diagram"));
}

#[test]
fn a_walk_restarts_the_processes_unless_it_is_told_not_to() {
    let scratch = door("[[purpose]]\nreach = 'snap'\n[[purpose]]\nwalk.steps = 40");
    let restarts = |line: &str| tioco(&scratch, line).exited(0).result()["restarts"].as_u64();
    assert!(restarts("run door --filter walk --json") >= Some(1));
    let seeds =
        ["seed", "restart-1/seed"].map(|it| scratch.read(&format!("results/door.walk/{it}")));
    assert_ne!(seeds[0], seeds[1]);
    assert_eq!(restarts("run door --filter walk --json --no-restart"), None);
    let scenario = scratch.read("door/scenario.toml");
    scratch.write("door/scenario.toml", format!("restart = false\n{scenario}"));
    assert_eq!(restarts("walk door --steps 40 --json"), None);
}

#[test]
fn a_new_connection_is_a_fresh_system_only_if_the_scenario_says_so() {
    use std::io::{BufRead, BufReader};
    let scratch = door("");
    let serve = ["serve", "door/door.xlia", "--virtual-time", "--listen", "127.0.0.1:0"];
    let mut server = scratch.command(&serve).spawn().unwrap();
    let mut lines = BufReader::new(server.stderr.take().unwrap()).lines().map(Result::unwrap);
    let ready =
        lines.find_map(|it| Some(it.strip_prefix("listening on ")?.split_once(',')?.0.to_owned()));
    let outputs = ["", "restart = true"].map(|key| {
        let link = format!("[[link]]\ntcp = '{}'", ready.as_ref().unwrap());
        scratch.write(
            "door/scenario.toml",
            format!("model = 'door.xlia'\nvirtual_time = true\n{key}\n{link}"),
        );
        tioco(&scratch, "walk door --steps 40 --seed 1 --json")
    });
    server.kill().unwrap();
    server.wait().unwrap();
    assert_eq!(outputs.map(|it| it.exited(0).result().get("restarts").is_some()), [false, true]);
}

#[test]
fn mistakes_in_goals_and_walks_are_refused_before_anything_starts() {
    for (purpose, cause) in [
        ("reach = 'opn'", "did you mean `open`"),
        ("reach = 'never'", "the goal cannot be reached"),
        ("reach = 'snap,knock'", "can never come after snap"),
        ("walk = {}", "say when to stop"),
        ("walk = 200", "must be a table"),
        ("walk.step = 200", "did you mean `steps`"),
        ("walk.steps = 0", "a whole number from 1"),
        ("reach = 'open'\nwalk.until_covered = true", "either at its `reach`"),
        ("reach = 'open'\npath = 'knock'", "exactly one of"),
        ("walk.steps = 5\npath = 'knock'", "exactly one of"),
    ] {
        let scratch = door(&format!("[[purpose]]\n{purpose}"));
        let output = tioco(&scratch, "run door").exited(2);
        assert!(
            output.stderr.contains(cause) && output.stderr.contains("scenario.toml:1"),
            "{output:?}"
        );
        assert!(!scratch.path("results").exists());
    }
}

#[test]
fn a_lone_walk_names_dead_transitions_and_leaves_results_to_report() {
    let scratch = door("");
    let covered = walk_served(&scratch, "door", "--until-covered --out a").exited(0);
    assert!(covered.stdout.contains("can never be taken: heard.never"), "{covered:?}");
    walk_served(&scratch, "stuck", "--reach open --junit walk.xml --out b").exited(1);
    assert!(scratch.read("walk.xml").contains(r#"<failure message="FAIL_OUTPUT"#));
    let report = tioco(&scratch, "report a b/door-walk --json").exited(1);
    assert_eq!(report.verdicts(), ["PASS", "FAIL_OUTPUT"]);
    assert!(scratch.read("report/report.html").contains("A short run that fails too"));

    // A walk that was killed has a recording that conforms, but no result.
    std::fs::remove_file(scratch.path("a/door-walk/result.json")).unwrap();
    assert!(tioco(&scratch, "report a").exited(3).stderr.contains("1 run missing"));
}

#[test]
fn walks_of_the_first_release_and_results_of_format_2_open() {
    let scratch = Scratch::new();
    let report = |name: &str| {
        scratch.tioco(&[
            "report",
            &source(&format!("tests/fixtures/{name}")),
            "--out",
            "merged",
            "--json",
        ])
    };
    let unmarked = report("walk-format-1").exited(1);
    assert_eq!(unmarked.result()["verdict"], "FAIL_OUTPUT");
    assert!(unmarked.stderr.contains("judged again"), "{unmarked:?}");
    assert_eq!(report("results-format-2").exited(1).verdicts(), ["FAIL_OUTPUT", "PASS"]);
    assert!(!scratch.read("merged/report.html").contains("No diagram"));
    assert_eq!(
        read_json(source("tests/fixtures/results-format-2/door.campaign.json"))["format"],
        2
    );
    let scenario = source("tests/fixtures/scenario-format-2.toml");
    let names = scratch.tioco(&["run", &scenario, "--list"]).exited(0).stdout;
    assert_eq!(names, "fixture/reach-knock-open\nfixture/budgeted\nfixture/walk\n");
}
