//! When the system is not heard, the verdict's reason says why.

mod common;

use common::live::replayed_verdict;
use common::{Output, Scratch};
use tioco_adapters::free_port;

const MODEL: &str = "timed system S { statemachine M {
    port input Ask; port output Tell; var clock c;
    state< start > idle { transition ask --> busy { input Ask; c := 0; } }
    state busy { transition tell --> idle { guard c <= 1; output Tell; } }
} }";

/// Python with its output buffered, whatever our own environment says.
const PYTHON: &str = "env -u PYTHONUNBUFFERED python3";

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("model.xlia", MODEL);
    scratch.tioco(&["gen", "model.xlia", "--path", "ask,tell", "-o", "case.json"]).exited(0);
    scratch
}

fn run(scratch: &Scratch, link: &[&str]) -> Output {
    scratch.tioco(&[&["run", "case.json", "--tm", "3", "--json"], link].concat())
}

#[track_caller]
fn assert_reason(output: &Output, parts: &[&str]) {
    let result = output.result();
    for part in parts {
        assert!(result["reason"].as_str().unwrap().contains(part), "no {part:?} in {output:?}");
    }
}

#[test]
fn bytes_with_no_line_ending_are_in_the_reason_and_the_wire_log() {
    let port = free_port().unwrap().to_string();
    let reply = r#"echo ready >&2; read line; printf %s%0500d Tell 7; sleep 600"#;
    let client = format!("exec 3<>/dev/tcp/127.0.0.1/{port}; exec <&3 >&3; {reply}");
    let client = shlex::try_join(["bash", "-c", &client]).unwrap();
    for link in [&["--exec", reply][..], &["--listen", &port, "--exec", &client]] {
        let scratch = scratch();
        let output = run(&scratch, &[link, &["--ready", "ready"]].concat());
        assert_eq!(replayed_verdict(&scratch, "case.json", &output), "FAIL_DURATION");
        assert_reason(&output, &["gave `Tell000", "with no line ending"]);
        let log = scratch.read("results/case/wire.log");
        assert_eq!(log.matches(&format!("<- Tell{:0500}", 7)).count(), 1, "{log}");
    }
}

#[test]
fn a_reply_that_comes_only_at_exit_is_pointed_out() {
    let port = free_port().unwrap().to_string();
    let over_stdio = format!("{PYTHON} system.py");
    let over_tcp = format!("{over_stdio} {port}");
    for link in [&["--exec", &over_stdio][..], &["--listen", &port, "--exec", &over_tcp]] {
        let scratch = scratch();
        scratch.write(
            "system.py",
            r#"
import socket, sys
source, sink = sys.stdin, sys.stdout
if sys.argv[1:]:
    link = socket.create_connection(("127.0.0.1", int(sys.argv[1])))
    source, sink = link.makefile("r"), link.makefile("w")
print("ready", file=sys.stderr)
for _ in source:
    print('{"port":"Tell"}', file=sink)
sink.close()
"#,
        );
        let output = run(&scratch, &[link, &["--ready", "ready"]].concat());
        assert_eq!(replayed_verdict(&scratch, "case.json", &output), "FAIL_DURATION");
        assert_reason(&output, &[r#"`{"port":"Tell"}` came only at exit"#, "flush"]);
        assert!(scratch.read("results/case/wire.log").contains(r#"<- {"port":"Tell"}"#));
    }
}

#[test]
fn a_system_that_says_only_goodbye_is_not_said_to_buffer() {
    let system = "echo ready >&2; cat >/dev/null; echo goodbye";
    let output = run(&scratch(), &["--exec", system, "--ready", "ready"]).exited(1);
    assert!(!output.stdout.contains("flush"), "{output:?}");
}

#[test]
fn a_ready_line_that_is_held_up_is_diagnosed() {
    for (command, cause) in [
        ("cat >/dev/null; echo ready", "`ready` came only at exit"),
        ("printf ready; sleep 600", "gave `ready` with no line ending"),
        ("printf ready >&2; sleep 600", "gave `ready` with no line ending"),
        ("sleep 600", "it has printed nothing. If it buffers its output, flush"),
    ] {
        let scratch = scratch();
        let scenario = format!(
            "cases = 'case.json'\ntm = 3\nstart_timeout = '2s'\n\
             [[process]]\ncommand = '{command}'\nready = 'ready'\n[[link]]\nstdio = 'system'"
        );
        scratch.write("scenario.toml", scenario);
        assert_reason(&scratch.tioco(&["run", ".", "--json"]).exited(4), &[cause]);
    }
}

#[test]
fn a_refusal_suggests_ready_only_if_we_started_the_system() {
    let (scratch, port) = (scratch(), free_port().unwrap().to_string());
    let started = run(&scratch, &["--tcp", &port, "--exec", "echo loading; sleep 600"]).exited(4);
    assert_reason(&started, &["refused", &format!("[::1]:{port}"), "loading", "--ready"]);
    let foreign = run(&scratch, &["--tcp", &port]).exited(4);
    assert!(!foreign.stdout.contains("--ready"), "{foreign:?}");
}
