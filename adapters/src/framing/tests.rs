use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use regex::Regex;

use super::*;

fn framer(boundary: Boundary) -> Framer {
    Framer::new(&Framing { boundary, strip: Strip::default() }, &History::default())
}

fn prefix(length: &str, at: usize, add: i64) -> Boundary {
    Boundary::Prefixed(Prefix { length: length.parse().unwrap(), at, add })
}

fn counted_lines() -> Boundary {
    let regex = |source| Regex::new(source).unwrap();
    Boundary::Lines(LineRules {
        terminator: b'\n',
        prompt: Some(regex("^a*> $")),
        headers: vec![regex(r"^\$([0-9]+)$")],
    })
}

/// All the frames of a stream that arrives `size` bytes at a time.
fn frames(mut framer: Framer, bytes: &[u8], size: usize) -> Vec<Frame> {
    let mut frames: Vec<_> = bytes.chunks(size).flat_map(|piece| framer.push(piece)).collect();
    frames.extend(framer.finish());
    frames
}

/// The payload of each frame, or what is wrong with it.
fn payloads(framer: Framer, bytes: &[u8]) -> Vec<String> {
    let show = |frame: Frame| match frame.ending {
        Ending::Complete => String::from_utf8_lossy(&frame.bytes[frame.payload_at..]).into_owned(),
        Ending::Broken(flaw) => flaw.to_string(),
        Ending::Cut => "cut".to_owned(),
    };
    frames(framer, bytes, 3).into_iter().map(show).collect()
}

#[test]
fn an_endless_line_is_reported_once_and_not_kept() {
    let mut lines = framer(Boundary::default());
    assert!(lines.push(&vec![b'x'; LINE_LIMIT]).is_empty());
    assert_eq!(lines.push(b"x")[0].ending, Ending::Broken(Flaw::LineTooLong));
    assert!(lines.push(&vec![b'x'; 2 * LINE_LIMIT]).is_empty());
    assert!(lines.buffer.is_empty());
    assert_eq!(lines.push(b"x\nnext\n"), [Frame::complete("next")]);
}

#[test]
fn each_framer_finds_its_frames() {
    assert_eq!(payloads(framer(Boundary::Fixed(Fixed(2))), b"abcde"), ["ab", "cd", "cut"]);
    assert_eq!(payloads(framer(prefix("u16", 0, 0)), b"\0\x02ab\0\0\0\x01"), ["ab", "", "cut"]);
    assert_eq!(payloads(framer(prefix("u32le", 1, -4)), b"Z\x05\0\0\0I"), ["I"]);
    let long = [&b"0\x82\x01"[..], &[b'x'; 130]].concat();
    assert_eq!(payloads(framer(prefix("varint", 1, 0)), &long), ["x".repeat(130)]);
    let until = Boundary::Until("\n.\n".into());
    assert_eq!(payloads(framer(until), b"a\n.b\n.\nc\n.\n\n"), ["a\n.b", "c"]);
    assert_eq!(
        payloads(framer(counted_lines()), b"a> $3\n> \n\r\n> "),
        ["a> ", "$3", "> \n", "> "]
    );
}

#[test]
fn a_declared_length_above_the_limit_is_reported_at_once_with_its_bytes() {
    let chunked = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nffffffffffffffff\r\n";
    for (boundary, bytes, declared) in [
        (prefix("u64", 0, 0), &[0xff; 8][..], u64::MAX.into()),
        (counted_lines(), b"$1048577\n", 1_048_577),
        (Boundary::Http, b"PUT / HTTP/1.1\r\nContent-Length: 99999999999\r\n\r\n", 99_999_999_999),
        (Boundary::Http, chunked.as_bytes(), u64::MAX.into()),
    ] {
        let mut framer = framer(boundary);
        let frame = framer.push(bytes).remove(0);
        assert_eq!(frame.ending, Ending::Broken(Flaw::DeclaresTooMuch(declared)));
        assert!(frame.bytes.starts_with(&bytes[..8]));
        assert!(framer.push(&vec![0; LINE_LIMIT]).is_empty() && framer.buffer.capacity() < 1000);
    }
    for (boundary, bytes) in
        [(prefix("varint", 0, 0), &[0x80; 11][..]), (prefix("u8", 0, -4), &[3])]
    {
        assert_eq!(payloads(framer(boundary), bytes), ["its length field is invalid"]);
    }
}

#[test]
fn a_frame_that_never_ends_is_not_kept_beyond_the_limit() {
    for (boundary, start) in [
        (Boundary::Until("end".into()), ""),
        (Boundary::Http, "GET /"),
        (Boundary::Http, "HTTP/1.0 200 OK\r\n\r\n"),
    ] {
        let endless = start.to_owned() + &"x".repeat(2 * LINE_LIMIT);
        let frames = frames(framer(boundary), endless.as_bytes(), 1 << 16);
        assert!(matches!(frames[..], [Frame { ending: Ending::Broken(_), .. }]), "{start}");
    }
}

