//! The two services, over loopback sockets.

use std::io::{BufRead, BufReader, ErrorKind, Write};
use std::net::{TcpListener, TcpStream};
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use clap::{Args, Command, FromArgMatches};
use serde_json::Value;
use tioco_atm::{run_atm, run_bank};

/// Far more than anything takes, even on a loaded machine.
const PATIENCE: Duration = Duration::from_secs(30);

fn free_address() -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.local_addr().unwrap().to_string()
}

fn start<T: Args + FromArgMatches + Send + 'static>(run: fn(T) -> io::Result<()>, words: &[&str]) {
    let command = T::augment_args(Command::new("demo").no_binary_name(true));
    let args = T::from_arg_matches(&command.get_matches_from(words)).unwrap();
    thread::spawn(move || run(args).unwrap());
}

fn start_atm(words: &[&str]) -> String {
    let address = free_address();
    start(run_atm, &[&["--listen", &address, "--unit", "50ms"], words].concat());
    address
}

fn eventually<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(began.elapsed() < PATIENCE);
        thread::sleep(Duration::from_millis(5));
    }
}

struct Peer(BufReader<TcpStream>);

impl Peer {
    fn new(stream: TcpStream) -> Self {
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        Self(BufReader::new(stream))
    }

    fn connect(address: &str) -> Self {
        Self::new(eventually(|| TcpStream::connect(address).ok()))
    }

    fn send(&mut self, port: &str, args: &str) {
        let line = format!("{{\"port\": \"{port}\", \"args\": [{args}]}}\r\n");
        self.0.get_mut().write_all(line.as_bytes()).unwrap();
    }

    #[track_caller]
    fn expect(&mut self, port: &str, args: &str) {
        let mut line = String::new();
        self.0.read_line(&mut line).unwrap();
        assert_eq!(line, format!("{{\"port\":\"{port}\",\"args\":[{args}]}}\n"));
    }
}

#[test]
fn each_connection_is_a_fresh_atm_and_nonsense_is_ignored() {
    let atm = start_atm(&["--fee", "2"]);
    let mut clients = [Peer::connect(&atm), Peer::connect(&atm)];
    for client in &mut clients {
        client.send("Transc", "oops");
        client.send("Transc", "50");
        client.send("Transc", "50, 9999");
    }
    for client in &mut clients {
        client.expect("Debit", "1,52,7");
        client.expect("Auth", "1,1,7");
        client.expect("Cash", "50");
    }
}

#[test]
fn the_bank_has_its_own_link_and_may_leave() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let atm = start_atm(&["--bank", &listener.local_addr().unwrap().to_string()]);
    let mut client = Peer::connect(&atm);
    let mut bank = Peer::new(listener.accept().unwrap().0);
    client.send("Transc", "50, 9999");
    bank.expect("Debit", "1,51,7");
    bank.send("Auth", "1, 1, 7");
    client.expect("Cash", "50");
    drop((bank, listener));
    client.send("Transc", "50, 4");
    client.expect("Abort", "");
}

#[test]
fn a_health_check_does_not_dial_the_bank() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let atm = start_atm(&["--bank", &listener.local_addr().unwrap().to_string()]);
    // On a loaded machine a check may stay open long enough to pass for a client.
    eventually(|| {
        drop(Peer::connect(&atm));
        thread::sleep(Duration::from_millis(200));
        let error = listener.accept().err()?;
        (error.kind() == ErrorKind::WouldBlock).then_some(())
    });
}

#[test]
fn one_bank_serves_several_modes() {
    let [refusing, unasked] = [free_address(), free_address()];
    let second = format!("{unasked}=unsolicited");
    let listeners = ["--listen", &refusing, "--listen", &second];
    start(run_bank, &[&listeners[..], &["--mode", "refuse", "--unit", "50ms"]].concat());
    drop(Peer::connect(&unasked));

    let mut client = Peer::connect(&start_atm(&["--bank", &refusing, "--report"]));
    client.send("Transc", "50, 9999");
    client.expect("Debit", "1,51,7");
    client.expect("Auth", "1,0,7");
    client.expect("Abort", "");

    Peer::connect(&start_atm(&["--bank", &unasked])).expect("Log", "1000,1,7");
}

#[test]
fn the_log_shows_a_missed_deadline() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let atm = start_atm(&["--fault", "slow-debit", "--log", path.to_str().unwrap()]);
    let mut client = Peer::connect(&atm);
    client.send("Transc", "50, 9999");
    let log = eventually(|| fs::read_to_string(&path).ok().filter(|log| log.contains("Cash")));
    let entries = log.lines().take(3).map(|line| line.parse().unwrap());
    let entries: Vec<Value> = entries.collect();
    let events: Vec<_> = entries.iter().map(|entry| &entry["event"]).collect();
    assert_eq!(events, ["read", "wrote", "missed"]);
    assert!(entries[2]["late_by"].as_f64().unwrap() > 0.029);
}
