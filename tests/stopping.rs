//! tioco stops when it is told to, whatever Z3 is doing, and leaves nothing running.

mod common;

use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use common::live::{events_in, replayed_verdict, signal, wait_until};
use common::{Output, Scratch, TIOCO};

/// Z3 cannot tell whether three cubes can add up to 33.
const HARD: &str = "x*x*x + y*y*y + z*z*z == 33";
const ANSWERS: &str = r#"echo ready >&2; while read line; do echo '{"port":"Tell"}'; done"#;

/// A folder with a model of requests and answers, which have these guards.
fn with_model(request: &str, answer: &str) -> Scratch {
    let scratch = Scratch::new();
    let model = format!(
        "timed system S {{ statemachine M {{
            port input Ask( int, int, int ); port output Tell;
            var int x; var int y; var int z; var int u; var int v; var int w; var clock c;
            state< start > idle {{
                transition ask --> busy {{ input Ask( x, y, z ); guard {request}; c := 0; }}
            }}
            state busy {{ transition tell --> idle {{ guard c <= 600 and {answer}; output Tell; }} }}
        }} }}"
    );
    scratch.write("model.xlia", model);
    scratch
}

fn walk<'a>(system: &'a str, limit: [&'a str; 2]) -> Vec<&'a str> {
    [&["walk", "model.xlia", "--exec", system, "--ready", "ready", "--json"][..], &limit].concat()
}

const TRACE: &str = "results/model-walk/trace.jsonl";

fn output_of(child: Child) -> Output {
    child.wait_with_output().unwrap().into()
}

// Left alone, each of these walks would end in ERROR once Z3 gives up.
#[test]
fn each_signal_interrupts_the_choice_of_a_stimulus() {
    for name in ["INT", "TERM", "HUP"] {
        let scratch = with_model(HARD, "true");
        let child = scratch.command(&walk(ANSWERS, ["--steps", "4"])).spawn().unwrap();
        wait_until(|| events_in(&scratch, TRACE).is_some());
        sleep(Duration::from_millis(500));
        signal(&child, name);
        let verdict = replayed_verdict(&scratch, "model.xlia", &output_of(child));
        assert_eq!(verdict, "INCONCLUSIVE_INCOMPLETE");
    }
}

#[test]
fn an_event_that_z3_was_still_judging_neither_passes_nor_fails() {
    let scratch = with_model("true", "u*u*u + v*v*v + w*w*w == 33");
    let header = r#"{"tioco_trace":1,"tm":null,"unit":"1s","tolerance":0,"seed":1}"#;
    let ask = r#"{"delay":0,"port":"Ask","args":[1,2,3]}"#;
    let marks = r#"{"delay":0,"stopped":"undecided","why":"Z3 was interrupted"}
{"delay":0,"stopped":"interrupted"}"#;
    scratch.write("trace.jsonl", format!("{header}\n{ask}\n{marks}\n"));
    let replay = scratch.tioco(&["replay", "model.xlia", "trace.jsonl", "--json"]);
    assert_eq!(replay.verdicts(), ["INCONCLUSIVE_INCOMPLETE"]);

    // This system speaks first, so the hard question is about its output.
    let model =
        "timed system S { statemachine M { port output Tell; var int x; var int y; var int z;
        state< start > idle { transition tell --> idle { guard HARD; output Tell; } } } }";
    scratch.write("model.xlia", model.replace("HARD", HARD));
    let system = r#"echo ready >&2; echo '{"port":"Tell"}'; sleep 600"#;
    let child = scratch.command(&walk(system, ["--steps", "1"])).spawn().unwrap();
    wait_until(|| events_in(&scratch, TRACE) >= Some(1));
    signal(&child, "TERM");
    let verdict = replayed_verdict(&scratch, "model.xlia", &output_of(child));
    assert_eq!(verdict, "INCONCLUSIVE_INCOMPLETE");
}

#[test]
fn a_walk_that_z3_holds_up_ends_at_its_duration_and_does_not_pass() {
    for clock in [&[][..], &["--virtual-time"]] {
        let scratch = with_model(HARD, "true");
        let output = scratch.tioco(&[&walk(ANSWERS, ["--duration", "2s"]), clock].concat());
        assert_eq!(replayed_verdict(&scratch, "model.xlia", &output), "INCONCLUSIVE_INCOMPLETE");
        assert!(output.stdout.contains("duration ended while Z3"), "{output:?}");
    }
}

