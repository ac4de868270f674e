//! `[log]` tables, and the logs that they read.

use std::sync::LazyLock;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::fuzzing::read_log;
use crate::logic::arbitrary::seeded;
use crate::model::Model;

static MODEL: LazyLock<Model> = LazyLock::new(|| {
    let text = "timed system S { statemachine M {
        type Colour enum { Red, Green }
        port input Ask(int n); port output Say(string words); port output Lamp(Colour colour, bool on);
        port output Done; state<start> q { transition t --> q { output Done; } } } }";
    Model::from_xlia(text).unwrap()
});

fn read(table: &str, files: &[&str]) -> Result<String, String> {
    let files: Vec<&[u8]> = files.iter().map(|it| it.as_bytes()).collect();
    let records = read_log(&format!("[log]\n{table}"), &files, &MODEL);
    records.map(|it| it.join("; ")).map_err(|error| error.to_string())
}

#[track_caller]
fn refuses(table: &str, files: &[&str], cause: &str) {
    let shown = read(table, files).unwrap_or_else(|error| error);
    assert!(shown.contains(cause), "{table}\n{files:?}\n{shown}");
}

const TEXT: &str = r#"
    line = "{time} {level:word} {message}"
    events = [
      { port = "Ask", match = "{session} asks for {int}" },
      { port = "Say", match = "{session} says {quoted}" },
      { port = "Lamp", match = { regex = '(?<session>\w+) lights (\w+)' }, args = ["{0}", true] },
      { port = "Done", match = "{session} is done", end = true },
    ]"#;

/// A table, a log, and its records.
const SAMPLES: [(&str, &str, &str); 6] = [
    (
        TEXT,
        "2025-03-01 09:00:00,000 INFO  starting\r\n\
         2025-03-01 09:00:01,000 INFO  a asks for +07\r\n\
         2025-03-01 09:00:01,250 ERROR failed\r\n\
         java.io.IOException: gone\r\n\
         \tat Main.run(Main.java:7) b asks for 1\r\n\
         \u{1b}[32m2025-03-01 09:00:01,500\u{1b}[0m INFO  b says \"x \\\"y\\\"\"\r\n\
         2025-03-01 09:00:02,000 INFO  b lights green\r\n\
         2025-03-01 09:00:03,000 INFO  a is done\r\n\
         2025-03-01 09:00:09,000 INFO  idle\r\n",
        r#"0 a Ask(7); 0.5 b Say("x \"y\""); 1 b Lamp("Green", true); 2 a Done; 2 a End; 8 - Tick"#,
    ),
    (
        r#"session = "req"
           events = [{ port = "Ask", match = "asked" }, { port = "Say", match.fields = { kind = "reply", body = "{text}" } }]"#,
        "ts=1740819600000 msg=asked req=7 n=5\nts=1740819600250 kind=reply body=\"a b=c\" req=7\n",
        r#"0 7 Ask(5); 0.25 7 Say("a b=c")"#,
    ),
    (
        r#"time = "meta.at"
           port = "fields.port"
           args = "fields.args"
           session = "span.0.id""#,
        r#"{"meta":{"at":1},"span":[{"id":4}],"fields":{"port":"ask","args":[5]}}
           {"meta.at":2,"span":[{"id":4}],"fields":{"port":"Lamp","args":{"on":false,"colour":"Red"}}}
           Traceback (most recent call last):
           {"meta":{"at":3},"fields":{"port":"Warm"}}"#,
        r#"1 4 Ask(5); 2 4 Lamp("Red", false); 3 - Tick"#,
    ),
    (
        r#"events = [{ port = "Lamp", match.json = { lamp = { on = "{1:bool}", colour = "{0:word}" } } }]"#,
        "[\n {\n  \"@timestamp\": \"2025-03-01T09:00:00Z\",\n  \"lamp\": {\"colour\": \"Red\", \"on\": true}\n }\n]\n",
        r#"0 - Lamp("Red", true)"#,
    ),
    (
        r#"line = "{time} {_:word} {_:word}: {message}"
           port = "op""#,
        "Mar  1 09:00:00 host app[7]: {\"op\":\"Ask\",\"n\":1}\nMar  1 09:00:02 host app[7]: op=Ask n=2\n",
        "0 - Ask(1); 2 - Ask(2)",
    ),
    (
        r#"format = "csv"
           time = "At"
           session = "Case"
           events = [{ port = "Ask", match.fields.Step = "Request", args = ["{Amount}"] }]"#,
        "Case;Step;Amount;At\nx;Request;3;1\nx;Other;;2\nCase;Step;Amount;At\ny;Request;4;3\n",
        "1 x Ask(3); 3 y Ask(4); 2 - Tick",
    ),
];

#[test]
fn text_logfmt_json_and_tables_give_their_events() {
    for (table, log, records) in SAMPLES {
        assert_eq!(read(table, &[log]).as_deref(), Ok(records), "{log}");
    }
}

