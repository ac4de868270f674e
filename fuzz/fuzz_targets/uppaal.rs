//! An UPPAAL model, and after a zero byte its interface.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (xml, interface) = text.split_once('\0').unwrap_or((text, ""));
    if let Err(error) = tioco::Model::from_uppaal(xml, interface) {
        drop(error.to_string());
    }
});
