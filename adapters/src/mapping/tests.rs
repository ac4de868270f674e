use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use super::*;
use crate::Content;

fn mapping(text: &str) -> Mapping {
    toml::from_str(text).unwrap()
}

fn encode(mapping: &Mapping, port: &str, args: Value) -> Result<String, String> {
    let message = Message::new(port, args.as_array().unwrap().clone());
    mapping.encode(&message).map(|outgoing| outgoing.0)
}

/// What `lines` decode to, with `?` for what is undecodable.
fn decode(mapping: &Mapping, lines: &[&str]) -> String {
    let mut decoder = Decoder::new(mapping.clone());
    let decoded = lines.iter().filter_map(|line| {
        let line = Subject::new(line);
        Some(match (!decoder.skips(&line)).then(|| decoder.decode(&line))??.content {
            Content::Message(it) => format!("{}{}", it.port, Value::from(it.args)),
            _ => "?".to_owned(),
        })
    });
    decoded.collect::<Vec<_>>().join(" ")
}

#[test]
fn templates_fill_in_values() {
    let mapping = mapping(
        r#"line_ending = "\r\n"
        send.Set = "SET {{k}} {1} PX {0}"
        send.Say = ["${0:len}", "{0:json} {1:bit} {1}"]
        send.Put.json = { a = ["{0}", "id-{1}", "{1:json}", 5] }
        send.Nil.json = '{"z": null}'"#,
    );
    let sent = |port, args| encode(&mapping, port, args).unwrap();
    assert_eq!(sent("Set", json!([-5, "1/3"])), "SET {k} 1/3 PX -5\r\n");
    assert_eq!(sent("Say", json!(["é \"", true])), "$4\r\n\"é \\\"\" 1 true\r\n");
    let put = sent("Put", json!(["\"]\n", 2]));
    assert_eq!(put, "{\"a\":[\"\\\"]\\n\",\"id-2\",\"2\",5]}\r\n");
    assert_eq!(sent("Nil", json!([])), "{\"z\":null}\r\n");
    assert_eq!(mapping.sends().unwrap()["Say"], 2);
    assert_eq!(mapping.receives(), None);
}

