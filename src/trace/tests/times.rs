//! Times that count from 1970, and events that have both a delay and a time.

use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::logic::Number;
use crate::logic::arbitrary::seeded;

const MILLISECOND: Duration = Duration::from_millis(1);

/// The delays of a table of `Abort`s, given the cells before the port.
fn delays(titles: &str, rows: &[&str], unit: Option<Duration>) -> Result<String, String> {
    let rows: String = rows.iter().map(|row| format!("{row},Abort\n")).collect();
    let reading = read_from(Cursor::new(format!("{titles},port\n{rows}")), unit)?;
    Ok(reading.text().replace(" Abort", ""))
}

#[test]
fn a_count_from_1970_is_a_date_in_every_format() {
    for text in [
        "timestamp,port\n1700000000,Abort\n1700000002.5,Abort\n",
        "1700000000000,Abort\n1700000002500,Abort\n",
        "time;port\n1700000000,0;Abort\n1700000002,5;Abort\n",
        r#"[{"time": 1.7e15, "port": "Abort"}, {"timestamp": "1700000002500000", "port": "Abort"}]"#,
    ] {
        reads(text, "0 Abort; 2.5 Abort");
    }
    let titled = delays("time (ms)", &["1700000000000", "1700000000002"], Some(MILLISECOND / 1000));
    assert_eq!(titled.unwrap(), "0; 2000");
}

#[test]
fn a_time_that_is_no_date_of_this_century_stays_model_time() {
    assert_eq!(delays("time", &["900000000", "900000001"], None).unwrap(), "900000000; 1");
    assert_eq!(delays("time", &["0", "1700000000"], None).unwrap(), "0; 1700000000");
    assert_eq!(delays("time (ms)", &["1700000000"], Some(MILLISECOND)).unwrap(), "1700000000");
}

#[test]
fn a_time_whose_size_does_not_say_what_it_counts_is_refused() {
    let error = delays("time", &["1700000000"], Some(MILLISECOND / 1000)).unwrap_err();
    assert!(error.contains("--times epoch-s or --times model"), "{error}");
    refuses("time,port\n20240201093000,Abort\n", "2: --times");
    refuses("time,port\n1700000000,Abort\n1700000001000,Abort\n", "3: another unit");
    refuses("time,port\n1700000001,Abort\n1700000000,Abort\n", "3: runs backwards");
    refuses("time,port\n1700000000,Abort\n2024-02-01T09:30:00Z,Abort\n", "3: one kind throughout");
    refuses("time,port\n1.7663E+09,Abort\n", "2: may have rounded");
}

#[test]
fn a_delay_that_contradicts_the_time_is_refused() {
    for (rows, line) in [
        (["0,0", "30,0.2"], 3),
        (["0,0", "0.2,30"], 3),
        (["0,0", "1,0.2"], 3),
        (["0,0", "0.3,0.2"], 3),
        (["5,5", "4,1"], 3),
        (["30,0", "31,1"], 2),
        (["1700000000,0", "1700000002,1"], 3),
        (["2024-02-01T09:30:00Z,0", "2024-02-01T09:30:00.35Z,0.2"], 3),
    ] {
        let table = format!("time,delay,port\n{},Abort\n{},Abort\n", rows[0], rows[1]);
        refuses(table, &format!("{line}: but the `time` makes it"));
        let object = |row: &str| {
            let (time, delay) = row.split_once(',').unwrap();
            format!(r#"{{"time": "{time}", "delay": {delay}, "port": "Abort"}}"#)
        };
        refuses(rows.map(object).join("\n"), &format!("{}: but the `time` makes it", line - 1));
    }
}

#[test]
fn a_delay_counts_where_the_time_agrees_to_its_last_digit() {
    for (rows, expected) in [
        (["0.1,0.1", "0.30000000000000004,0.2"], "0.1; 0.2"),
        (["0.101,0.101", "0.302,0.202"], "0.101; 0.202"),
        (["0.5,", ",0.25"], "0.5; 0.25"),
        (["2024-02-01T09:30:00Z,3", "2024-02-01T09:30:01Z,0.4"], "3; 0.4"),
        (["1700000000000,0", "1700000000250,0.2504"], "0; 0.2504"),
    ] {
        assert_eq!(delays("time,delay", &rows, None).unwrap(), expected);
    }
    let titled = delays("time (s),delay (ms)", &["1,1000", "1.5,500"], Some(MILLISECOND * 100));
    assert_eq!(titled.unwrap(), "10; 5");
}

#[test]
fn a_time_that_cannot_be_read_beside_a_delay_gives_one_warning() {
    let reading = read("time,delay,port\nMonday,1,Abort\nTuesday,2,Abort\n").unwrap();
    assert_eq!(reading.text(), "1 Abort; 2 Abort");
    assert!(matches!(&reading.warnings[..], [only] if only.contains("not checked")), "{reading:?}");
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_count_from_1970_gives_the_delays_of_its_dates(
        start in 946_684_800i64..4_000_000_000,
        milliseconds in prop::collection::vec(0i64..100_000, 1..6),
        ticks_in_a_second in select(&[1i64, 1_000, 1_000_000, 1_000_000_000][..]),
        unit in select(&[1u32, 100, 1000, 60_000][..]),
    ) {
        let (mut now, mut dates, mut counts) = (start * 1000, Vec::new(), Vec::new());
        for delay in milliseconds {
            dates.push(jiff::Timestamp::from_millisecond(now).unwrap().to_string());
            counts.push((Number::ratio(now, 1000) * &ticks_in_a_second.into()).to_string());
            now += delay;
        }
        let read = |times: &[String]| {
            let times: Vec<&str> = times.iter().map(String::as_str).collect();
            delays("time", &times, Some(MILLISECOND * unit)).unwrap()
        };
        prop_assert_eq!(read(&counts), read(&dates));
    }
}
