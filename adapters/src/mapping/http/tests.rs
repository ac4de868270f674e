use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::json;

use crate::Mapping;
use crate::mapping::tests::{assert_refused, decode_bytes, encode, mapping};

#[test]
fn requests_and_responses_are_complete() {
    let mapping = mapping(
        r#"send.Get.http = "GET /a/{0}?q={1}"
        send.Put.http = { method = "PUT", path = "/", headers = { host = "h" }, json = { n = "{0}" } }
        send.Post.http = { method = "POST", path = "/", query = { "a b" = "{0}" }, form = { c = "{0}" } }
        send.Busy.http = { status = 503, headers = { Retry-After = "{0}" } }
        send.Empty.http = 204
        send.Parts.http = { status = "{0}", headers.Transfer-Encoding = "chunked", body = "0123456789" }"#,
    );
    for (port, args, lines) in [
        ("Get", json!(["x/y z", "&"]), "GET /a/x%2Fy%20z?q=%26 HTTP/1.1|Host: host:80||"),
        (
            "Put",
            json!([5]),
            r#"PUT / HTTP/1.1|Content-Type: application/json|Content-Length: 7|host: h||{"n":5}"#,
        ),
        (
            "Post",
            json!(["="]),
            "POST /?a%20b=%3D HTTP/1.1|Host: host:80|Content-Type: application/x-www-form-urlencoded|Content-Length: 5||c=%3D",
        ),
        ("Busy", json!([2]), "HTTP/1.1 503 Service Unavailable|Content-Length: 0|Retry-After: 2||"),
        ("Empty", json!([]), "HTTP/1.1 204 No Content||"),
        (
            "Parts",
            json!([200]),
            "HTTP/1.1 200 OK|Content-Type: text/plain; charset=utf-8|Transfer-Encoding: chunked||a|0123456789|0||",
        ),
    ] {
        assert_eq!(encode(&mapping, port, args).unwrap(), lines.replace('|', "\r\n"));
    }
    for (port, args, cause) in [
        ("Get", json!(["..", 1]), "one segment"),
        ("Get", json!(["", 1]), "one segment"),
        ("Busy", json!(["1\r\nSet-Cookie: a"]), "control character"),
        ("Parts", json!([1000]), "no status"),
        ("Parts", json!([304]), "can have no body"),
    ] {
        let error = encode(&mapping, port, args).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn patterns_match_what_they_name() {
    let mapping = mapping(
        r#"receive = [
          { port = "Item", match.http = "GET /items/{word}" },
          { port = "Find", match.http = { path = "/find", query = { n = "{1:int}", q = "{0:text}" } } },
          { port = "Made", match.http = { status = 201, headers.location = "/i/{0:int}", json = { ok = "{1:bool}" } } },
          { port = "Count", match.http = { status = 200, body = "{int}" } },
          { port = "Down", match.http = "5xx" },
          { port = "Other", match.http = "{int}" },
        ]"#,
    );
    for (lines, expected) in [
        ("GET /items/a%20b?x=1 HTTP/1.1||", r#"Item["a b"]"#),
        ("PUT /items/a HTTP/1.1||", "?"),
        ("GET /find?q=a+b%26&z&n=x&n=4 HTTP/1.1||", r#"Find["a b&",4]"#),
        ("GET /find?q=a HTTP/1.1||", "?"),
        (r#"HTTP/1.1 201 |Location: /i/7|Content-Length: 11||{"ok":true}"#, "Made[7,true]"),
        (r#"HTTP/1.1 201 |Content-Length: 11||{"ok":true}"#, "Other[201]"),
        ("HTTP/1.1 100 Continue||HTTP/1.0 200 OK||42\n", "Count[42]"),
        ("HTTP/1.1 504 Gateway Time-out|Content-Length: 1||x", "Down[]"),
    ] {
        assert_eq!(
            decode_bytes(&mapping, lines.replace('|', "\r\n").as_bytes()),
            expected,
            "{lines}"
        );
    }
}

#[test]
fn mistakes_are_named() {
    for (text, cause) in [
        ("send.A.http = 'GET items'", "starts with `/`"),
        ("send.A.http = 'GET /a b'", "percent-encoding"),
        ("send.A.http = '200 OK'", "the status alone"),
        ("send.A.http = 42", "no status"),
        ("send.A.http = { method = 'GET' }", "needs a `path`"),
        ("send.A.http = { status = 200, path = '/' }", "is for a response"),
        ("send.A.http = { status = 200, body = '', json = 1 }", "only one of"),
        ("send.A.http = { status = 200, headers.'a b' = 1 }", "name of a header"),
        ("send.A.http = { status = 200, headers.Content-Length = 1 }", "is computed"),
        ("send.A.http = 200\nignore = 'HTTP/1.1 200 OK'", "every pattern is { http"),
        ("ignore.http = 200\nframe = 'lines'", "frame: HTTP marks its own"),
        ("ignore.http = { status = '{int}', body = '{int}' }", "its position"),
    ] {
        assert_refused(text, cause);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    /// So no value has added a header, a segment, a parameter or a request.
    #[test]
    fn a_request_is_refused_or_reads_back_as_one_with_the_same_values(
        texts in prop::array::uniform3("([a./?#%&=+ é]|\r\n|GET / HTTP/1.1){0,5}"),
        header in "a([a:, ]|\r\n){0,3}a",
    ) {
        static MAPPING: LazyLock<Mapping> = LazyLock::new(|| mapping(
            r#"send.A.http = { method = "PUT", path = "/a/{0}/b", query.q = "{1}", body = "<{2}>", headers.X = "{3}" }
            [[receive]]
            port = "A"
            match.http.path = "/a/{0:word}/b"
            match.http.query.q = "{1:text}"
            match.http.body = "<{2:text}>"
            match.http.headers.X = "{3:text}""#,
        ));
        let args = json!([texts[0], texts[1], texts[2], header]);
        match encode(&MAPPING, "A", args.clone()) {
            Ok(text) => {
                prop_assert_eq!(text.split(' ').nth(1).unwrap().matches('/').count(), 3);
                prop_assert_eq!(decode_bytes(&MAPPING, text.as_bytes()), format!("A{args}"));
            }
            Err(_) => prop_assert!(header.contains('\n') || texts[0].chars().all(|it| it == '.')),
        }
    }
}
