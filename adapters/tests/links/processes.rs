use std::path::Path;
use std::process::Command;
use std::time::Instant;
use std::{env, fs};

use regex::Regex;
use tioco_adapters::{Message, Ready, free_port};

use super::*;

fn ready(script: &str) -> Process {
    let mut process = Process::shell("system", script);
    process.ready = Some(Ready::Line(Regex::new("ready").unwrap()));
    process
}

#[tokio::test]
async fn messages_begin_after_a_ready_line_on_stdout() {
    let script = r#"printf 'banner\nready\n{"port":"A"}\n'; cat"#;
    let mut links = Links::open(stdio(ready(script))).await.unwrap();
    let first = arrivals(&mut links, 1).await.remove(0);
    assert_eq!(show(&first), "A![]");
    assert_eq!(first.stamp.latest, links.started());
}

#[tokio::test]
async fn all_of_stdout_counts_if_the_ready_line_is_on_stderr() {
    let script = r#"echo '{"port":"A"}'; sleep 0.1; echo ready >&2; echo '{"port":"ready"}'; cat"#;
    let mut links = Links::open(stdio(ready(script))).await.unwrap();
    assert_eq!(events(&mut links, 2).await, ["A![]", "ready![]"]);
}

#[tokio::test]
async fn death_before_ready_gives_the_status_and_stderr() {
    let plan = stdio(ready("printf 'no \\033config' >&2; exit 3"));
    let error = Links::open(plan).await.unwrap_err().to_string();
    assert_mentions(&error, &["`system` exited with status 3", "no \\u{1b}config"]);
}

#[tokio::test]
async fn death_ends_the_wait_for_a_port() {
    let port = free_port().unwrap().to_string();
    let mut process = Process::shell("system", "kill -9 $$");
    process.ready = Some(Ready::Port(port.clone()));
    let error = Links::open(stdio(process)).await.unwrap_err().to_string();
    assert_mentions(&error, &[&port, "killed by signal 9"]);
}

#[tokio::test]
async fn the_wait_for_a_ready_line_is_bounded() {
    let mut plan = stdio(ready("echo loading; cat"));
    plan.start_timeout = Duration::from_secs(1);
    let error = Links::open(plan).await.unwrap_err().to_string();
    assert_mentions(&error, &["gave up after 1s", "/ready/", "loading"]);
}

#[tokio::test]
async fn a_bad_plan_is_explained() {
    let missing = stdio(Process::argv("system", ["/no/such/program"]));
    let error = Links::open(missing).await.unwrap_err().to_string();
    assert_mentions(&error, &["cannot start `system`", "No such file"]);
    let error = Links::open(plan(Transport::Stdio { process: 0 })).await;
    assert_mentions(&error.unwrap_err().to_string(), &["needs a process"]);
}

#[tokio::test]
async fn lines_come_before_the_exit_and_writing_after_it_is_harmless() {
    let script = r#"echo ready; echo '{"port":"A"}'; seq 100000 >&2; exit 4"#;
    let mut links = Links::open(stdio(ready(script))).await.unwrap();
    let events = events(&mut links, 2).await;
    assert_eq!(events[0], "A![]");
    assert_mentions(&events[1], &["exited with status 4", "99999\n  100000"]);
    assert!(events[1].len() < 300);
    let message = links.encode(0, &Message::new("B", vec![])).unwrap();
    assert!(links.send(0, &message).await.is_ok());
}

#[tokio::test]
async fn the_end_of_a_background_process_is_reported() {
    let mut plan = stdio(Process::shell("system", "cat"));
    let helper = Process::shell("bank", "echo bye; exit 1");
    plan.processes.push(helper);
    let mut links = Links::open(plan).await.unwrap();
    let expected = "closed: `bank` exited with status 1; its last output:\n  bye";
    assert_eq!(events(&mut links, 1).await, [expected]);
}

