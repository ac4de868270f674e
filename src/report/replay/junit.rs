//! A replay as JUnit XML: a suite for each log, and a test case for each session that is kept.

use quick_junit::{NonSuccessKind, Property, Report, TestCase, TestCaseStatus, TestSuite};

use super::retention::{RetainedLog, RetainedReplay, RetainedSession, facts};
use crate::report::html::ResultClass;
use crate::report::junit::text;
use crate::text::{Diagnostic, counted};

const NAME: &str = "tioco replay";
/// The start of the root element, by which a file is known to be a replay's.
pub(super) const MARK: &str = r#"<testsuites name="tioco replay""#;

pub(super) fn junit(kept: &RetainedReplay) -> Result<String, Diagnostic> {
    let suite = |log: &RetainedLog| {
        let mut suite = TestSuite::new(text(&log.name));
        let counts = [("judged", log.judged), ("passed over", log.passed_over)];
        let property = |(what, count): (_, usize)| {
            Property::new(format!("{}s {what}", log.noun), count.to_string())
        };
        suite.add_properties(counts.map(property));
        suite
    };
    let mut suites: Vec<TestSuite> = kept.logs.iter().map(suite).collect();
    for session in &kept.sessions {
        if let Some(suite) = suites.get_mut(session.log) {
            suite.add_test_case(case(session, &kept.logs[session.log]));
        }
    }
    let mut rest = TestSuite::new("not listed");
    for (standing, count) in kept.unlisted(&kept.sessions) {
        let name = format!("{}: {}", counted(count, "more session"), standing.name());
        let mut status = status(standing);
        status.set_type(standing.name()).set_message(&name);
        rest.add_test_case(TestCase::new(name, status));
    }
    let mut report = Report::new(NAME);
    report.add_test_suites(suites.into_iter().chain([rest]).filter(|it| !it.test_cases.is_empty()));
    report.to_string().map_err(Diagnostic::new)
}

fn status(standing: ResultClass) -> TestCaseStatus {
    match standing {
        ResultClass::Pass => TestCaseStatus::success(),
        ResultClass::Fail => TestCaseStatus::non_success(NonSuccessKind::Failure),
        ResultClass::Inconclusive => TestCaseStatus::skipped(),
        ResultClass::Error | ResultClass::Missing => {
            TestCaseStatus::non_success(NonSuccessKind::Error)
        }
    }
}

fn case(session: &RetainedSession, log: &RetainedLog) -> TestCase {
    let outcome = &session.outcome;
    let rows = facts(session, log).into_iter().flat_map(|(label, lines)| {
        lines.into_iter().map(move |line| format!("{label:<8}  {}", text(&line)))
    });
    let mut status = status(session.standing());
    status.set_type(outcome.verdict.name());
    status.set_message(text(&format!("{}: {}", outcome.verdict, outcome.reason)));
    status.set_description(rows.collect::<Vec<_>>().join("\n"));
    let mut case = TestCase::new(text(&session.name), status);
    case.set_classname(text(&log.name));
    case
}
