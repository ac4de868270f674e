//! Spellings in a model that could be read in two ways, or that cannot be seen.

mod common;

use common::Scratch;
use tioco::Model;

/// A model that answers `Fråga` with `Svar(value)`.
fn model(carried: &str, value: &str) -> String {
    format!(
        "timed system S {{ statemachine M {{
          enum Färg {{ Röd, Blå }}
          port input Fråga; port output Svar({carried});
          state< start > väntar {{ transition hör --> svarar {{ input Fråga; }} }}
          state svarar {{ transition säg --> väntar {{ output Svar({value}); }} }}
        }} }}"
    )
}

fn decomposed(text: &str) -> String {
    text.replace('å', "a\u{30a}").replace('ä', "a\u{308}").replace('ö', "o\u{308}")
}

fn verdict(model: &str, value: &str) -> String {
    let scratch = Scratch::new();
    scratch.write("model.xlia", model);
    scratch.write("trace", format!("(0, Fråga?).(0, Svar!({value}))\n"));
    scratch.tioco(&["replay", "model.xlia", "trace", "--json"]).verdicts().remove(0)
}

#[test]
fn an_integer_with_a_leading_zero_is_refused() {
    for value in ["010", "-010", "1/010", "08", "00"] {
        let error = Model::from_xlia(&model("rat", value)).unwrap_err().to_string();
        assert!(error.starts_with("5:") && error.contains("leading zero"), "{value}: {error}");
    }
    for (value, meant) in [("0", "0"), ("0.010", "0.01"), ("010.5", "10.5"), ("1e01", "10")] {
        assert_eq!(verdict(&model("rat", value), meant), "PASS", "{value}");
    }
}

#[test]
fn a_model_may_mix_the_normal_forms_of_a_name() {
    let whole = model("Färg", "Blå");
    let (declarations, states) = whole.split_at(whole.find("state<").unwrap());
    for text in [decomposed(&whole), decomposed(declarations) + states] {
        assert_eq!(verdict(&text, "Blå"), "PASS");
        assert_eq!(verdict(&text, "Röd"), "FAIL_OUTPUT");
    }
}

#[test]
fn a_string_in_a_model_keeps_its_normal_form() {
    let text = decomposed(&model("string", "\"blå\""));
    assert_eq!(verdict(&text, &decomposed("blå")), "PASS");
    assert_eq!(verdict(&text, "blå"), "FAIL_OUTPUT");
}

#[test]
fn an_invisible_character_is_named_where_it_is_a_mistake() {
    assert_eq!(verdict(&model("int", "1\u{a0}+\u{a0}1"), "2"), "PASS");
    for (value, name) in [("1\u{a0}000", "a no-break space"), ("1\u{200b}", "a zero-width space")] {
        let error = Model::from_xlia(&model("int", value)).unwrap_err().to_string();
        assert!(error.contains(name), "{error}");
    }
}
