//! `check`, `show`, `gen` and `mutate` with an UPPAAL model, and where its interface is found.

use std::fs;

use crate::common::{Scratch, source};
use crate::writer::{Model, template};

fn lift_with_no_interface() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("lift.xml", fs::read(source("scenarios/lift/lift.xml")).unwrap());
    scratch.write("trace.jsonl", "{\"delay\": 20, \"port\": \"call[2]\"}\n");
    scratch
}

#[test]
fn check_shows_the_partition() {
    let output = Scratch::new().tioco(&["check", &source("scenarios/lift/lift.xml")]).exited(0);
    assert!(
        output.stdout.contains("system       Panel, Car\n    environment  Passengers\n"),
        "{output:?}"
    );
    assert_eq!(output.stderr, "");
}

#[test]
fn check_proposes_an_interface_that_works() {
    let scratch = lift_with_no_interface();
    assert!(
        scratch
            .tioco(&["replay", "lift.xml", "trace.jsonl"])
            .exited(2)
            .stderr
            .contains("has no interface")
    );
    let listed = scratch.tioco(&["check", "lift.xml"]).exited(0).stdout;
    assert!(listed.contains("call     from Passengers  to Panel"), "{listed}");
    let proposed = listed.split_once("save this as its interface:").unwrap().1;
    assert!(proposed.contains("input call(), block(), clear();"), "{listed}");
    scratch.write("interface.trn", proposed);
    scratch.tioco(&["replay", "lift.xml", "trace.jsonl"]).exited(0);
}

#[test]
fn the_option_goes_before_the_models_own_name_and_that_before_the_folders() {
    let scratch = lift_with_no_interface();
    let error = |options: &[&str]| {
        scratch.tioco(&[&["check", "lift.xml"], options].concat()).exited(2).stderr
    };
    for name in ["interface.trn", "lift.trn"] {
        scratch.write(name, "input nothing();");
        assert!(error(&[]).contains(&format!("{name}:1:7: `nothing` is not declared")));
    }
    scratch.write("given.trn", "input nothing();");
    assert!(error(&["--interface", "given.trn"]).contains("given.trn:1:7"));
}

#[test]
fn a_scenario_may_hold_the_interface_or_name_it() {
    let scratch = lift_with_no_interface();
    scratch.write("other.trn", "input block();");
    for (value, expected) in
        [("other.trn", "open ports   none"), ("output wake(); precision 5;", "open ports   wake")]
    {
        scratch.write(
            "scenario.toml",
            format!(
                "model = \"lift.xml\"\ninterface = \"{value}\"\n[[link]]\ntcp = \"127.0.0.1:1\"\n"
            ),
        );
        let output = scratch.tioco(&["check", "scenario.toml"]).exited(0);
        assert!(output.stdout.contains(expected), "{output:?}");
    }
}

#[test]
fn check_explains_a_partition_that_is_not_clean() {
    let server = template("Server", &["A -> A;;; ask?", "A -> A;;; secret!"]);
    let client = template("Client", &["A -> A;;; ask!", "A -> A;;; secret?"]);
    let model =
        Model::new("chan ask, secret;", &[server, client], "Server, Client", "input ask();");
    let warning = model.0.tioco(&["check", "model.xml"]).exited(0).stderr;
    assert!(
        warning.contains(
            "Client sends the input ask as the environment does, and Server receives the input ask"
        ),
        "{warning}"
    );
    assert!(
        warning.contains("Client and Server synchronise on secret, which is not in the interface"),
        "{warning}"
    );
}

#[test]
fn show_puts_each_location_where_the_file_does() {
    let svg =
        lift_with_no_interface().tioco(&["show", "lift.xml", "--format", "svg"]).exited(0).stdout;
    assert!(svg.contains("<title>Held</title><circle cx=\"520.0\" cy=\"160.0\""), "{svg}");
    assert!(svg.contains(">y &gt;= 15 &amp;&amp; !called[f]</text>"));
}

#[test]
fn gen_says_what_to_use_instead() {
    let output = Scratch::new()
        .tioco(&["gen", &source("scenarios/lift/lift.xml"), "--through", "to_Held"])
        .exited(2);
    assert!(output.stderr.contains("test with `walk`"), "{output:?}");
}
