//! What `tioco mutate` prints.

use std::collections::BTreeMap;
use std::path::Path;

use anstyle::{AnsiColor, Style};
use serde_json::{Value as Json, json};

use super::console::Console;
use crate::mutate::{Fate, Mutant, MutantResult, Score};
use crate::testcase::Verdict;
use crate::text::{counted, printable};
use crate::trace::Event;

/// How many of the last events of a trace are shown.
const SHOWN_EVENTS: usize = 6;

/// Prints each finding that needs attention as it comes, and the score at the end. Call
/// [`MutantReport::add`] with each result, and then [`MutantReport::conclude`].
pub(crate) struct MutantReport<'a> {
    console: &'a mut Console,
    file: &'a Path,
    /// Whether the mutants that are caught or conform are listed too.
    lists_all: bool,
    by_operator: BTreeMap<&'static str, Score>,
    total: Score,
    /// The first mutant that is worth a closer look.
    pub(crate) first_survivor: Option<usize>,
}

impl<'a> MutantReport<'a> {
    pub(crate) fn new(console: &'a mut Console, file: &'a Path, lists_all: bool) -> Self {
        let (by_operator, total) = Default::default();
        Self { console, file, lists_all, by_operator, total, first_survivor: None }
    }

    fn in_words(&self, Mutant { number, line, place, edit, .. }: &Mutant) -> String {
        printable(&format!("{number:4}  {}:{line}  {place}: {edit}", self.file.display()))
    }

    fn in_json(&self, Mutant { number, line, place, operator, edit, .. }: &Mutant) -> Json {
        let file = self.file.to_string_lossy();
        json!({"mutant": number, "file": file, "line": line, "place": place, "operator": operator, "edit": edit})
    }

    /// Prints a mutant that has not been examined, for `--list`.
    pub(crate) fn list(&mut self, mutant: &Mutant) {
        let line = if self.console.json {
            self.in_json(mutant).to_string()
        } else {
            self.in_words(mutant)
        };
        self.console.print(&format!("{line}\n"));
    }

    pub(crate) fn add(&mut self, MutantResult { mutant, fate }: &MutantResult) {
        self.total.add(fate);
        self.by_operator.entry(mutant.operator).or_default().add(fate);
        // Each fate counts as a verdict, so that the exit code follows as it does for a campaign.
        let (verdict, colour) = match fate {
            Fate::Caught(_) | Fate::Conforms => (Verdict::Pass, AnsiColor::Green),
            Fate::Missed(_) => (Verdict::FailOutput, AnsiColor::Red),
            Fate::Undecided => (Verdict::InconclusiveIncomplete, AnsiColor::Yellow),
            Fate::WronglyFailed(_) | Fate::Error(_) => (Verdict::Error, AnsiColor::Magenta),
        };
        self.console.verdicts.push(verdict);
        if verdict != Verdict::Pass {
            self.first_survivor.get_or_insert(mutant.number);
        }
        if self.console.json {
            let line = with_fate(self.in_json(mutant), fate);
            self.console.print(&format!("{line}\n"));
        } else if self.lists_all || verdict != Verdict::Pass {
            let style = colour.on_default().bold();
            self.console.say(format_args!(
                "{style}{:9}{style:#} {}",
                fate.name(),
                self.in_words(mutant)
            ));
            evidence(fate)
                .iter()
                .for_each(|it| self.console.say(format_args!("{:16}{}", "", printable(it))));
        }
    }

    /// Sums up. `picked` mutants were to be examined.
    pub(crate) fn conclude(&mut self, picked: usize) {
        let total = self.total;
        if total.total() > 1 {
            let bold = Style::new().bold();
            let heading = "kind of fault  mutants  conform  caught  missed  undecided   score";
            self.console.say(format_args!("\n{bold}{heading}{bold:#}"));
            for (name, score) in self.by_operator.iter().chain([(&"all", &total)]) {
                self.console.say(row(name, score));
            }
            self.console.say(format_args!(
                "\nThe tests catch {} of {}.",
                total.caught,
                counted(total.faults(), "fault")
            ));
        }
        if total.undecided + total.errors > 0 {
            self.console.say("A mutant that is undecided, or ends in an error, counts as a fault that they miss.");
        }
        if total.wrongly_failed > 0 {
            let count = counted(total.wrongly_failed, "mutant");
            self.console.error(format_args!(
                "the tests fail {count} proved to conform: a stored test case is not of this model, or it is a bug in tioco"
            ));
        }
        if total.total() < picked {
            self.console.is_incomplete = true;
            self.console
                .warn(format_args!("interrupted after {} of {picked} mutants", total.total()));
        }
    }
}

fn row(name: &str, score: &Score) -> String {
    let share = match score.faults() {
        0 => "-".to_owned(),
        // It is rounded down, so that 100% means all.
        faults => format!("{:.1}%", (1000 * score.caught / faults) as f64 / 10.0),
    };
    let Score { caught, missed, undecided, conforming, wrongly_failed, errors } = score;
    let (conforming, undecided) = (conforming + wrongly_failed, undecided + errors);
    format!(
        "{name:13} {:8} {conforming:8} {caught:7} {missed:7} {undecided:10} {share:>7}",
        score.total()
    )
}

fn with_fate(mut line: Json, fate: &Fate) -> Json {
    line["result"] = fate.name().into();
    if let Some(ending) = fate.ending() {
        line["run"] = ending.run.as_str().into();
        line["verdict"] = ending.outcome.verdict.name().into();
        line["steps"] = ending.outcome.steps.into();
        line["reason"] = ending.outcome.reason.as_str().into();
    }
    if let Fate::Missed(witness) = fate {
        line["witness"] = witness.events.iter().map(Event::to_string).collect();
    }
    line
}

fn evidence(fate: &Fate) -> Option<String> {
    if let Fate::Missed(witness) = fate {
        let hidden = witness.events.len().saturating_sub(SHOWN_EVENTS);
        let last = witness.events[hidden..].iter().map(Event::to_string);
        let events: Vec<String> =
            (hidden > 0).then(|| "…".to_owned()).into_iter().chain(last).collect();
        return Some(format!(
            "it shows in {}: {}",
            counted(witness.events.len(), "event"),
            events.join(", ")
        ));
    }
    let ending = fate.ending()?;
    let outcome = &ending.outcome;
    Some(format!(
        "{} at step {} of {}: {}",
        outcome.verdict, outcome.steps, ending.run, outcome.reason
    ))
}
