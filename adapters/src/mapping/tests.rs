use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use super::*;
use crate::{Content, fuzzing};

pub(super) fn mapping(text: &str) -> Mapping {
    toml::from_str(text).unwrap()
}

#[track_caller]
pub(super) fn assert_refused(text: &str, cause: &str) {
    let error = toml::from_str::<Mapping>(text).unwrap_err();
    assert!(error.message().contains(cause), "{text}: {error}");
}

/// What is sent, as text or in hex.
pub(super) fn encode(mapping: &Mapping, port: &str, args: Value) -> Result<String, String> {
    let message = Message::new(port, args.as_array().unwrap().clone());
    mapping
        .encode(&message, "host:80")
        .map(|outgoing| outgoing.text().to_owned())
        .map_err(|error| error.to_string())
}

/// What `bytes` decode to, with `?` for what is undecodable. It must be the same byte by byte.
pub(super) fn decode_bytes(mapping: &Mapping, bytes: &[u8]) -> String {
    let received = fuzzing::decode(mapping, bytes, usize::MAX);
    assert_eq!(received, fuzzing::decode(mapping, bytes, 1));
    let shown = received.into_iter().map(|received| match received.content {
        Content::Message(it) => format!("{}{}", it.port, Value::from(it.args)),
        _ => "?".to_owned(),
    });
    shown.collect::<Vec<_>>().join(" ")
}

fn decode(mapping: &Mapping, lines: &[&str]) -> String {
    decode_bytes(mapping, (lines.join("\n") + "\n").as_bytes())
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
        ("frame = { length = 'u4' }".into(), "frame: u4 is no whole number of bytes"),
        ("frame = { fixed = 0 }".into(), "from 1 to"),
        ("frame = { fixed = 2, at = 1 }".into(), "go with `length`"),
        ("frame = { length = 'u8', at = 1 }\nsend.A = 'x'".into(), "send.A: bytes come before"),
        ("strip = 'bold'".into(), "strip: \"bold\" is none of"),
        ("prompt = ''".into(), "not empty"),
        ("send.A = '{0:body}'".into(), "needs {0:len} in a line before it"),
        (rule("match = '${len}'"), "a pattern for the body must follow"),
        (rule("match = '{float}'"), "entry 1: `float` is no type"),
        (rule("match = '{0:int} {int}'"), "every capture"),
        (rule("match = '{0:int} {0:int}'"), "same position"),
        (rule("match = '{int}', args = ['{1}']"), "none of the 1 capture"),
        (rule("match.regex = '(a)'"), "1 group(s)"),
        (rule("match.regex = 'a)(b'"), "unopened group"),
        (rule("match.json = { a = '{int}', b = '{int}' }"), "no order"),
        (rule("match = 'a' }, { port = 'A', match = '{int}'"), "but 0 above"),
    ] {
        assert_refused(&text, cause);
    }
}

#[test]
fn a_header_gives_the_length_of_a_body() {
    let mapping = mapping(
        r#"line_ending = "\r\n"
        send.Set = ["set k {0:len}", "{0:body}"]
        receive = [
          { port = "Nil", match = "$-1" },
          { port = "Bulk", match = ["${len}", "{text}"] },
          { port = "Item", match = ["VALUE {word} {_:int} {len}", "{text}", "END"] },
        ]"#,
    );
    assert_eq!(encode(&mapping, "Set", json!(["a \r\nb"])).unwrap(), "set k 5\r\na \r\nb\r\n");
    let replies = b"$4\r\n$1\r\n\r\n$-1\r\n$0\r\n\r\nVALUE k 0 3\r\nEND\r\nEND\r\n";
    assert_eq!(decode_bytes(&mapping, replies), r#"Bulk["$1\r\n"] Nil[] Bulk[""] Item["k","END"]"#);
    assert_eq!(decode_bytes(&mapping, b"$1\r\nab\r\n$-1\r\n"), "?");
}

#[test]
fn a_prompt_means_nothing_unless_a_rule_names_it() {
    let rules = r#"prompt = "db{int}> "
        receive = [{ port = "Done", match = ["done", "db{int}> "] }, { port = "Said", match = "{text}" }]"#;
    let session = b"db0> a\ndb0> db0> done\ndb12> b db0> \n";
    assert_eq!(decode_bytes(&mapping(rules), session), r#"Said["a"] Done[12] Said["b db0> "]"#);
}

#[test]
fn text_and_json_get_a_length_prefix() {
    let mapping = mapping("frame = { length = 'u16le', add = -2 }");
    let sent = fuzzing::encode(&mapping, &Message::new("A", vec![])).unwrap();
    assert_eq!(sent, b"\x18\0{\"port\":\"A\",\"args\":[]}");
    assert_eq!(decode_bytes(&mapping, &sent.repeat(2)), "A[] A[]");
}

#[test]
fn every_example_in_the_manual_is_valid() {
    const KEYS: [&str; 8] =
        ["send", "receive", "ignore", "setup", "line_ending", "frame", "prompt", "strip"];
    for page in ["mappings", "framing", "binary", "http"] {
        let path = format!("{}/../docs/{page}.md", env!("CARGO_MANIFEST_DIR"));
        let manual = std::fs::read_to_string(path).unwrap();
        let examples: Vec<_> = manual.split("```toml\n").skip(1).collect();
        assert!(!examples.is_empty());
        for example in examples {
            // Variables are filled in by the scenario, before a mapping is read.
            let example = example.split("```").next().unwrap().trim_start_matches("[[link]]");
            let example = example.replace("{key}", "k").replace("{instance}", "a");
            let mut keys: toml::Table = toml::from_str(&example).unwrap();
            keys.retain(|key, _| KEYS.contains(&key));
            assert!(!keys.is_empty(), "{example}");
            mapping(&keys.to_string());
        }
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
