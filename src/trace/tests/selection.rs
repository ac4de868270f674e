//! Traces that hold several sessions and other things, and name their values.

use super::*;
use crate::trace::{TextStream, TraceSelection};

/// `0.5 A Cash(50); 1 - passed over`
fn lines(text: &'static str, by: Option<&str>) -> Result<String, String> {
    let mut ports = ports();
    ports.0[0]
        .parameters
        .iter_mut()
        .zip(["key", "value"])
        .for_each(|(it, name)| it.name = name.into());
    let selection = TraceSelection { by: by.map(str::to_owned), skips_unknown: true };
    let read = || {
        let stream = TextStream::new(Box::new(text.as_bytes()))?;
        let (mut reader, mut lines) =
            (TraceReader::selecting(stream, None, &selection, &ports)?, Vec::new());
        while let Some(line) = reader.next_line()? {
            let link =
                line.event.as_ref().and_then(|it| it.link.as_ref()).map(|it| format!(" on {it}"));
            let event = line
                .event
                .map_or("passed over".into(), |it| it.to_string().replace(" after 0", ""));
            let session = line.session.as_deref().unwrap_or("-");
            lines.push(format!("{} {session} {event}{}", line.time, link.unwrap_or_default()));
        }
        Ok(lines.join("; "))
    };
    read().map_err(|error: crate::Diagnostic| error.to_string())
}

#[test]
fn json_takes_the_names_that_a_table_does() {
    for text in [
        "time,event,value1,value2,link\n1,Transc,5,6,atm\n",
        "Timestamp;Action;Value;Key;Link\n1;Transc;6;5;atm\n",
        r#"{"timestamp": 1, "event": "Transc", "values": [5, 6], "link": "atm"}"#,
        r#"{"datetime": 1, "action": "transc", "arg2": 6, "arg1": 5, "link": "atm"}"#,
        r#"{"time": 1, "port": "Transc", "args": {"value": 6, "key": 5}, "link": "atm"}"#,
        r#"{"@timestamp": 1, "time_ms": 9, "port": 80, "channel": "web", "event": "Transc", "key": 5, "value": 6, "link": "atm"}"#,
    ] {
        assert_eq!(lines(text, None).as_deref(), Ok("1 - Transc(5, 6) on atm"), "{text}");
    }
    let error = lines(r#"{"time": 1, "port": "Transc", "args": {"key": 5}}"#, None).unwrap_err();
    assert!(error.contains("`args` has no `value`"), "{error}");
}

#[test]
fn what_is_passed_over_still_takes_its_time() {
    for text in [
        "delay,port,arg1\n1,Cash,5\n1,GC pause (young),x\n1,Abort,\n",
        "(1, Cash!5).(1, Gc!x).(1, Abort!)",
        "{\"delay\":1,\"port\":\"Cash\",\"args\":[5]}\nPanic!\n{\"delay\":1,\"args\":7}\n{\"delay\":1,\"port\":\"Abort\"}",
    ] {
        assert_eq!(
            lines(text, None).as_deref(),
            Ok("1 - Cash(5); 2 - passed over; 3 - Abort"),
            "{text}"
        );
    }
    assert!(lines("delay,port\n1,Abort\nsoon,Gc\n", None).unwrap_err().starts_with("3:"));
}

#[test]
fn a_message_must_name_its_session() {
    let table = "time,Channel,event\n1,a,Abort\n2,,quiescence\n";
    assert_eq!(lines(table, Some("channel")).as_deref(), Ok("1 a Abort; 2 - silence for 0"));
    let nested = r#"{"time": 1, "req": {"id": 7}, "port": "Abort"}"#;
    assert_eq!(lines(nested, Some("req.id")).as_deref(), Ok("1 7 Abort"));
    for (text, cause) in [
        (
            "time,sesion,port\n1,a,Abort\n",
            "1: there is no column `session` to tell the session by; did you mean `sesion`?",
        ),
        ("time,session,port\n1,,Abort\n", "2: the row does not name its session"),
        (nested, "1: there is no key `session` to tell the session by; there are time, req, port"),
        ("(0, Abort!)", "1: --by needs a table"),
    ] {
        let error = lines(text, Some("session")).unwrap_err();
        assert!(error.starts_with(cause), "{error}");
    }
}
