//! Captures that are built here, packet by packet, and the records that come of them.

#[path = "../../../tests/captures/builder.rs"]
mod builder;
mod files;
mod links;
mod streams;

use std::sync::LazyLock;

use tioco_adapters::{Link, Transport};

use super::fuzzing::read_capture;
use crate::model::Model;
use builder::{End, PORT, Wire};

static MODEL: LazyLock<Model> = LazyLock::new(|| {
    let ports = "port input Ask(int); port input Open; port input Quit; port input Vanish;
        port output Reply(int); port output Closed; port output Accepted; port output News(int);";
    let states = "state<start> q { transition t --> q { output Closed; } }";
    Model::from_xlia(&format!("timed system S {{ statemachine M {{ {ports} {states} }} }}"))
        .unwrap()
});

const LINES: &str = r#"
    send.Ask = "ASK {0}"
    receive = [{ port = "Reply", match = "={int}" }]
"#;

fn link_on(transport: Transport, mapping: &str) -> Link {
    let mut link = Link::new("main", transport);
    link.mapping = toml::from_str(mapping).unwrap();
    link
}

/// The system listens, and answers `ASK 1` with `=2`.
fn link(more: &str) -> Link {
    link_on(Transport::Connect(PORT.to_string()), &format!("{LINES}\n{more}"))
}

fn read_with(file: &[u8], links: &[Link], flags: [bool; 2]) -> String {
    match read_capture(&[file], (&MODEL, links, Some(PORT)), flags) {
        Ok(records) => records.join("; "),
        Err(error) => format!("refused: {error}"),
    }
}

fn read_by(file: &[u8], link: Link) -> String {
    read_with(file, &[link], [false; 2])
}

fn read(file: &[u8]) -> String {
    read_by(file, link(""))
}

fn exchange(wire: Wire) -> Wire {
    wire.open().at(125).ask("ASK 1\n").at(250).answer("=2\n").at(375).close(End::Client)
}

const EXCHANGE: &str = "0 begin; 125 Ask(1); 250 Reply(2); 375 end";

#[track_caller]
fn assert_has(records: &str, part: &str) {
    assert!(records.contains(part), "no `{part}` in: {records}");
}
