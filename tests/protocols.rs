//! The scenarios for real protocols, against unmodified Mosquitto, nginx and curl.

mod common;

use common::{Scratch, json_lines, source};
use serde_json::Value;

/// A stalled tester can miss a window, which is INCONCLUSIVE, so it may try often.
fn campaign(scratch: &Scratch, scenario: &str, more: &[&str], code: i32) -> Vec<Value> {
    let scenario = source(&format!("scenarios/{scenario}"));
    let usual = ["run", &scenario, "--json", "--jobs", "1", "--retries", "10"];
    json_lines(&scratch.tioco(&[&usual, more].concat()).exited(code).stdout)
}

fn assert_passes(scenario: &str, purposes: usize) {
    let results = campaign(&Scratch::new(), scenario, &[], 0);
    assert_eq!(results.iter().filter(|it| it["verdict"] == "PASS").count(), purposes);
}

/// With one setting the purpose fails for this `reason`, and its recording fails in the same way.
fn assert_fails(scenario: &str, purpose: &str, setting: &str, reason: &str) {
    let scratch = Scratch::new();
    let failed =
        campaign(&scratch, scenario, &["--filter", purpose, "--set", setting, "--no-shrink"], 1)
            .remove(0);
    assert!(failed["reason"].as_str().unwrap().contains(reason), "{failed}");
    let trace = failed["trace"].as_str().unwrap();
    let judges = ["testcase.json", "model.xlia"].map(|it| trace.replace("trace.jsonl", it));
    let judge = judges.iter().find(|it| scratch.path(it).exists()).unwrap();
    let replayed = scratch.tioco(&["replay", judge, trace, "--json"]);
    let replayed = replayed.exited(1).result();
    assert_eq!((&replayed["verdict"], &replayed["steps"]), (&failed["verdict"], &failed["steps"]));
}

#[test]
fn the_scenarios_are_valid() {
    for scenario in ["mqtt", "nginx", "curl"] {
        let output = Scratch::new().tioco(&["check", &source(&format!("scenarios/{scenario}"))]);
        assert_eq!(output.exited(0).stderr, "", "{scenario}");
    }
}

#[test]
#[ignore = "needs mosquitto"]
fn mosquitto_passes_only_if_it_may_close_an_idle_client_late() {
    assert_passes("mqtt", 3);
    assert_fails("mqtt", "keep-alive", "LATE=100", "Closed");
}

#[test]
#[ignore = "needs nginx"]
fn nginx_passes_only_with_the_settings_of_its_model() {
    assert_passes("nginx", 4);
    assert_fails("nginx", "keepalive", "keepalive_timeout=1500ms", "Closed");
    assert_fails("nginx", "limit", "rate=1r/m", "observed TooMany");
    assert_fails("nginx", "proxy", "proxy_read_timeout=1500ms", "GatewayTimeout");
}

#[test]
#[ignore = "needs curl"]
fn curl_passes_only_if_it_backs_off() {
    assert_passes("curl", 3);
    assert_fails("curl", "back-off", "retry_delay=1", "too early");
}
