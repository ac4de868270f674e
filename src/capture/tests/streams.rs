//! TCP: what is repeated or reordered changes nothing, and what is missing is never passed over.

use proptest::prelude::*;

use super::builder::{ACK, FIN, Format, Packet, RST, SYN, merged};
use super::*;

/// A request and its reply for each number, as the end that sends and its text.
fn dialogue(numbers: &[u16]) -> Vec<(End, String)> {
    let pair = |it| [(End::Client, format!("ASK {it}\n")), (End::Server, format!("={it}\n"))];
    numbers.iter().flat_map(pair).collect()
}

/// What happened, without the times.
fn untimed(records: &str) -> Vec<&str> {
    records.split("; ").map(|it| it.split(' ').nth(1).unwrap_or(it)).collect()
}

/// The dialogue in segments of the `sizes`, each of which also repeats up to `overlap` old bytes.
fn in_segments(numbers: &[u16], bases: [u32; 2], sizes: &[usize], overlap: usize) -> Wire {
    let mut wire = Wire::from_port(40000);
    wire.next = bases;
    let (mut wire, mut sizes) = (wire.open(), sizes.iter().cycle());
    for (from, text) in dialogue(numbers) {
        let (base, mut done) = (wire.next[from as usize], 0);
        while done < text.len() {
            let (start, end) =
                (done.saturating_sub(overlap), text.len().min(done + sizes.next().unwrap()));
            let sequence = base.wrapping_add(start as u32);
            wire.packets.push(wire.segment(from, sequence, ACK, &text.as_bytes()[start..end]));
            done = end;
        }
        wire.next[from as usize] = base.wrapping_add(text.len() as u32);
    }
    wire.close(End::Client)
}

fn timed_in_order(mut packets: Vec<Packet>) -> Vec<u8> {
    packets.iter_mut().zip(0..).for_each(|(packet, micros)| packet.micros = micros);
    Format::default().pcap(&packets)
}

fn base() -> impl Strategy<Value = u32> {
    prop_oneof![any::<u32>(), u32::MAX - 20.., (1u32 << 31) - 20..1 << 31]
}

proptest! {
    #[test]
    fn any_segmentation_duplication_and_order_gives_the_same_events(
        numbers in prop::collection::vec(any::<u16>(), 1..6),
        bases in [base(), base()],
        sizes in prop::collection::vec(1..12usize, 1..6),
        overlap in 0..4usize,
        repeats in prop::collection::vec(any::<prop::sample::Index>(), 0..8),
        swaps in prop::collection::vec(any::<[prop::sample::Index; 2]>(), 0..30),
    ) {
        let mut packets = in_segments(&numbers, bases, &sizes, overlap).packets;
        packets.extend(repeats.iter().map(|it| it.get(&packets).clone()).collect::<Vec<_>>());
        // Only the SYN and its answer stay first.
        let rest = &mut packets[2..];
        swaps.iter().for_each(|[a, b]| rest.swap(a.index(rest.len()), b.index(rest.len())));
        let events = numbers.iter().flat_map(|it| [format!("Ask({it})"), format!("Reply({it})")]);
        let expected: Vec<_> = ["begin".into()].into_iter().chain(events).chain(["end".into()]).collect();
        let records = read(&timed_in_order(packets));
        prop_assert_eq!(untimed(&records), expected);
    }

    #[test]
    fn whichever_bytes_are_missing_only_what_came_before_is_judged(
        numbers in prop::collection::vec(any::<u16>(), 1..6),
        sizes in prop::collection::vec(1..12usize, 1..6),
        missing: prop::sample::Index,
    ) {
        let mut packets = in_segments(&numbers, [7, 9], &sizes, 0).packets;
        let whole = read(&timed_in_order(packets.clone()));
        // Neither the handshake nor the close has bytes.
        packets.remove(3 + missing.index(packets.len() - 6));
        let records = read(&timed_in_order(packets));
        let (before, after) = records.split_once(" lost: ").expect(&records);
        let mut before = untimed(before);
        before.pop();
        prop_assert!(untimed(&whole).starts_with(&before), "{}", records);
        prop_assert!(after.contains("bytes are missing") && after.matches("; ").count() == 1, "{}", records);
    }
}

#[test]
fn a_loss_dates_from_before_the_silence_that_it_seems_to_be() {
    let wire = Wire::from_port(40000).open().at(1).ask("ASK 1\n").at(2).answer("=2\n").dropped();
    let records = read(&wire.at(60_000).ask("ASK 3\n").answer("=4\n").pcap());
    assert_has(&records, "1 Ask(1); 1 lost: ");
    assert_has(&records, "as packet 5 shows; 1 end");
}

