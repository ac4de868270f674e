//! The links, against real processes and loopback sockets.

mod connections;
mod mappings;
mod processes;
mod sockets;
mod tap;
mod tls;
mod transports;

use std::io::{BufRead, BufReader};
use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use tioco_adapters::{
    Arrival, Content, Link, Links, Message, Plan, Process, SendError, Stamp, Transport, What,
};

/// Far more than anything takes, even on a loaded machine.
const PATIENCE: Duration = Duration::from_secs(30);

fn plan(transport: Transport) -> Plan {
    Plan { links: vec![Link::new("main", transport)], ..Plan::default() }
}

fn stdio(process: Process) -> Plan {
    Plan { processes: vec![process], ..plan(Transport::Stdio { process: 0 }) }
}

fn listener() -> (TcpListener, String) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    (listener, address)
}

fn accept(listener: &TcpListener) -> TcpStream {
    let (stream, _) = listener.accept().unwrap();
    stream.set_nodelay(true).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream
}

/// Links to a system that the test plays.
async fn connected() -> (Links, TcpStream) {
    let (listener, address) = listener();
    let links = Links::open(plan(Transport::Connect(address))).await;
    (links.unwrap(), accept(&listener))
}

fn read_line(stream: &TcpStream) -> String {
    let mut line = String::new();
    let mut reader = BufReader::with_capacity(1, stream);
    reader.read_line(&mut line).unwrap();
    line
}

async fn arrivals(links: &mut Links, count: usize) -> Vec<Arrival> {
    let mut arrivals = Vec::new();
    while arrivals.len() < count {
        let batch = tokio::time::timeout(PATIENCE, links.recv()).await;
        arrivals.extend(batch.expect("too few arrivals").arrivals);
    }
    arrivals
}

async fn events(links: &mut Links, count: usize) -> Vec<String> {
    arrivals(links, count).await.iter().map(show).collect()
}

async fn send(links: &Links, link: usize, port: &str) -> Result<Stamp, SendError> {
    links.send(link, &links.encode(link, &Message::new(port, vec![]))?).await
}

fn show(arrival: &Arrival) -> String {
    let (mark, received) = match &arrival.what {
        What::FromSystem(received) => ("!", received),
        What::ToSystem(received) => ("?", received),
        What::Closed(reason) => return format!("closed: {reason}"),
        other => panic!("{other:?}"),
    };
    match &received.content {
        Content::Message(message) => {
            let args = serde_json::to_string(&message.args).unwrap();
            format!("{}{mark}{args}", message.port)
        }
        Content::Undecodable { why } => format!("undecodable: {why}"),
        other => format!("{other:?}"),
    }
}

#[track_caller]
fn assert_mentions(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no {part:?} in {text:?}");
    }
}
