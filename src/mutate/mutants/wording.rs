//! Shows the terms of an edge with the names that its author wrote.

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
    /// A value that is received or chosen goes by the variable that takes it, and a variable of the
    /// edge's own machine by its bare name.
    pub(super) fn name(&self, var: &Var) -> String {
        let updates = &self.network.edges[self.edge].effect.updates;
        let is_declared = self.network.variables.iter().any(|it| it.var == *var);
        let taker = updates.iter().find(|it| !is_declared && it.1.as_var() == Some(var));
        let name = taker.map_or(var, |it| it.0).name();
        let machine = &self.network.machines[self.network.machine_of(self.edge)].name;
        name.strip_prefix(&format!("{machine}.")).unwrap_or(name).to_owned()
    }

    pub(super) fn term(&self, term: &Term) -> String {
        term.substitute_by(&|var| Some(var.renamed(self.name(var)).term())).to_string()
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
