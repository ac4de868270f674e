//! The tester against one mutant, which `tioco serve` plays in virtual time.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tioco::{Settings, Specification, System};

use crate::model::Model;

const TIOCO: &str = env!("CARGO_BIN_EXE_tioco");

/// Above every deadline in the corpus. Waiting costs nothing in virtual time.
const TIME_OUT: i64 = 10_000;

/// Most walks are short, since a model may never come back to its start. Every fifth is long.
const WALK_STEPS: [usize; 5] = [20, 20, 20, 20, 200];

/// A model of the corpus, with its coverage test cases.
pub struct Original {
    pub name: String,
    pub text: String,
    pub model: Model,
    file: PathBuf,
    uncontrollable: Vec<String>,
    whole: Specification,
    cases: Vec<Specification>,
}

/// What came of some runs, which stop at the first FAIL or ERROR.
pub type Caught = Result<bool, String>;

impl Original {
    pub fn load(folder: &Path) -> Self {
        let file = folder.join("model.xlia");
        let purpose = fs::read_to_string(folder.join("purpose.json")).unwrap();
        let purpose: Value = serde_json::from_str(&purpose).unwrap();
        let uncontrollable: Vec<String> =
            serde_json::from_value(purpose["uncontrollable"].clone()).unwrap();
        let model =
            tioco::Model::load(&file).unwrap().with_uncontrollable(&uncontrollable).unwrap();
        Self {
            name: folder.file_name().unwrap().to_string_lossy().into(),
            text: crate::text::read_file(&file).unwrap(),
            model: Model::load(&file).unwrap().with_uncontrollable(&uncontrollable).unwrap(),
            whole: Specification::from(&model),
            cases: model.generate_cover().cases.iter().map(|it| (&it.case).into()).collect(),
            file,
            uncontrollable,
        }
    }

    /// A mutant's text as a model with the same roles.
    pub fn read(&self, mutant: &str) -> Model {
        Model::from_xlia(mutant).unwrap().with_uncontrollable(&self.uncontrollable).unwrap()
    }

    pub fn refuses(&self, trace: &Path) -> bool {
        tioco::replay(&self.whole, trace, &Settings::default()).unwrap().verdict().is_fail()
    }

    fn roles(&self) -> impl Iterator<Item = &str> {
        self.uncontrollable.iter().flat_map(|port| ["--uncontrollable", port])
    }

    fn serve(&self, mutant: &Path, seed: u64) -> String {
        let seed = seed.to_string();
        let words = ["exec", TIOCO, "serve", mutant.to_str().unwrap(), "--virtual-time"];
        shlex::try_join(words.into_iter().chain(["--seed", &seed]).chain(self.roles())).unwrap()
    }

    /// Runs every coverage test case once in each round.
    pub fn cover(&self, mutant: &Path, rounds: usize, first_seed: u64) -> Caught {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let cases = self.cases.iter().cycle().take(rounds * self.cases.len());
        for (seed, case) in (first_seed..).zip(cases) {
            let mut settings = Settings::default();
            (settings.seed, settings.virtual_time) = (seed, true);
            settings.time_out = Some(TIME_OUT.into());
            let system = System::exec(self.serve(mutant, seed));
            let outcome = runtime.block_on(tioco::run(case, &system, &settings));
            if is_caught(&outcome.verdict().to_string(), &outcome)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The last walk's recording stays beside the mutant.
    pub fn walk(&self, mutant: &Path, walks: usize, first_seed: u64) -> Caught {
        let results = mutant.with_file_name("results");
        for (seed, steps) in (first_seed..).zip(WALK_STEPS.iter().cycle().take(walks)) {
            fs::remove_dir_all(&results).ok();
            let output = Command::new(TIOCO)
                .arg("walk")
                .arg(&self.file)
                .args(["--virtual-time", "--no-shrink", "--json", "--duration", "1m"])
                .args([format!("--steps={steps}"), format!("--seed={seed}")])
                .args(["--exec", &self.serve(mutant, seed), "--out", results.to_str().unwrap()])
                .args(self.roles())
                .output()
                .unwrap();
            let result: Value = serde_json::from_slice(&output.stdout)
                .map_err(|_| String::from_utf8_lossy(&output.stderr).into_owned())?;
            if is_caught(result["verdict"].as_str().unwrap(), &result["reason"])? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

fn is_caught(verdict: &str, reason: &impl ToString) -> Caught {
    if verdict == "ERROR" { Err(reason.to_string()) } else { Ok(verdict.starts_with("FAIL")) }
}
