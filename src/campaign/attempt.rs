//! What came of one run, and the `result.json` that keeps it.

use std::path::{Path, PathBuf};
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::versioned_json::{self, FORMAT};
use crate::executor::{Outcome, TRACE_FILE};
use crate::text::Diagnostic;

pub(super) const CASE_FILE: &str = "testcase.json";
/// A walk's copy of its model.
pub(super) const MODEL_FILE: &str = "model.xlia";

/// The copy of the model in the folder of a walk.
pub(super) fn model_in(folder: &Path) -> PathBuf {
    let uppaal = folder.join(MODEL_FILE).with_extension("xml");
    if uppaal.is_file() { uppaal } else { folder.join(MODEL_FILE) }
}
/// Within a failed walk's folder, that of the short run which fails too.
pub(super) const SHORT_FOLDER: &str = "short";
const RESULT_FILE: &str = "result.json";

/// A run that has ended, with all its attempts. Only an INCONCLUSIVE attempt is tried again.
#[derive(Clone, Debug)]
pub(crate) struct Finished {
    /// The attempt whose verdict counts.
    pub(crate) last: Attempt,
    /// The INCONCLUSIVE ones before it, in order.
    pub(crate) earlier: Vec<Attempt>,
}

/// One try of a run: when it began, where its files are, and its outcome.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Attempt {
    /// The folder that holds the test case or the model, the trace, `wire.log`, and a `.stderr`
    /// file for each process. It is not stored, so that results can be moved.
    #[serde(skip)]
    pub(crate) folder: PathBuf,
    /// When it began, in RFC 3339; empty if that is not known.
    pub(crate) started: String,
    pub(crate) milliseconds: u64,
    /// Whether a whole model judged it, and not a test case.
    #[serde(default, rename = "walk", skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_walk: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) short: Option<Short>,
    #[serde(flatten, deserialize_with = "outcome")]
    pub(crate) outcome: Outcome,
}

/// What a failed walk was shrunk to.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Short {
    /// A line for the user, such as "a test case of 2 steps fails too: pay receipt".
    pub(crate) summary: String,
    /// The shell command that runs it again, from the folder in which the walk was started.
    pub(crate) command: String,
    #[serde(deserialize_with = "outcome")]
    pub(crate) outcome: Outcome,
}

/// Reads an outcome by way of a JSON value. Read directly, serde's flattening would lose the
/// fractions of a JSON that keeps its numbers exact.
fn outcome<'de, D: serde::Deserializer<'de>>(fields: D) -> Result<Outcome, D::Error> {
    let fields = serde_json::Value::deserialize(fields)?;
    serde_json::from_value(fields).map_err(serde::de::Error::custom)
}

impl Attempt {
    /// Times `run`, whose files go into `folder`.
    pub(crate) async fn timed<E>(
        folder: &Path,
        is_walk: bool,
        run: impl Future<Output = Result<Outcome, E>>,
    ) -> Result<Self, E> {
        let (started, began) = (versioned_json::now(), Instant::now());
        let outcome = run.await?;
        let milliseconds = began.elapsed().as_millis() as u64;
        Ok(Self { started, milliseconds, ..Self::untimed(folder, is_walk, outcome) })
    }

    /// An attempt whose start and length are not known.
    pub(super) fn untimed(folder: &Path, is_walk: bool, outcome: Outcome) -> Self {
        let (folder, started) = (folder.to_owned(), String::new());
        Self { folder, started, milliseconds: 0, is_walk, short: None, outcome }
    }

    /// The test case or the model that judged it.
    pub(crate) fn specification(&self) -> PathBuf {
        if self.is_walk { model_in(&self.folder) } else { self.folder.join(CASE_FILE) }
    }

    pub(crate) fn trace(&self) -> PathBuf {
        self.folder.join(TRACE_FILE)
    }

    /// For the short run of a failed walk: what judged it, its recording and its outcome.
    pub(crate) fn short_run(&self) -> Option<(PathBuf, PathBuf, &Outcome)> {
        let (Short { outcome, .. }, folder) =
            (self.short.as_ref()?, self.folder.join(SHORT_FOLDER));
        let is_case = outcome.planned_steps.is_some();
        let specification = if is_case { folder.join(CASE_FILE) } else { self.specification() };
        Some((specification, folder.join(TRACE_FILE), outcome))
    }
}

/// The content of `result.json`.
#[derive(Serialize, Deserialize)]
struct Stored {
    format: u64,
    name: String,
    #[serde(flatten)]
    last: Attempt,
    earlier_attempts: Vec<Attempt>,
}

/// The folder, within that of the `run`, of an attempt that was followed by another.
pub(super) fn attempt_folder(run: &Path, number: usize) -> PathBuf {
    run.join(format!("attempt-{number}"))
}

impl From<Attempt> for Finished {
    fn from(last: Attempt) -> Self {
        Self { last, earlier: Vec::new() }
    }
}

impl Finished {
    /// Stores the result of the run `name`. From then on the run counts as finished.
    pub(crate) fn write(&self, name: &str) -> Result<(), Diagnostic> {
        let Self { last, earlier } = self.clone();
        let stored =
            Stored { format: FORMAT, name: name.to_owned(), last, earlier_attempts: earlier };
        versioned_json::write_json(&self.last.folder.join(RESULT_FILE), &stored)
    }

    /// Reads the result in `folder`. It is `None` if the run `name` has not finished.
    pub(super) fn read(folder: &Path, name: &str) -> Result<Option<Self>, Diagnostic> {
        let path = folder.join(RESULT_FILE);
        if !path.exists() {
            return Ok(None);
        }
        let Stored { name: found, mut last, earlier_attempts: mut earlier, .. } =
            versioned_json::read_versioned(&path)?;
        if found != name {
            return Err(
                Diagnostic::new(format!("it is of `{found}`, not of `{name}`")).in_file(&path)
            );
        }
        last.folder = folder.to_owned();
        for (attempt, number) in earlier.iter_mut().zip(1..) {
            attempt.folder = attempt_folder(folder, number);
        }
        Ok(Some(Self { last, earlier }))
    }
}
