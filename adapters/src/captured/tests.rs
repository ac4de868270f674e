//! What a template renders is read back, and what a real client adds to that is weighed.

use std::sync::LazyLock;

use proptest::prelude::*;
use serde_json::json;

use super::*;

/// Port `A` carries a number, a string and a Boolean. Any other has a number if its name is `N`,
/// and a string if it is `S`.
fn protocol(mapping: &str) -> Protocol {
    let mut link = Link::new("main", Transport::Connect("1".into()));
    link.mapping = toml::from_str(mapping).unwrap();
    let types = |port: &str| match port {
        "A" => vec![Gives::Number, Gives::Text, Gives::Bool],
        "N" => vec![Gives::Number],
        "S" => vec![Gives::Text],
        _ => Vec::new(),
    };
    Protocol::new(&link, &types).unwrap()
}

/// What comes of the `pieces`, of which those that start with `<` are the system's.
fn hear(mapping: &str, pieces: &[&str]) -> String {
    let mut conversation = Conversation::new(&protocol(mapping), true);
    let heard = pieces.iter().flat_map(|piece| match piece.strip_prefix('<') {
        Some(reply) => conversation.push(Side::System, reply.as_bytes()),
        None => conversation.push(Side::Peer, piece.as_bytes()),
    });
    let described = heard.map(|heard| match heard {
        Heard::Input(it) | Heard::Output(Received { content: Content::Message(it), .. }) => {
            format!("{}{}", it.port, json!(it.args))
        }
        Heard::Unknown { why, .. } => format!("unknown: {why}"),
        Heard::Setup => "setup".to_owned(),
        _ => "undecodable".to_owned(),
    });
    described.collect::<Vec<_>>().join(" ")
}

const TEMPLATES: [&str; 12] = [
    r#"send.A = "SET {1} {0}e-3 {2}""#,
    r#"send.A = "{2:bit};{1:json};{0};{0}""#,
    r#"send.A = ["put {0} {2} {1:len}", "{1:body}"]"#,
    "line_ending = ';'\nsend.A = ['*3', '${1:len}', '{1}', '{0} {2}']",
    "frame = { until = 'END' }\nsend.A = '{0} {1} {2}'",
    "",
    r#"send.A.json = { n = "{0}", in = { s = "<{1}>", all = ["{2}", "{1}", "{0:json}", 7] } }"#,
    "frame = { length = 'u16' }\nsend.A.json = ['{0}', '{1}', '{2:bit}']",
    r#"send.A.binary = ["7e", "u16 length", "u7 _", "u1 {2}", "zigzag {0}", "text k/{1}"]"#,
    "frame = { length = 'varint', at = 1 }\nsend.A.binary = ['01', 'varint length', 'str8 {0}', 'cstr {1}', 'u8 {2}']",
    r#"send.A.http = { method = "PUT", path = "/a/{1}/b", query.n = "{0}", headers.X = "{2}", body = "{1}" }"#,
    r#"send.A.http = { method = "POST", path = "/a?n={0}", form = { s = "{1}", b = "{2:bit}" } }"#,
];

static PROTOCOLS: LazyLock<[Protocol; 12]> = LazyLock::new(|| TEMPLATES.map(protocol));

proptest! {
    #[test]
    fn what_a_template_renders_is_read_back(
        template in 0..TEMPLATES.len(),
        (number, text, truth) in (any::<i64>(), "[a-z0-9 /%é\"\n]{0,8}|[a-z0-9]{1,4}", any::<bool>()),
        size in 1..40usize,
    ) {
        let (protocol, message) = (&PROTOCOLS[template], Message::new("A", vec![number.into(), text.into(), truth.into()]));
        // A value that would not stay one argument is never sent.
        let Ok(sent) = protocol.mapping.encode(&message, "host") else { return Ok(()) };
        let mut conversation = Conversation::new(protocol, true);
        let heard = sent.bytes.chunks(size).flat_map(|it| conversation.push(Side::Peer, it));
        prop_assert_eq!(heard.collect::<Vec<_>>(), [Heard::Input(message)]);
        prop_assert_eq!(conversation.unfinished(Side::Peer), None);
    }
}

