//! Real clients and servers, with their default settings, as `tcpdump` captures them on loopback.

use std::io::{BufRead, BufReader};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use crate::assert_has;
use crate::common::{Output, Scratch, source};

/// A process that ends with the test.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

fn shell(scratch: &Scratch, port: u16, script: &str) -> Command {
    let mut command = Command::new("sh");
    command.args(["-ec", &format!("PATH=$PATH:/usr/sbin; {script}")]).env("PORT", port.to_string());
    command.current_dir(scratch.path("")).stdin(Stdio::null()).stdout(Stdio::null());
    command
}

/// Captures what `clients` exchange with `server` in `x.pcap`. Both are scripts that know `$PORT`.
fn capture(scratch: &Scratch, server: &str, options: &str, clients: &str) {
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let mut server = shell(scratch, port, &format!("exec {server}"));
    let _server = Running(server.stderr(Stdio::null()).spawn().unwrap());
    let is_up = |_| {
        sleep(Duration::from_millis(50));
        TcpStream::connect(("127.0.0.1", port)).is_ok()
    };
    assert!((0..400).any(is_up), "the server did not start");

    let tcpdump = format!("exec tcpdump -i lo -U {options} -w - port $PORT > x.pcap");
    let mut tcpdump =
        Running(shell(scratch, port, &tcpdump).stderr(Stdio::piped()).spawn().unwrap());
    let mut lines = BufReader::new(tcpdump.0.stderr.take().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().contains("listening on")), "tcpdump cannot capture");
    assert!(shell(scratch, port, clients).status().unwrap().success());
    // The kernel hands packets to tcpdump once a second.
    sleep(Duration::from_millis(2500));
}

fn replay(scratch: &Scratch, scenario: &str, more: &[&str]) -> Output {
    let scenario = source(&format!("scenarios/{scenario}/scenario.toml"));
    // A loaded machine really does make a server late, which is not what these tests are about.
    let usual = ["replay", &scenario, "x.pcap", "--json", "--set", "PROMPT=20000"];
    scratch.tioco(&[&usual, more].concat())
}

const REDIS: &str = "redis-server --bind 127.0.0.1 --port $PORT --save ''";
const MOSQUITTO: &str = "mosquitto -p $PORT";

#[test]
#[ignore = "needs tcpdump, the right to capture, and Redis"]
fn redis_cli_replays_with_the_redis_scenario() {
    let scratch = Scratch::new();
    // With commands on its input, redis-cli first asks for COMMAND DOCS.
    let clients = "redis-cli -p $PORT get key; redis-cli -p $PORT SET key 5 PX 400
        printf 'get key\\npttl key\\nping\\n' | redis-cli -p $PORT
        sleep 0.6; redis-cli -p $PORT GET key; redis-cli -p $PORT blpop list 0.05";
    capture(&scratch, REDIS, "--time-stamp-precision=nano", clients);
    assert_eq!(replay(&scratch, "redis", &["--set", "LATE=20000"]).exited(0).result()["steps"], 12);
    assert_has(&replay(&scratch, "redis", &["--set", "LATE=-40"]).stdout, &["TimedOut"]);
}

#[test]
#[ignore = "needs tcpdump, the right to capture, and Redis"]
fn a_command_that_the_scenario_lacks_or_a_short_snap_length_is_inconclusive() {
    let scratch = Scratch::new();
    let clients = "redis-cli -p $PORT set key 5; redis-cli -p $PORT get key";
    capture(&scratch, REDIS, "", clients);
    assert_has(&replay(&scratch, "redis", &[]).exited(3).stdout, &["the peer sent `*3 $3 set"]);
    capture(&scratch, REDIS, "-s 80", "redis-cli -p $PORT get key");
    assert_has(&replay(&scratch, "redis", &[]).exited(3).stdout, &["is cut short"]);
}

#[test]
#[ignore = "needs tcpdump, the right to capture, Mosquitto and its clients"]
fn mosquitto_sub_replays_with_the_mqtt_scenario() {
    let scratch = Scratch::new();
    capture(&scratch, MOSQUITTO, "", "mosquitto_sub -p $PORT -t 'news/#' -E");
    assert_eq!(replay(&scratch, "mqtt", &[]).exited(0).result()["steps"], 5);
    replay(&scratch, "mqtt", &["--set", "PROMPT=0", "--tolerance", "0"]).exited(1);

    let both = "mosquitto_sub -p $PORT -t news -C 1 -W 60 > got &
        until [ -s got ]; do mosquitto_pub -p $PORT -t news -m hello; sleep 0.2; done; wait";
    capture(&scratch, MOSQUITTO, "", both);
    assert_has(&replay(&scratch, "mqtt", &[]).exited(3).stdout, &["--by connection"]);
    assert!(replay(&scratch, "mqtt", &["--by", "connection"]).exited(0).verdicts().len() >= 2);
}

#[test]
#[ignore = "needs tcpdump, the right to capture, Mosquitto and its clients"]
fn one_mosquitto_sub_watches_the_will_of_another() {
    let scratch = Scratch::new();
    let subscribed = |log| format!("until grep -qs Subscribed {log}; do sleep 0.1; done");
    let clients = format!(
        "stdbuf -oL mosquitto_sub -p $PORT -d -t wills -C 1 -W 60 > watcher & {}
        stdbuf -oL mosquitto_sub -p $PORT -d -t news --will-topic wills --will-payload 7 > client &
        {}; kill -9 $!; wait",
        subscribed("watcher"),
        subscribed("client"),
    );
    capture(&scratch, MOSQUITTO, "", &clients);
    let result = replay(&scratch, "mqtt", &[]).exited(0).result();
    assert_eq!(result["steps"], 6, "{result}");
}
