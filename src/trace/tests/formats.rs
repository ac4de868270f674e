//! JSON, the paper's notation, and telling the formats apart.

use std::io;

use super::*;

#[test]
fn json_and_the_notation_are_read_in_every_layout() {
    for text in [
        r#"Log of Monday
           {"DELAY": 0, "Port": "transc", "aRgs": [50, 4], "host": "a"},
           // a comment
           {"time": "1/2", "port": "Abort", "args": null}
           {"time": 5.5, "port": "δ"}"#,
        r#"[{"delay":0,"port":"Transc","args":[50,4]},{"delay":0.5,"port":"Abort","x":"}\""},{"delay":5,"quiescence":true}]"#,
        "{\n\"delay\": 0,\n\"port\": \"Transc\", \"args\": [50, 4]\n}\n{\"delay\": 5e-1, \"port\": \"Abort\"}{\"delay\": 5, \"quiescence\": true}",
        "(0, Transc?(50,4)).(0.5, Abort!).(5, δ!)",
        "(draft) Monday\n(0,Transc!(50, 4))\n  .(1/2,\n abort?()) · # why?\n(5, delta).\n",
        "(0, ?Transc(50,4)) (0.5, Abort), (5, quiescence!)",
    ] {
        reads(text, "0 Transc(50, 4); 0.5 Abort; 5 δ");
    }
    reads(
        r#"(0, Cash!50).(0, Say!007).(0, Say!("a),\"b")).(0, Lamp!(green, True))"#,
        r#"0 Cash(50); 0 Say("007"); 0 Say("a),\"b"); 0 Lamp("Green", true)"#,
    );
}

#[test]
fn a_recording_is_taken_to_the_letter() {
    let events = r#"{"delay": 1, "port": "cash", "args": [5]}
        {"delay": 1, "port": "Lamp", "args": ["red", "true"]}
        {"delay": 1, "port": "delta"}"#;
    reads(events, r#"1 Cash(5); 1 Lamp("Red", "true"); 1 δ"#);
    reads(
        &format!("{{\"tioco_trace\": 1}}\n{events}"),
        r#"1 cash(5); 1 Lamp("red", "true"); 1 delta"#,
    );
}

#[test]
fn mistakes_name_their_line() {
    for (text, message) in [
        ("{\"time\":2,\"port\":\"Abort\"}\n\n{\"time\":1,\"port\":\"Abort\"}", "3: runs backwards"),
        (r#"{"delay":1,"port":"Cash","amount":5}"#, "1: has `amount` but no `args`"),
        (r#"{"delay":1,"port":"Cash","args":["1,000"]}"#, "1: `1,000` is ambiguous"),
        (r#"{"delay":1,"Delay":2,"port":"Abort"}"#, "1: `Delay` is given twice"),
        (r#"{"delay":1,"port":"Abort","quiescence":true}"#, "1: not both"),
        ("{\"tioco_trace\":1}\n{\"tioco_trace\":1}\n", "2: another recording"),
        ("[\r\n{\"delay\": 1,\r\n\"port\": Abort}]", "3: not an event"),
        ("[\n1]", "2: expected an event"),
        ("lay\":1,\"port\":\"Abort\"}\n{\"delay\":1,\"port\":\"Abort\"}", "1: looks like an event"),
        ("0, Abort!).\n(1, Abort!)", "1: looks like an event"),
        ("(0, Abort!).\r(-1, Abort!)", "2: runs backwards"),
        ("(0,\nAbort!).\nand so on", "3: expected an event"),
        ("(0, Abort!).(0,5, Abort!)", "1: write decimals with a point"),
        ("(0, Abort!).\n(1, Cash!(5).(1, Abort!)", "2: never closed"),
        ("(0, Say!'a,b')", "1: plain double quotes"),
        ("\nDear diary\n", "2: no event can be recognised"),
        ("# nothing\n", "1: no event can be recognised"),
    ] {
        refuses(text, message);
    }
    assert!(read(b"PK\x03\x04\xff").unwrap_err().contains("save it as CSV"));
}

#[test]
fn a_file_may_say_that_nothing_happened() {
    for text in ["", "\u{feff} \r\n\n", "[]", "time,port\n", "{\"tioco_trace\": 1}\n"] {
        reads(text, "");
    }
}

#[test]
fn events_know_the_line_on_which_they_start() {
    for text in [
        "delay,port,arg1\r\n1,Say,\"a\r\nb\"\r\n\r\n1,Abort\r\n",
        "\r(1,\rAbort!).\r\r(1, Abort!)",
        "[\n{\"delay\": 1,\r\n\"port\": \"Abort\"\n},\n{\"delay\": 1, \"port\": \"Abort\"}]",
    ] {
        assert_eq!(read(text).unwrap().lines, [2, 5], "{text}");
    }
}

/// A start, and then one piece for ever.
struct Endless(Cursor<&'static str>, &'static str);

impl Read for Endless {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.read(buffer)? {
            0 => {
                self.0 = Cursor::new(self.1);
                self.0.read(buffer)
            }
            count => Ok(count),
        }
    }
}

#[test]
fn an_endless_trace_is_streamed() {
    for (start, piece) in [
        ("", "(0.5, Cash!50)."),
        ("[", r#"{"delay": 0.5, "port": "Cash", "args": [50]},"#),
        ("delay,port,arg1\n", "0.5,Cash,50\n"),
    ] {
        let ports = ports();
        let input = Box::new(Endless(Cursor::new(start), piece));
        let mut reader = TraceReader::new(input, None, &ports).unwrap();
        for _ in 0..10_000 {
            assert_eq!(reader.next_event().unwrap().unwrap().to_string(), "Cash(50) after 0.5");
        }
    }
}

#[test]
fn an_endless_event_or_title_is_refused() {
    for start in ["", "{\"port\": \"", "(0, Say!\"", "time,port\n0,\""] {
        let error = read_from(start.as_bytes().chain(io::repeat(b'a')), None).unwrap_err();
        assert!(error.contains("limit of 16 MiB"), "{start}: {error}");
    }
    let error = read_from(Endless(Cursor::new(""), "noise\n"), None).unwrap_err();
    assert!(error.contains("no event can be recognised"), "{error}");
}

#[test]
fn a_recording_of_format_1_is_read_whole_and_as_strict() {
    let text = include_str!("../../../tests/fixtures/traces/format-1.jsonl");
    let upgraded = text
        .replace(r#"_trace":1"#, r#"_trace":2"#)
        .replace(r#""seed":11"#, r#""seed":11,"strict":true"#);
    assert_eq!(written_again(text), upgraded);
}

#[test]
fn a_recording_of_format_2_is_read_and_written_as_ever() {
    let text = include_str!("../../../tests/fixtures/traces/format-2.jsonl");
    assert_eq!(written_again(text), text);
}

fn written_again(text: &'static str) -> String {
    let ports = ports();
    let header = TraceReader::new(Box::new(text.as_bytes()), None, &ports).unwrap().header.unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut recorder = crate::trace::Recorder::create(file.path()).unwrap();
    recorder.begin(&header).unwrap();
    read(text).unwrap().events.iter().for_each(|event| recorder.record(event).unwrap());
    std::fs::read_to_string(file.path()).unwrap()
}

#[test]
fn delays_are_not_added_up_without_bound() {
    let event = |last| format!("{{\"delay\": \"1/1{last:04000}\", \"port\": \"Abort\"}}\n");
    let delays: String = (1..=20).map(event).collect();
    assert_eq!(read(&delays).unwrap().events.len(), 20);
    refuses(delays + r#"{"time": 1, "port": "Abort"}"#, "21: too fine to add up");
}