#[test]
fn a_command_with_no_system_to_stop_dies_of_the_signal() {
    let scratch = with_model(HARD, "true");
    let mut command = scratch.command(&["replay", "model.xlia", "-"]);
    let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
    let _input = child.stdin.take();
    sleep(Duration::from_millis(500));
    signal(&child, "TERM");
    assert_eq!(child.wait().unwrap().signal(), Some(15));
}

#[test]
fn nohup_is_respected() {
    let scratch = with_model("true", "true");
    let system = format!("echo ready >&2; until [ -e go ]; do sleep 0.1; done; {ANSWERS}");
    let mut nohup = Command::new("nohup");
    nohup.arg(TIOCO).args(walk(&system, ["--steps", "2"])).current_dir(scratch.path(""));
    let child = nohup.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    wait_until(|| events_in(&scratch, TRACE).is_some());
    signal(&child, "HUP");
    sleep(Duration::from_millis(300));
    scratch.write("go", "");
    output_of(child).exited(0);
}

#[test]
#[cfg(target_os = "linux")]
fn descendants_end_wherever_they_have_moved() {
    let launchers = ["timeout 100 STUBBORN &", "setsid STUBBORN &", "(env -i setsid STUBBORN &);"];
    let start = |(number, launcher): (usize, &str)| {
        let stubborn = format!("sh -c 'trap \"\" TERM; echo $$ >pid{number}; exec sleep 100'");
        launcher.replace("STUBBORN", &stubborn)
    };
    let system: String = launchers.into_iter().enumerate().map(start).collect();
    let system = format!("{system} echo ready >&2; cat >/dev/null");
    for name in ["HUP", "KILL"] {
        let scratch = with_model("true", "true");
        let child = scratch.command(&walk(&system, ["--steps", "2"])).spawn().unwrap();
        let runs = |number: usize| {
            let pid = std::fs::read_to_string(scratch.path(&format!("pid{number}")));
            let name =
                std::fs::read_to_string(format!("/proc/{}/stat", pid.unwrap_or_default().trim()));
            name.is_ok_and(|stat| stat.contains("(sleep) ") && !stat.contains(") Z"))
        };
        wait_until(|| (0..launchers.len()).all(runs));
        signal(&child, name);
        output_of(child);
        wait_until(|| !(0..launchers.len()).any(runs));
    }
}

#[test]
fn the_system_may_print_while_it_cleans_up() {
    let system = "trap 'sleep 0.1; echo bye; echo bye >&2; echo >cleaned; exit' TERM
        echo ready >&2; while :; do sleep 600 & wait; done";
    for name in ["TERM", "KILL"] {
        let scratch = with_model("true", "true");
        let child = scratch.command(&walk(system, ["--steps", "2"])).spawn().unwrap();
        wait_until(|| events_in(&scratch, TRACE) >= Some(1));
        signal(&child, name);
        output_of(child);
        wait_until(|| scratch.path("cleaned").exists());
        assert!(name == "KILL" || scratch.read("results/model-walk/wire.log").contains("<- bye"));
    }
}

/// Runs tioco in the foreground of a new terminal, and gives all that the terminal showed.
fn on_a_terminal(scratch: &Scratch, arguments: &[&str]) -> Output {
    let script = "import os, pty, sys; sys.exit(os.WEXITSTATUS(pty.spawn(sys.argv[1:])))";
    let mut python = Command::new("python3");
    python.args(["-c", script, TIOCO]).args(arguments).current_dir(scratch.path(""));
    python.env("TERM", "xterm").env_remove("RUST_LOG").output().unwrap().into()
}

#[test]
fn a_system_that_touches_the_terminal_is_not_stopped() {
    let system = format!("stty sane </dev/tty; head -n 1 /dev/tty; {ANSWERS}");
    on_a_terminal(&with_model("true", "true"), &walk(&system, ["--steps", "2"])).exited(0);
}

#[test]
fn long_work_shows_progress_on_a_terminal_only() {
    let (scratch, arguments) = (with_model("true", "true"), walk(ANSWERS, ["--duration", "4s"]));
    let shown = on_a_terminal(&scratch, &arguments).stdout;
    assert!(shown.contains("walking: "), "{shown}");
    assert!(!scratch.tioco(&arguments).stderr.contains("walking"));
}
