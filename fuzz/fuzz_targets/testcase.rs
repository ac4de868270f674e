//! A whole test case. What we write of it must load again.
#![no_main]

use tioco::TestCase;

libfuzzer_sys::fuzz_target!(|text: &str| {
    match TestCase::from_json(text) {
        Ok(case) => drop(TestCase::from_json(&case.to_json()).unwrap()),
        Err(error) => drop(error.to_string()),
    }
});
