//! What came of a run or a replay.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::judge::{CoverageFigure, Expectation, Judgement};
use crate::testcase::Verdict;
use crate::text::{counted, printable, shortened};

/// A verdict, with what was observed and what was allowed. Its `Display` gives the reason in full.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    pub(crate) verdict: Verdict,
    pub(crate) reason: String,
    pub(crate) steps: usize,
    pub(crate) planned_steps: Option<usize>,
    /// The line of the trace that settled the verdict.
    pub(crate) line: Option<usize>,
    pub(crate) seed: Option<u64>,
    pub(crate) observed: Option<String>,
    pub(crate) expected: Vec<String>,
    /// What a FAIL takes for granted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) assumption: Option<String>,
    /// The model's transitions that were surely taken.
    pub(crate) covered: Vec<String>,
    /// With a whole model, all the others.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) uncovered: Vec<String>,
    /// With a walk, how much it has covered by each criterion.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) criteria: Vec<CoverageFigure>,
    /// How many fresh systems a walk went on with.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub(crate) restarts: u64,
    /// What else was found, where a replay kept going.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) later: Vec<Outcome>,
    /// The least distance from an event to an edge of its window, on a real clock.
    pub(crate) margin_ms: Option<f64>,
    /// The most that the tester was late in sending or in reading, on a real clock.
    pub(crate) lateness_ms: Option<f64>,
    pub(crate) warnings: Vec<String>,
}

impl Outcome {
    /// The verdict.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// How many events were judged, including the one that settled the verdict.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// Why the verdict is what it is, in one sentence.
    pub fn reason(&self) -> &str {
        &self.reason
    }

    /// The event that settled a verdict other than PASS, such as `Cash(51) after 0.25`.
    pub fn observed(&self) -> Option<&str> {
        self.observed.as_deref()
    }

    /// What was allowed in the place of that event.
    pub fn expected(&self) -> &[String] {
        &self.expected
    }

    /// The seed that decided a live run's stimuli.
    pub fn seed(&self) -> Option<u64> {
        self.seed
    }

    /// What did not change the verdict, but should be looked at.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The transitions that the system has surely taken.
    pub fn covered_transitions(&self) -> &[String] {
        &self.covered
    }

    /// With a whole model, all its other transitions.
    pub fn uncovered_transitions(&self) -> &[String] {
        &self.uncovered
    }

    /// How much a walk with no goal has covered, by each criterion. It is empty for any other run.
    pub fn coverage(&self) -> &[CoverageFigure] {
        &self.criteria
    }

    /// An ERROR with no steps, for a run that could not be judged at all.
    pub(crate) fn error(reason: impl fmt::Display) -> Self {
        Self {
            verdict: Verdict::Error,
            reason: reason.to_string(),
            steps: 0,
            planned_steps: None,
            line: None,
            seed: None,
            observed: None,
            expected: Vec::new(),
            assumption: None,
            covered: Vec::new(),
            uncovered: Vec::new(),
            criteria: Vec::new(),
            restarts: 0,
            later: Vec::new(),
            margin_ms: None,
            lateness_ms: None,
            warnings: Vec::new(),
        }
    }

    /// The reason, with the line, what was observed and what was expected.
    pub(crate) fn explanation(&self) -> String {
        let mut text =
            self.line.map_or_else(String::new, |line| format!("line {line}: ")) + &self.reason;
        if let Some(observed) = &self.observed {
            text += &format!("; observed {observed}");
        }
        if !self.expected.is_empty() {
            text += &format!("; expected {}", self.expected.join(", or "));
        }
        text.extend(self.assumption.iter().map(|it| format!("; this assumes {it}")));
        text.extend(
            self.later
                .iter()
                .map(|later| format!("; also {} at {}", later.verdict, later.explanation())),
        );
        text.extend(self.transitions_in_words().map(|coverage| format!("; covered {coverage}")));
        text
    }

    /// With a whole model, which of its transitions were taken.
    pub(crate) fn transitions_in_words(&self) -> Option<String> {
        let total = self.covered.len() + self.uncovered.len();
        let listed = |names: &[String]| shortened(&names.join(" "), 400);
        let count = format!("{} of {}", self.covered.len(), counted(total, "transition"));
        (self.planned_steps.is_none() && total > 0).then(|| {
            match (&self.covered[..], &self.uncovered[..]) {
                ([], _) | (_, []) => count,
                (covered, uncovered) => {
                    format!("{count}: {}; not {}", listed(covered), listed(uncovered))
                }
            }
        })
    }
}

fn is_zero(count: &u64) -> bool {
    *count == 0
}

impl From<Judgement> for Outcome {
    fn from(judgement: Judgement) -> Self {
        let mut expected: Vec<String> =
            judgement.expected.iter().map(ToString::to_string).collect();
        if !judgement.machines.is_empty() {
            expected = judgement
                .machines
                .iter()
                .flat_map(|it| allowed_by(it, &judgement.expected))
                .collect();
        }
        if expected.is_empty() && judgement.verdict.is_fail() {
            expected.push("no event: nothing is allowed here".to_owned());
        }
        Self {
            verdict: judgement.verdict,
            steps: judgement.steps,
            planned_steps: judgement.planned_steps,
            line: judgement.line,
            observed: judgement.observed,
            assumption: judgement.assumption,
            warnings: judgement.warning.into_iter().collect(),
            expected,
            covered: judgement.covered,
            uncovered: judgement.uncovered,
            ..Self::error(judgement.reason)
        }
    }
}

/// One line for each thing that a machine allows, or one to say that it allows nothing.
fn allowed_by((machine, states): &(String, String), expected: &[Expectation]) -> Vec<String> {
    let own = expected.iter().filter(|it| it.machine.as_ref() == Some(machine));
    let mut allowed: Vec<String> = own.map(ToString::to_string).collect();
    allowed.extend(allowed.is_empty().then(|| "no message".to_owned()));
    allowed.into_iter().map(|what| format!("{machine} in {states}: {what}")).collect()
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.verdict, printable(&self.explanation()))
    }
}