#[tokio::test]
async fn logs_hold_the_wire_and_the_last_words() {
    let folder = tempfile::tempdir().unwrap();
    let script =
        "trap 'echo $WORD >&2; exit' TERM; echo ready; head -n 1; while :; do sleep 1; done";
    let mut process = ready(script);
    process.env = vec![("WORD".into(), "farewell".into())];
    process.log = Some(folder.path().join("system.log"));
    let mut plan = stdio(process);
    plan.wire_log = Some(folder.path().join("wire.log"));
    let mut links = Links::open(plan).await.unwrap();
    let message = links.encode(0, &Message::new("A", vec![])).unwrap();
    links.send(0, &message).await.unwrap();
    arrivals(&mut links, 1).await;
    links.close().await;
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    assert_mentions(&read("system.log"), &["ready\n", "farewell\n"]);
    let wire = read("wire.log");
    assert_mentions(&wire, &[" main -> {\"port\":\"A\"", " main <- {\"port\":\"A\""]);
    assert_eq!(wire.lines().count(), 2);
}

/// A system whose grandchild ignores SIGTERM, and writes its id to the file `pid`.
fn stubborn(folder: &Path, launcher: &str) -> Process {
    let grandchild = r#"trap "" TERM; echo $$ > new; mv new pid; echo ready; exec sleep 60"#;
    let mut process = ready(&format!("{launcher} sh -c '{grandchild}' & wait"));
    process.cwd = Some(folder.to_owned());
    process
}

fn runs(folder: &Path) -> bool {
    let Ok(pid) = fs::read_to_string(folder.join("pid")) else {
        return false;
    };
    if let Ok(stat) = fs::read_to_string(format!("/proc/{}/stat", pid.trim())) {
        return !stat.contains(") Z");
    }
    let pid = rustix::process::Pid::from_raw(pid.trim().parse().unwrap());
    rustix::process::test_kill_process(pid.unwrap()).is_ok()
}

async fn eventually(condition: impl Fn() -> bool) {
    let began = Instant::now();
    while !condition() {
        assert!(began.elapsed() < PATIENCE);
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
}

#[tokio::test]
#[cfg(target_os = "linux")]
async fn closing_ends_grandchildren_even_in_a_group_of_their_own() {
    for launcher in ["", "setsid"] {
        let folder = tempfile::tempdir().unwrap();
        let plan = stdio(stubborn(folder.path(), launcher));
        let links = Links::open(plan).await.unwrap();
        assert!(runs(folder.path()));
        links.close().await;
        assert!(!runs(folder.path()));
    }
}

#[tokio::test]
async fn dropping_the_opening_ends_what_it_started() {
    let folder = tempfile::tempdir().unwrap();
    let mut plan = stdio(stubborn(folder.path(), ""));
    plan.processes.push(ready("sleep 60"));
    tokio::select! {
        outcome = Links::open(plan) => panic!("{outcome:?}"),
        () = eventually(|| runs(folder.path())) => {}
    }
    eventually(|| !runs(folder.path())).await;
}

#[tokio::test]
async fn killing_the_tester_ends_grandchildren() {
    // The test runs itself again, as the tester to be killed.
    if let Some(folder) = env::var_os("TIOCO_TEST_FOLDER") {
        let _links = Links::open(stdio(stubborn(folder.as_ref(), ""))).await;
        fs::write(Path::new(&folder).join("open"), "").unwrap();
        return tokio::time::sleep(PATIENCE).await;
    }
    let folder = tempfile::tempdir().unwrap();
    let mut tester = Command::new(env::current_exe().unwrap())
        .arg("killing_the_tester_ends_grandchildren")
        .env("TIOCO_TEST_FOLDER", folder.path())
        .stdout(std::process::Stdio::null())
        .spawn()
        .unwrap();
    eventually(|| folder.path().join("open").exists()).await;
    assert!(runs(folder.path()));
    tester.kill().unwrap();
    tester.wait().unwrap();
    eventually(|| !runs(folder.path())).await;
}
