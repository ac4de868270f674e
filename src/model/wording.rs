//! Shows the terms of an edge with the names that its author wrote.

use super::indices::EdgeId;
use super::network::Network;
use crate::logic::{Term, Var};

impl Network {
    /// A value that `edge` receives or chooses goes by the variable that takes it, and a variable of
    /// the edge's own machine by its bare name.
    pub(crate) fn name_as_written(&self, edge: EdgeId, var: &Var) -> String {
        let updates = &self.edges[edge].effect.updates;
        let is_declared = self.variables.iter().any(|it| it.var == *var);
        let taker = updates.iter().find(|it| !is_declared && it.1.as_var() == Some(var));
        let name = taker.map_or(var, |it| it.0).name();
        let machine = &self.machines[self.machine_of(edge)].name;
        name.strip_prefix(&format!("{machine}.")).unwrap_or(name).to_owned()
    }

    /// `term`, which is over the variables of `edge`, with each [by its name](Self::name_as_written).
    pub(crate) fn term_as_written(&self, edge: EdgeId, term: &Term) -> String {
        let written = |var: &Var| Some(var.renamed(self.name_as_written(edge, var)).term());
        term.substitute_by(&written).to_string()
    }
}
