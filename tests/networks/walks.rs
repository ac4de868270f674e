//! Walks random networks against `tioco serve`, which plays the same model and so is correct.

use crate::common::{Scratch, TIOCO};
use crate::generate::large_sample;

#[test]
fn a_served_network_is_never_failed() {
    check_walks(0..4, 30);
}

#[test]
#[ignore = "a large sample, for a release build"]
fn many_served_networks_are_never_failed() {
    check_walks(large_sample(), 60);
}

fn check_walks(seeds: impl Iterator<Item = u64> + Clone, steps: usize) {
    let mut passed = 0;
    for seed in seeds.clone() {
        let network = crate::generate::network(seed);
        let scratch = Scratch::new();
        scratch.write("model.xlia", network.to_string());
        let uncontrollable = network.uncontrollable().join(",");
        let both =
            format!("model.xlia --virtual-time --seed {seed} --uncontrollable {uncontrollable}");
        let walk = format!("walk {both} --steps {steps} --no-shrink --json --exec");
        let serve = format!("{TIOCO} serve {both}");
        let arguments: Vec<&str> = walk.split(' ').chain([serve.as_str()]).collect();
        let output = scratch.tioco(&arguments);
        // The exit codes are those of PASS and of INCONCLUSIVE.
        assert!(matches!(output.code, Some(0 | 3)), "seed {seed}: {output:?}\n{network}");
        passed += usize::from(output.code == Some(0));
    }
    println!("{passed} of {} walks got PASS, and the others INCONCLUSIVE", seeds.count());
    assert!(passed > 0);
}