#[test]
fn of_several_templates_the_one_with_more_fixed_text_is_meant() {
    let mapping = "send = { S = 'GET {0}', All = 'GET all', N = 'PUT {0} {0}', X = 'Q', Y = 'Q' }";
    assert_eq!(hear(mapping, &["GET all\nGET 7\nPUT 1 1\n"]), r#"All[] S["7"] N[1]"#);
    for (request, why) in [
        ("GET a b", "no template"),
        ("PUT 1 2", "no template"),
        ("Q", "may be X or Y"),
        ("", "no template"),
    ] {
        assert!(hear(mapping, &[request, "\n"]).contains(why), "{request}");
    }
    assert!(hear("send = { X = 'Q', Y = ['Q', 'R'] }", &["Q\n"]).contains("also the start of Y"));
}

#[test]
fn a_request_that_may_mean_something_else_is_unknown() {
    let json = "send.N.json = { to = '{0}' }";
    assert_eq!(hear(json, &["{ \"to\": 5.0 }\n"]), "N[5]");
    assert!(hear(json, &["{\"to\":5,\"dry_run\":true}\n"]).starts_with("unknown"));

    let http = |target: &str, more: &str| {
        hear("send.S.http = 'GET /items/{0}'", &[&format!("GET {target} HTTP/1.1\r\n{more}\r\n")])
    };
    assert_eq!(http("/items/a%20b", "User-Agent: curl\r\nAccept: */*\r\n"), r#"S["a b"]"#);
    for (target, more) in [
        ("/items/a/b", ""),
        ("/items/a?all=1", ""),
        ("/items/a", "Range: bytes=0-1\r\n"),
        ("/items/a", "Content-Length: 2\r\n\r\n"),
    ] {
        assert!(http(target, more).starts_with("unknown"), "{target} {more}");
    }
}

#[test]
fn a_compressed_body_is_no_fault_of_the_system() {
    let mapping = "send.X.http = 'GET /'\nreceive = [{ port = 'R', match.http.body = 'hi' }]";
    let reply = |more| format!("<HTTP/1.1 200 OK\r\n{more}Content-Length: 2\r\n\r\nzz");
    assert_eq!(hear(mapping, &["GET / HTTP/1.1\r\n\r\n", &reply("")]), "X[] undecodable");
    let compressed = reply("Content-Encoding: gzip\r\n");
    assert!(hear(mapping, &["GET / HTTP/1.1\r\n\r\n", &compressed]).ends_with("is compressed"));
}

const WITH_CAPTURE: &str = r#"
    send.N = "WAIT {0}"
    receive = [{ port = "Ok", match = "+OK" }]
    capture.read = [{ port = "N", match = ["sleep", "{number}"], args = ["{0}e3"] }]
    capture.skip = [
      { request = "HELP", reply = true },
      { request = "SELECT {_:int}", reply = "+OK" },
      { request = "ECHO", reply = ["${len}", "{_}"] },
      { request = "NOOP" },
    ]
"#;

#[test]
fn the_capture_table_reads_other_spellings_and_scales_their_numbers() {
    for (seconds, millis) in [
        ("0.05", "50"),
        ("-2", "-2000"),
        ("15e-4", "1.5"),
        ("1/3", "\"1000/3\""),
        ("1e99", "1e+102"),
    ] {
        let heard = hear(WITH_CAPTURE, &["sleep\n", seconds, "\n"]).replace("e102", "e+102");
        assert_eq!(heard, format!("N[{millis}]"));
    }
}

#[test]
fn skipped_exchanges_leave_no_trace_unless_their_end_is_in_doubt() {
    let chatty =
        ["HELP\n", "<a\n+OK\nb", "<c\n", "NOOP\nSELECT 1\nECHO\nWAIT 1\n", "<+OK\n$3\na\nb\n+OK\n"];
    assert_eq!(hear(WITH_CAPTURE, &chatty), "N[1] Ok[]");
    for (pieces, why) in [
        (&["HELP\nWAIT 1\n"][..], "does not wait"),
        (&["WAIT 1\nHELP\n"], "an earlier reply too"),
        (&["HELP\n", "<a", "WAIT 1\n", "<b\n"], "the rest of an earlier reply"),
        (&["SELECT 99\n", "<-ERR\n"], "may answer a request that `capture.skip` has"),
    ] {
        assert!(hear(WITH_CAPTURE, pieces).contains(why), "{pieces:?}");
    }
}

#[test]
fn a_client_must_do_the_setup_first() {
    let mapping = "send.X = 'X'\nsetup = [{ expect = 'hi' }, { send = 'FLUSH', expect = 'ok' }]";
    assert_eq!(hear(mapping, &["<hi\n", "FLUSH\n", "<ok\n", "X\n"]), "setup setup setup X[]");
    assert!(hear(mapping, &["<hi\n", "X\n"]).ends_with("not what `setup` sends next"));
    assert!(hear(mapping, &["<busy\n"]).ends_with("not what `setup` expects"));
}
