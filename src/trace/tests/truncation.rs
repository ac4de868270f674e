//! Files that stop anywhere in their last event.

use super::*;

/// Wherever `last` is cut, the events are those before it and a warning, or the true ones.
#[track_caller]
fn survives_any_cut(before: &str, last: &str, after: &str) {
    let whole = read(format!("{before}{last}{after}")).unwrap().events;
    for (length, _) in last.char_indices().skip(1) {
        let text = format!("{before}{}", &last[..length]);
        let cut = read(&text).unwrap_or_else(|error| panic!("{text}\n{error}"));
        let dropped = cut.events == whole[..whole.len() - 1] && cut.warnings.len() == 1;
        assert!(dropped || cut.events == whole, "{text}\n{cut:?}");
    }
}

#[test]
fn a_cut_event_is_dropped_with_a_warning() {
    let event = r#"{"delay": 1.5e-1, "port": "Lamp", "args": ["é\n", true, -0.5]}"#;
    survives_any_cut("{\"tioco_trace\": 1}\n{\"delay\": 0, \"port\": \"Ack\"}\n", event, "\n");
    survives_any_cut("[{\"delay\": 0, \"port\": \"Ack\"},\n", event, "]");
    survives_any_cut("(0, Ack!).", "(0.25, Transc?(50,4))", "");
    for row in ["0.25,Cash,500,", "0.25,Lamp,Green,false", "0.25,Say,\"a,b\",", "5,quiescence,,"] {
        survives_any_cut("delay,port,arg1,arg2\n0,Ack,,\n", row, "\n");
    }
    survives_any_cut("delay,port,args\n0,Ack\n", "0.25,Transc,50 4", "\n");
}

#[test]
fn a_last_number_that_may_be_whole_is_judged_with_a_warning() {
    let reading = read("delay,port,arg1\n1,Cash,5").unwrap();
    assert_eq!(reading.text(), "1 Cash(5)");
    assert!(reading.warnings[0].starts_with("2: the last row has no line ending, and `5`"));
    for sure in ["1,Cash,5,", "1,Cash,\"5\"", "1,Abort"] {
        let reading = read(format!("delay,port,arg1\n{sure}")).unwrap();
        assert_eq!((reading.events.len(), reading.warnings.len()), (1, 0), "{sure}");
    }
}

#[test]
fn only_the_last_line_may_be_cut_and_not_the_only_one() {
    refuses("{\"delay\": 1, \"po\n{\"delay\": 1, \"port\": \"Ack\"}", "1: not an event");
    refuses("{\"delay\": 1, \"po", "1: cut off in its first event");
    refuses("{\"delay\": 1, \"port\": \"Ack\"}\n{\"delay\": one", "2: not an event");
}