#[test]
fn what_would_break_out_is_refused() {
    let mapping = mapping(
        r#"line_ending = ";"
        send = { Plain = "A {0}", Pair = "{0}:{1}", Quoted = "A {0:json}", Json.json = ["{0}"] }"#,
    );
    for (port, args, cause) in [
        ("Plain", json!(["a b"]), "one argument"),
        ("Plain", json!([""]), "one argument"),
        ("Plain", json!(["'"]), "one argument"),
        ("Plain", json!(["a\r\nQUIT"]), "control character"),
        ("Pair", json!(["a:b", 1]), "one argument"),
        ("Quoted", json!(["\u{2028}"]), "control character"),
        ("Quoted", json!(["a;b"]), "line ending"),
        ("Json", json!(["a;b"]), "line ending"),
        ("Plain", json!([]), "takes 1 value(s), not 0"),
        ("Other", json!([]), "send.Other: the mapping has no such template"),
    ] {
        let error = encode(&mapping, port, args).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn captures_are_typed_and_exact() {
    let mapping = mapping(
        r#"receive = [
          { port = "I", match = "i {int}" },
          { port = "N", match = "n {number}" },
          { port = "B", match = "b {bool}" },
          { port = "W", match = "w {1:word},{0:text}" },
          { port = "Q", match = "q {quoted} {_}" },
          { port = "C", match = "c {int}", args = ["ON", "{0}", 0.1] },
          { port = "R", match = { regex = 'r(.+)|R', types = ["int"] } },
        ]"#,
    );
    for (line, expected) in [
        ("i +0012345678901234567890123", "I[12345678901234567890123]"),
        ("i 000", "I[0]"),
        ("i 1.5", "?"),
        ("i 1 ", "?"),
        ("n -.50", "N[-0.5]"),
        ("n 100.", "N[100]"),
        ("n 1/3", r#"N["1/3"]"#),
        ("b TRUE", "B[true]"),
        ("w a,b, c", r#"W["b, c","a"]"#),
        (r#"q "a \" b" rest"#, r#"Q["a \" b"]"#),
        ("c 2", r#"C["ON",2,0.1]"#),
        ("r7", "R[7]"),
        ("rx", "?"),
        ("R", "?"),
    ] {
        assert_eq!(decode(&mapping, &[line]), expected, "{line}");
    }
    assert_eq!(mapping.receives().unwrap()["C"], 3);
}

#[test]
fn replies_span_lines_and_the_first_rule_wins() {
    let mapping = mapping(
        r##"ignore = "#{_}"
        receive = [
          { port = "Nil", match = "$-1" },
          { port = "Value", match = ["${_:int}", "{text}"] },
          { port = "Pair", match = ["*", "{int}", "{int}"] },
          { port = "Word", match = ["*", "{word}"] },
          { port = "Other", match = "{text}" },
        ]"##,
    );
    let lines = ["# hi", "$-1", "$0", "", "$2", "#a", "", "x"];
    let expected = r##"Nil[] Value[""] Value["#a"] Other["x"]"##;
    assert_eq!(decode(&mapping, &lines), expected);
    let lines = ["*", "a", "*", "1", "2", "*", "1", "a", "$-1"];
    assert_eq!(decode(&mapping, &lines), r#"Word["a"] Pair[1,2] ? Nil[]"#);
}

#[test]
fn json_patterns_match_subsets_by_structure() {
    let mapping = mapping(
        r#"ignore = { json = { type = "ping" } }
        [[receive]]
        port = "A"
        match.json = { v = 1, a = ["{1:int}", "{_}"], id = "n-{0:word}" }"#,
    );
    for (line, expected) in [
        (r#"{"id":"n-x","more":0,"a":[5.0,{}],"v":1.0}"#, r#"A["x",5]"#),
        (r#"{"id":"n-x","a":["5",null],"v":1}"#, r#"A["x",5]"#),
        (r#"{"id":"n-x","a":[5.5,0],"v":1}"#, "?"),
        (r#"{"id":"n-x","a":[5],"v":1}"#, "?"),
        (r#"{"id":"n-x","a":[5,0],"v":2}"#, "?"),
        (r#"{"id":"n-x","a":[5,0],"v":2,"v":1}"#, "?"),
        (r#"{"type":"ping","n":1}"#, ""),
    ] {
        assert_eq!(decode(&mapping, &[line]), expected, "{line}");
    }
}

#[test]
fn mistakes_are_named() {
    let rule = |rest| format!("receive = [{{ port = 'A', {rest} }}]");
    for (text, cause) in [
        ("recieve = []".into(), "unknown field `recieve`"),
        ("send.A = 'x {1}'".into(), "send.A: position 0 is missing"),
        ("send.A = 'x {int}'".into(), "{int} is not of the form"),
        ("send.A = 'x }'".into(), "lone `}`"),
        ("send.A = 5".into(), "expected a string, or { json"),
        ("send.A = []".into(), "at least one line"),
        (r#"send.A = "a\nb""#.into(), "several lines as a list"),
        (r#"send.A = '{"a":1}'"#.into(), "looks like JSON"),
        (r"line_ending = '\r\n'".into(), "double quotes"),
        ("receive.A = 'x'".into(), "is a list"),
        ("setup = ['a', { sned = 'b' }]".into(), "setup, entry 2: unknown field `sned`"),
        (rule("match = '{float}'"), "entry 1: `float` is no type"),
        (rule("match = '{0:int} {int}'"), "every capture"),
        (rule("match = '{0:int} {0:int}'"), "same position"),
        (rule("match = '{int}', args = ['{1}']"), "none of the 1 capture"),
        (rule("match.regex = '(a)'"), "1 group(s)"),
        (rule("match.regex = 'a)(b'"), "unopened group"),
        (rule("match.json = { a = '{int}', b = '{int}' }"), "no order"),
        (rule("match = 'a' }, { port = 'A', match = '{int}'"), "but 0 above"),
    ] {
        let error = toml::from_str::<Mapping>(&text).unwrap_err();
        assert!(error.message().contains(cause), "{text}: {error}");
    }
}

#[test]
fn every_example_in_the_manual_is_valid() {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Scenario {
        link: Vec<Link>,
    }
    #[derive(Deserialize)]
    struct Link {
        #[serde(flatten)]
        mapping: Mapping,
    }
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/mappings.md");
    let manual = std::fs::read_to_string(path).unwrap();
    let examples: Vec<_> = manual.split("```toml\n").skip(1).collect();
    assert!(!examples.is_empty());
    for example in examples {
        // Variables are filled in by the scenario, before a mapping is read.
        let example = example.split("```").next().unwrap();
        let example = &example.replace("{key}", "k").replace("{instance}", "a");
        let Mapping(rules) = match example.starts_with("[[link]]") {
            true => toml::from_str::<Scenario>(example).unwrap().link.remove(0).mapping,
            false => mapping(example),
        };
        assert!(rules.send.len() + rules.receive.len() + rules.setup.len() > 0);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn what_is_sent_reads_back_as_the_same_values(
        plain in "[a-c:]{0,3}[ \n\"é,]?",
        quoted in "[a \"\\\\:é]{0,6}\r?",
    ) {
        static MAPPING: std::sync::LazyLock<Mapping> = std::sync::LazyLock::new(|| mapping(
            r#"send.A = "A {0}:{1:json}"
            receive = [{ port = "A", match = "A {word}:{quoted}" }]"#,
        ));
        let args = json!([plain, quoted]);
        if let Ok(text) = encode(&MAPPING, "A", args.clone()) {
            let lines: Vec<_> = text.lines().collect();
            prop_assert_eq!(decode(&MAPPING, &lines), format!("A{args}"));
        }
    }
}

#[test]
fn the_ports_of_an_instance_have_its_name_in_the_model_only() {
    let mapped = mapping(
        r#"instance = "a"
        send.Ask = "ASK {0}"
        receive = [{ port = "Got", match = "OK" }]"#,
    );
    assert_eq!(encode(&mapped, "a.Ask", json!([1])).unwrap(), "ASK 1\n");
    assert!(encode(&mapped, "b.Ask", json!([1])).is_err());
    assert_eq!(decode(&mapped, &["OK"]), "a.Got[]");
    let plain = mapping(r#"instance = "a""#);
    assert_eq!(encode(&plain, "a.Ask", json!([])).unwrap(), "{\"port\":\"Ask\",\"args\":[]}\n");
    assert_eq!(decode(&plain, &[r#"{"port":"Got"}"#]), "a.Got[]");
}
