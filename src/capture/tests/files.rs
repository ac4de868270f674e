//! The formats of files, and the layers below TCP.

use proptest::prelude::*;

use super::builder::{Format, Packet, merged};
use super::*;
use crate::capture::{ServerAddress, is_capture};

fn over_v6() -> Wire {
    Wire::between("[2001:db8::1]:40000", &format!("[2001:db8::2]:{PORT}"))
}

fn udp() -> Link {
    link_on(Transport::Udp(PORT.to_string()), &format!("frame = 'datagram'\n{LINES}"))
}

#[test]
fn every_format_and_link_type_gives_the_same_events() {
    for packets in [Wire::from_port(40000), over_v6()].map(|it| exchange(it).packets) {
        for (link_type, has_vlan) in
            [0, 108, 1, 101, 113, 276].map(|it| (it, false)).into_iter().chain([(1, true)])
        {
            for (resolution, is_big_endian) in
                [6, 9, 3, 12, 0x8a].into_iter().flat_map(|it| [(it, false), (it, true)])
            {
                let format =
                    Format { link_type, has_vlan, is_big_endian, resolution, ..Format::default() };
                let pcap = [6, 9].contains(&resolution).then(|| format.pcap(&packets));
                for file in pcap.into_iter().chain([Format::pcapng(&[format], &packets)]) {
                    assert!(is_capture(&file));
                    assert_eq!(read(&file), EXCHANGE, "{format:?}");
                }
            }
        }
    }
    assert!(!is_capture(b"time,port\n") && !is_capture(b"\n\r"));
}

#[test]
fn interfaces_that_are_written_one_after_the_other_are_merged_by_time() {
    let mut packets = exchange(Wire::from_port(40000)).packets;
    let reply = packets.iter().position(|it| it.micros == 250_000).unwrap();
    let reply = Packet { interface: 1, ..packets.remove(reply) };
    packets.push(reply);
    let second = Format { link_type: 101, resolution: 9, ..Format::default() };
    assert_eq!(read(&Format::pcapng(&[Format::default(), second], &packets)), EXCHANGE);
}

#[test]
fn a_connection_goes_on_in_the_next_section_or_file() {
    let packets = exchange(Wire::from_port(40000)).packets;
    let (first, second) = packets.split_at(4);
    let other = Format { link_type: 276, is_big_endian: true, ..Format::default() };
    let files = [Format::pcapng(&[Format::default()], first), Format::pcapng(&[other], second)];
    assert_eq!(read(&files.concat()), EXCHANGE);
    let read = read_capture(&[&files[1], &files[0]], (&MODEL, &[link("")], Some(PORT)), [false; 2]);
    assert_eq!(read.unwrap().join("; "), EXCHANGE);
}

#[test]
fn fragments_are_joined_in_any_order_and_a_missing_one_is_a_loss() {
    let long = format!("={}2", "0".repeat(40));
    for wire in [Wire::from_port(40000), over_v6()] {
        let wire = wire.datagram(End::Client, "ASK 1").at(5).datagram(End::Server, &long);
        let mut fragments = wire.packets[1].fragments(16);
        fragments.reverse();
        let read = |fragments: &[Packet]| {
            read_by(&Format::default().pcap(&[&wire.packets[..1], fragments].concat()), udp())
        };
        assert_eq!(read(&fragments), "0 begin; 0 Ask(1); 5 Reply(2); 5 end");
        for missing in 0..fragments.len() {
            let mut rest = fragments.clone();
            rest.remove(missing);
            assert_has(&read(&rest), "a fragment of packet 2 is missing");
        }
    }
    let packets = exchange(over_v6()).packets.into_iter().flat_map(|it| it.fragments(8));
    assert_eq!(read(&Format::default().pcap(&packets.collect::<Vec<_>>())), EXCHANGE);
}

#[test]
fn a_datagram_that_is_seen_on_two_interfaces_counts_once_and_a_repeat_twice() {
    let wire =
        Wire::from_port(40000).datagram(End::Client, "ASK 1").at(5).datagram(End::Client, "ASK 1");
    let twice =
        wire.packets.iter().flat_map(|it| [it.clone(), Packet { interface: 1, ..it.clone() }]);
    let file = Format { link_type: 276, ..Format::default() }.pcap(&twice.collect::<Vec<_>>());
    assert_eq!(read_by(&file, udp()), "0 begin; 0 Ask(1); 5 Ask(1); 5 end");

    let late = Wire::from_port(40000).datagram(End::Server, "=2");
    assert_has(&read_by(&late.pcap(), udp()), "it was open before the capture began");
}

