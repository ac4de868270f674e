use std::io::Write;
use std::thread;
use std::time::Instant;

use tioco_adapters::{LINE_LIMIT, Message, Outgoing, free_port};

use super::*;

#[tokio::test]
async fn lines_may_be_split_merged_blank_or_broken() {
    let (mut links, mut system) = connected().await;
    system.write_all(b"\xef\xbb\xbf{\"port\":").unwrap();
    assert!(links.sync().await.arrivals.is_empty());
    let rest = b"\"A\"}\r\n\n \n{\"port\":\"B\",\"args\":[1.50]}\n\xff\n";
    system.write_all(rest).unwrap();
    let expected = ["A![]", "B![1.50]", "undecodable: not valid UTF-8"];
    assert_eq!(events(&mut links, 3).await, expected);
}

#[tokio::test]
async fn an_endless_line_is_reported_before_it_ends() {
    let (mut links, mut system) = connected().await;
    system.write_all(&vec![b'x'; 3 * LINE_LIMIT]).unwrap();
    let expected = ["undecodable: the line is over 1 MiB long"];
    assert_eq!(events(&mut links, 1).await, expected);
    system.write_all(b"\n{\"port\":\"A\"}\n").unwrap();
    assert_eq!(events(&mut links, 1).await, ["A![]"]);
}

#[tokio::test]
async fn an_unterminated_last_line_counts_only_if_it_decodes() {
    let (mut links, mut system) = connected().await;
    let address = system.local_addr().unwrap().to_string();
    system.write_all(br#"{"port":"A"}"#).unwrap();
    drop(system);
    let closed = format!("closed: the connection at {address} was closed");
    assert_eq!(events(&mut links, 2).await, ["A![]", &closed]);

    let (mut links, mut system) = connected().await;
    system.write_all(br#"{"port":"A"#).unwrap();
    drop(system);
    let closed = &events(&mut links, 1).await[0];
    assert_mentions(closed, &["closed: ", r#"in the middle of `{"port":"A`"#]);
}

#[tokio::test]
async fn stamps_do_not_depend_on_the_callers_runtime() {
    let (mut links, mut system) = connected().await;
    let before = Instant::now();
    system.write_all(b"{\"port\":\"A\"}\n").unwrap();
    let after = Instant::now();
    thread::sleep(Duration::from_secs(1));
    let woke = Instant::now();
    let batch = links.sync().await;
    let stamp = batch.arrivals[0].stamp;
    assert!(stamp.earliest <= after && before <= stamp.latest);
    assert!(stamp.latest < woke && woke <= batch.quiet_until);
}

#[tokio::test]
async fn a_flood_is_held_back_and_stamped_honestly() {
    let (mut links, mut system) = connected().await;
    let line = format!("{{\"port\":\"A\",\"pad\":\"{}\"}}\n", "x".repeat(100));
    let block = line.repeat(100);
    let flood = thread::spawn(move || while system.write_all(block.as_bytes()).is_ok() {});
    thread::sleep(Duration::from_secs(1));
    let woke = Instant::now();
    let first = links.sync().await;
    assert!(first.arrivals.len() < 6000 && first.quiet_until < woke);
    assert!(arrivals(&mut links, 1).await[0].stamp.earliest < woke);
    links.close().await;
    flood.join().unwrap();
}

#[tokio::test]
async fn a_flood_of_blank_lines_does_not_stop_time() {
    let (mut links, mut system) = connected().await;
    let block = format!("{}\n", " ".repeat(1000)).repeat(100);
    let flood = thread::spawn(move || while system.write_all(block.as_bytes()).is_ok() {});
    let target = Instant::now() + Duration::from_millis(100);
    while links.sync().await.quiet_until < target {
        assert!(target.elapsed() < PATIENCE);
    }
    links.close().await;
    flood.join().unwrap();
}

#[tokio::test]
async fn a_system_that_never_reads_is_an_error() {
    let (_listener, address) = listener();
    let mut plan = plan(Transport::Connect(address.clone()));
    plan.send_timeout = Duration::from_millis(50);
    let links = Links::open(plan).await.unwrap();
    let large = Message::new("A", vec!["x".repeat(100_000).into()]);
    let large = links.encode(0, &large).unwrap();
    let error = loop {
        if let Err(error) = links.send(0, &large).await {
            break error.to_string();
        }
    };
    assert_mentions(&error, &["`main`", &address, "did not read"]);
}

#[tokio::test]
async fn a_refused_connection_names_the_endpoint() {
    let port = free_port().unwrap();
    let mut plan = plan(Transport::Connect(port.to_string()));
    plan.connect_timeout = Duration::from_millis(500);
    let error = Links::open(plan).await.unwrap_err().to_string();
    assert_mentions(&error, &[&format!("127.0.0.1:{port}")]);
}

#[tokio::test]
async fn a_late_server_is_retried() {
    let port = free_port().unwrap();
    let server = thread::spawn(move || {
        thread::sleep(Duration::from_millis(100));
        read_line(&accept(&TcpListener::bind(("127.0.0.1", port)).unwrap()))
    });
    let plan = plan(Transport::Connect(port.to_string()));
    let links = Links::open(plan).await.unwrap();
    links.send(0, &Outgoing::advance(5)).await.unwrap();
    assert_eq!(server.join().unwrap(), "{\"advance\":5}\n");
}

#[tokio::test]
async fn a_listener_is_bound_before_the_system_starts() {
    let port = free_port().unwrap();
    let script = format!(
        "import socket; s = socket.create_connection(('127.0.0.1', {port})); \
         s.sendall(b'{{\"port\":\"A\"}}\\n'); s.recv(1)"
    );
    let mut plan = plan(Transport::Listen(port.to_string()));
    plan.processes = vec![Process::argv("client", ["python3", "-c", &script])];
    let mut links = Links::open(plan).await.unwrap();
    assert_eq!(events(&mut links, 1).await, ["A![]"]);
}

#[tokio::test]
async fn a_listener_gives_up() {
    let mut plan = plan(Transport::Listen(free_port().unwrap().to_string()));
    plan.start_timeout = Duration::from_millis(20);
    let error = Links::open(plan).await.unwrap_err().to_string();
    assert_mentions(&error, &["gave up after 20ms", "connect to 127.0.0.1:"]);
}
