//! `tioco mutate`, on models small enough to tell the fate of each mutant by eye.

#[path = "../common/mod.rs"]
mod common;

use common::{Output, Scratch, json_lines};
use serde_json::Value;

/// It gives up at the seventh error in a row.
const RETRY: &str = "statemachine Client {
    port input Reply( bool ok ); port output Done; port output Retry; port output GiveUp;
    const int LIMIT = 6;
    var bool ok = false; var int tries = 0; var clock c;
    state< start > waiting { transition reply --> judging { input Reply( ok ); c := 0; } }
    state judging {
        transition done --> waiting { guard c <= 2 && ok; tries := 0; output Done; }
        transition retry --> waiting { guard c <= 2 && !ok && tries < LIMIT; tries += 1; output Retry; }
        transition give_up --> waiting { guard c <= 2 && !ok && tries >= LIMIT; tries := 0; output GiveUp; }
    }
}";

/// Two instances share a lamp that a hidden timer puts out.
const LAMP: &str = "timed system Hall {
    var bool lit = false; var clock age;
    statemachine Timer {
        state< start > on { transition expire --> on { guard lit && 10 <= age <= 12; lit := false; } }
    }
    model statemachine Switch {
        port input Press; port output Was( bool lit ); var clock c;
        state< start > up { transition press --> down { input Press; c := 0; } }
        state down { transition tell --> pick { guard c <= 1; output Was( lit ); } }
        state< choice > pick {
            transition light --> up { guard !lit; lit := true; age := 0; }
            transition< else > leave --> up { }
        }
    }
    instance statemachine< Switch > a;
    instance statemachine< Switch > b;
}";

fn with_model(model: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("m.xlia", model);
    scratch
}

fn mutate(scratch: &Scratch, options: &str) -> Output {
    scratch
        .tioco(&["mutate", "--seed", "1"].into_iter().chain(options.split(' ')).collect::<Vec<_>>())
}

/// The number of the one mutant whose place and edit are described by `words`.
fn number(scratch: &Scratch, words: &str) -> String {
    let list = mutate(scratch, "m.xlia --list").exited(0).stdout;
    let found: Vec<&str> = list.lines().filter(|line| line.ends_with(words)).collect();
    assert_eq!(found.len(), 1, "{words} in\n{list}");
    found[0].split_whitespace().next().unwrap().to_owned()
}

/// Each of the mutants must have the result beside it, with these `options`.
fn assert_results(scratch: &Scratch, options: &str, wanted: &[(&str, &str)]) {
    let numbers: Vec<String> = wanted.iter().map(|it| number(scratch, it.0)).collect();
    let output = mutate(scratch, &format!("{options} --json --only {}", numbers.join(",")));
    let lines = json_lines(&output.stdout);
    for (number, (words, result)) in numbers.iter().zip(wanted) {
        let line = lines.iter().find(|it| it["mutant"].as_u64() == number.parse().ok());
        assert_eq!(
            line.map(|it| &it["result"]),
            Some(&Value::from(*result)),
            "{words}: {output:?}"
        );
    }
}

#[test]
fn faults_behind_a_counter_are_proved_faulty_and_are_caught_by_longer_walks() {
    let scratch = with_model(RETRY);
    let late = "LIMIT: it is declared as 7, not as 6";
    let unreset = "give_up: `tries` is not assigned";
    let sooner = ("done: `c <= 2` becomes `c <= 1`", "conforms");
    assert_results(
        &scratch,
        "m.xlia --steps 4 --walks 1",
        &[(late, "missed"), (unreset, "missed"), sooner],
    );
    assert_results(
        &scratch,
        "m.xlia --steps 80 --walks 2",
        &[(late, "caught"), (unreset, "caught"), sooner],
    );
}

#[test]
fn a_survivor_has_its_line_and_a_trace_that_replay_fails() {
    let scratch = with_model(RETRY);
    let number = number(&scratch, "give_up: `tries` is not assigned");
    let output =
        mutate(&scratch, &format!("m.xlia --steps 4 --walks 2 --only {number} --out kept"))
            .exited(1);
    assert!(
        output.stdout.contains("m.xlia:9") && output.stdout.contains("in 16 events"),
        "{output:?}"
    );
    let replay =
        |file| scratch.tioco(&["replay", "m.xlia", &format!("kept/mutant-{number}/{file}")]);
    replay("witness.jsonl").exited(1);
    replay("walk-2/trace.jsonl").exited(0);
}

