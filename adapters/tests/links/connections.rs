//! Connections and processes as events.

use std::io::{Read, Write};

use tioco_adapters::free_port;

use super::*;

const LINES: &str = r#"
send = { Hello = "hello", Ping = "ping", Bye = "bye" }
receive = [{ port = "Said", match = "{word}" }]
"#;

fn with_events(transport: Transport) -> Link {
    let mut link = Link::new("main", transport);
    link.mapping = toml::from_str(LINES).unwrap();
    link.events.disconnect = vec!["Drop".into(), "Bye".into()];
    link.events.on_close = Some("Closed".into());
    link
}

async fn open(links: Vec<Link>) -> Links {
    Links::open(Plan { links, ..Plan::default() }).await.unwrap()
}

async fn dialling() -> (Links, TcpListener) {
    let (listener, address) = listener();
    let mut link = with_events(Transport::Connect(address));
    link.events.connect = vec!["Open".into(), "Hello".into()];
    (open(vec![link]).await, listener)
}

async fn listening(count: usize) -> (Links, impl Fn() -> TcpStream + use<>) {
    let port = free_port().unwrap();
    let mut link = with_events(Transport::Listen(port.to_string()));
    link.events.on_accept = Some("Accepted".into());
    let connect = move || {
        let client = TcpStream::connect(("127.0.0.1", port)).unwrap();
        client.set_read_timeout(Some(PATIENCE)).unwrap();
        client
    };
    (open(vec![link; count]).await, connect)
}

fn rest_of(mut stream: &TcpStream) -> String {
    let mut text = String::new();
    stream.read_to_string(&mut text).unwrap();
    text
}

/// Each event, with its link and its connection.
async fn placed(links: &mut Links, count: usize) -> Vec<String> {
    let place = |it: &Arrival| format!("{}.{} {}", it.link, it.connection, show(it));
    arrivals(links, count).await.iter().map(place).collect()
}

