//! From a capture that is built here to its verdict.

use std::io::Write;

use crate::builder::{End, Wire, merged};
use crate::common::{Output, Scratch, json_lines, source};
use crate::{SCENARIO, assert_has, echo};

fn asked(port: u16) -> Wire {
    Wire::from_port(port).open().at(10).ask("ASK 1\n")
}

fn replay(scratch: &Scratch, scenario: &str, file: Vec<u8>, more: &[&str]) -> Output {
    scratch.write("x.pcap", file);
    scratch.tioco(&[&["replay", scenario, "x.pcap", "--json"], more].concat())
}

/// Each connection, with the verdict that it deserves.
fn connections() -> Vec<(Wire, &'static str)> {
    vec![
        (asked(1001).at(110).answer("=2\n").close(End::Client), "PASS"),
        (asked(1002).at(111).answer("=2\n").close(End::Client), "FAIL_OUTPUT"),
        (asked(1003).answer("=3\n"), "FAIL_OUTPUT"),
        (asked(1004).answer("oops\n"), "FAIL_OUTPUT"),
        (asked(1005).at(500).close(End::Client), "FAIL_DURATION"),
        (asked(1006).at(500).answer(""), "FAIL_DURATION"),
        // The client gave up while the reply was not yet due.
        (asked(1007).at(50).close(End::Client).at(500).ask(""), "PASS"),
        (
            asked(1008).answer("=2\n").dropped().at(500).ask("ASK 5\n").answer("=6\n"),
            "INCONCLUSIVE_INCOMPLETE",
        ),
        (asked(1009).dropped().answer("=2\n"), "INCONCLUSIVE_INCOMPLETE"),
        (asked(1010).answer("=2\n").ask("STATS\n").answer("up\n"), "INCONCLUSIVE_INCOMPLETE"),
        (Wire::from_port(1011).answer("=2\n"), "INCONCLUSIVE_INCOMPLETE"),
        (asked(1012).answer("=2\n").close(End::Server), "ERROR"),
    ]
}

#[test]
fn each_connection_gets_its_own_verdict_alone_and_among_the_others() {
    let scratch = echo();
    for (wire, verdict) in connections() {
        let output = replay(&scratch, "echo.toml", wire.pcap(), &[]);
        assert_eq!(output.verdicts(), [verdict], "{output:?}");
    }
    let (wires, verdicts): (Vec<_>, Vec<_>) = connections().into_iter().unzip();
    let output = replay(&scratch, "echo.toml", merged(wires), &["--by", "connection"]).exited(1);
    let mut results = json_lines(&output.stdout);
    results.sort_by_key(|it| it["session"].to_string());
    assert_eq!(results[0]["session"], "10.0.0.1:1001>10.0.0.2:7000");
    assert_eq!(results.iter().map(|it| &it["verdict"]).collect::<Vec<_>>(), verdicts);
}

#[test]
fn a_reply_that_nobody_was_left_to_take_is_not_missed() {
    let gone = asked(1001).at(50).close(End::Client);
    let next = Wire::from_port(1002).at(900).open().ask("ASK 5\n").answer("=6\n");
    let result = replay(&echo(), "echo.toml", merged([gone, next]), &[]).exited(3).result();
    assert_has(result["reason"].as_str().unwrap(), &["nobody to take it"]);
}

#[test]
fn a_failure_stands_whatever_is_lost_or_unwatched_after_it() {
    let wrong = || asked(1001).answer("=3\n").at(200);
    let next = Wire::from_port(1002).at(900).open().ask("ASK 5\n").answer("=6\n");
    let lost = wrong().answer("").ask("").ask("ASK 2\n").dropped().answer("=3\n");
    for file in [merged([wrong().close(End::Client), next]), lost.pcap()] {
        replay(&echo(), "echo.toml", file, &["--tolerance", "5"]).exited(1);
    }
}

#[test]
fn a_gzipped_capture_is_read_and_one_that_is_cut_short_does_not_pass() {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    packer.write_all(&asked(1001).answer("=2\n").ask("ASK 2\n").answer("=3\n").pcap()).unwrap();
    let (scratch, packed) = (echo(), packer.finish().unwrap());
    assert_eq!(replay(&scratch, "echo.toml", packed.clone(), &[]).exited(0).result()["steps"], 4);
    let cut = replay(&scratch, "echo.toml", packed[..packed.len() - 30].to_vec(), &[]).exited(3);
    assert_has(&cut.stdout, &["the file is cut short while it is open"]);
}

#[test]
fn the_server_may_be_named_and_a_wrong_one_is_no_pass() {
    let scratch = echo();
    let file = || {
        Wire::between("10.0.0.1:1001", "10.0.0.2:81").open().ask("ASK 1\n").answer("=2\n").pcap()
    };
    let unnamed = replay(&scratch, "echo.toml", file(), &[]).exited(2);
    assert_has(&unnamed.stderr, &["no connection to TCP port 7000", "5 packets on TCP port 81"]);
    for server in ["81", "10.0.0.2:81", "link=81"] {
        replay(&scratch, "echo.toml", file(), &["--server", server]).exited(0);
    }
    replay(&scratch, "echo.toml", file(), &["--server", "10.0.0.3:81"]).exited(2);
    let misnamed = replay(&scratch, "echo.toml", file(), &["--server", "lnk=81"]).exited(2);
    assert_has(&misnamed.stderr, &["did you mean `link`"]);
}

