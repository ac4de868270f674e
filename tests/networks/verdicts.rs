//! Replays the interpreter's executions, correct and faulty, and checks the verdicts.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use tioco::{Model, Outcome, Settings, Specification, Verdict};

use crate::faults::{Fault, SOUND_EVENTS};
use crate::generate::large_sample;
use crate::interpreter::{Event, execution};
use crate::network::Network;
use crate::recording::{Behaviour, Stamps, TOLERANCE, in_units, trace};

const EVENTS: usize = 300;
const ALL_STAMPS: [Stamps; 3] = [Stamps::Exact, Stamps::Jittered, Stamps::Linked];
/// A replay that takes longer is taken to hang.
const TIME_LIMIT: Duration = Duration::from_secs(300);

#[test]
fn correct_executions_are_never_failed() {
    check_correct_executions(0..2);
}

#[test]
fn late_faults_never_pass() {
    let [exact, _] = check_faulty_executions(0..2);
    assert!(exact.found > 0);
}

#[test]
#[ignore = "a large sample, for a release build"]
fn many_correct_executions_are_never_failed() {
    check_correct_executions(large_sample());
}

#[test]
#[ignore = "a large sample, for a release build"]
fn many_late_faults_are_found() {
    let [exact, jittered] = check_faulty_executions(large_sample());
    assert!(exact.found * 100 >= exact.placed * 95, "{exact:?}");
    // The aim is 95% here too, and is not met: these executions put so many inputs on the edges of
    // their windows that a quarter of the faults come while a doubt is still open. This bound only
    // keeps the share from falling.
    assert!(jittered.found * 100 >= jittered.placed * 70, "{jittered:?}");
}

/// How many faults were placed, and how many of them got FAIL.
#[derive(Debug, Default)]
struct Score {
    placed: usize,
    found: usize,
}

fn check_correct_executions(seeds: impl Iterator<Item = u64>) {
    let mut report = Report::default();
    for sample in seeds.map(|seed| Sample::new("correct", seed)) {
        let behaviour = Behaviour { events: sample.events.clone(), silent_until: None };
        for (stamps, strict) in ALL_STAMPS.into_iter().flat_map(|it| [(it, false), (it, true)]) {
            let (outcome, command) = sample.judge("correct", &behaviour, stamps, strict);
            let is_right = match outcome.verdict() {
                Verdict::Pass => true,
                verdict => stamps != Stamps::Exact && verdict.is_inconclusive(),
            };
            report.add(format!("{stamps:?}, strict {strict}"), &outcome, &command, is_right);
        }
    }
    report.finish();
}

/// Gives the scores with exact timestamps, and with the others.
fn check_faulty_executions(seeds: impl Iterator<Item = u64>) -> [Score; 2] {
    let mut report = Report::default();
    let mut scores: [Score; 2] = Default::default();
    for sample in seeds.map(|seed| Sample::new("faulty", seed)) {
        for fault in Fault::ALL {
            let Some(behaviour) = fault.placed(&sample.network, &sample.events, sample.seed) else {
                continue;
            };
            for stamps in ALL_STAMPS {
                let name = format!("{fault:?}");
                let (outcome, command) = sample.judge(&name, &behaviour, stamps, false);
                let verdict = outcome.verdict();
                let is_right = verdict.is_inconclusive()
                    || verdict.is_fail() && outcome.steps() > SOUND_EVENTS;
                report.add(format!("{stamps:?}, {name}"), &outcome, &command, is_right);
                let score = &mut scores[usize::from(stamps != Stamps::Exact)];
                score.placed += 1;
                score.found += usize::from(verdict.is_fail());
            }
        }
    }
    println!("exact, and with jitter: {scores:?}");
    report.finish();
    assert!(scores.iter().all(|it| it.placed > 0));
    scores
}

/// A network, with one execution of it.
struct Sample {
    seed: u64,
    network: Network,
    events: Vec<Event>,
    specification: Specification,
    /// Keeps the model and the traces after the test, so that a replay can be repeated by hand.
    folder: PathBuf,
}

impl Sample {
    fn new(test: &str, seed: u64) -> Self {
        let network = crate::generate::network(seed);
        let folder =
            PathBuf::from(format!("{}/networks/{test}-{seed}", env!("CARGO_TARGET_TMPDIR")));
        fs::create_dir_all(&folder).unwrap();
        fs::write(folder.join("model.xlia"), network.to_string()).unwrap();
        let model = Model::from_xlia(&network.to_string())
            .and_then(|it| it.with_uncontrollable(network.uncontrollable()))
            .unwrap_or_else(|error| panic!("{}: {error}", folder.display()));
        let events = execution(&network, seed, EVENTS);
        Self { seed, network, events, specification: Specification::from(&model), folder }
    }

    /// The outcome, and the command that gives it again.
    fn judge(
        &self,
        name: &str,
        behaviour: &Behaviour,
        stamps: Stamps,
        strict: bool,
    ) -> (Outcome, String) {
        let path = self.folder.join(format!("{name}-{stamps:?}.jsonl"));
        fs::write(&path, trace(&self.network, behaviour, stamps, self.seed)).unwrap();
        let tolerance = in_units(if stamps == Stamps::Exact { 0 } else { TOLERANCE });
        let command = format!(
            "tioco replay {} {} --uncontrollable {} --tolerance {tolerance}{}",
            self.folder.join("model.xlia").display(),
            path.display(),
            self.network.uncontrollable().join(","),
            if strict { " --strict" } else { "" },
        );
        let mut settings = Settings::default();
        settings.tolerance = Some(tolerance.parse().unwrap());
        settings.strict = strict;

        let (finished, wait) = mpsc::channel::<()>();
        let cancel = settings.cancel.clone();
        thread::spawn(move || {
            if wait.recv_timeout(TIME_LIMIT) == Err(RecvTimeoutError::Timeout) {
                cancel.cancel();
            }
        });
        let outcome = tioco::replay(&self.specification, &path, &settings).unwrap();
        drop(finished);
        assert!(!settings.cancel.is_cancelled(), "this hangs: {command}");
        (outcome, command)
    }
}

/// Counts the verdicts of each kind of trace, and lists those that are wrong.
#[derive(Default)]
struct Report {
    counts: BTreeMap<String, BTreeMap<String, usize>>,
    wrong: Vec<String>,
}

impl Report {
    fn add(&mut self, kind: String, outcome: &Outcome, command: &str, is_right: bool) {
        *self.counts.entry(kind).or_default().entry(outcome.verdict().to_string()).or_default() +=
            1;
        if !is_right {
            self.wrong.push(format!("{command}\n  {outcome}"));
        }
    }

    fn finish(self) {
        self.counts.iter().for_each(|(kind, counts)| println!("{kind}: {counts:?}"));
        assert!(self.wrong.is_empty(), "wrong verdicts:\n{}", self.wrong.join("\n"));
    }
}
