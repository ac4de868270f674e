//! XLIA beyond the subset that we read. It is refused by name, never skipped.

use super::Reader;
use super::tokens::{Parsed, Span};

/// The words that start a construct, and what the construct is called.
const CONSTRUCTS: &[(&[&str], &str)] = &[
    (&["struct", "class", "union", "choice"], "structs and unions"),
    (
        &["array", "vector", "rvector", "list", "set", "bag", "multiset", "["],
        "arrays and collections",
    ),
    (
        &["buffer", "fifo", "lifo", "multififo", "multilifo", "channel", "via"],
        "buffers and channels",
    ),
    (&["routine", "macro", "procedure", "fun", "lambda", "call", "invoke"], "routines"),
    (&["@routine", "@macro", "@procedure"], "routines"),
    (
        &["instance", "prototype", "model", "new", "@instance", "@prototype", "@model"],
        "instances of machines",
    ),
    (&["package", "import", "include", "@import", "@include"], "packages and imports"),
    (&["for", "while", "do", "break", "continue"], "loops"),
    (&["goto", "return", "exit"], "jumps"),
    (&["forall", "exists", "checksat"], "quantifiers and solver calls"),
    (&["newfresh"], "fresh values"),
    (&["char", "character", "message", "universal", "operator", "avmcode"], "values of this type"),
    (&["inout"], "ports that go both ways"),
    (&["input_enabled"], "machines that discard inputs"),
    (
        &["@enable", "@disable", "@ienable", "@idisable", "@abort", "@final"],
        "entry and exit actions",
    ),
    (
        &["@run", "@irun", "@rtc", "@schedule", "@xschedule", "@concurrency", "@moc"],
        "activities and schedules",
    ),
    (&["@trigger", "@guard", "@tguard", "@effect"], "sections within a transition"),
    (&["$time", "$delay", "$delta"], "the built-in clocks"),
    (&["&", "|", "^", "~"], "bitwise and scheduling operators"),
];

impl Reader<'_> {
    /// Fails if the next token starts something that we know and do not read.
    pub(super) fn refuse_beyond(&self) -> Parsed<()> {
        let token = self.tokens.peek();
        match CONSTRUCTS.iter().find(|(words, _)| words.contains(&token.text)) {
            Some((_, what)) => self.refuse(token.span(), &format!("{what} (`{}`)", token.text)),
            None => Ok(()),
        }
    }

    pub(super) fn refuse<T>(&self, span: Span, what: &str) -> Parsed<T> {
        self.tokens.fail(span, format!("{what} are not supported"))
    }

    /// Takes `sign`, or names what stands in its place.
    pub(super) fn expect(&mut self, sign: &str) -> Parsed<()> {
        self.tokens.expect(sign).or_else(|error| self.refuse_beyond().and(Err(error)))
    }
}
