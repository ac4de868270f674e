//! Adds to a verdict's reason what only the links can know: why the system was not heard.

use std::io::ErrorKind;

use tioco_adapters::{Error, Links, Plan};

use super::outcome::Outcome;
use crate::testcase::Verdict;

/// Closes the links. If the verdict may be due to output that was held up, its reason says so.
pub(super) async fn close_and_explain(links: Links, outcome: &mut Outcome) {
    let explanation = match outcome.verdict {
        Verdict::FailDuration
        | Verdict::InconclusiveDuration
        | Verdict::InconclusiveTiming
        | Verdict::InconclusiveIncomplete
        | Verdict::Error => links.close_and_explain_silence().await,
        Verdict::FailOutput if outcome.reason.contains("too late") => {
            links.close_and_explain_delay().await
        }
        _ => return links.close().await,
    };
    outcome.reason.extend(explanation.map(|explanation| format!("; {explanation}")));
}

/// What to try after `error` in carrying out `plan`, as a line to append. It may be empty.
pub(super) fn opening_advice(error: &Error, plan: &Plan) -> String {
    let is_refused = matches!(error, Error::Connect { cause, .. } if cause.kind() == ErrorKind::ConnectionRefused);
    let unannounced = plan.processes.iter().rfind(|process| process.ready.is_none());
    match (is_refused, unannounced) {
        (true, Some(process)) => format!(
            "\nif `{}` needs longer to start, name a line that it prints once it listens, \
             with --ready REGEX or a scenario's `ready`",
            process.name
        ),
        (true, None) if !plan.processes.is_empty() => {
            "\ncheck that the system listens there, and does so by the time that --ready \
             or the scenario's `ready` is met"
                .to_owned()
        }
        _ => String::new(),
    }
}
