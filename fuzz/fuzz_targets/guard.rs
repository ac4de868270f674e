//! An SMT-LIB script, as the guard of a test case. What we write of it must load again.
#![no_main]

use serde_json::json;
use tioco::TestCase;

libfuzzer_sys::fuzz_target!(|script: &str| {
    let file = json!({
        "SUT": {"output_ports": [{"name": "Cash", "parameters": [{"name": "n", "type": "Int"}]}]},
        "TESTCASE": {"states": [{"name": "start", "transitions": [{
            "name": "pay",
            "timed_guard": "(assert true)",
            "guard": script,
            "action": {"nature": "OBSERVATION", "port": "Cash", "parameters": ["paid"]},
            "verdict": "PASS",
        }]}]},
    });
    match TestCase::from_json(&file.to_string()) {
        Ok(case) => drop(TestCase::from_json(&case.to_json()).unwrap()),
        Err(error) => drop(error.to_string()),
    }
});
