//! `--out` and `--junit`.

use std::fmt::Write;

use regex::Regex;

use crate::builder::{Wire, merged};
use crate::common::Scratch;
use crate::{assert_has, echo};

/// A log with a session for each delay, whose reply comes after that or never.
fn log_of(delays: impl IntoIterator<Item = Option<u32>>) -> String {
    let mut log = "time,session,port,arg1\n".to_owned();
    for (number, delay) in (0..).zip(delays) {
        writeln!(log, "{},s{number},Ask,1", 1000 * number).unwrap();
        if let Some(delay) = delay {
            writeln!(log, "{},s{number},Reply,2", 1000 * number + delay).unwrap();
        }
    }
    log
}

fn page_of(scratch: &Scratch, arguments: &[&str], code: i32) -> String {
    let output = scratch.tioco(&[&["replay"], arguments, &["--out", "out"]].concat()).exited(code);
    assert_has(&output.stdout, &["out/report.html"]);
    scratch.read("out/report.html")
}

/// Each bar of the histograms, as its class and its hint.
fn bars(page: &str) -> Vec<String> {
    let bar =
        Regex::new(r#"<rect class="(inside|tolerated|outside)"[^>]*><title>([^<]*)"#).unwrap();
    bar.captures_iter(page).map(|it| format!("{}: {}", &it[1], &it[2])).collect()
}

#[test]
fn the_page_has_the_counts_the_worst_sessions_and_the_delays() {
    let scratch = echo();
    scratch.write(
        "log.csv",
        log_of([Some(0), Some(49), None, Some(50), Some(100), Some(101), Some(400)]),
    );
    let page =
        page_of(&scratch, &["echo.xlia", "log.csv", "--by", "session", "--tolerance", "1"], 1);
    assert_has(&page, &["2 FAIL", "5 PASS", "7 sessions, 13 lines judged and 0 passed over"]);
    assert_has(
        &page,
        &["waited up to 100", "1 outside the window; 1 never came; 1 let in by the tolerance"],
    );
    assert_has(
        &page,
        &["the worst was 300 late", "6 outputs, from 0 to 400", "2 of 2 surely taken"],
    );
    let expected = [
        "inside: 1 output from 0 to 2.5",
        "inside: 2 outputs from 47.5 to 50",
        "inside: 1 output from 97.5 to 100",
        "tolerated: 1 output from 100 to 102.5",
        "outside: 1 output after 122.5",
    ];
    assert_eq!(bars(&page), expected);
    assert_eq!(page.matches("<svg class=\"diagram\"").count(), 2);
    assert_has(&page, &["Reply(2) after 0 to 100", ">line 14<", "silence for"]);

    let xml = scratch.read("out/junit.xml");
    let xml = roxmltree::Document::parse(&xml).unwrap();
    let counts =
        ["tests", "failures", "errors"].map(|it| xml.root_element().attribute(it).unwrap());
    assert_eq!(counts, ["7", "2", "0"]);
}

#[test]
fn a_delay_is_read_on_the_clock_of_its_deadline_and_against_its_own_window() {
    let scratch = Scratch::new();
    let model = "timed system Job { statemachine M {
        port input Start( int limit );  port output Half;  port output Done;
        var int limit = 0;  var clock total;  var clock step;
        state< start > idle { transition begin --> first { input Start( limit ); total := 0; } }
        state first { transition half --> hidden { output Half; step := 0; } }
        state hidden { transition work --> second { guard total <= limit; } }
        state second { transition done --> idle { guard total <= limit && step <= 50; output Done; } }
    } }";
    scratch.write("job.xlia", model);
    scratch.write(
        "t.txt",
        "(0, Start?10).(7, Half!).(2, Done!).(1, Start?40).(5, Half!).(5, Done!)\n",
    );
    let page = page_of(&scratch, &["job.xlia", "t.txt"], 0);
    assert_has(
        &page,
        &["total up to (10…40)", "the closest had 1 to spare", "2 outputs, from 9 to 10"],
    );
    let expected = [
        "inside: 1 output from 22.5% to 25%",
        "inside: 1 output from 87.5% to 90%",
        "inside: 1 output from 1.25 to 2.5",
        "inside: 1 output from 3.75 to 5",
    ];
    assert_eq!(bars(&page), expected);
}

