use std::io::{Read, Write};
use std::thread;
use std::time::Instant;

use regex::Regex;
use tioco_adapters::{Error, Message, Ready};

use super::*;

const STORE: &str = r#"
line_ending = "\r\n"
ignore = "hello {_}"
setup = [{ send = "FLUSHALL", expect = "+OK" }, "QUIET", { send = "PING", expect = "+PONG" }]
send.Get = "GET {0}"
receive = [{ port = "Value", match = ["${_:int}", "{int}"] }]
"#;

/// Opens a link to a mock that answers the first line of the set-up with `reply`.
async fn store(reply: &'static str) -> (Result<Links, Error>, TcpStream, Instant) {
    let (listener, address) = listener();
    let mock = thread::spawn(move || {
        let mut system = accept(&listener);
        system.write_all(b"hello there\r\n").unwrap();
        assert_eq!(read_line(&system), "FLUSHALL\r\n");
        system.write_all(reply.as_bytes()).unwrap();
        let rest = read_line(&system) + &read_line(&system);
        let before_last_reply = Instant::now();
        if rest == "QUIET\r\nPING\r\n" {
            system.write_all(b"+PONG\r\n").unwrap();
        }
        (system, before_last_reply)
    });
    let mut plan = plan(Transport::Connect(address));
    plan.links[0].mapping = toml::from_str(STORE).unwrap();
    let links = Links::open(plan).await;
    let (system, before_last_reply) = mock.join().unwrap();
    (links, system, before_last_reply)
}

#[tokio::test]
async fn the_clock_starts_after_the_set_up_and_a_reply_ends_with_its_last_line() {
    let (links, mut system, before_last_reply) = store("+OK\r\n").await;
    let mut links = links.unwrap();
    assert!(before_last_reply <= links.started());
    let get = links.encode(0, &Message::new("Get", vec!["k".into()]));
    links.send(0, &get.unwrap()).await.unwrap();
    assert_eq!(read_line(&system), "GET k\r\n");
    system.write_all(b"$2\r\n").unwrap();
    assert!(links.sync().await.arrivals.is_empty());
    let before_last_line = Instant::now();
    system.write_all(b"42\r\n").unwrap();
    let reply = arrivals(&mut links, 1).await.remove(0);
    assert_eq!(show(&reply), "Value![42]");
    assert!(before_last_line <= reply.stamp.latest);
}

#[tokio::test]
async fn a_wrong_reply_to_the_set_up_is_an_error() {
    let (links, ..) = store("-NOAUTH\r\n").await;
    assert_mentions(&links.unwrap_err().to_string(), &["entry 1", "`main`", "-NOAUTH"]);
}

#[tokio::test]
async fn a_number_that_is_cut_off_is_no_value() {
    let (links, mut system, _) = store("+OK\r\n").await;
    system.write_all(b"-ERR\r\n$3\r\n12").unwrap();
    drop(system);
    let events = events(&mut links.unwrap(), 2).await;
    assert_mentions(&events[0], &["undecodable", "no pattern"]);
    assert_mentions(&events[1], &["closed", r"in the middle of `$3\n12`"]);
}

#[tokio::test]
async fn another_line_ending_applies_both_ways() {
    let mut plan = stdio(Process::shell("system", "cat"));
    plan.links[0].mapping = toml::from_str(r#"line_ending = "\u0000""#).unwrap();
    let mut links = Links::open(plan).await.unwrap();
    let message = links.encode(0, &Message::new("A", vec![])).unwrap();
    assert!(message.text().ends_with("}\0"));
    links.send(0, &message).await.unwrap();
    assert_eq!(events(&mut links, 1).await, ["A![]"]);
}

async fn bridged() -> (Links, TcpStream) {
    let (listener, address) = listener();
    let (host, port) = address.split_once(':').unwrap();
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/bridge.py");
    let mut bridge = Process::argv("bridge", ["python3", script, host, port]);
    bridge.ready = Some(Ready::Line(Regex::new("ready").unwrap()));
    (Links::open(stdio(bridge)).await.unwrap(), accept(&listener))
}

async fn set_target(links: &Links, target: i32) {
    let message = links.encode(0, &Message::new("SetTarget", vec![target.into()]));
    links.send(0, &message.unwrap()).await.unwrap();
}

#[tokio::test]
async fn the_bridge_speaks_a_binary_protocol() {
    let (mut links, mut thermostat) = bridged().await;
    set_target(&links, -2).await;
    let mut frame = [0; 3];
    thermostat.read_exact(&mut frame).unwrap();
    assert_eq!(frame, [0x01, 0xff, 0xfe]);
    thermostat.write_all(&[0x81, 1, 0, 1, 0x82, 0x99]).unwrap();
    let events = events(&mut links, 4).await;
    assert_eq!(events[..2], ["Temperature![256,true]", "Alarm![]"]);
    assert_mentions(&events[2], &["undecodable"]);
    assert_mentions(&events[3], &["closed"]);
}

#[tokio::test]
async fn the_bridge_ends_on_a_stimulus_that_it_cannot_send() {
    let (mut links, _thermostat) = bridged().await;
    set_target(&links, 70_000).await;
    assert_mentions(&events(&mut links, 1).await[0], &["closed", "struct.error"]);
}
