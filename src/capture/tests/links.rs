//! Connections as a scenario's links: which is which, their events, and what cannot be seen.

use super::builder::{ACK, FIN, RST, merged};
use super::*;

fn with_events(more: &str) -> Link {
    let mut link = link(more);
    link.events.connect = vec!["Open".into()];
    link.events.disconnect = vec!["Quit".into(), "Vanish".into()];
    link.events.on_close = Some("Closed".into());
    link
}

#[test]
fn opens_and_closes_are_events_where_the_link_has_them() {
    let read = |wire: Wire| read_by(&wire.pcap(), with_events("send.Quit = 'QUIT'"));
    let open = || Wire::from_port(40000).open().at(5);
    assert_eq!(read(open().close(End::Client)), "0 begin; 0 Open; 5 Vanish; 5 end");
    assert_eq!(read(open().close(End::Server)), "0 begin; 0 Open; 5 Closed; 5 end");
    assert_eq!(read(open().send(End::Server, RST, b"")), "0 begin; 0 Open; 5 Closed; 5 end");
    let polite = open().ask("QUIT\n").at(6).answer("bye\n").close(End::Server);
    assert_eq!(read(polite), "0 begin; 0 Open; 5 Quit; 6 end");
    assert_has(
        &read_by(&open().close(End::Client).pcap(), with_events("")),
        "its close may be Quit or Vanish",
    );
}

#[test]
fn a_close_by_the_system_is_an_error_unless_the_link_allows_it() {
    let asked = || Wire::from_port(40000).open().ask("ASK 1\n");
    let answered = asked().answer("=2\n").close(End::Server).pcap();
    assert_has(&read(&answered), "error: the system closed the connection");
    let mut link = link("");
    link.events.reconnect = true;
    assert_eq!(read_by(&answered, link.clone()), "0 begin; 0 Ask(1); 0 Reply(2); 0 end");
    assert_has(&read_by(&asked().close(End::Server).pcap(), link), "with a request unanswered");
}

#[test]
fn a_system_that_connects_is_the_client() {
    let mut link = link_on(Transport::Listen(PORT.to_string()), LINES);
    link.events.on_accept = Some("Accepted".into());
    let wire = Wire::from_port(40000).open().at(1).ask("=2\n").answer("ASK 1\n");
    assert_eq!(read_by(&wire.pcap(), link), "0 begin; 0 Accepted; 1 Reply(2); 1 Ask(1); 1 end");
}

#[test]
fn no_silence_is_held_against_a_system_that_has_nobody_to_send_to() {
    let gone = Wire::from_port(40000).open().ask("ASK 1\n").at(5).close(End::Client);
    let next = Wire::from_port(40001).at(900).open().ask("ASK 3\n").answer("=4\n");
    assert_eq!(
        read(&merged([gone, next])),
        "0 begin; 0 Ask(1); 5 silence; 900 unwatched; 900 Ask(3); 900 Reply(4); 900 end"
    );
}

#[test]
fn a_client_that_only_stops_sending_still_gets_its_reply() {
    let wire = Wire::from_port(40000).open().ask("ASK 1\n").send(End::Client, FIN | ACK, b"");
    let wire = wire.at(5).answer("=2\n").at(9).send(End::Server, FIN | ACK, b"");
    assert_eq!(read(&wire.pcap()), "0 begin; 0 Ask(1); 0 silence; 5 Reply(2); 5 end");
}

#[test]
fn a_client_with_no_room_holds_the_system_back() {
    let mut wire = Wire::from_port(40000).open().ask("ASK 1\n").at(1);
    wire.window = 0;
    wire = wire.ask("").at(900);
    wire.window = 500;
    let records = read(&wire.ask("").answer("=2\n").pcap());
    assert_eq!(records, "0 begin; 0 Ask(1); 1 silence; 900 unwatched; 900 Reply(2); 900 end");
}

#[test]
fn connections_may_take_turns_on_a_link_but_not_overlap() {
    let first = || Wire::from_port(40000).open().at(1).ask("ASK 1\n").at(4).answer("=2\n");
    let second = |at| Wire::from_port(40001).open().at(at).ask("ASK 3\n").answer("=4\n");
    assert_eq!(
        read(&merged([first(), second(5)])),
        "0 begin; 1 Ask(1); 4 Reply(2); 5 Ask(3); 5 Reply(4); 5 end"
    );
    let crossing = merged([first(), second(2)]);
    assert_has(
        &read(&crossing),
        "another connection is using link `main`; judge each connection alone",
    );
    assert!(!read_with(&crossing, &[link("")], [true, false]).contains("lost"));

    let elsewhere = Wire::between("10.0.0.1:40002", "10.0.0.3:7000").at(9).open().ask("ASK 3\n");
    assert_has(&read(&merged([first(), elsewhere])), "an earlier one went to 10.0.0.2");
}

#[test]
fn a_connection_is_the_link_that_reads_it() {
    let watcher = r#"
        setup = [{ send = "WATCH", expect = "ok" }]
        receive = [{ port = "News", match = "={int}" }]
    "#;
    let links = [link(""), link_on(Transport::Connect(PORT.to_string()), watcher)];
    let watching = |at| {
        Wire::from_port(40001)
            .at(at)
            .open()
            .ask("WATCH\n")
            .at(at + 1)
            .answer("ok\n")
            .at(at + 9)
            .answer("=7\n")
    };
    let asking = || Wire::from_port(40000).at(2).open().at(3).ask("ASK 1\n").answer("=2\n");
    let read = |wires: [Wire; 2]| read_with(&merged(wires), &links, [false; 2]);
    assert_eq!(read([watching(0), asking()]), "2 begin; 3 Ask(1); 3 Reply(2); 9 News(7); 9 end");
    assert_has(&read([watching(5), asking()]), "after time has started");
}

#[test]
fn what_no_template_reads_is_no_verdict_but_an_unreadable_reply_is_one() {
    let open = || Wire::from_port(40000).open();
    let records = read(&open().ask("HELLO\u{1b}\n").answer("what?\n").pcap());
    assert_has(&records, r"the peer sent `HELLO\u{1b}`, but no template in `send` reads it");
    assert!(!records.contains("what?"), "{records}");
    assert_has(&read(&open().ask("ASK 1\n").answer("what?\n").pcap()), "unreadable what?");
}
