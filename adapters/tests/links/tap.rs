use std::io::Write;
use std::net::Shutdown;

use tioco_adapters::{Message, free_port};

use super::*;

const DEBIT: &str = "{ \"port\": \"Debit\" }\r\n";
const AUTH: &str = "{\"port\":\"Auth\"}\n";

async fn tapped(upstream: &str) -> (Links, impl Fn() -> TcpStream + use<>) {
    let port = free_port().unwrap();
    let (listen, upstream) = (port.to_string(), upstream.to_owned());
    let links = Links::open(plan(Transport::Tap { listen, upstream })).await;
    let connect = move || {
        let system = TcpStream::connect(("127.0.0.1", port)).unwrap();
        system.set_read_timeout(Some(PATIENCE)).unwrap();
        system
    };
    (links.unwrap(), connect)
}

#[tokio::test]
async fn relays_unchanged_and_observes_in_causal_order() {
    let (listener, upstream) = listener();
    let (mut links, connect) = tapped(&upstream).await;
    assert!(links.encode(0, &Message::new("A", vec![])).is_err());
    for _ in 0..3 {
        let mut system = connect();
        let mut bank = accept(&listener);
        for _ in 0..20 {
            system.write_all(DEBIT.as_bytes()).unwrap();
            assert_eq!(read_line(&bank), DEBIT);
            bank.write_all(AUTH.as_bytes()).unwrap();
            assert_eq!(read_line(&system), AUTH);
        }
        drop(system);
        assert_eq!(read_line(&bank), "");
    }
    let expected = ["Debit![]", "Auth?[]"].repeat(60);
    assert_eq!(events(&mut links, 120).await, expected);
    assert!(links.sync().await.arrivals.is_empty());
}

#[tokio::test]
async fn an_answer_counts_only_if_the_system_still_listens() {
    let (listener, upstream) = listener();
    let (mut links, connect) = tapped(&upstream).await;
    let [mut gone, mut waiting] = [connect(), connect()];
    let banks = [accept(&listener), accept(&listener)];
    gone.write_all(DEBIT.as_bytes()).unwrap();
    waiting.write_all(DEBIT.as_bytes()).unwrap();
    gone.shutdown(Shutdown::Both).unwrap();
    waiting.shutdown(Shutdown::Write).unwrap();
    for mut bank in &banks {
        assert_eq!([read_line(bank), read_line(bank)], [DEBIT, ""]);
        bank.write_all(AUTH.as_bytes()).unwrap();
    }
    assert_eq!(read_line(&waiting), AUTH);
    let mut seen = events(&mut links, 3).await;
    seen.extend(links.sync().await.arrivals.iter().map(show));
    assert_eq!(seen, ["Debit![]", "Debit![]", "Auth?[]"]);
}

#[tokio::test]
async fn a_third_party_that_leaves_closes_the_link() {
    let (listener, upstream) = listener();
    let (mut links, connect) = tapped(&upstream).await;
    let system = connect();
    accept(&listener).write_all(AUTH.as_bytes()).unwrap();
    let closed = format!("closed: the third party at {upstream} closed the connection");
    assert_eq!(events(&mut links, 2).await, ["Auth?[]", &closed]);
    assert_eq!([read_line(&system), read_line(&system)], [AUTH, ""]);
}

#[tokio::test]
async fn an_unreachable_third_party_closes_the_link() {
    let upstream = free_port().unwrap().to_string();
    let (mut links, connect) = tapped(&upstream).await;
    let _system = connect();
    assert_mentions(&events(&mut links, 1).await[0], &[&upstream, "unreachable"]);
}
