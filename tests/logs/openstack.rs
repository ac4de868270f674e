//! A real log, which is beside the corpus.

use super::*;
use crate::common::{corpus, source};

#[test]
#[ignore = "needs the corpus"]
fn openstacks_instances_stop_within_16_seconds_and_one_not_within_15_6() {
    let log = corpus().with_file_name("logs").join("OpenStack_2k.log");
    let judge = |limit: &str| {
        let (scenario, limit) = (source("scenarios/openstack"), format!("STOP={limit}"));
        Scratch::new().tioco(&[
            "replay",
            &scenario,
            log.to_str().unwrap(),
            "--set",
            &limit,
            "--json",
        ])
    };
    assert_eq!(judge("16").exited(0).verdicts(), ["PASS"; 22]);

    let results = json_lines(&judge("15.6").exited(1).stdout);
    let others: Vec<_> = results.iter().filter(|it| it["verdict"] != "PASS").collect();
    let [late] = others[..] else { panic!("{others:?}") };
    assert!(late["session"].as_str().unwrap().starts_with("95960536"), "{late}");
    assert!(
        late["reason"].as_str().unwrap().starts_with("line 447: Stopped came 0.15 units too late"),
        "{late}"
    );
}