#[tokio::test]
async fn a_link_is_opened_and_closed_by_stimuli_again_and_again() {
    let (mut links, listener) = dialling().await;
    assert!(send(&links, 0, "Ping").await.unwrap_err().is_closed());
    send(&links, 0, "Open").await.unwrap();
    assert_mentions(&send(&links, 0, "Open").await.unwrap_err().to_string(), &["open already"]);
    send(&links, 0, "Drop").await.unwrap();
    assert_eq!(rest_of(&accept(&listener)), "");

    send(&links, 0, "Hello").await.unwrap();
    let mut system = accept(&listener);
    system.write_all(b"before\n").unwrap();
    let closed = send(&links, 0, "Bye").await.unwrap();
    assert_eq!((rest_of(&system).as_str(), links.last_connection(0)), ("hello\nbye\n", 1));
    drop(system);
    // What came before the tester's close is heard, and the system's own close is not.
    let heard = links.sync().await.arrivals;
    assert_eq!(heard.iter().map(show).collect::<Vec<_>>(), [r#"Said!["before"]"#]);
    assert!(heard[0].stamp.latest <= closed.earliest);

    drop(listener);
    assert_mentions(&send(&links, 0, "Open").await.unwrap_err().to_string(), &["cannot connect"]);
}

#[tokio::test]
async fn a_close_or_a_reset_is_an_output_after_the_last_message() {
    let (mut links, listener) = dialling().await;
    send(&links, 0, "Open").await.unwrap();
    accept(&listener).write_all(b"last\n").unwrap();
    assert_eq!(placed(&mut links, 2).await, [r#"0.0 Said!["last"]"#, "0.0 Closed![]"]);
    assert!(send(&links, 0, "Ping").await.unwrap_err().is_closed());

    // Closing a socket that holds unread bytes resets the connection.
    send(&links, 0, "Hello").await.unwrap();
    accept(&listener).peek(&mut [0]).unwrap();
    assert_eq!(placed(&mut links, 1).await, ["0.1 Closed![]"]);
}

#[tokio::test]
async fn a_close_in_the_middle_of_a_message_is_no_event() {
    let (mut links, listener) = dialling().await;
    send(&links, 0, "Open").await.unwrap();
    accept(&listener).write_all(b"hal").unwrap();
    let end = arrivals(&mut links, 1).await.remove(0);
    assert_mentions(&show(&end), &["closed: ", "in the middle of `hal`"]);
    assert!(end.is_fault);
}

#[tokio::test]
async fn a_listener_answers_the_connection_that_has_waited_longest() {
    let (mut links, connect) = listening(1).await;
    let mut first = connect();
    first.write_all(b"one\n").unwrap();
    assert_eq!(placed(&mut links, 2).await, ["0.0 Accepted![]", r#"0.0 Said!["one"]"#]);
    let mut second = connect();
    second.write_all(b"two\n").unwrap();
    assert_eq!(placed(&mut links, 2).await, ["0.1 Accepted![]", r#"0.1 Said!["two"]"#]);
    for port in ["Hello", "Ping", "Bye", "Drop"] {
        send(&links, 0, port).await.unwrap();
    }
    assert_eq!([rest_of(&first), rest_of(&second)], ["hello\n", "ping\nbye\n"]);
}

#[tokio::test]
async fn links_at_one_endpoint_each_take_a_connection() {
    let (mut links, connect) = listening(2).await;
    let (first, second) = (connect(), connect());
    assert_eq!(placed(&mut links, 2).await, ["0.0 Accepted![]", "1.0 Accepted![]"]);
    send(&links, 1, "Ping").await.unwrap();
    assert_eq!(read_line(&second), "ping\n");
    // Dropping it would not close it while another test's child, not yet executed, holds a copy.
    second.shutdown(std::net::Shutdown::Both).unwrap();
    let _third = connect();
    assert_eq!(placed(&mut links, 2).await, ["1.0 Closed![]", "1.1 Accepted![]"]);
    drop(first);
}

#[tokio::test]
async fn reconnecting_hides_closes_but_not_a_lost_request() {
    let (listener, address) = listener();
    let mut link = Link::new("main", Transport::Connect(address));
    let http = "send.Get.http = 'HEAD /'\nreceive = [{ port = 'Ok', match.http = 200 }]";
    (link.mapping, link.events.reconnect) = (toml::from_str(http).unwrap(), true);
    let mut links = open(vec![link]).await;
    send(&links, 0, "Get").await.unwrap();
    let mut first = accept(&listener);
    first.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 9\r\nConnection: close\r\n\r\n").unwrap();
    assert_eq!(events(&mut links, 1).await, ["Ok![]"]);

    // The first is still open, but the system has said that it takes no more requests.
    send(&links, 0, "Get").await.unwrap();
    let second = accept(&listener);
    assert_eq!(read_line(&second), "HEAD / HTTP/1.1\r\n");
    drop(first);
    assert!(links.sync().await.arrivals.is_empty());
    drop(second);
    assert_mentions(&events(&mut links, 1).await[0], &["closed: ", "stimulus unanswered"]);
}

#[tokio::test]
async fn an_exit_is_an_output_after_all_that_the_process_wrote() {
    for (ending, status) in [("exit 3", "Exit![3]"), ("kill -TERM $$", "Exit![143]")] {
        let mut plan = stdio(Process::shell("system", format!("cat; echo done; {ending}")));
        plan.processes[0].on_exit = Some("Exit".into());
        plan.links[0] = with_events(Transport::Stdio { process: 0 });
        plan.links[0].events.on_close = None;
        let mut links = Links::open(plan).await.unwrap();
        send(&links, 0, "Bye").await.unwrap();
        assert_eq!(events(&mut links, 3).await, [r#"Said!["bye"]"#, r#"Said!["done"]"#, status]);
        // Time goes on without it.
        let now = std::time::Instant::now();
        let batch = links.sync().await;
        assert!(batch.arrivals.is_empty() && batch.quiet_until >= now);
    }
}
