//! XLIA beyond the subset that we read. It is refused by name, never skipped.

use super::Parser;
use crate::model::xlia::tokens::Parsed;

/// The words that start a construct, and what the construct is called.
const CONSTRUCTS: &[(&[&str], &str)] = &[
    (&["union", "choice"], "unions"),
    (
        &["vector", "rvector", "list", "set", "bag", "multiset", "lifo", "multififo", "multilifo"],
        "collections other than a bounded `array` or `fifo`",
    ),
    (&["buffer", "channel", "via"], "buffers and channels"),
    (&["procedure", "@procedure", "fun", "lambda", "invoke"], "procedures and functions"),
    (&["new", "dynamic"], "machines that are created during a run"),
    (&["package", "import", "include", "@import", "@include"], "packages and imports"),
    (&["while", "do"], "loops"),
    (&["goto", "exit"], "jumps"),
    (&["checksat"], "solver calls"),
    (&["ctor"], "conversions"),
    (&["present", "absent"], "tests for a signal"),
    (&["char", "character", "message", "universal", "operator", "avmcode"], "values of this type"),
    (&["input_enabled"], "machines that discard inputs"),
    (&["timed#discrete"], "discrete clocks"),
    (
        &["@enable", "@disable", "@ienable", "@idisable", "@abort", "@iabort", "@final"],
        "entry and exit actions",
    ),
    (
        &["@run", "@irun", "@rtc", "@schedule", "@xschedule", "@concurrency", "@moc"],
        "activities and schedules",
    ),
    (&["@create", "@start", "@stop", "run", "schedule"], "activities and schedules"),
    (&["@trigger", "@guard", "@tguard", "@effect"], "sections within a transition"),
    (&["$time", "$delay", "$delta"], "the built-in clocks"),
    (&["&", "|", "^", "~"], "bitwise and scheduling operators"),
];

impl Parser<'_, '_> {
    /// Fails if the next token starts something that we know and do not read.
    pub(super) fn refuse_unsupported(&self) -> Parsed<()> {
        let token = self.tokens.peek();
        match CONSTRUCTS.iter().find(|(words, _)| words.contains(&token.text)) {
            Some((_, what)) => {
                self.tokens.refuse(token.span(), format_args!("{what} (`{}`)", token.text))
            }
            None => Ok(()),
        }
    }

    /// Takes `sign`, or names what stands in its place.
    pub(super) fn expect(&mut self, sign: &str) -> Parsed<()> {
        self.tokens.expect(sign).or_else(|error| self.refuse_unsupported().and(Err(error)))
    }
}
