//! A verdict, with its grounds.

use super::automaton::Automaton;
use super::expectation::Expectation;
use super::margins::Margins;
use super::occurrence::EventAction;
use crate::model::Direction;
use crate::testcase::Verdict;

/// The judge's last word on a trace: the verdict, and all that a report needs to explain it.
#[derive(Clone, Debug)]
pub(crate) struct Judgement {
    pub(crate) verdict: Verdict,
    pub(crate) reason: String,
    /// How many events were judged, including the one that settled the verdict.
    pub(crate) steps: usize,
    /// The length of the purpose.
    pub(crate) planned_steps: Option<usize>,
    /// The line of the trace that settled the verdict, if it was given.
    pub(crate) line: Option<usize>,
    /// The event that settled the verdict, in words.
    pub(crate) observed: Option<String>,
    /// The messages that were allowed at that point.
    pub(crate) expected: Vec<Expectation>,
    /// For each of several machines, its name and the states that it may have been in.
    pub(crate) machines: Vec<(String, String)>,
    /// What a FAIL takes for granted, in words.
    pub(crate) assumption: Option<String>,
    /// What a PASS leaves untested, in words.
    pub(crate) warning: Option<String>,
    /// The model's transitions that were surely taken.
    pub(crate) covered: Vec<String>,
    /// With a whole model, the transitions that are not in `covered`.
    pub(crate) uncovered: Vec<String>,
    pub(crate) margins: Margins,
}

/// Why `action` ends the run with `verdict`.
pub(super) fn reason(verdict: Verdict, action: &EventAction, automaton: &Automaton) -> String {
    let subject = match action {
        EventAction::Message { port, .. } => automaton.ports[*port].name.as_str(),
        EventAction::Invalid { why, from: Direction::Output } => {
            return format!("the system's message is not valid: {why}");
        }
        EventAction::Invalid { why, .. } if !verdict.is_fail() => {
            return format!("the input is not valid: {why}");
        }
        EventAction::Invalid { .. } => "the input",
        EventAction::Silence => "silence",
    };
    match verdict {
        Verdict::FailOutput => format!("{subject} is not allowed with these values at this time"),
        Verdict::FailDuration => "an output was due, and did not come in time".to_owned(),
        Verdict::InconclusiveOutput | Verdict::InconclusiveInputSpecified => {
            format!("{subject} is allowed here, but leaves the purpose")
        }
        Verdict::InconclusiveDuration => {
            "nothing came before the time-out, which is allowed here".to_owned()
        }
        Verdict::InconclusiveInputUnspecified => {
            format!("{subject} is not specified here, so the system may now do anything")
        }
        Verdict::InconclusiveStimulus => {
            format!("{subject} is not a stimulus that the test case would send here")
        }
        Verdict::InconclusiveTiming => {
            "it would be FAIL_DURATION, but the deadline is within the tolerance of the time-out"
                .to_owned()
        }
        Verdict::Error => format!(
            "the test case gives no verdict for {subject} here; `tioco check` lists such gaps"
        ),
        _ => format!("the test case ends here on {subject}"),
    }
}
