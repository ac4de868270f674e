//! A byte that chooses a mapping, a byte for the size of the pieces, and what a system sends.
//! How the bytes are split must not matter, and what was read must read the same when it is sent.
#![no_main]

use std::sync::LazyLock;

use tioco_adapters::fuzzing::{decode, encode};
use tioco_adapters::{Content, Mapping};

/// One for each framer. A port that has a template has a pattern for the same frames.
const MAPPINGS: [&str; 6] = [
    r#"line_ending = "\r\n"
    prompt = "> "
    strip = ["colour", "nul"]
    receive = [{ port = "Bulk", match = ["${len}", "{text}"] }, { port = "Int", match = ":{int}" }]"#,
    r#"frame = { until = "\n.\n" }
    receive = [{ port = "Pair", match = "{word}\n{text}" }]"#,
    r#"frame = { fixed = 3 }
    send.A.binary = ["u3 1", "u1 {0}", "u4 {1}", "i16le {2}"]
    receive = [{ port = "A", match.binary = ["u3 1", "u1 {0:bool}", "u4 {1}", "i16le {2}"] }]"#,
    r#"frame = { length = "varint", at = 1 }
    send.A.binary = ["32", "varint length", "str16 {0}", "u16 {1}", "text {2}"]
    receive = [{ port = "A", match.binary = ["32", "varint length", "str16 {0}", "u16 {1}", "text {2}"] }]"#,
    r#"send.A.binary = ["01", "zigzag {0}", "cstr {1}", "varstr {2}", "text[2] {3}"]
    send.B.binary = ["02", "u16le length", "text {0}", "u8 _"]
    receive = [
      { port = "A", match.binary = ["01", "zigzag {0}", "cstr {1}", "varstr {2}", "text[2] {3}"] },
      { port = "B", match.binary = ["02", "u16le length", "text {0}", "u8 _"] },
    ]"#,
    r#"send.Put.http = { method = "PUT", path = "/a/{0}", query.q = "{1}", headers.X = "{2}", json.n = "{3}" }
    send.Ok.http = { status = 200, body = "<{0}>" }
    [[receive]]
    port = "Put"
    match.http = { path = "/a/{0:word}", query.q = "{1:text}", headers.X = "{2:text}", json.n = "{3:int}" }
    [[receive]]
    port = "Ok"
    match.http = { status = 200, body = "<{text}>" }"#,
];

static READ: LazyLock<[Mapping; 6]> =
    LazyLock::new(|| MAPPINGS.map(|text| toml::from_str(text).unwrap()));

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [choice, size, bytes @ ..] = input else { return };
    let mapping = &READ[usize::from(*choice) % READ.len()];
    let received = decode(mapping, bytes, usize::MAX);
    assert_eq!(received, decode(mapping, bytes, usize::from(*size).max(1)));

    // A mapping with no templates would send the default JSON.
    for it in received.into_iter().filter(|_| mapping.sends().is_some()) {
        let Content::Message(message) = &it.content else { continue };
        let Ok(sent) = encode(mapping, message) else { continue };
        let again: Vec<_> =
            decode(mapping, &sent, usize::MAX).into_iter().map(|it| it.content).collect();
        assert_eq!(again, [it.content]);
    }
});
