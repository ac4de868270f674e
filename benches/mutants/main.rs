//! How many faults does the tester find? This mutates the corpus's models one edit at a time, and
//! tests each mutant against its original. It fails on an ERROR, and on a FAIL of a mutant that is
//! proved to conform.
//!
//! `TIOCO_CORPUS=DIR cargo bench --bench mutants -- --help` lists the options.

// The search for conformance needs symbolic steps, which are no part of the public API.
#[allow(dead_code, unused, reason = "the benchmark uses a part")]
#[path = "../../src"]
mod internals {
    pub mod logic;
    pub mod model;
    pub mod solver;
    pub mod symbolic;
    pub mod text;
}

mod conformance;
mod edits;
mod trial;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Mutex;
use std::time::Instant;
use std::{env, fs, thread};

use clap::Parser;
use conformance::{Class, Search};
use edits::Mutant;
#[cfg(test)]
use internals::symbolic;
use internals::{logic, model, solver, text};
use trial::{Caught, Original};

const KEPT: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/mutants");

/// Test the mutants of the corpus's models, and report the share that is caught.
#[derive(Parser)]
struct Options {
    /// Only the models with these names
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    models: Vec<String>,
    /// Only every Nth mutant, or with 1 all. Edits come in pairs, so an odd N is a fairer sample
    #[arg(long, value_name = "N", default_value = "3")]
    every: std::num::NonZeroUsize,
    /// How often each coverage test case is run, with different seeds
    #[arg(long, default_value_t = 5)]
    rounds: usize,
    /// How many walks a mutant gets: four of 20 steps, one of 200, and so on
    #[arg(long, default_value_t = 40)]
    walks: usize,
    /// The first seed
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Start no more mutants after this long
    #[arg(long, default_value = "30m")]
    limit: humantime::Duration,
    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
}

struct Finding<'a> {
    number: usize,
    model: &'a str,
    mutant: Mutant,
    class: Class,
    cover: Caught,
    walks: Caught,
}

impl Finding<'_> {
    fn is_caught(&self) -> bool {
        self.cover == Ok(true) || self.walks == Ok(true)
    }

    /// What must never happen.
    fn trouble(&self) -> Option<&str> {
        let error = self.cover.as_ref().and(self.walks.as_ref()).err().map(String::as_str);
        let is_false = self.class == Class::Conforms && self.is_caught();
        error.or(is_false.then_some("FAIL, though it is proved to conform"))
    }
}