/// The seconds from the first of `stamps` to each later one.
fn times(keys: &str, stamps: &[&str]) -> Result<String, String> {
    let log: String = stamps.iter().map(|it| format!("[{it}] done\n")).collect();
    let table = format!(
        "line = '[{{time}}] {{message}}'\nevents = [{{ port = 'Done', match = 'done' }}]\n{keys}"
    );
    read(&table, &[&log]).map(|it| it.replace(" - Done", "").replacen("0; ", "", 1))
}

#[test]
fn timestamps_are_read_across_zones_midnight_and_new_year() {
    let paris = r#"timezone = "CET-1CEST,M3.5.0,M10.5.0/3""#;
    for (keys, stamps, expected) in [
        ("", &["2025-03-01T09:00:00+01:00", "2025-03-01 08:00:01.5Z"][..], "1.5"),
        ("", &["01/Mar/2025:09:00:00 +0100", "01/Mar/2025:03:00:02 -0500"], "2"),
        ("", &["2025/03/01 09:00:00", "2025/03/01 09:00:00.25"], "0.25"),
        ("", &["01 Mar 2025 09:00:00.000", "01 Mar 2025 09:00:00.007"], "0.007"),
        ("", &["Dec 31 23:59:59", "Jan  1 00:00:01"], "2"),
        ("", &["Feb 28 23:59:59", "Mar  1 00:00:01"], "2"),
        ("year = 2024", &["Feb 28 23:59:59", "Feb 29 00:00:01", "Mar  1 00:00:01"], "2; 86402"),
        ("", &["23:59:59.5", "00:00:00", "23:00:00"], "0.5; 82800.5"),
        ("", &["1740819600123", "1740819600124"], "0.001"),
        ("time_format = 'epoch-us'", &["5", "1000005"], "1"),
        (
            "time_format = '%d.%m.%y %I:%M:%S %p'",
            &["01.03.25 11:59:59 AM", "01.03.25 12:00:01 PM"],
            "2",
        ),
        ("time_format = '%m%d %H:%M:%S%.f'", &["0301 09:00:00.5", "0301 09:00:01.0"], "0.5"),
        ("timezone = '+02:00'", &["2025-03-01 09:00:00", "2025-03-01T07:00:03Z"], "3"),
        (paris, &["2025-03-30 01:59:59", "2025-03-30 03:00:01"], "2"),
        (paris, &["2025-10-26 02:59:59", "2025-10-26 02:00:01", "2025-10-26 02:59:59"], "2; 3600"),
    ] {
        assert_eq!(times(keys, stamps).as_deref(), Ok(expected), "{keys} {stamps:?}");
    }
    assert!(times("", &["Feb 29 00:00:01"]).unwrap_err().contains("give `year`"));
}

#[test]
fn rotated_files_agree_on_a_year_that_they_do_not_give() {
    let (old, new) = ("Dec 31 23:59:59 I a asks for 1\n", "Jan  1 00:00:01 I a asks for 2\n");
    for files in [[old, new], [new, old]] {
        assert_eq!(read(TEXT, &files).as_deref(), Ok("0 a Ask(1); 2 a Ask(2)"));
    }
    refuses(TEXT, &[old, "2025-01-01T00:00:01Z I a is done\n"], "lack a year");
    refuses(
        TEXT,
        &["2025-01-01T00:00:01Z I a is done\n", "2025-01-01 00:00:02 I b is done\n"],
        "lack an offset",
    );
    refuses(TEXT, &[old, "5 I a is done\n"], "has none, so they cannot be merged");
}

#[test]
fn a_line_that_is_nearly_an_event_is_never_passed_over() {
    for (line, cause) in [
        ("2 I a asks for NaN", "a unreadable: value 1 of Ask must be an integer, and `NaN`"),
        ("2 I a asks for", "a unreadable: value 1 of Ask"),
        ("2 I a asks for 0.5", "a unreadable: the line fits a rule"),
        ("2 I a says \"unclosed", "a unreadable"),
        ("soon I a asks for 2", "log:2: this line ends like an event"),
    ] {
        refuses(TEXT, &[&format!("1 I a asks for 1\n{line}\n")], cause);
    }
    let ignoring = format!("ignore = '{{_}} asks for NaN'\n{TEXT}");
    assert_eq!(
        read(&ignoring, &["1 I a asks for 1\n2 I a asks for NaN\n"]).unwrap(),
        "1 a Ask(1); 2 - Tick"
    );
    let (logfmt, ..) = SAMPLES[1];
    for (line, cause) in [
        ("ts=2 msg=asked req=7", "7 unreadable: the line has no field `n`"),
        ("ts=2 kind=reply req=7", "7 unreadable"),
        ("ts=x msg=asked req=7 n=1", "7 unreadable: the time `x` cannot be read"),
        ("ts=2 msg=asked n=1", "log:2: there is no field `req`"),
        ("{\"ts\":2,\"msg\":", "log:2: not an event"),
    ] {
        refuses(logfmt, &[&format!("ts=1 msg=asked req=7 n=1\n{line}\n")], cause);
    }
}

