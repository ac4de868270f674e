//! How many faults does the tester find? This runs `tioco mutate` on each model of a set, and adds
//! up the results. It fails on an ERROR, and on a FAIL of a mutant that is proved to conform.
//!
//! `cargo bench --bench mutants -- tuning` runs one set, and `-- --help` lists the options.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;
use std::{env, fs};

use clap::{Parser, ValueEnum};
use serde_json::Value;

const TIOCO: &str = env!("CARGO_BIN_EXE_tioco");
const MODELS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/models");

/// Test the mutants of a set of models, and report the share that is caught.
#[derive(Parser)]
struct Options {
    #[arg(default_value = "tuning")]
    set: Set,
    /// Only the models with these names
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    models: Vec<String>,
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// More options for `tioco mutate`, such as '--sample 50 --cover'
    #[arg(long, value_name = "OPTIONS", default_value = "", allow_hyphen_values = true)]
    with: String,
    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Set {
    /// The models in the folder that TIOCO_CORPUS names
    Corpus,
    /// The models on which the planner is tuned
    Tuning,
    /// The models on which it is not
    HeldOut,
}

struct Subject {
    name: String,
    file: PathBuf,
    uncontrollable: Vec<String>,
}

fn main() -> ExitCode {
    let options = Options::parse();
    let mut subjects = match (options.set, env::var_os("TIOCO_CORPUS")) {
        (Set::Tuning, _) => own_models("tuning"),
        (Set::HeldOut, _) => own_models("held-out"),
        (Set::Corpus, Some(corpus)) => corpus_models(Path::new(&corpus)),
        (Set::Corpus, None) => {
            eprintln!("set TIOCO_CORPUS to the corpus's folder");
            return ExitCode::from(2);
        }
    };
    subjects.retain(|it| options.models.is_empty() || options.models.contains(&it.name));
    let (start, mut is_sound) = (Instant::now(), !subjects.is_empty());
    // For each model, each kind of fault and the whole set: how many mutants met each fate.
    let mut rows: BTreeMap<(u8, String), BTreeMap<String, usize>> = BTreeMap::new();
    for subject in &subjects {
        let output = Command::new(TIOCO)
            .args(["mutate", "--json", &format!("--seed={}", options.seed)])
            .arg(&subject.file)
            .args(subject.uncontrollable.iter().flat_map(|port| ["--uncontrollable", port]))
            .args(options.with.split_whitespace())
            .stderr(Stdio::inherit())
            .output()
            .unwrap();
        is_sound &= matches!(output.status.code(), Some(0 | 1 | 3));
        for line in String::from_utf8_lossy(&output.stdout).lines() {
            let found: Value = serde_json::from_str(line).unwrap();
            let [result, operator, place, edit] =
                ["result", "operator", "place", "edit"].map(|key| found[key].as_str().unwrap());
            is_sound &= result != "error";
            if !matches!(result, "caught" | "conforms") {
                println!("{result:9} {} {} {place}: {edit}", subject.name, found["mutant"]);
            }
            for (order, name) in [(0, &*subject.name), (1, operator), (2, "all")] {
                *rows.entry((order, name.into())).or_default().entry(result.into()).or_default() +=
                    1;
            }
        }
    }
    println!("\n{:16} mutants conform  caught  missed undecided   score", "");
    for ((_, name), counts) in rows {
        let [conform, caught, missed, undecided] = ["conforms", "caught", "missed", "undecided"]
            .map(|it| counts.get(it).copied().unwrap_or(0));
        let all: usize = counts.values().sum();
        let score = 100.0 * caught as f64 / (all - conform).max(1) as f64;
        println!("{name:16} {all:7} {conform:7} {caught:7} {missed:7} {undecided:9} {score:6.1}%");
    }
    println!(
        "\nIn {} s. An undecided mutant counts as a fault that was missed.",
        start.elapsed().as_secs()
    );
    if is_sound { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> = fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()).collect();
    paths.sort();
    paths
}

fn name_of(path: &Path) -> String {
    path.file_stem().unwrap().to_string_lossy().into()
}

fn own_models(set: &str) -> Vec<Subject> {
    let subject =
        |file: PathBuf| Subject { name: name_of(&file), file, uncontrollable: Vec::new() };
    entries(&Path::new(MODELS).join(set)).into_iter().map(subject).collect()
}

/// Each model once: some folders differ only in their purposes.
fn corpus_models(corpus: &Path) -> Vec<Subject> {
    let subject = |folder: PathBuf| {
        let purpose: Value =
            serde_json::from_slice(&fs::read(folder.join("purpose.json")).ok()?).unwrap();
        let uncontrollable = serde_json::from_value(purpose["uncontrollable"].clone()).unwrap();
        Some(Subject { name: name_of(&folder), file: folder.join("model.xlia"), uncontrollable })
    };
    let mut subjects: Vec<Subject> = entries(corpus).into_iter().filter_map(subject).collect();
    subjects.dedup_by_key(|it| fs::read(&it.file).unwrap());
    subjects
}
