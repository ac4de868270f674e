//! A model.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Err(error) = tioco::Model::from_xlia(text) {
        drop(error.to_string());
    }
});