#[test]
fn http_bodies_end_as_the_standard_says() {
    let history = History::default();
    for method in ["GET", "HEAD", "GET", "GET", "GET"] {
        history.expect_response(format!("{method} / HTTP/1.1\r\n\r\n").as_bytes());
    }
    let responses = "HTTP/1.1 100 Continue\r\n\r\n\
        HTTP/1.1 200 OK\r\ncontent-length: 2\r\n\r\nab\
        HTTP/1.1 200 OK\r\nContent-Length: 7\r\n\r\n\
        HTTP/1.1 304 Not Modified\r\nContent-Length: 7\r\n\r\n\
        HTTP/1.1 200 OK\r\nTransfer-Encoding: Chunked\r\n\r\n1;x=y\r\nc\r\nA\r\n0123456789\r\n0\r\nT: v\r\n\r\n\
        HTTP/1.1 200 OK\r\n\r\nto the end";
    let http = Framer::new(&Framing { boundary: Boundary::Http, ..Framing::default() }, &history);
    assert_eq!(
        payloads(http, responses.as_bytes()),
        ["", "ab", "", "", "c0123456789", "to the end"]
    );
}

#[test]
fn an_ambiguous_http_message_is_no_message() {
    for (rest, cause) in [
        ("Content-Length: 1\r\nContent-Length: 2\r\n\r\nab", "differ"),
        ("Content-Length: -1\r\n\r\n", "no number"),
        ("Content-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\n", "both"),
        ("Transfer-Encoding: gzip\r\n\r\n", "not chunked"),
        ("Transfer-Encoding: chunked\r\n\r\n\r\n\r\n", "chunk size"),
        ("Transfer-Encoding: chunked\r\n\r\n1\r\nabc\r\n", "no line ending follows the 1 bytes"),
        ("No colon\r\n\r\n", "header name"),
        ("Content-Length: 3\r\n\r\nab", "cut"),
    ] {
        let found =
            payloads(framer(Boundary::Http), format!("POST / HTTP/1.1\r\n{rest}").as_bytes());
        assert!(found.len() == 1 && found[0].contains(cause), "{rest:?}: {found:?}");
    }
}

#[test]
fn colours_nuls_and_echoes_are_stripped() {
    let (history, strip) = (History::default(), Strip { colour: true, nul: true, echo: true });
    history.expect_echo(b"secret");
    history.expect_echo(b"ask");
    let framer = Framer::new(&Framing { strip, ..Framing::default() }, &history);
    let bytes =
        b"\x1b[?2004hask\r\0\n\x1b]0;title\x07\x1b[1;32mask\x1b(B\x1b[m\nsecret\x1b]\nend\n";
    let echo = Frame { role: Role::Echo, ..Frame::complete("ask") };
    let expected =
        [echo, Frame::complete("ask"), Frame::complete("secret"), Frame::complete("end")];
    assert_eq!(frames(framer, bytes, 1), expected);
}

/// Pieces from which frames of every kind, and near misses, are likely to form.
const PIECES: [&str; 18] = [
    "\n",
    "\r\n",
    "a",
    "> ",
    "$1\n",
    "$2\r\n",
    "\0",
    "\x01",
    "\x02",
    "é",
    "\u{feff}",
    "\x1b[",
    "m",
    "GET / HTTP/1.1\r\n\r\n",
    "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\n",
    "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n",
    "1\r\na\r\n",
    "0\r\n\r\n",
];

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn lines_read_back_as_they_were_written(
        written in prop::collection::vec("[a-cé ]{0,6}", 1..8),
        ending in "\r?\n",
        mark in "\u{feff}?",
        size in 1..20_usize,
    ) {
        let text = mark + &written.join(&ending) + &ending;
        let expected: Vec<_> = written.into_iter().map(Frame::complete).collect();
        prop_assert_eq!(frames(framer(Boundary::default()), text.as_bytes(), size), expected);
    }

    #[test]
    fn how_the_bytes_are_split_does_not_matter(
        pieces in prop::collection::vec(prop::sample::select(&PIECES[..]), 0..12),
        strips in any::<bool>(),
        size in 1..8_usize,
    ) {
        let strip = Strip { colour: strips, nul: strips, echo: false };
        for boundary in [
            counted_lines(), Boundary::Until("a> ".into()), Boundary::Fixed(Fixed(3)),
            prefix("varint", 1, 0), prefix("u8", 0, -1), Boundary::Http,
        ] {
            let framing = Framing { boundary, strip };
            let cut = |size| {
                let framer = Framer::new(&framing, &History::default());
                let mut frames = frames(framer, pieces.concat().as_bytes(), size);
                // A broken frame is shown with whatever had arrived.
                for frame in frames.iter_mut().filter(|it| matches!(it.ending, Ending::Broken(_))) {
                    frame.bytes.clear();
                }
                frames
            };
            prop_assert_eq!(cut(size), cut(usize::MAX), "{:?}", framing.boundary);
        }
    }
}
