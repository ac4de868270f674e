//! A model's constants, as `--set` and a scenario's `[vars]` give them values.

mod common;

use common::{Output, Scratch, TIOCO};

const MODEL: &str = r#"timed system Shop {
    enum Mode { OPEN, SHUT }
    const int PRICE = 5; const uint SLOTS = 2; const Mode MODE = OPEN; const string NAME = "a";
    const int[ 2 ] FEES = { 0, 0 };
    statemachine Till {
        port input Ask; port output Price( int, string );
        const int EXTRA = 0;
        var int[ SLOTS ] slots = 0; var clock c;
        state< start > idle { transition ask --> asked { input Ask; c := 0; } }
        state asked { transition price --> idle {
            guard c <= 1 && MODE == OPEN;
            output Price( PRICE + EXTRA + FEES[ 1 ] + size( slots ) - 2, NAME );
        } }
    } } // The end."#;

fn shop() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("shop.xlia", MODEL);
    scratch
}

fn tioco(scratch: &Scratch, line: &str) -> Output {
    scratch.tioco(&line.split(' ').collect::<Vec<_>>())
}

/// Runs the `replay` command that a result prints.
fn replayed(scratch: &Scratch, printed: &str) -> Output {
    let command = printed.lines().find_map(|it| it.split_once("tioco replay ")).unwrap().1;
    tioco(scratch, &format!("replay {}", command.replace('\'', "")))
}

#[test]
fn set_replaces_the_value_of_a_constant() {
    let scratch = shop();
    let trace = r#"{"time": 0, "port": "Ask"}
{"time": 0.5, "port": "Price", "args": [7, "a"]}"#;
    scratch.write("seven.jsonl", trace);
    let replay =
        |options: &str| tioco(&scratch, &format!("replay shop.xlia seven.jsonl --set {options}"));
    for setting in ["PRICE=7", "Shop.PRICE=7", "EXTRA=2", "Till.EXTRA=2", "SLOTS=4", "FEES=[0,2]"] {
        replay(setting).exited(0);
    }
    replay("PRICE=7 --set NAME=b").exited(1);
    let failed = replay("PRICE=6").exited(1).stdout;
    assert!(replayed(&scratch, &failed).exited(1).stdout.contains("Price(6"), "{failed}");
    for (setting, expected) in [
        ("PRICE=1.5", "`PRICE` cannot be set to `1.5`: it is an integer"),
        ("SLOTS=-1", "`SLOTS` cannot be set to `-1`: it is an integer from 0"),
        ("MODE=AJAR", "it is one of OPEN, SHUT"),
        ("FEES=1", "it takes 2 values"),
        ("PRISE=7", "--set names `PRISE`, which is no constant of a model; did you mean `PRICE`?"),
        ("slots=7", "which is no constant"),
    ] {
        let message = replay(setting).exited(2).stderr;
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn every_command_that_reads_a_model_takes_set() {
    let scratch = shop();
    assert!(
        tioco(&scratch, "check shop.xlia --set MODE=SHUT").exited(0).stderr.contains("never fire")
    );
    assert!(
        tioco(&scratch, "gen shop.xlia --path ask,price --set PRICE=777")
            .exited(0)
            .stdout
            .contains("777")
    );
    for command in
        ["check", "show", "serve", "gen --cover transitions", "walk --steps 1 --exec true"]
    {
        let refused = tioco(&scratch, &format!("{command} shop.xlia --set PRISE=1")).exited(2);
        assert!(refused.stderr.contains("did you mean `PRICE`?"), "{command}: {refused:?}");
    }
}

#[test]
fn the_copy_of_a_walked_model_keeps_its_constants() {
    let scratch = shop();
    let name = r#"NAME=say "\hi""#;
    let server = format!("'{TIOCO}' serve shop.xlia --virtual-time --set PRICE=9 --set '{name}'");
    let walk =
        ["walk", "shop.xlia", "--virtual-time", "--steps", "4", "--no-shrink", "--exec", &server];
    scratch.tioco(&[&walk[..], &["--set", "PRICE=9", "--set", name]].concat()).exited(0);
    tioco(&scratch, "replay results/shop-walk/model.xlia results/shop-walk/trace.jsonl").exited(0);
    let failed =
        scratch.tioco(&[&walk[..], &["--set", "PRICE=8", "--set", name]].concat()).exited(1);
    assert!(replayed(&scratch, &failed.stdout).exited(1).stdout.contains("Price(8"));
}

#[test]
fn a_scenario_gives_its_variables_to_the_model() {
    let scratch = shop();
    let scenario = r#"model = "shop.xlia"
        tm = 5
        virtual_time = true
        [vars]
        PRICE = "{served}"
        served = 9
        "Till.EXTRA" = 0
        [[process]]
        name = "till"
        command = ["{tioco}", "serve", "shop.xlia", "--virtual-time", "--set", "PRICE={served}"]
        [[link]]
        stdio = "till"
        [[purpose]]
        name = "usual"
        path = "ask,price"
        [[purpose]]
        name = "dear"
        path = "ask,price"
        vars = { served = 20 }
        [walk]
        vars = { served = 30 }"#;
    scratch.write("scenario.toml", scenario);
    assert_eq!(tioco(&scratch, "check .").exited(0).stderr, "");
    tioco(&scratch, "run .").exited(0);
    assert!(scratch.read("results/report.html").contains("2 of 2 transitions covered"));
    let changed = tioco(&scratch, "run . --resume --set SLOTS=3").exited(2);
    assert!(changed.stderr.contains("these options differ: --set SLOTS"), "{changed:?}");
    tioco(&scratch, "run . --set SLOTS=3").exited(1);
    tioco(&scratch, "walk . --steps 4").exited(0);
    assert!(
        tioco(&scratch, "run . --set SLOT=3").exited(2).stderr.contains("did you mean `SLOTS`?")
    );

    scratch
        .write("scenario.toml", scenario.replace(r#"PRICE = "{served}""#, r#"PRICE = "{seed}""#));
    assert!(
        tioco(&scratch, "check .")
            .exited(2)
            .stderr
            .contains("a constant of the model can use only")
    );
}
