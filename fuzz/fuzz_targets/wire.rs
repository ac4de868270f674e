//! A mapping in TOML, a zero byte, and what a system sends; or only the last, on the default wire.
//! How the bytes are split on arrival must not matter.
#![no_main]

use tioco_adapters::fuzzing::{decode, encode};
use tioco_adapters::{Content, Mapping, Message};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let (declared, bytes) = match input.iter().position(|&byte| byte == 0) {
        Some(zero) => (&input[..zero], &input[zero + 1..]),
        None => (&[][..], input),
    };
    let Ok(mapping) = toml::from_slice::<Mapping>(declared) else { return };
    let received = decode(&mapping, bytes, usize::MAX);
    assert_eq!(received, decode(&mapping, bytes, 3));

    for it in received {
        let Content::Message(message) = it.content else { continue };
        drop(encode(&mapping, &message));
        for port in mapping.sends().unwrap_or_default().into_keys() {
            drop(encode(&mapping, &Message::new(port, message.args.clone())));
        }
    }
});
