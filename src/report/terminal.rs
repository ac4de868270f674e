//! A result as people read it.

use std::fmt::Write;
use std::path::Path;

use anstyle::{AnsiColor, Style};

use super::coverage_figures;
use super::record::ResultRecord;
use crate::campaign::{Attempt, Finished};
use crate::executor::Outcome;
use crate::testcase::Verdict;
use crate::text::{counted, printable};

pub(super) fn style(verdict: Verdict) -> Style {
    let colour = match verdict {
        Verdict::Pass => AnsiColor::Green,
        Verdict::Error => AnsiColor::Magenta,
        _ if verdict.is_fail() => AnsiColor::Red,
        _ => AnsiColor::Yellow,
    };
    colour.on_default().bold()
}

/// A result as text: one line for a PASS, and its coverage. Any other verdict also says why, and
/// how to see it again.
pub(super) fn describe(record: &ResultRecord, earlier: &[Attempt]) -> String {
    let outcome = &record.outcome;
    // A walk's `coverage` row has the count already.
    let row = match outcome.criteria.is_empty() {
        true => ("covered", outcome.transitions_in_words().unwrap_or_default()),
        false => ("missed", coverage_figures::missed_transitions(outcome)),
    };
    describe_with(record, earlier, [row])
}

/// As [`describe`], for one of a campaign's runs. It has any short run, and does not list the
/// transitions that were taken.
pub(super) fn describe_run(name: &str, finished: &Finished) -> String {
    let short = finished.last.short.as_ref();
    let rows = [
        ("short", short.map(|it| it.summary.clone())),
        ("run it", short.map(|it| it.command.clone())),
    ];
    describe_with(
        &ResultRecord::of_run(name, finished),
        &finished.earlier,
        rows.map(|it| (it.0, it.1.unwrap_or_default())),
    )
}

fn describe_with(
    record: &ResultRecord,
    earlier: &[Attempt],
    more: impl IntoIterator<Item = (&'static str, String)>,
) -> String {
    let outcome = &record.outcome;
    let style = style(outcome.verdict);
    let mut text = format!(
        "{style}{}{style:#}  {}  {}\n",
        outcome.verdict,
        printable(&record.name),
        headline(outcome)
    );
    let mut row = |label: &str, value: &str| {
        for (index, line) in value.lines().enumerate() {
            writeln!(text, "  {:<8}  {}", if index == 0 { label } else { "" }, printable(line))
                .ok();
        }
    };
    if outcome.verdict != Verdict::Pass {
        row("reason", &outcome.reason);
        row("observed", &outcome.observed.as_deref().map(printable).unwrap_or_default());
        row(
            "expected",
            &outcome.expected.iter().map(|it| printable(it)).collect::<Vec<_>>().join("\n"),
        );
        row("assumes", &outcome.assumption.as_deref().map(printable).unwrap_or_default());
        for later in &outcome.later {
            row("also", &printable(&format!("{} at {}", later.verdict, later.explanation())));
        }
        row("timing", &timing(outcome).join(", "));
        if record.trace != Path::new("-") {
            row("replay", &printable(&record.replay_command()));
        }
    }
    row("earlier", &earlier.iter().map(attempt).collect::<Vec<_>>().join("\n"));
    more.into_iter().for_each(|(label, value)| row(label, &printable(&value)));
    row("coverage", &coverage_figures::shares(outcome));
    row("dead", &printable(&coverage_figures::dead_transitions(outcome)));
    text
}

fn attempt(Attempt { outcome, folder, .. }: &Attempt) -> String {
    let seed = outcome.seed.map_or_else(String::new, |seed| format!(", seed {seed}"));
    format!("{}{seed}, in {}", outcome.verdict, printable(&folder.to_string_lossy()))
}

fn headline(outcome: &Outcome) -> String {
    let at_a_step = outcome.observed.is_some();
    let mut facts = vec![match outcome.planned_steps.filter(|planned| *planned >= outcome.steps) {
        _ if outcome.verdict == Verdict::Pass => counted(outcome.steps, "step"),
        Some(planned) if at_a_step => format!("step {} of {planned}", outcome.steps),
        Some(planned) => format!("after {} of {}", outcome.steps, counted(planned, "step")),
        None if at_a_step => format!("step {}", outcome.steps),
        None => format!("after {}", counted(outcome.steps, "step")),
    }];
    facts.extend((outcome.restarts > 0).then(|| counted(outcome.restarts as usize, "restart")));
    facts.extend(outcome.line.map(|line| format!("line {line}")));
    facts.extend(outcome.seed.map(|seed| format!("seed {seed}")));
    if outcome.verdict == Verdict::Pass {
        facts.extend(timing(outcome));
    }
    facts.join(", ")
}

pub(super) fn timing(outcome: &Outcome) -> Vec<String> {
    let margin = outcome.margin_ms.map(|margin| format!("smallest margin {margin:.1} ms"));
    let lateness =
        outcome.lateness_ms.map(|lateness| format!("tester at most {lateness:.1} ms late"));
    margin.into_iter().chain(lateness).collect()
}

/// `3 PASS, 1 FAIL`, with the kinds that occurred.
pub(super) fn summary(verdicts: &[Verdict], missing: usize) -> String {
    let kinds = [Verdict::Pass, Verdict::FailOutput, Verdict::InconclusiveOutput, Verdict::Error];
    let part = |example: Verdict| {
        let (kind, style) = (example.kind(), style(example));
        let count = verdicts.iter().filter(|it| it.kind() == kind).count();
        (count > 0).then(|| format!("{count} {style}{kind}{style:#}"))
    };
    let missing = (missing > 0).then(|| format!("{missing} missing"));
    kinds.into_iter().filter_map(part).chain(missing).collect::<Vec<_>>().join(", ")
}
