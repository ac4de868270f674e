use std::io::Write;
use std::net::{Shutdown, TcpListener, TcpStream};
use std::thread::sleep;

use super::*;

const PAUSE: Duration = Duration::from_millis(30);

fn connection() -> (TcpStream, Reader) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    receive_timestamps::request_kernel_stamps(&listener);
    let since = Instant::now();
    let system = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    system.set_nodelay(true).unwrap();
    let (ours, _) = listener.accept().unwrap();
    ours.set_nonblocking(true).unwrap();
    (system, Reader::of_lines(Medium::Tcp(ours), since))
}

/// Writes between two pauses, in which nobody reads.
fn write(mut system: impl Write, text: &str) -> Stamp {
    sleep(PAUSE);
    let before = Instant::now();
    system.write_all(text.as_bytes()).unwrap();
    let written = Stamp::since(before);
    sleep(PAUSE);
    written
}

fn assert_holds(line: &Stamped, written: Stamp) {
    assert!(line.stamp.earliest <= written.latest, "{line:?} is late");
    assert!(written.earliest <= line.stamp.latest, "{line:?} is early");
}

#[test]
#[cfg(target_os = "linux")]
fn the_kernel_dates_a_line_read_after_a_stall() {
    let (system, mut reader) = connection();
    // The kernel turns stamping on in the background, so the first tries may have none.
    let dated = (0..50).any(|_| {
        sleep(PAUSE);
        assert!(reader.read(|_| {}).is_empty());
        let written = write(&system, "a\n");
        let line = reader.read(|_| {}).remove(0);
        assert_holds(&line, written);
        line.stamp.width() < PAUSE / 2
    });
    assert!(dated);
}

#[test]
#[cfg(target_os = "linux")]
fn a_line_that_waited_for_our_acknowledgement_is_not_made_late() {
    use std::os::linux::net::TcpStreamExt;

    let (mut system, mut reader) = connection();
    system.set_nodelay(false).unwrap();
    // The second line is set free by our late read, or before that by the kernel's timer.
    for stall in [PAUSE / 2, 4 * PAUSE].repeat(3) {
        sleep(PAUSE);
        assert!(reader.read(|_| {}).is_empty());
        let Medium::Tcp(ours) = &reader.channel.medium else { unreachable!() };
        ours.set_quickack(false).unwrap();
        let before = Instant::now();
        system.write_all(b"a\n").and_then(|()| system.write_all(b"b\n")).unwrap();
        let written = Stamp::since(before);
        sleep(stall);
        let mut lines = Vec::new();
        while lines.len() < 2 {
            lines.extend(reader.read(|_| {}));
        }
        assert_holds(&lines[1], written);
    }
}

#[test]
fn a_later_close_does_not_make_a_line_late() {
    let (system, mut reader) = connection();
    let written = write(&system, "a\n");
    system.shutdown(Shutdown::Write).unwrap();
    sleep(PAUSE);
    assert_holds(&reader.read(|_| {})[0], written);
}

#[test]
fn a_stall_on_a_pipe_is_a_wide_stamp() {
    let (pipe, system) = io::pipe().unwrap();
    let mut reader = Reader::of_lines(Medium::Output(pipe), Instant::now());
    let written = write(&system, "a\n");
    let line = reader.read(|_| {}).remove(0);
    assert_holds(&line, written);
    assert!(line.stamp.width() >= 2 * PAUSE);
}

#[test]
fn time_moves_on_in_a_flood_but_its_lines_keep_the_old_bound() {
    let (mut system, mut reader) = connection();
    let block = "x".repeat(READ_SIZE - 1) + "\n";
    let first = write(&system, &block.repeat(2));
    for _ in 0..4 {
        assert_holds(&reader.read(|_| {})[0], first);
        system.write_all(block.as_bytes()).unwrap();
    }
    assert!(reader.read_until > first.latest);
}
