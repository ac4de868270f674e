//! A byte that chooses the options, and a pcap or pcapng file. `read_capture` itself checks that
//! each session begins once, keeps the order of time, and ends.
#![no_main]

use std::sync::LazyLock;

use tioco::{Model, read_capture};
use tioco_adapters::{Link, Transport};

const PORTS: &str = "timed system S { statemachine M {
    port input Ask(int); port input Open; port input Quit; port input Vanish;
    port output Reply(int); port output Closed;
    state<start> q { transition t --> q { output Closed; } }
} }";

const MAPPING: &str = r#"
    send = { Ask = "ASK {0}", Quit = "QUIT" }
    receive = [{ port = "Reply", match = "={int}" }]
    capture.skip = [{ request = "H", reply = true }, { request = "P", reply = "p" }]
"#;

static MODEL: LazyLock<Model> = LazyLock::new(|| Model::from_xlia(PORTS).unwrap());

fn link(transport: Transport, more: &str) -> Link {
    let mut link = Link::new("main", transport);
    link.mapping = toml::from_str(&format!("{more}\n{MAPPING}")).unwrap();
    link
}

/// A plain link, one with events, one on UDP, and two that share a port.
static LINKS: LazyLock<[Vec<Link>; 4]> = LazyLock::new(|| {
    let tcp = |more| link(Transport::Connect("7000".into()), more);
    let mut with_events = tcp("");
    with_events.events.connect = vec!["Open".into()];
    with_events.events.disconnect = vec!["Quit".into(), "Vanish".into()];
    with_events.events.on_close = Some("Closed".into());
    let udp = link(Transport::Udp("7000".into()), "frame = 'datagram'");
    let with_setup = tcp("setup = [{ send = 'W', expect = 'w' }]");
    [vec![tcp("")], vec![with_events], vec![udp], vec![tcp(""), with_setup]]
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [options, file @ ..] = input else { return };
    let (links, port) = (&LINKS[usize::from(options & 3)], (options & 4 == 0).then_some(7000));
    read_capture(&[file], (&MODEL, links, port), [options & 8 != 0, options & 16 != 0]).ok();
});
