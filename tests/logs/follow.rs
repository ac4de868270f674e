//! `--follow`. No test here depends on how soon anything happens: either the lag is an hour, or the
//! line that is awaited never comes.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use super::*;

struct Following {
    scratch: Scratch,
    child: Child,
    results: Receiver<String>,
}

impl Following {
    /// Starts on `log`, with these rows in it.
    fn start(rows: &str, lag: &str) -> Self {
        let scratch = scratch();
        scratch.write("log", table(rows));
        let arguments =
            ["replay", "sum.xlia", "log", "--by", "client", "--json", "--follow", "--lag", lag];
        let mut child = scratch.command(&arguments).spawn().unwrap();
        let (lines, (sender, results)) =
            (BufReader::new(child.stdout.take().unwrap()).lines(), mpsc::channel());
        thread::spawn(move || lines.map_while(Result::ok).try_for_each(|line| sender.send(line)));
        Self { scratch, child, results }
    }

    fn append(&self, file: &str, text: &str) {
        let mut file = File::options().append(true).open(self.scratch.path(file)).unwrap();
        file.write_all(text.as_bytes()).unwrap();
    }

    #[track_caller]
    fn expect(&self, result: &str) {
        let stdout = self.results.recv_timeout(Duration::from_secs(60)).unwrap();
        assert_eq!(sessions(&Output { code: None, stdout, stderr: String::new() }), result);
    }

    /// Presses Ctrl-C, and gives the exit code.
    fn interrupt(&mut self) -> Option<i32> {
        Command::new("kill").args(["-INT", &self.child.id().to_string()]).status().unwrap();
        self.child.wait().unwrap().code()
    }
}

impl Drop for Following {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

#[test]
fn a_missed_deadline_is_reported_though_no_line_follows() {
    let mut following = Following::start("a,0,Put,5 a,0.5,Sum,5 b,0.6,Put,1", "100ms");
    following.expect("b FAIL_DURATION");
    assert_eq!(following.interrupt(), Some(1));
    following.expect("a PASS");
}

#[test]
fn a_log_that_is_one_session_ends_at_its_verdict() {
    let scratch = scratch();
    scratch.write("log", "time,event,value1\n0,Put,5\n");
    let output =
        replay(&scratch, "sum.xlia log --follow --lag 100ms --tolerance 10ms --json").exited(1);
    assert_eq!(output.verdicts(), ["FAIL_DURATION"]);
}

#[test]
fn half_a_line_waits_for_its_end_and_a_rotation_loses_nothing() {
    let mut following = Following::start("a,0,Put,50 first,0,Bye,", "1h");
    following.append("log", "a,0.5,Sum,5");
    following.expect("first FAIL_OUTPUT");
    fs::rename(following.scratch.path("log"), following.scratch.path("log.1")).unwrap();
    following.scratch.write("log", "");
    following.append("log.1", "0\na,1,Put,1\n");
    following.append("log", &table("a,1.5,Sum,51 second,2,Bye,"));
    following.expect("second FAIL_OUTPUT");
    assert_eq!(following.interrupt(), Some(1));
    following.expect("a PASS");
}

#[test]
fn after_a_truncation_a_session_goes_on_from_any_state() {
    let mut following = Following::start("a,0,Put,5 first,0,Bye,", "1h");
    following.expect("first FAIL_OUTPUT");
    // The reply to `a` was lost with the old content. The new content is longer than the old.
    following.scratch.write("log", table("a,7,Put,1 a,7.5,Sum,6 b,8,Sum,3 b,9,Put,1 b,9.5,Sum,9"));
    following.expect("b FAIL_OUTPUT");
    assert_eq!(following.interrupt(), Some(1));
    following.expect("a PASS");
}

#[test]
fn sessions_that_start_on_the_same_line_of_two_rotated_files_are_all_watched() {
    let rows = |names: &str| String::from_iter(names.chars().map(|it| format!("{it},0,Put,5 ")));
    let mut following = Following::start(&(rows("abcd") + "z,0,Sum,1"), "100ms");
    following.expect("z FAIL_OUTPUT");
    fs::rename(following.scratch.path("log"), following.scratch.path("log.1")).unwrap();
    following.scratch.write("log", table(&rows("efgh")));
    for _ in 0..8 {
        let result = following.results.recv_timeout(Duration::from_secs(60)).unwrap();
        assert!(result.contains("FAIL_DURATION"), "{result}");
    }
    assert_eq!(following.interrupt(), Some(1));
}

#[test]
fn a_line_that_goes_to_the_old_file_after_a_rotation_fails_nobody() {
    let mut following = Following::start("a,0,Put,5 z,0,Sum,1", "1h");
    following.expect("z FAIL_OUTPUT");
    fs::rename(following.scratch.path("log"), following.scratch.path("log.1")).unwrap();
    following.scratch.write("log", table("y,0.1,Sum,1"));
    following.expect("y FAIL_OUTPUT");
    following.append("log.1", "a,0.2,Sum,5\n");
    following.append("log", "a,5,Put,1\na,5.2,Sum,6\n");
    following.interrupt();
    let rest: String = following.results.iter().collect();
    assert!(rest.contains("\"a\"") && !rest.contains("FAIL"), "{rest}");
}
