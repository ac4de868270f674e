//! Replaying traces in each format, from the command line.

mod common;

use std::fs::{self, File};

use common::{Output, Scratch, source};

fn fixture(name: &str) -> String {
    source(&format!("tests/fixtures/traces/{name}"))
}

fn text(name: &str) -> String {
    fs::read_to_string(fixture(name)).unwrap()
}

/// The test case wants `Ask(n)`, `Grant("007")`, and then `Cash(n)` within 1.
fn replay(trace: impl AsRef<[u8]>, flags: &[&str]) -> Output {
    let (scratch, case) = (Scratch::new(), fixture("payout.json"));
    scratch.write("trace", trace);
    scratch.tioco(&[&["replay", &case, "trace", "--json"], flags].concat())
}

const TM: &[&str] = &["--tm", "5"];

#[test]
fn each_format_passes_and_fails_alike() {
    for (name, line) in [("payout.jsonl", 3), ("payout.csv", 4), ("payout.txt", 1)] {
        let right = text(name);
        assert_eq!(replay(&right, TM).exited(0).stderr, "");
        let (before, after) = right.rsplit_once("1250").unwrap();
        let result = replay(format!("{before}1251{after}"), TM).exited(1).result();
        assert_eq!(result["verdict"], "FAIL_OUTPUT");
        assert!(
            result["reason"].as_str().unwrap().starts_with(&format!("line {line}:")),
            "{result}"
        );
    }
}

#[test]
fn a_spreadsheets_file_is_read_from_standard_input() {
    let sheet = "\u{feff}Payout;;\r\n;;\r\nTime;Port;Arg1\r\n0,25;ASK;1.250\r\n0,5;grant;007\r\n1,5;Cash;1.250\r\n";
    let scratch = Scratch::new();
    scratch.write("sheet", sheet.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    let mut command = scratch.command(&["replay", &fixture("payout.json"), "-", "--tm", "5"]);
    command.stdin(File::open(scratch.path("sheet")).unwrap());
    Output::from(command.output().unwrap()).exited(0);
}

#[test]
fn an_ambiguous_cell_is_no_verdict() {
    let output = replay("time;port;arg1\n0;Ask;1250\n1;Grant;007\n2;Cash;1.250\n", TM).exited(2);
    assert!(output.stderr.contains("trace:4: value 1 of Cash: `1.250` is ambiguous"), "{output:?}");
}

#[test]
fn a_cut_recording_is_judged_up_to_there() {
    let recording = text("format-1.jsonl");
    let output = replay(&recording[..recording.find("50],\"stall").unwrap()], &[]).exited(3);
    assert_eq!(output.verdicts(), ["INCONCLUSIVE_INCOMPLETE"]);
    assert!(output.stderr.contains("trace:4: the last line is cut off"), "{output:?}");
}

#[test]
fn a_recording_of_format_1_keeps_its_verdicts() {
    let recording = text("format-1.jsonl");
    let lines: Vec<&str> = recording.lines().collect();
    let verdict = |picked: &[usize]| {
        let trace: String = picked.iter().map(|line| format!("{}\n", lines[*line])).collect();
        replay(trace, &[]).verdicts().remove(0)
    };
    assert_eq!(verdict(&[0, 1, 2, 3]), "PASS");
    assert_eq!(verdict(&[0, 1, 2, 4]), "FAIL_OUTPUT");
    assert_eq!(verdict(&[0, 1, 2, 5]), "FAIL_DURATION");
    assert_eq!(verdict(&[0, 6]), "INCONCLUSIVE_STIMULUS");
    assert_eq!(verdict(&[0, 1, 7]), "ERROR");
    assert_eq!(verdict(&[0, 1, 2, 3, 8]), "ERROR");
    assert_eq!(verdict(&[0, 1, 9]), "INCONCLUSIVE_INCOMPLETE");

    let passing = lines[..4].join("\n");
    let late = passing.replace("\"delay\":0.9", "\"delay\":1.5");
    assert_eq!(replay(&late, &[]).verdicts(), ["INCONCLUSIVE_TIMING"]);
    replay(late.replace("\"stall\":0.5,", ""), &[]).exited(1);
    replay(passing.replace("Cash", "cash"), &[]).exited(1);
    replay(passing.replace("\"tioco_trace\":1", "\"tioco_trace\":3"), &[]).exited(2);
}