#[test]
fn a_lost_request_ends_the_run_before_another_connection_shows_its_effect() {
    let first = Wire::from_port(40000).open().at(1).ask("ASK 1\n").dropped().at(900).answer("");
    let second = Wire::from_port(40001).at(100).open().ask("ASK 3\n").answer("=4\n");
    assert_eq!(untimed(&read(&merged([first, second])))[..2], ["begin", "lost:"]);
}

#[test]
fn a_segment_that_is_sent_again_may_have_been_as_early_as_the_one_behind_it() {
    let wire = Wire::from_port(40000).open().at(1).ask("ASK 1\n").at(2).answer("=");
    let again = Packet { micros: 202_000, ..wire.packets[4].clone() };
    let mut wire = wire.dropped().answer("2\n");
    wire.packets.push(again);
    assert_eq!(read(&wire.pcap()), "0 begin; 1 Ask(1); 202 Reply(2) or 200 earlier; 202 end");
}

#[test]
fn ports_that_are_used_again_are_a_new_connection() {
    let mut again = Wire::from_port(40000).at(1000);
    again.next = [77_000_000, 88_000_000];
    let again = again.open().ask("ASK 3\n").answer("=4\n").send(End::Client, RST, b"");
    let file = merged([exchange(Wire::from_port(40000)), again]);
    let records = read_with(&file, &[link("")], [true, false]);
    assert_has(
        &records,
        "375 end in 10.0.0.1:40000>10.0.0.2:7000; 1000 begin in 10.0.0.1:40000>10.0.0.2:7000#2",
    );
    assert_has(&records, "1000 Reply(4)");
}

#[test]
fn a_missing_handshake_or_close_is_a_loss() {
    let half = Wire::from_port(40000)
        .send(End::Client, SYN, b"")
        .send(End::Server, SYN | ACK, b"")
        .dropped();
    assert_has(&read(&half.ask("ASK 1\n").pcap()), "lacks a part of its handshake");

    let mut again = Wire::from_port(40000).at(9);
    again.next = [77_000_000, 88_000_000];
    assert_has(&read(&merged([Wire::from_port(40000).open(), again.open()])), "lacks its close");

    let no_syn = Wire::from_port(40000).send(End::Client, SYN, b"").dropped().send(
        End::Server,
        SYN | ACK,
        b"",
    );
    assert_eq!(read(&no_syn.ask("ASK 1\n").pcap()), "0 begin; 0 Ask(1); 0 end");
}

#[test]
fn a_connection_that_began_before_the_capture_is_judged_only_with_midway() {
    let midway = |wire: Wire| read_with(&wire.pcap(), &[link("")], [false, true]);
    let wire = || Wire::from_port(40000).answer("").at(1).ask("ASK 1\n").answer("=2\n");
    assert_has(&read(&wire().pcap()), "--midway judges it from there");
    assert_eq!(midway(wire()), "1 begin; 1 Ask(1); 1 Reply(2); 1 end");
    assert_has(
        &midway(Wire::from_port(40000).answer("34\n")),
        "may be the rest of an earlier reply",
    );
    assert_has(&midway(wire().answer("34\n")), "unreadable 34");
}

#[test]
fn a_message_that_does_not_end_is_no_verdict() {
    let asked = || Wire::from_port(40000).open().ask("ASK 1\n");
    assert_has(&read(&asked().answer("=2").pcap()), "the system stops in the middle of `=2`");
    assert_has(
        &read(&asked().answer("=2").close(End::Server).pcap()),
        "the system sent `=2`, but it is cut off",
    );
    assert_has(
        &read(&asked().ask("AS").answer("=2\n").pcap()),
        "the peer stops in the middle of `AS`",
    );
    let resumed = asked().ask("AS").answer("=2\n").ask("K 3\n").send(End::Client, FIN | ACK, b"");
    assert_eq!(
        untimed(&read(&resumed.pcap())),
        ["begin", "Ask(1)", "Reply(2)", "Ask(3)", "silence", "end"]
    );
}

#[test]
fn what_waits_behind_a_gap_is_bounded() {
    let mut wire = Wire::from_port(40000).open().ask("ASK 1\n").answer("=").dropped();
    for _ in 0..290 {
        wire = wire.answer([b'0'; 60_000]);
    }
    assert_has(&read(&wire.pcap()), "too many bytes wait behind a gap, which packet 5 shows");
}
