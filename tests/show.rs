//! `tioco show`

mod common;

use common::{Scratch, source};

#[test]
fn the_format_follows_the_extension_unless_it_is_given() {
    let (scratch, model) = (Scratch::new(), source("scenarios/atm/atm.xlia"));
    let show = |rest: &[&str]| scratch.tioco(&[&["show", &model], rest].concat());
    let dot = show(&[]).exited(0).stdout;
    assert!(dot.starts_with("digraph") && dot.contains("Debit!(rid, amt + fee, ATM_ID)"), "{dot}");
    assert_eq!(dot.matches("label=\"tr").count(), 11);
    show(&["-o", "atm.SVG"]).exited(0);
    assert!(scratch.read("atm.SVG").starts_with("<svg"));
    assert_eq!(scratch.read("atm.SVG"), show(&["--format", "svg"]).exited(0).stdout);
    assert!(show(&["-o", "atm.png"]).exited(2).stderr.contains("name a .svg or a .dot file"));
}

#[test]
fn a_test_case_is_drawn_and_colours_its_model() {
    let (scratch, model) = (Scratch::new(), source("scenarios/atm/atm.xlia"));
    scratch.tioco(&["gen", &model, "--path", "tr1,tr2,tr6", "-o", "case.json"]).exited(0);
    let case = scratch.tioco(&["show", "case.json", "--format", "svg"]).exited(0).stdout;
    for text in ["ec_2: q2", "q2.tr6", "PASS", "FAIL_DURATION", "any Cash, Log"] {
        assert!(case.contains(&format!(">{text}<")), "{text}");
    }
    let coloured = scratch.tioco(&["show", &model, "--covered-by", "case.json"]).exited(0).stdout;
    assert_eq!(coloured.matches("style=dashed").count(), 11 - 3);
}

#[test]
fn each_machine_is_drawn_and_the_instances_of_a_template_once() {
    let (scratch, model) = (Scratch::new(), source("tests/models/broker.xlia"));
    let dot = scratch.tioco(&["show", &model]).exited(0).stdout;
    for (text, count) in [
        ("subgraph cluster", 2),
        ("label=\"a, b\"", 1),
        ("hand (to a, b)", 1),
        ("take (from Broker)", 1),
        ("penwidth", 2),
        ("(internal)", 2),
        ("style=dotted", 2),
        ("shape=diamond", 1),
    ] {
        assert_eq!(dot.matches(text).count(), count, "{text} in {dot}");
    }
    let svg = scratch.tioco(&["show", &model, "--format", "svg"]).exited(0).stdout;
    for text in ["Broker", "a, b", "deciding", "refuse (internal)", "[else]"] {
        assert_eq!(svg.matches(&format!(">{text}<")).count(), 1, "{text}");
    }
}
