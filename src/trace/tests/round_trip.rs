//! One trace, written in every format and encoding, reads back the same.

use encoding_rs::WINDOWS_1252;
use proptest::prelude::*;
use proptest::sample::select;
use serde_json::{Value as Json, json};

use super::*;
use crate::logic::Number;
use crate::logic::arbitrary::seeded;

fn event() -> impl Strategy<Value = Event> {
    let message = |port: &str, args| EventKind::Message { port: port.into(), args };
    let number = |least: i64| {
        (least..100_000, select(&[1u64, 3, 10, 1000][..])).prop_map(|(n, d)| Number::ratio(n, d))
    };
    let kind = prop_oneof![
        any::<(i64, i16)>().prop_map(move |(a, b)| message("Transc", vec![a.into(), b.into()])),
        number(-100_000).prop_map(move |level| message("Level", vec![level.to_json()])),
        "([01a ,;.#!(){\"\\\\\t\n]|aé|a€){0,8}"
            .prop_map(move |text| message("Say", vec![text.into()])),
        (select(&["Red", "Green"][..]), any::<bool>())
            .prop_map(move |(colour, on)| message("Lamp", vec![colour.into(), on.into()])),
        Just(message("Abort", vec![])),
        Just(EventKind::Quiescence),
    ];
    (number(0), kind).prop_map(|(delay, kind)| Event::new(delay, kind))
}

fn parts(event: &Event) -> (&str, &[Json]) {
    match &event.kind {
        EventKind::Message { port, args } => (port, args),
        _ => ("delta", &[]),
    }
}

fn as_json(events: &[Event]) -> [String; 2] {
    let object = |event: &Event| json!({"delay": event.delay.to_json(), "port": parts(event).0, "args": parts(event).1});
    let array: Json = events.iter().map(object).collect();
    [events.iter().map(|it| format!("{}\n", object(it))).collect(), format!("{array:#}")]
}

fn as_notation(events: &[Event], separator: &str) -> String {
    let write = |event: &Event| {
        let values: Vec<String> = parts(event).1.iter().map(Json::to_string).collect();
        format!("({}, {}!({}))", event.delay, parts(event).0, values.join(","))
    };
    events.iter().map(write).collect::<Vec<_>>().join(separator)
}

fn as_table(events: &[Event], separator: &str, mark: &str) -> String {
    let cell = |value: &Json| match value {
        Json::String(text) => format!("\"{}\"", text.replace('"', "\"\"")),
        other => other.to_string().replace('.', mark).to_uppercase(),
    };
    let mut text = ["time", "port", "arg1", "arg2"].join(separator) + "\n";
    let mut time = Number::ZERO;
    for event in events {
        time = time + &event.delay;
        let mut row = vec![cell(&time.to_json()), parts(event).0.to_lowercase()];
        row.extend(parts(event).1.iter().map(cell));
        row.resize(4, String::new());
        text += &(row.join(separator) + "\n");
    }
    text
}

fn encodings(text: &str) -> [Vec<u8>; 5] {
    let marked = format!("\u{feff}{text}");
    [
        text.into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        WINDOWS_1252.encode(text).0.into(),
        marked.into(),
    ]
}

/// Gives a few bytes at a time, as a pipe may.
struct Trickle(Cursor<Vec<u8>>, u64);

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.0.by_ref().take(self.1).read(buffer)
    }
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn reads_back_the_same(
        mut events in prop::collection::vec(event(), 1..8),
        ending in select(&["\n", "\r\n", "\r"][..]),
        title in select(&["", "ATM log, Monday\n\n"][..]),
        chunk in 1u64..60,
    ) {
        // Some number has to show the decimal mark, however late.
        events.push(Event::new(Number::ZERO, EventKind::Message { port: "Level".into(), args: vec![json!(0.5)] }));
        let tables = [(",", "."), ("\t", "."), (";", ",")].map(|(it, mark)| as_table(&events, it, mark));
        let notations = [".", ".\n"].map(|separator| as_notation(&events, separator));
        for text in as_json(&events).into_iter().chain(tables).chain(notations) {
            for bytes in encodings(&format!("{title}{text}").replace('\n', ending)) {
                let read = read_from(Trickle(Cursor::new(bytes), chunk), None).map(|it| it.events);
                prop_assert_eq!(read.as_ref(), Ok(&events), "{}", text);
            }
        }
    }
}
