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
