//! Fields that a rule tests and that no line of a log has.
//!
//! A rule with a mistyped field never fits, so its events are passed over, and a correct system seems
//! to have left them out.

use std::collections::BTreeSet;

use super::fields::Fields;
use super::rule::Rule;
use crate::logs::record::ReadingTally;
use crate::text::{Diagnostic, suggestion};

/// From how many lines, at the start of a log, the names for a suggestion are gathered.
const LINES_SAMPLED: usize = 1_000;

/// Give it each line with [`AbsentFields::note`], and then call [`AbsentFields::report`].
pub(super) struct AbsentFields<'a> {
    absent: Vec<&'a str>,
    /// The names of the fields that the first lines have.
    present: BTreeSet<String>,
    lines: usize,
}

impl<'a> AbsentFields<'a> {
    pub(super) fn of(rules: &'a [Rule]) -> Self {
        let tested = BTreeSet::from_iter(rules.iter().flat_map(Rule::tested_fields));
        Self { absent: tested.into_iter().collect(), present: BTreeSet::new(), lines: 0 }
    }

    pub(super) fn note(&mut self, line: &Fields<'_>) {
        self.absent.retain(|name| line.get(name).is_none());
        self.lines += 1;
        if !self.absent.is_empty() && self.lines <= LINES_SAMPLED {
            self.present.extend(line.names().into_iter().map(str::to_owned));
        }
    }

    /// A field may be rare, as that of an error is. So unless the log has one with nearly its name,
    /// it is mentioned only beside a verdict other than PASS.
    pub(super) fn report(&self, reading: &mut ReadingTally) {
        for name in self.absent.iter().filter(|_| self.lines > 0) {
            let nearest = suggestion(name, self.present.iter().map(String::as_str));
            let cause = format!("no line has the field `{name}`, which a rule of `events` tests");
            let list = if nearest.is_empty() { &mut reading.doubts } else { &mut reading.warnings };
            list.push(Diagnostic::new(cause + &nearest));
        }
    }
}