#[test]
fn a_last_line_that_may_be_cut_is_doubted_or_dropped() {
    for (last, records) in [
        ("2 I a asks for 12", "; 2 a Doubt; 2 a Ask(12)"),
        ("2 I a is done", "; 2 a Done; 2 a End"),
        ("2 I a says \"hal", ""),
    ] {
        assert_eq!(
            read(TEXT, &[&format!("1 I a asks for 1\n{last}")]).unwrap(),
            format!("1 a Ask(1){records}")
        );
    }
}

#[test]
fn mistakes_in_a_table_are_pointed_at() {
    for (table, cause) in [
        ("evnts = []", "2:1: unknown key `evnts`; did you mean `events`?"),
        ("line = '{time} {level} {message}'", "2:8: `level` is no type"),
        ("line = { regex = '(' }", "unclosed group"),
        ("events = [{ port = 'Aks', match = 'x' }]", "no port `Aks`; did you mean `Ask`?"),
        (
            "events = [{ port = 'Ask', match = '{int} {int}' }]",
            "Ask carries 1 value, and this rule gives 2",
        ),
        (
            "events = [{ port = 'Ask', match = 'x', args = ['many'] }]",
            "value 1 of Ask must be an integer",
        ),
        ("events = [{ port = 'Ask', match = 'x', args = ['{0}'] }]", "none of the 0 capture(s)"),
        (
            "events = [{ port = 'Lamp', match.json = { a = '{word}', b = '{bool}' } }]",
            "keys have no order",
        ),
        ("time_format = '%H:%M'", "needs the hour, the minute and the second"),
        ("time_format = '%T %Z'", "cannot be read back"),
        ("timezone = 'UTC+2'", "is no time zone"),
    ] {
        refuses(table, &[], cause);
    }
}

/// `text` with some of its bytes replaced, dropped or followed by something that parsers mind.
fn damaged(text: &str, edits: &[(Index, usize, &str)]) -> Vec<u8> {
    let mut bytes = text.as_bytes().to_vec();
    for (at, length, with) in edits {
        let at = at.index(bytes.len() + 1);
        bytes.splice(at..bytes.len().min(at + length), with.bytes());
    }
    bytes
}

fn edits(most: usize) -> impl Strategy<Value = Vec<(Index, usize, &'static str)>> {
    #[rustfmt::skip]
    const PIECES: [&str; 24] = [
        "", "\n", "\r", " ", "\"", "\\", "{", "}", "[", "]", "=", ",", ";", ".", ":", "-", "0",
        "99999999999999999999", "é", "\u{1b}[", "\0", "{time}", "{0:int}", "null",
    ];
    vec((any::<Index>(), 0usize..6, select(&PIECES[..])), 0..=most)
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn no_damage_to_a_table_or_its_logs_brings_a_panic(
        (table, log, _) in select(&SAMPLES[..]),
        (of_table, one, other) in (edits(1), edits(6), edits(2)),
    ) {
        let table = String::from_utf8_lossy(&damaged(table, &of_table)).into_owned();
        read_log(&format!("[log]\n{table}"), &[&damaged(log, &one), &damaged(log, &other)], &MODEL).ok();
    }

    #[test]
    fn no_damage_to_a_trace_of_sessions_brings_a_panic(
        trace in select(&[
            "session,time,event,n,link\nA,0.5,Ask,5,x\nB,1,Noise,,\n,2,quiescence,,\n",
            "{\"session\":1,\"time\":\"2025-03-01T09:00:00Z\",\"event\":\"Lamp\",\"args\":{\"colour\":\"Red\",\"on\":true}}\n{\"a\":[]}\n",
        ][..]),
        edits in edits(5),
    ) {
        read_log("", &[&damaged(trace, &edits)], &MODEL).ok();
    }

    #[test]
    fn a_log_that_is_rotated_anywhere_merges_back_in_any_order(
        steps in vec((0u32..3, any::<bool>()), 1..12),
        shift in any::<Index>(),
    ) {
        let (mut files, mut time, mut began) = (vec![String::from("time,session,port,n\n")], 0, 0);
        let mut expected = Vec::new();
        for (n, (delay, rotates)) in steps.into_iter().enumerate() {
            time += delay;
            // Two files that begin at one time do not show which is the older.
            if n > 0 && rotates && time > began {
                files.push("time,session,port,n\n".into());
            }
            if let Some(file) = files.last_mut() {
                began = if file.lines().count() == 1 { time } else { began };
                *file += &format!("{time},s,Ask,{n}\n");
            }
            expected.push(format!("{time} s Ask({n})"));
        }
        let shift = shift.index(files.len());
        files.rotate_left(shift);
        let files: Vec<&[u8]> = files.iter().rev().map(|it| it.as_bytes()).collect();
        prop_assert_eq!(read_log("", &files, &MODEL).unwrap(), expected);
    }
}