#[test]
fn many_sessions_make_bounded_reports_that_keep_the_worst() {
    let scratch = echo();
    let delays = (0..3000).map(|it| Some(if it % 10 == 9 { 200 } else { 5 }));
    scratch.write("log.csv", log_of(delays));
    let page = page_of(&scratch, &["echo.xlia", "log.csv", "--by", "session"], 1);
    assert_has(&page, &["300 FAIL", "2700 PASS", "not listed: 100 FAIL", "3000 outputs"]);
    assert_eq!(page.matches("<svg class=\"diagram\"").count(), 50);
    assert_has(&scratch.read("out/junit.xml"), &["failures=\"300\"", "2000 more sessions: PASS"]);
}

#[test]
fn text_from_a_log_or_a_capture_stays_text() {
    let scratch = echo();
    let name = "</title><script>alert(1)</script>\u{1b}&";
    scratch.write("<b>.csv", format!("time,session,port,arg1\n0,{name},Ask,1\n1,{name},Reply,3\n"));
    let wire = Wire::from_port(1001).open().ask("ASK 1\n").answer(format!("{name}\n"));
    scratch.write("x.pcap", wire.pcap());
    for arguments in [&["echo.xlia", "<b>.csv", "--by", "session"][..], &["echo.toml", "x.pcap"]] {
        let page = page_of(&scratch, arguments, 1);
        assert!(["<script", "<b>.csv", "\u{1b}"].iter().all(|it| !page.contains(it)), "{page}");
        assert_has(&page, &["alert(1)"]);
        roxmltree::Document::parse(&scratch.read("out/junit.xml")).unwrap();
    }
    assert_has(&scratch.read("out/report.html"), &[">packet 5<", "5 packets judged"]);
}

#[test]
fn a_trace_that_cannot_be_read_is_an_error_in_both_reports() {
    let scratch = echo();
    scratch.write("good.txt", "(0, Ask?1).(5, Reply!2)\n");
    let page =
        page_of(&scratch, &["echo.xlia", "good.txt", "missing.txt", "--junit", "ci/j.xml"], 2);
    assert_has(&page, &["<title>ERROR", "1 ERROR", "1 PASS", "missing.txt"]);
    assert_has(&scratch.read("ci/j.xml"), &["tests=\"2\"", "errors=\"1\""]);
}

#[test]
fn only_a_replays_own_report_is_replaced() {
    let scratch = echo();
    scratch.write("good.txt", "(0, Ask?1).(5, Reply!2)\n");
    scratch.tioco(&["replay", "echo.xlia", "good.txt", "--junit", "j.xml"]).exited(0);
    assert!(scratch.path("j.xml").exists() && !scratch.path("out").exists());
    assert_eq!(
        page_of(&scratch, &["echo.xlia", "good.txt"], 0),
        page_of(&scratch, &["echo.xlia", "good.txt"], 0)
    );
    scratch.write("out/report.html", "mine");
    let arguments = ["replay", "echo.xlia", "good.txt", "--out", "out"];
    assert_has(&scratch.tioco(&arguments).exited(0).stdout, &["out/replay.html"]);
    scratch.write("out/replay.xml", "mine");
    assert_has(&scratch.tioco(&arguments).exited(2).stderr, &["other files have their names"]);
    assert_eq!(["out/report.html", "out/replay.xml"].map(|it| scratch.read(it)), ["mine"; 2]);
}

#[test]
fn connections_that_take_turns_share_a_lifeline() {
    let scratch = echo();
    let asking = |port, at, reply| Wire::from_port(port).at(at).open().ask("ASK 1\n").answer(reply);
    let lifelines = |wires: [Wire; 3]| {
        scratch.write("x.pcap", merged(wires));
        page_of(&scratch, &["echo.toml", "x.pcap"], 1).matches("class=\"lifeline\"").count()
    };
    assert_eq!(lifelines([asking(1, 0, "=2\n"), asking(2, 5, "=2\n"), asking(3, 9, "=3\n")]), 2);
    let again = asking(1, 0, "=2\n").at(20).ask("ASK 1\n").answer("=3\n");
    assert_eq!(lifelines([again, asking(2, 5, "=2\n"), asking(3, 9, "=2\n")]), 4);
}

#[test]
fn a_test_case_is_measured_by_the_delay_since_the_event_before() {
    let scratch = echo();
    scratch.tioco(&["gen", "echo.xlia", "--path", "ask,reply", "-o", "case.json"]).exited(0);
    scratch.write("t.txt", "(3, Ask?1).(60, Reply!2)\n");
    let page = page_of(&scratch, &["case.json", "t.txt", "--tm", "500"], 0);
    assert_has(&page, &["delay up to 100"]);
    assert_eq!(bars(&page), ["inside: 1 output from 57.5 to 60"]);
}
