//! The short cut for plain rows reads what the general reader does.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::logic::arbitrary::seeded;

#[rustfmt::skip]
const HEADERS: [&str; 9] = [
    "time,port,arg1,arg2", "delay,port,arg1,arg2", "time,port,args", "time,port,arg1,link",
    "time,port,arg1,comment", "time,port,other,arg1", "time,port,x", "time,port", "0,Abort",
];
#[rustfmt::skip]
const TIMES: [&str; 12] = [
    "0", "1", "2.5", "3.250", "04", "1700000000.125", "-1", "5.", "6,5", "2025-03-01T09:00:00Z",
    "2025-03-01 09:00:01.5", "# 7",
];
const PORTS: [&str; 9] =
    ["Cash", "Level", "Say", "Lamp", "Transc", "Abort", "cash", "delta", "Other"];
#[rustfmt::skip]
const VALUES: [&str; 16] = [
    "", "", "5", "-7", "007", "0.5", "1.250", "1,250", "0,5", "1e3", "Red", "true", "a b", " 5",
    "[5]", "\"q\"",
];

/// Each event, and then the error or the warnings.
fn events(text: &str, takes_short_cuts: bool) -> Result<Vec<String>, String> {
    let (ports, input) = (ports(), Box::new(Cursor::new(text.to_owned())));
    let mut reader = TraceReader::new(input, None, &ports).map_err(|it| it.to_string())?;
    reader.takes_short_cuts = takes_short_cuts;
    let mut events = Vec::new();
    loop {
        match reader.next_line() {
            Ok(Some(line)) => {
                events.push(format!("{} {} {:?}", reader.line(), line.time, line.event))
            }
            Ok(None) => break events.extend(reader.warnings.iter().map(ToString::to_string)),
            Err(error) => break events.push(error.to_string()),
        }
    }
    Ok(events)
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn both_ways_of_reading_a_row_agree(
        header in select(&HEADERS[..]),
        rows in vec((prop_oneof![select(&TIMES[..5]), select(&TIMES[..])], select(&PORTS[..]), vec(select(&VALUES[..]), 0..3)), 1..5),
        separator in select(&[",", ";", "\t"][..]),
        (ending, is_cut) in (select(&["\n", "\r\n"][..]), any::<bool>()),
    ) {
        let row = |(time, port, values): (&str, &str, Vec<&str>)| [&[time, port], &values[..]].concat().join(separator);
        let lines: Vec<String> = [header.replace(',', separator)].into_iter().chain(rows.into_iter().map(row)).collect();
        let text = lines.join(ending) + if is_cut { "" } else { ending };
        prop_assert_eq!(events(&text, true), events(&text, false), "{}", text);
    }
}
