//! Compressed files, and several files as one log.

use std::io::Write;

use super::*;

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

fn zstd(text: &str) -> Vec<u8> {
    zstd::encode_all(text.as_bytes(), 1).unwrap()
}

#[test]
fn compressed_files_are_read_to_their_end_or_refused() {
    let scratch = scratch();
    for pack in [gzip, zstd] {
        let start = pack("time,event,value1\n0,Put,5\n");
        for (rest, code) in [("0.5,Sum,5\n", 0), ("0.5,Sum,6\n", 1)] {
            scratch.write("log", [start.clone(), pack(rest)].concat());
            replay(&scratch, "sum.xlia log").exited(code);
        }
        scratch.write("log", &start[..start.len() - 3]);
        let cut = replay(&scratch, "sum.xlia log").exited(2);
        assert!(cut.stderr.contains("damaged or cut off"), "{cut:?}");
    }
    scratch.write("log", b"\xfd7zXZ\0");
    assert!(replay(&scratch, "sum.xlia log").exited(2).stderr.contains("xzcat"));
}

#[test]
fn a_line_that_unpacks_without_end_is_refused() {
    let scratch = scratch();
    let endless = zstd(&"a".repeat(1 << 20)).repeat(4000);
    scratch.write("log", [zstd("time,event\n0,Quit\n"), endless].concat());
    assert!(
        replay(&scratch, "sum.xlia log")
            .exited(2)
            .stderr
            .contains("log:3: the event is longer than the limit")
    );
}

#[test]
fn rotated_files_are_merged_in_whatever_order_they_are_given() {
    let scratch = scratch();
    let at = |rows: &str| table(&rows.replace('@', "2025-03-01T09:00:0"));
    scratch.write("log.2.gz", gzip(&at("a,@0Z,Put,5 a,@1Z,Sum,5 a,@2Z,Put,1")));
    scratch.write("log.1", at("a,@2Z,Sum,6 a,@3Z,Put,1"));
    scratch.write("log", table("a,1740819603500,Sum,7 a,1740819605000,Put,1"));
    for files in ["log log.1 log.2.gz", "log.1 log.2.gz log"] {
        let result =
            replay(&scratch, &format!("sum.xlia {files} --by client --json")).exited(0).result();
        assert_eq!(result["steps"], 7);
        replay(&scratch, &format!("sum.xlia {files} --merge")).exited(0);
    }
    let apart = replay(&scratch, "sum.xlia log.2.gz log.1 --json").exited(1);
    assert_eq!(apart.verdicts(), ["PASS", "FAIL_OUTPUT"]);
    let gap = replay(&scratch, "sum.xlia log log.2.gz --merge").exited(1);
    assert!(gap.stdout.contains("step 4, line 2 of log\n"), "{gap:?}");
    assert!(
        replay(&scratch, "sum.xlia log ./log --merge").exited(2).stderr.contains("given twice")
    );
}

#[test]
fn events_of_two_services_with_one_timestamp_may_have_come_in_either_order() {
    let scratch = scratch();
    scratch.write("front", table("a,0,Put,5 a,1,Put,1 a,1,Put,2"));
    for (last, code) in [(8, 0), (9, 1)] {
        scratch.write("back", table(&format!("a,0,Sum,5 a,1,Sum,6 a,2,Sum,{last}")));
        for files in ["front back", "back front"] {
            replay(&scratch, &format!("sum.xlia {files} --by client")).exited(code);
        }
    }
}

#[test]
fn every_order_that_fits_is_remembered() {
    let scratch = Scratch::new();
    let model = "timed system S { statemachine M { port input Set(int); port output Is(int); var int x = 0;
        state<start> q { transition set --> q { input Set(x); } transition is --> q { output Is(x); } } } }";
    scratch.write("m.xlia", model);
    scratch.write("one", "time,port,arg1\n0,Set,1\n");
    for (value, code) in [(1, 0), (2, 0), (3, 1)] {
        scratch.write("two", format!("time,port,arg1\n0,Set,2\n1,Is,{value}\n"));
        replay(&scratch, "m.xlia one two --merge").exited(code);
    }
}

#[test]
fn the_first_rows_of_a_table_with_no_header_are_not_taken_for_a_title() {
    let scratch = scratch();
    scratch.write(
        "log.csv",
        "2025-01-01T10:00:00Z,Alarm,3\n2025-01-01T10:00:01Z,Put,5\n2025-01-01T10:00:01.5Z,Sum,5\n",
    );
    let refused = replay(&scratch, "sum.xlia log.csv").exited(2);
    assert!(refused.stderr.contains("log.csv:1: this row is on no port"), "{refused:?}");
    replay(&scratch, "sum.xlia log.csv --skip-unknown").exited(0);
    scratch.write("log.csv", "2025,Yearly report\ntime,port,arg1\n2,Put,5\n2.5,Sum,5\n");
    replay(&scratch, "sum.xlia log.csv").exited(0);
}
