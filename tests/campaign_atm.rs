//! The campaign in `scenarios/atm`, against the real services.

mod common;

use std::collections::BTreeSet;
use std::path::Path;

use clap::ValueEnum;
use common::{Scratch, json_lines, read_json, source};
use tioco_atm::Fault;

#[test]
fn the_correct_atm_passes_and_every_transition_is_covered() {
    let scratch = Scratch::new();
    let mut command = scratch.command(&["run", &source("scenarios/atm"), "--json"]);
    let output = common::Output::from(command.env("PATH", "/usr/bin:/bin").output().unwrap());
    let mut covered = BTreeSet::new();
    for line in json_lines(&output.exited(0).stdout) {
        let result = Path::new(line["trace"].as_str().unwrap()).with_file_name("result.json");
        let result = read_json(scratch.path(result.to_str().unwrap()));
        covered.extend(result["covered"].as_array().unwrap().iter().map(ToString::to_string));
    }
    assert_eq!(covered.len(), 11, "{covered:?}");
}

#[test]
#[ignore = "needs about a minute"]
fn every_fault_is_caught() {
    let faults = Fault::value_variants().iter().filter(|fault| **fault != Fault::None);
    for fault in faults.filter_map(Fault::to_possible_value) {
        let set = format!("fault={}", fault.get_name());
        let output =
            Scratch::new().tioco(&["run", &source("scenarios/atm"), "--set", &set, "--fail-fast"]);
        assert_eq!(output.code, Some(1), "{set}\n{}", output.stdout);
    }
}