fn main() -> ExitCode {
    let options = Options::parse();
    let Some(corpus) = env::var_os("TIOCO_CORPUS") else {
        eprintln!("set TIOCO_CORPUS to the corpus's folder");
        return ExitCode::from(2);
    };
    let originals = originals(Path::new(&corpus), &options.models);
    let mutants = originals.iter().flat_map(|original| {
        edits::mutants(&original.text, &original.model).into_iter().map(move |it| (original, it))
    });
    let work: Vec<_> = mutants.enumerate().step_by(options.every.get()).collect();
    let (planned, start) = (work.len(), Instant::now());
    fs::remove_dir_all(KEPT).ok();

    let (work, findings) = (Mutex::new(work.into_iter()), Mutex::new(Vec::new()));
    let next = || work.lock().unwrap().next().filter(|_| start.elapsed() < *options.limit);
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().unwrap().get() {
            let worker = || {
                while let Some((number, (original, mutant))) = next() {
                    let finding = examine(number, original, mutant, &options);
                    findings.lock().unwrap().push(finding);
                }
            };
            let builder = thread::Builder::new().stack_size(logic::STACK_BYTES);
            builder.spawn_scoped(scope, worker).unwrap();
        }
    });
    let mut findings = findings.into_inner().unwrap();
    findings.sort_by_key(|finding| finding.number);

    print_survivors(&findings);
    print_shares(&findings);
    println!("\n{} of {planned} mutants in {} s", findings.len(), start.elapsed().as_secs());
    println!("Those in doubt or missed are kept, by number, in {KEPT}");
    let is_sound = findings.iter().all(|finding| finding.trouble().is_none());
    let is_whole = planned > 0 && findings.len() == planned;
    if is_sound && is_whole { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// The corpus's models, each once: some folders differ only in their purposes.
fn originals(corpus: &Path, names: &[String]) -> Vec<Original> {
    let mut folders: Vec<PathBuf> =
        fs::read_dir(corpus).unwrap().map(|entry| entry.unwrap().path()).collect();
    folders.retain(|folder| folder.join("model.xlia").exists());
    folders.retain(|folder| names.is_empty() || names.iter().any(|name| folder.ends_with(name)));
    folders.sort();
    let mut originals: Vec<Original> = folders.iter().map(|it| Original::load(it)).collect();
    originals.dedup_by(|one, other| one.text == other.text);
    originals
}

fn examine<'a>(
    number: usize,
    original: &'a Original,
    mutant: Mutant,
    options: &Options,
) -> Finding<'a> {
    let folder = Path::new(KEPT).join(number.to_string());
    let (file, witness) = (folder.join("mutant.xlia"), folder.join("witness.jsonl"));
    fs::create_dir_all(&folder).unwrap();
    fs::write(&file, &mutant.text).unwrap();
    let class = solver::Solver::shared(|solver| {
        Search::new(&original.model, &original.read(&mutant.text), solver).classify(|trace| {
            fs::write(&witness, trace).unwrap();
            original.refuses(&witness)
        })
    });

    // One that conforms is only a check that nothing fails it, and would take the most time.
    let (rounds, walks) =
        if class == Class::Conforms { (1, 2) } else { (options.rounds, options.walks) };
    // Each mutant has its own seeds, so that one lucky seed does not count many times.
    let seed = options.seed + 1000 * number as u64;
    let (cover, walks) = (original.cover(&file, rounds, seed), original.walk(&file, walks, seed));
    let finding = Finding { number, model: &original.name, mutant, class, cover, walks };
    if finding.trouble().is_none() && (finding.is_caught() || class == Class::Conforms) {
        fs::remove_dir_all(&folder).unwrap();
    }
    finding
}

fn print_survivors(findings: &[Finding<'_>]) {
    for finding in findings.iter().filter(|it| !it.is_caught() || it.trouble().is_some()) {
        let class = match (finding.trouble(), finding.class) {
            (Some(trouble), _) => format!("TROUBLE ({trouble})"),
            (None, Class::Conforms) => "conforms".to_owned(),
            (None, Class::Differs(events)) => format!("MISSED, {events} events"),
            (None, Class::Undecided) => "UNDECIDED".to_owned(),
        };
        println!("{:4} {class:17} {} {}", finding.number, finding.model, finding.mutant);
    }
    println!(
        "
conforms   Proved: a symbolic search of both models closed, and found no trace that is refused.
MISSED     Proved not to conform, by a trace of that many events that `replay` fails.
UNDECIDED  Neither was proved, and no test failed it. It counts as a fault that was missed."
    );
}

fn print_shares(findings: &[Finding<'_>]) {
    let mut rows: BTreeMap<(u8, &str), Vec<&Finding<'_>>> = BTreeMap::new();
    for finding in findings {
        for row in [(0, finding.model), (1, finding.mutant.operator), (2, "all")] {
            rows.entry(row).or_default().push(finding);
        }
    }
    println!("\n{:33}{:^33}", "", "of the faulty, caught by");
    println!("{:13} mutants conform faulty  test cases      walks     either", "");
    for ((_, name), all) in rows {
        let faulty: Vec<_> = all.iter().filter(|it| it.class != Class::Conforms).collect();
        let share = |caught: fn(&Finding<'_>) -> bool| {
            let count = faulty.iter().filter(|it| caught(it)).count();
            format!("{count:3} {:5.1}%", 100.0 * count as f64 / faulty.len().max(1) as f64)
        };
        println!(
            "{name:13} {:7} {:7} {:6}  {} {} {}",
            all.len(),
            all.len() - faulty.len(),
            faulty.len(),
            share(|it| it.cover == Ok(true)),
            share(|it| it.walks == Ok(true)),
            share(|it| it.is_caught()),
        );
    }
}