#[test]
fn a_snap_length_that_cuts_bytes_off_is_a_loss() {
    let wire = Wire::from_port(40000).open().at(1).ask("ASK 1\n").at(2).answer("=2000000000\n");
    let cut = |snap_length| read(&Format { snap_length, ..Format::default() }.pcap(&wire.packets));
    assert_eq!(cut(66), "0 begin; 1 Ask(1); 2 Reply(2000000000); 2 end");
    assert_has(
        &cut(60),
        "1 Ask(1); 1 lost: connection 10.0.0.1:40000>10.0.0.2:7000 cannot be judged: packet 5 is cut",
    );
    assert_has(&cut(44), "packet 1 is cut");
}

#[test]
fn a_file_that_is_cut_short_leaves_only_its_open_connections_unjudged() {
    let open = Wire::from_port(40001).at(400).open().ask("ASK 1\n").answer("=2\n");
    let file = merged([exchange(Wire::from_port(40000)), open]);
    let records = read_with(&file[..file.len() - 1], &[link("")], [true, false]);
    assert_has(&records, "375 end in 10.0.0.1:40000");
    assert_has(
        &records,
        "40001>10.0.0.2:7000 cannot be judged: the file is cut short while it is open",
    );
    assert_has(&records, "the file is cut short after packet 12");
}

#[test]
fn a_capture_with_nothing_to_judge_or_that_is_damaged_is_refused() {
    let good = exchange(Wire::from_port(40000));
    let mut huge = good.pcap();
    huge[32..36].copy_from_slice(&[0xff; 4]);
    let mut late =
        exchange(Wire::from_port(40001).at(0)).at(9000).ask("").at(12_000).ask("").packets;
    late.extend(good.packets.clone());
    let mut lengths = Format::pcapng(&[Format::default()], &good.packets);
    *lengths.last_mut().unwrap() = 1;
    for (file, cause) in [
        (merged([]), "the capture has no packets"),
        (good.pcap()[..20].to_vec(), "the file is cut short"),
        (huge, "packet 1: a record declares"),
        (lengths, "packet 8: the file is damaged"),
        (Format { link_type: 127, ..Format::default() }.pcap(&good.packets), "link type 127"),
        (
            exchange(Wire::between("10.0.0.1:40000", "10.0.0.2:22")).pcap(),
            "8 packets on TCP port 22",
        ),
        (Format::default().pcap(&late), "time runs backwards"),
        (
            Wire::from_port(1).send(End::Client, 2, b"").send(End::Server, 20, b"").pcap(),
            "1 refused",
        ),
    ] {
        let error = read(&file);
        assert!(error.starts_with("refused: capture"), "{error}");
        assert_has(&error, cause);
    }
}

#[test]
fn with_no_port_given_the_only_server_is_the_system() {
    let read = |file: &[u8]| read_capture(&[file], (&MODEL, &[link("")], None), [false; 2]);
    assert_eq!(read(&exchange(Wire::from_port(40000)).pcap()).unwrap().join("; "), EXCHANGE);
    let other = Wire::between("10.0.0.1:40001", "10.0.0.2:22").at(500).open();
    let error = read(&merged([exchange(Wire::from_port(40000)), other])).unwrap_err().to_string();
    assert_has(&error, "connections to port 7000, and to port 22");
}

#[test]
fn a_server_is_written_as_it_is_read() {
    for text in ["80", "10.0.0.1:80", "[::1]:80", "a.b=80", "up=[::1]:80"] {
        assert_eq!(text.parse::<ServerAddress>().unwrap().to_string(), text);
    }
    assert!(["0", "65536", "host:80", "a="].iter().all(|it| it.parse::<ServerAddress>().is_err()));
}

proptest! {
    #[test]
    fn a_damaged_file_is_read_or_refused(
        damage in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..6),
        is_pcapng: bool,
        flags: [bool; 2],
    ) {
        let packets = exchange(Wire::from_port(40000)).packets;
        let format = Format::default();
        let mut file = if is_pcapng { Format::pcapng(&[format], &packets) } else { format.pcap(&packets) };
        damage.into_iter().for_each(|(at, byte)| *at.get_mut(&mut file) = byte);
        let records = read_with(&file, &[link("")], flags);
        prop_assert!(records.starts_with("refused") || records.contains(" end"), "{}", records);
    }
}
