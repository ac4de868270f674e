//! Systems that leave Nagle's algorithm on are not delayed by tioco, and are found on either
//! loopback address.

mod common;

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;
use std::time::{Duration, Instant};

use common::{Scratch, json_lines};
use tioco_adapters::free_port;

/// Each request gets two answers, with all the time in the world.
const MODEL: &str = "timed system S { statemachine M {
    port input Ask; port output First; port output Second; var clock c;
    state< start > idle { transition ask --> one { input Ask; c := 0; } }
    state one { transition first --> two { guard c <= 30000; output First; } }
    state two { transition second --> idle { guard c <= 30000; output Second; } }
} }";

/// `python3 system.py listen|connect HOST PORT [TAP]`. With a tap, it answers through that.
const PYTHON: &str = r#"
import socket, sys
role, host, port, *tap = sys.argv[1:]
if role == "listen":
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    server = socket.create_server((host, int(port)), family=family)
    print("ready", flush=True)
    link = server.accept()[0]
else:
    link = socket.create_connection((host, int(port)))
    print("ready", flush=True)
out = socket.create_connection((host, int(tap[0]))) if tap else link
for _ in link.makefile():
    out.sendall(b'{"port":"First"}\n')
    out.sendall(b'{"port":"Second"}\n')
    if tap:
        out.recv(1)
"#;

const C: &str = r#"
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
int main(int argc, char **argv) {
    struct sockaddr_in at = {AF_INET, htons(atoi(argv[1])), {htonl(INADDR_LOOPBACK)}};
    int server = socket(AF_INET, SOCK_STREAM, 0);
    if (bind(server, (struct sockaddr *)&at, sizeof at) || listen(server, 1)) return 1;
    fputs("ready\n", stderr);
    int link = accept(server, NULL, NULL);
    FILE *input = fdopen(link, "r");
    for (char line[99]; fgets(line, sizeof line, input);) {
        dprintf(link, "{\"port\":\"First\"}\n");
        dprintf(link, "{\"port\":\"Second\"}\n");
    }
}
"#;

const ROUNDS: usize = 40;
/// The first rounds prove nothing, since a new connection acknowledges at once by itself.
const WARM_UP: usize = 20;
/// A delayed acknowledgement takes 40 ms in every round. A loaded machine slows only some rounds.
const DELAYED: Duration = Duration::from_millis(30);

/// Runs the rounds, and checks that the second answer came promptly in most of them.
#[track_caller]
fn assert_undelayed(scratch: &Scratch, link: &[&str]) {
    scratch.write("model.xlia", MODEL);
    scratch.write("system.py", PYTHON);
    let path = ["ask,first,second"; ROUNDS].join(",");
    scratch.tioco(&["gen", "model.xlia", "--path", &path, "-o", "case.json"]).exited(0);
    // A stimulus comes within a unit, so a short unit keeps the exchange brisk enough for Linux to
    // delay its acknowledgements.
    let run = ["run", "case.json", "--unit", "1ms", "--tm", "60000", "--ready", "ready"];
    scratch.tioco(&[&run, link].concat()).exited(0);
    let events = json_lines(&scratch.read("results/case/trace.jsonl"));
    let seconds = events.iter().filter(|it| it["port"] == "Second").skip(WARM_UP);
    let gaps: Vec<f64> = seconds.map(|it| it["delay"].as_f64().unwrap()).collect();
    let prompt = gaps.iter().filter(|gap| **gap < DELAYED.as_millis() as f64).count();
    assert!(!cfg!(target_os = "linux") || 2 * prompt > gaps.len(), "{gaps:?}");
}

fn port() -> String {
    free_port().unwrap().to_string()
}

fn loopback_addresses() -> Vec<&'static str> {
    ["127.0.0.1", "::1"].into_iter().filter(|it| TcpListener::bind((*it, 0)).is_ok()).collect()
}

#[test]
fn a_server_is_not_delayed_on_either_loopback_address() {
    for host in loopback_addresses() {
        let port = port();
        let system = format!("python3 system.py listen {host} {port}");
        assert_undelayed(&Scratch::new(), &["--tcp", &port, "--exec", &system]);
    }
}

#[test]
fn a_client_is_not_delayed_on_either_loopback_address() {
    for host in loopback_addresses() {
        let port = port();
        let system = format!("python3 system.py connect {host} {port}");
        assert_undelayed(&Scratch::new(), &["--listen", &port, "--exec", &system]);
    }
}

#[test]
fn a_tap_does_not_delay_the_system() {
    let third_party = TcpListener::bind("127.0.0.1:0").unwrap();
    let (main, tap, upstream) = (port(), port(), third_party.local_addr().unwrap().port());
    // Linux delays acknowledgements only where data goes both ways, so it answers, with a blank line.
    let answering = std::thread::spawn(move || {
        let (mut stream, _) = third_party.accept().unwrap();
        let lines = BufReader::new(stream.try_clone().unwrap()).lines().map_while(Result::ok);
        for _ in lines.filter(|line| line.contains("Second")) {
            stream.write_all(b"\n").ok();
        }
    });
    let system = format!("python3 system.py listen 127.0.0.1 {main} {tap}");
    let tap = format!("{tap}={upstream}");
    assert_undelayed(&Scratch::new(), &["--tcp", &main, "--tap", &tap, "--exec", &system]);
    answering.join().unwrap();
}

#[test]
#[ignore = "needs a C compiler"]
fn a_server_in_c_is_not_delayed() {
    let (scratch, port) = (Scratch::new(), port());
    scratch.write("system.c", C);
    let mut compiler = Command::new("cc");
    compiler.args(["system.c", "-o", "system"]).current_dir(scratch.path(""));
    assert!(compiler.status().unwrap().success());
    assert_undelayed(&scratch, &["--tcp", &port, "--exec", &format!("./system {port}")]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_served_model_delays_no_client_on_either_loopback_address() {
    let scratch = Scratch::new();
    scratch.write("model.xlia", MODEL);
    let port = free_port().unwrap();
    let serve = ["serve", "model.xlia", "--virtual-time", "--listen", &port.to_string()];
    let mut server = scratch.command(&serve).spawn().unwrap();
    BufReader::new(server.stderr.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    let quickest_round = |host| {
        let mut stream = TcpStream::connect((host, port)).ok()?;
        let mut replies = BufReader::new(stream.try_clone().ok()?).lines();
        let mut round = || {
            let began = Instant::now();
            stream.write_all(b"{\"advance\":").and_then(|()| stream.write_all(b"0}\n")).ok()?;
            replies.next()?.ok().map(|_| began.elapsed())
        };
        let rounds: Option<Vec<_>> = (0..ROUNDS).map(|_| round()).collect();
        rounds?.into_iter().skip(WARM_UP).min()
    };
    let quickest: Vec<_> = loopback_addresses().into_iter().map(quickest_round).collect();
    server.kill().unwrap();
    server.wait().unwrap();
    assert!(quickest.iter().all(|it| it.is_some_and(|it| it < DELAYED)), "{quickest:?}");
}
