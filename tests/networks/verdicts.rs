//! Replays the interpreter's executions, correct and faulty, and checks the verdicts.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use tioco::{Model, Outcome, Settings, Specification, Verdict};

use crate::faults::{Fault, Faulty, SOUND_EVENTS};
use crate::generate::large_sample;
use crate::interpreter::{Event, Inputs, Message, execution};
use crate::network::Network;
use crate::recording::{Behaviour, CLOSE, Stamps, TOLERANCE, in_units, trace};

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
    assert!(check_faulty_executions(0..2, Inputs::OnEdges).exact.found > 0);
}

#[test]
#[ignore = "a large sample, for a release build"]
fn many_correct_executions_are_never_failed() {
    check_correct_executions(large_sample());
}

/// So many inputs are on an edge here that many faults come while a doubt is rightly open.
#[test]
#[ignore = "a large sample, for a release build"]
fn many_late_faults_are_found() {
    let Scores { exact, clear, .. } = check_faulty_executions(large_sample(), Inputs::OnEdges);
    assert!(exact.is_at_least(95) && clear.is_at_least(95), "{exact:?}, {clear:?}");
}

#[test]
#[ignore = "a large sample, for a release build"]
fn many_late_faults_are_found_where_inputs_are_spread() {
    let Scores { exact, jittered, .. } = check_faulty_executions(large_sample(), Inputs::Spread);
    assert!(exact.is_at_least(95) && jittered.is_at_least(95), "{exact:?}, {jittered:?}");
}

/// If some timing within the tolerance leaves an input unspecified, the system may do anything next.
/// Such timings are found by moving one event at a time, and judging with exact timestamps.
#[test]
#[ignore = "a large sample, for a release build"]
fn nothing_is_failed_just_after_an_input_that_may_be_unspecified() {
    const LENGTH: usize = 40;
    let mut report = Report::default();
    for sample in large_sample().map(|seed| Sample::new("doubted", seed, Inputs::OnEdges)) {
        let recorded = &sample.events[..LENGTH];
        for (moved, by) in (1..LENGTH - 1).flat_map(|it| [(it, TOLERANCE), (it, -TOLERANCE)]) {
            // Its neighbours move the other way, so that the durations change by as much as they can.
            let mut events = recorded.to_vec();
            events.iter_mut().for_each(|it| it.time = (it.time - by).max(0));
            events[moved].time = recorded[moved].time + by;
            let truth = Behaviour { events, silent_until: None };
            let Some(input) = sample.unspecified_input(&truth) else { continue };
            let mut events = recorded[..=input].to_vec();
            let (time, message) = (recorded[input].time + CLOSE + 1, Message::Output(0));
            events.push(Event { time, message, value: -7, ..recorded[input] });
            let behaviour = Behaviour { events, silent_until: None };
            let name = format!("{moved}{by:+}");
            let (outcome, command) = sample.judge(&name, &behaviour, Stamps::Lucky, false);
            report.add("doubted".into(), &outcome, &command, outcome.verdict().is_inconclusive());
        }
    }
    assert!(!report.counts.is_empty());
    report.finish();
}

/// How many faults were placed, and how many of them got FAIL.
#[derive(Debug, Default)]
struct Score {
    placed: usize,
    found: usize,
}

impl Score {
    fn add(&mut self, verdict: Verdict) {
        self.placed += 1;
        self.found += usize::from(verdict.is_fail());
    }

    fn is_at_least(&self, percent: usize) -> bool {
        self.placed > 0 && self.found * 100 >= self.placed * percent
    }
}

#[derive(Debug, Default)]
struct Scores {
    exact: Score,
    jittered: Score,
    /// With jitter, those faults that by the interpreter's own account no doubt need excuse.
    clear: Score,
}

fn check_correct_executions(seeds: impl Iterator<Item = u64>) {
    let mut report = Report::default();
    for sample in seeds.map(|seed| Sample::new("correct", seed, Inputs::OnEdges)) {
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

fn check_faulty_executions(seeds: impl Iterator<Item = u64>, inputs: Inputs) -> Scores {
    let (mut report, mut scores) = (Report::default(), Scores::default());
    for sample in seeds.map(|seed| Sample::new("faulty", seed, inputs)) {
        for fault in Fault::ALL {
            let faulty = fault.placed(&sample.network, &sample.events, sample.seed);
            let Some(Faulty { behaviour, is_in_doubt }) = faulty else { continue };
            for stamps in ALL_STAMPS {
                let name = format!("{fault:?}");
                let (outcome, command) = sample.judge(&name, &behaviour, stamps, false);
                let verdict = outcome.verdict();
                let is_right = verdict.is_inconclusive()
                    || verdict.is_fail() && outcome.steps() > SOUND_EVENTS;
                report.add(format!("{stamps:?}, {name}"), &outcome, &command, is_right);
                if stamps == Stamps::Exact {
                    scores.exact.add(verdict);
                    continue;
                }
                scores.jittered.add(verdict);
                if !is_in_doubt {
                    scores.clear.add(verdict);
                    if !verdict.is_fail() {
                        println!("missed: {command}\n  {outcome}");
                    }
                }
            }
        }
    }
    println!("{inputs:?}: {scores:?}");
    report.finish();
    assert!(scores.exact.placed > 0);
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
    fn new(test: &str, seed: u64, inputs: Inputs) -> Self {
        let network = crate::generate::network(seed);
        let folder = PathBuf::from(format!(
            "{}/networks/{test}-{inputs:?}-{seed}",
            env!("CARGO_TARGET_TMPDIR")
        ));
        fs::create_dir_all(&folder).unwrap();
        fs::write(folder.join("model.xlia"), network.to_string()).unwrap();
        let model = Model::from_xlia(&network.to_string())
            .and_then(|it| it.with_uncontrollable(network.uncontrollable()))
            .unwrap_or_else(|error| panic!("{}: {error}", folder.display()));
        let events = execution(&network, seed, EVENTS, inputs);
        Self { seed, network, events, specification: Specification::from(&model), folder }
    }

    /// The position of the input at which `behaviour`, with its true times, leaves the model.
    fn unspecified_input(&self, behaviour: &Behaviour) -> Option<usize> {
        let is_in_order = behaviour.events.is_sorted_by_key(|it| it.time);
        let (outcome, _) =
            is_in_order.then(|| self.judge("moved", behaviour, Stamps::Exact, false))?;
        let lines = trace(&self.network, behaviour, Stamps::Exact, self.seed);
        let messages = lines.lines().take(outcome.steps()).filter(|it| it.contains("port")).count();
        (outcome.verdict() == Verdict::InconclusiveInputUnspecified).then(|| messages - 1)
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