#[test]
fn a_model_alone_reads_json_lines() {
    let line = |port, value| format!("{{\"port\": \"{port}\", \"args\": [{value}]}}\n");
    let file = |reply| {
        Wire::from_port(1001).open().ask(line("Ask", 1)).answer(line("Reply", reply)).pcap()
    };
    replay(&echo(), "echo.xlia", file(2), &[]).exited(0);
    replay(&echo(), "echo.xlia", file(3), &[]).exited(1);
}

#[test]
fn a_mistake_in_the_capture_table_is_pointed_at() {
    let scratch = echo();
    for (table, cause) in [
        ("capture.read = [{ port = 'Asc', match = '{int}' }]", "did you mean `Ask`"),
        (
            "capture.read = [{ port = 'Ask', match = 'x' }]",
            "carries 1 value, but the mapping has 0",
        ),
        ("capture.skip = [{ request = '{itn}' }]", "capture.skip, entry 1: `itn` is no type"),
        ("capture.skipp = []", "did you mean `skip`"),
    ] {
        scratch.write("bad.toml", format!("{}\n{table}", SCENARIO.trim_end()));
        let output = replay(&scratch, "bad.toml", asked(1001).pcap(), &[]).exited(2);
        assert_has(&output.stderr, &["bad.toml:9", cause]);
    }
}

#[test]
fn clients_that_contend_for_a_lock_are_the_instances_that_they_name() {
    let ask = |name: &str| {
        let script =
            "return redis.call('SET', KEYS[1], unpack(ARGV)) and redis.call('INCR', KEYS[2])";
        format!("EVAL \"{script}\" 2 lock token {name} PX 200 NX\r\n")
    };
    let file = |second: &str| {
        let c = Wire::from_port(1001).open().at(20).ask(ask("c")).at(50).answer(":1\r\n");
        merged([c, Wire::from_port(1002).open().at(21).ask(ask("a")).at(70).answer(second)])
    };
    let (scratch, scenario) = (Scratch::new(), source("scenarios/redis-lock/scenario.toml"));
    assert_eq!(replay(&scratch, &scenario, file("$-1\r\n"), &[]).exited(0).result()["steps"], 4);
    assert_has(&replay(&scratch, &scenario, file(":2\r\n"), &[]).exited(1).stdout, &["a.Got(2)"]);
}

#[test]
fn a_proxy_is_followed_on_both_of_its_sides() {
    let file = |relayed: u32| {
        let json = |id| format!("HTTP/1.1 200 OK\r\nContent-Length: 8\r\n\r\n{{\"id\":{id}}}");
        let request = "GET /items/7 HTTP/1.1\r\nHost: x\r\nUser-Agent: curl\r\n\r\n";
        let client = Wire::from_port(1001).open().at(5).ask(request).at(120).answer(json(relayed));
        let upstream = Wire::between("10.0.0.2:1002", "10.0.0.9:81").at(40).open().ask(request);
        merged([client, upstream.at(80).answer(json(7)).close(End::Server)])
    };
    let (scratch, scenario) = (Scratch::new(), source("scenarios/nginx/scenario.toml"));
    let servers = ["--server", "7000", "--server", "upstream=81"];
    assert_eq!(replay(&scratch, &scenario, file(7), &servers).exited(0).result()["steps"], 4);
    replay(&scratch, &scenario, file(8), &servers).exited(1);
    let half = replay(&scratch, &scenario, file(7), &servers[..2]).exited(3);
    assert_has(&half.stdout, &["an output was possible on link `upstream`"]);
}

#[test]
fn nothing_is_judged_past_a_part_that_is_cut_short() {
    let scratch = echo();
    let first = merged([
        asked(1001).answer("=2\n").close(End::Client),
        Wire::from_port(1002).at(50).open(),
    ]);
    scratch.write("first.pcap", &first[..first.len() - 10]);
    scratch.write(
        "second.pcap",
        Wire::from_port(1003).at(900).open().ask("ASK 5\n").answer("=7\n").pcap(),
    );
    scratch.tioco(&["replay", "echo.toml", "first.pcap", "second.pcap", "--merge"]).exited(3);
}

#[test]
fn a_capture_has_the_tolerance_of_a_real_clock_by_default() {
    let scratch = echo();
    scratch.write("echo.toml", SCENARIO.replace("tolerance = 0", ""));
    replay(&scratch, "echo.toml", asked(1001).at(129).answer("=2\n").pcap(), &[]).exited(0);
    replay(&scratch, "echo.toml", asked(1001).at(131).answer("=2\n").pcap(), &[]).exited(1);
}
