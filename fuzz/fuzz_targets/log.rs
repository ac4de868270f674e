//! A `[log]` table and some files, with a zero byte before each. Under gzip, they must read the same.
#![no_main]

use std::io::Write;
use std::sync::LazyLock;

use flate2::write::GzEncoder;
use tioco::{Model, read_log};

const PORTS: &str = "timed system S { statemachine M {
    type Colour enum { Red, Green }
    port input Ask(int n); port input Order(int amount); port output Paid(int amount);
    port output Say(string words); port output Lamp(Colour colour, bool on); port output Abort;
    state<start> q0 { transition t --> q0 { output Abort; } }
} }";

static MODEL: LazyLock<Model> = LazyLock::new(|| Model::from_xlia(PORTS).unwrap());

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::none());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut parts = bytes.splitn(4, |byte| *byte == 0);
    let table = String::from_utf8_lossy(parts.next().unwrap_or_default());
    let files: Vec<&[u8]> = parts.collect();
    let read = |files: &[&[u8]]| read_log(&table, files, &MODEL).map_err(|error| error.to_string());
    let records = read(&files);
    // A file that is compressed already is unpacked only once.
    if files.iter().all(|file| file.iter().take(4).all(|it| (b' '..=b'~').contains(it)) && !file.starts_with(b"BZh")) {
        let packed: Vec<Vec<u8>> = files.iter().map(|file| gzip(file)).collect();
        assert_eq!(records, read(&packed.iter().map(Vec::as_slice).collect::<Vec<_>>()));
    }
});