#[test]
fn hidden_steps_choices_and_instances_are_decided() {
    assert_results(
        &with_model(LAMP),
        "m.xlia --steps 1 --walks 1",
        &[
            ("expire: `10 <= age <= 12` becomes `age >= 11 && age <= 12`", "conforms"),
            ("expire: `10 <= age <= 12` becomes `age >= 10 && age <= 11`", "conforms"),
            ("expire: `10 <= age <= 12` becomes `age >= 9 && age <= 12`", "missed"),
            ("expire: `10 <= age <= 12` becomes `age >= 10 && age <= 13`", "missed"),
            ("tell: `c <= 1` becomes `c < 1`", "conforms"),
            ("light: `!lit` becomes `lit`", "missed"),
            ("light: `age` is not reset", "missed"),
        ],
    );
}

#[test]
fn a_bound_that_a_back_off_jumps_over_is_proved_to_make_no_difference() {
    let doubling = RETRY.replace("tries = 0", "tries = 1").replace(":= 0; output", ":= 1; output");
    assert_results(
        &with_model(&doubling.replace("tries += 1", "tries := 2 * tries")),
        "m.xlia --steps 1 --walks 1",
        &[
            ("retry: `tries < LIMIT` becomes `tries <= 6`", "conforms"),
            ("LIMIT: it is declared as 5, not as 6", "conforms"),
            ("retry: `tries` is assigned 1 more", "missed"),
        ],
    );
}

/// The proof and the judge share no search, so each checks the other here.
#[test]
fn no_mutant_that_is_proved_to_conform_is_failed_whatever_the_jobs() {
    let scratch = with_model(&RETRY.replace("LIMIT = 6", "LIMIT = 1"));
    let all = mutate(&scratch, "m.xlia --walks 2 --steps 20 --json --jobs 2");
    assert!(matches!(all.code, Some(0 | 1)), "{all:?}");
    let lines = json_lines(&all.stdout);
    let count = |result: &str| lines.iter().filter(|it| it["result"] == result).count();
    assert!(count("conforms") >= 6 && count("caught") >= 25, "{}", all.stdout);
    assert_eq!(count("conforms") + count("caught") + count("missed"), lines.len());
    let sample = mutate(&scratch, "m.xlia --walks 2 --steps 20 --json --jobs 1 --sample 4");
    let sample = json_lines(&sample.stdout);
    assert!(sample.len() == 4 && sample.iter().all(|it| lines.contains(it)), "{sample:?}");
}

fn with_scenario(purposes: &str) -> Scratch {
    let scratch = with_model(RETRY);
    let head = "model = 'm.xlia'\ntm = 10\nvars.LIMIT = 6\n[[link]]\ntcp = '1'";
    scratch.write("scenario.toml", format!("{head}\n{purposes}"));
    scratch
}

#[test]
fn a_scenario_is_scored_by_its_own_purposes_goals_and_constants() {
    let (wrong, late) =
        ("done: `ok` becomes `!ok`", "give_up: `tries >= LIMIT` becomes `tries >= 7`");
    let path = "[[purpose]]\npath = 'reply,done'";
    assert_results(&with_scenario(path), ".", &[(wrong, "caught"), (late, "missed")]);
    assert_results(&with_scenario("[[purpose]]\nreach = 'give_up'"), ".", &[(late, "caught")]);
    let varied = "[[purpose]]\npath = 'reply,retry,reply,give_up'\nvars.LIMIT = 1";
    assert_results(&with_scenario(varied), ".", &[(late, "caught")]);
}

#[test]
fn a_test_case_that_fails_correct_systems_is_an_error() {
    let scratch = with_scenario("[[purpose]]\ncase = 'strict.json'");
    scratch.write("strict.xlia", RETRY.replace("0; output Done", "0; output Retry"));
    scratch.tioco(&["gen", "strict.xlia", "--path", "reply,done", "-o", "strict.json"]).exited(0);
    assert!(mutate(&scratch, ". --sample 1").exited(2).stderr.contains("the model itself"));
}

#[test]
fn bad_requests_are_refused() {
    let scratch = with_model(RETRY);
    assert!(mutate(&scratch, "m.xlia --only 999").exited(2).stderr.contains("numbered from 1 to"));
    assert!(mutate(&scratch, "m.xlia --walks 0").exited(2).stderr.contains("nothing to run"));
    scratch.write("m.xlia", "statemachine M { state< start > only; }");
    assert!(mutate(&scratch, "m.xlia").exited(2).stderr.contains("nothing to mutate"));
}

#[test]
fn a_mutant_that_spins_in_a_hidden_loop_does_not_conform() {
    let scratch = with_model(
        "statemachine M { port input Ask; port output Tell; var clock c;
            state< start > idle { transition ask --> first { input Ask; c := 0; } }
            state< choice > first { transition think --> second { } }
            state< choice > second { transition decide --> ready { } }
            state ready { transition tell --> idle { guard c <= 1; output Tell; } } }",
    );
    assert_results(
        &scratch,
        "m.xlia",
        &[("think: it leads to `first`, not to `second`", "caught")],
    );
}
