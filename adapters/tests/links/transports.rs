//! Unix sockets, UDP, pseudo-terminals and serial devices.

use std::fs::File;
use std::io::{Read, Write};
use std::net::UdpSocket;
use std::os::unix::net::{UnixListener, UnixStream};
use std::time::Instant;

use regex::Regex;
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use tioco_adapters::{Ready, Serial, free_port};

use super::*;

const A_LINE: &[u8] = b"{\"port\":\"A\",\"args\":[]}\n";

/// Has `system` return the stimulus `A`, which must then be heard with a true stamp.
async fn assert_echoes(links: &mut Links, mut system: impl Read + Write) {
    send(links, 0, "A").await.unwrap();
    let mut line = [0; A_LINE.len()];
    system.read_exact(&mut line).unwrap();
    assert_eq!(line, A_LINE);
    let before = Instant::now();
    system.write_all(&line).unwrap();
    let after = Instant::now();
    let echo = arrivals(links, 1).await.remove(0);
    assert_eq!(show(&echo), "A![]");
    assert!(echo.stamp.earliest <= after && before <= echo.stamp.latest);
}

#[tokio::test]
async fn a_unix_socket_is_dialled_or_listened_on() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("socket");
    let listener = UnixListener::bind(&path).unwrap();
    let mut links = Links::open(plan(Transport::Unix(path.clone()))).await.unwrap();
    assert_echoes(&mut links, listener.accept().unwrap().0).await;
    assert_mentions(&events(&mut links, 1).await[0], &["socket was closed"]);

    // A file that is in the way is left alone.
    std::fs::write(folder.path().join("notes"), "kept").unwrap();
    assert!(Links::open(plan(Transport::UnixListen(folder.path().join("notes")))).await.is_err());
    assert_eq!(std::fs::read_to_string(folder.path().join("notes")).unwrap(), "kept");
    let mut plan = plan(Transport::UnixListen(folder.path().join("ours")));
    plan.links[0].events.on_accept = Some("Accepted".into());
    let mut links = Links::open(plan).await.unwrap();
    let system = UnixStream::connect(folder.path().join("ours")).unwrap();
    assert_eq!(events(&mut links, 1).await, ["Accepted![]"]);
    assert_echoes(&mut links, &system).await;
    links.close().await;
    assert!(!folder.path().join("ours").exists());
}

const DATAGRAMS: &str = r#"
frame = "datagram"
send.Two = ["one", "two"]
receive = [{ port = "Said", match = "said {text}" }]
"#;

fn udp(transport: Transport) -> (Plan, UdpSocket) {
    let system = UdpSocket::bind("127.0.0.1:0").unwrap();
    system.set_read_timeout(Some(PATIENCE)).unwrap();
    let mut plan = plan(transport);
    plan.links[0].mapping = toml::from_str(DATAGRAMS).unwrap();
    (plan, system)
}

fn datagram(socket: &UdpSocket) -> (String, std::net::SocketAddr) {
    let mut buffer = [0; 100];
    let (length, sender) = socket.recv_from(&mut buffer).unwrap();
    (String::from_utf8_lossy(&buffer[..length]).into_owned(), sender)
}

#[tokio::test]
async fn one_datagram_is_one_message() {
    let (mut plan, system) = udp(Transport::Udp(String::new()));
    plan.links[0].transport = Transport::Udp(system.local_addr().unwrap().to_string());
    let mut links = Links::open(plan).await.unwrap();
    send(&links, 0, "Two").await.unwrap();
    let (first, tester) = datagram(&system);
    assert_eq!([first, datagram(&system).0], ["one", "two"]);
    let large = "x".repeat(40_000);
    for text in ["said a\nb\n", "", &format!("said {large}")] {
        system.send_to(text.as_bytes(), tester).unwrap();
    }
    assert_eq!(events(&mut links, 2).await, [r#"Said!["a\nb"]"#, &format!(r#"Said!["{large}"]"#)]);
}

#[tokio::test]
async fn a_udp_listener_answers_the_last_sender() {
    let port = free_port().unwrap();
    let (plan, system) = udp(Transport::UdpListen(port.to_string()));
    let mut links = Links::open(plan).await.unwrap();
    assert_mentions(
        &send(&links, 0, "Two").await.unwrap_err().to_string(),
        &["no datagram has come"],
    );
    system.send_to(b"said hello", ("127.0.0.1", port)).unwrap();
    assert_eq!(events(&mut links, 1).await, [r#"Said!["hello"]"#]);
    send(&links, 0, "Two").await.unwrap();
    assert_eq!(datagram(&system).0, "one");
}

#[tokio::test]
async fn a_process_on_a_pty_has_a_terminal_that_neither_echoes_nor_cuts_lines() {
    let script = r#"test -t 0 && test -t 1 && printf 'sh> ' >/dev/tty && head -n 1; exit 4"#;
    let mut plan = stdio(Process::shell("system", script));
    plan.processes[0].ready = Some(Ready::Line(Regex::new("^sh> $").unwrap()));
    plan.processes[0].on_exit = Some("Exit".into());
    plan.links[0].transport = Transport::Pty { process: 0 };
    plan.links[0].mapping = toml::from_str("prompt = 'sh> '").unwrap();
    let mut links = Links::open(plan).await.unwrap();
    let long = "x".repeat(10_000);
    let message = links.encode(0, &Message::new("A", vec![long.as_str().into()])).unwrap();
    links.send(0, &message).await.unwrap();
    assert_eq!(events(&mut links, 2).await, [&format!(r#"A!["{long}"]"#), "Exit![4]"]);
}

#[tokio::test]
async fn a_serial_device_is_raw_and_at_its_speed() {
    let device = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    grantpt(&device).and_then(|()| unlockpt(&device)).unwrap();
    let path = ptsname(&device, Vec::new()).unwrap().into_string().unwrap();
    let mut settings = Serial::default();
    settings.baud = Some(19_200);
    let mut links = Links::open(plan(Transport::Serial(path.into(), settings))).await.unwrap();
    assert_eq!(rustix::termios::tcgetattr(&device).unwrap().output_speed(), 19_200);
    assert_echoes(&mut links, &File::from(device)).await;

    let file = tempfile::NamedTempFile::new().unwrap();
    let error = Links::open(plan(Transport::Serial(file.path().into(), settings))).await;
    assert_mentions(&error.unwrap_err().to_string(), &["no serial device"]);
}
