//! A trace in any format. Saved as UTF-16, it must give the same events on the same lines.
#![no_main]

use std::sync::LazyLock;

use tioco::{Model, read_trace};

const PORTS: &str = "timed system S { @composite: statemachine M {
    @public:
        type Colour enum { Red, Green }
        port input Ask(int);
        port input Grant(string);
        port input Transc(int, int);
        port output Cash(int);
        port output Level(rational);
        port output Lamp(Colour, bool);
        port output Abort;
    @region:
        state<start> q0 { transition t --> q0 { output Abort; } }
} }";

static MODEL: LazyLock<Model> = LazyLock::new(|| Model::from_xlia(PORTS).unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let read = |bytes: &[u8]| read_trace(bytes, &MODEL).map_err(|error| error.to_string());
    let events = read(bytes);
    // A zero byte or a byte-order mark would say that the text has some encoding already.
    if let Some(text) = str::from_utf8(bytes).ok().filter(|it| !it.contains(['\0', '\u{feff}'])) {
        let units = "\u{feff}".encode_utf16().chain(text.encode_utf16());
        assert_eq!(events, read(&units.flat_map(u16::to_le_bytes).collect::<Vec<_>>()));
    }
});
