//! Results as JUnit XML.

use std::time::Duration;

use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use super::terminal;
use crate::campaign::{Finished, Results, RunResult};
use crate::testcase::Verdict;
use crate::text::{Diagnostic, printable};

/// The start of the root element, by which a file is known to be ours.
pub(super) const MARK: &str = r#"<testsuites name="tioco""#;

pub(super) fn junit(results: &Results) -> Result<String, Diagnostic> {
    let shards = results.missing_shards.iter().map(|(campaign, shard)| {
        (campaign.as_str(), missing(&format!("{campaign} shard {shard}"), "this shard is missing"))
    });
    let mut suites: Vec<(&str, Vec<TestCase>)> = Vec::new();
    for (suite, mut case) in
        results.runs.iter().map(|run| (run.suite.as_str(), case(run))).chain(shards)
    {
        case.set_classname(text(suite));
        match suites.iter_mut().find(|(name, _)| *name == suite) {
            Some((_, cases)) => cases.push(case),
            None => suites.push((suite, vec![case])),
        }
    }
    let mut report = Report::new("tioco");
    for (name, cases) in suites {
        let mut suite = TestSuite::new(text(name));
        suite.set_time(cases.iter().filter_map(|case| case.time).sum()).add_test_cases(cases);
        report.add_test_suite(suite);
    }
    report.set_time(report.test_suites.iter().filter_map(|suite| suite.time).sum());
    report.to_string().map_err(Diagnostic::new)
}

/// Escapes what XML 1.0 cannot hold even as a reference: control characters, U+FFFE and U+FFFF.
pub(super) fn text(line: &str) -> String {
    printable(line).replace('\u{fffe}', r"\u{fffe}").replace('\u{ffff}', r"\u{ffff}")
}

/// The test case for a run or a shard with no result. It is an error, since a build that lost
/// results must not look green.
fn missing(name: &str, why: &str) -> TestCase {
    let mut status = TestCaseStatus::non_success(NonSuccessKind::Error);
    status.set_type("MISSING").set_message(why);
    TestCase::new(text(name), status)
}

/// The test case for a run. JUnit has no INCONCLUSIVE, so that becomes "skipped".
fn case(run: &RunResult) -> TestCase {
    let Some(finished @ Finished { last, earlier }) = &run.finished else {
        return missing(&run.name, "this run did not finish");
    };
    let verdict = last.outcome.verdict;
    let mut status = match verdict {
        Verdict::Pass => TestCaseStatus::success(),
        Verdict::Error => TestCaseStatus::non_success(NonSuccessKind::Error),
        _ if verdict.is_fail() => TestCaseStatus::non_success(NonSuccessKind::Failure),
        _ => TestCaseStatus::skipped(),
    };
    let styled = terminal::describe_run(&run.name, finished);
    let plain = anstream::adapter::strip_str(&styled).to_string();
    let description = plain.lines().map(text).collect::<Vec<_>>().join("\n");
    status.set_type(verdict.name()).set_message(text(&last.outcome.to_string()));
    status.set_description(&description);

    let mut case = TestCase::new(text(&run.name), status);
    let attempts = earlier.iter().chain([last]);
    case.set_time(attempts.map(|it| Duration::from_millis(it.milliseconds)).sum());
    case.add_properties(
        last.outcome.seed.map(|seed| quick_junit::Property::new("seed", seed.to_string())),
    );
    if verdict == Verdict::Pass {
        case.set_system_out(description);
    }
    case
}
