//! Says in words what a mutant changes in an edge.

use super::comparisons::Variant;
use crate::logic::{Term, Var};
use crate::model::{EdgeId, Network};
use crate::text::shortened;

/// A term with more characters than this is described by the part of it that changes.
const MAX_SHOWN: usize = 70;

pub(super) struct Wording<'a> {
    pub(super) network: &'a Network,
    pub(super) edge: EdgeId,
}

impl Wording<'_> {
    pub(super) fn name(&self, var: &Var) -> String {
        self.network.name_as_written(self.edge, var)
    }

    pub(super) fn term(&self, term: &Term) -> String {
        self.network.term_as_written(self.edge, term)
    }

    /// What has become of the condition that the model writes as `written`.
    pub(super) fn condition(&self, written: &str, variant: &Variant) -> String {
        let whole = self.term(&variant.whole);
        match whole.len() <= MAX_SHOWN {
            true => format!("`{}` becomes `{whole}`", shortened(written, 2 * MAX_SHOWN)),
            false => self.within(&format!("`{}`", shortened(written, MAX_SHOWN)), variant),
        }
    }

    /// What has become of one comparison within `what`.
    pub(super) fn within(&self, what: &str, Variant { old, new, .. }: &Variant) -> String {
        let [old, new] = [old, new].map(|it| shortened(&self.term(it), MAX_SHOWN));
        format!("in {what}, `{old}` becomes `{new}`")
    }
}
