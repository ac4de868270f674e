//! The variables of the judge's own, which it adds to those of a model or a test case.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use index_vec::IndexVec;

use crate::logic::{Sort, Var, VarKind};
use crate::model::{PortId, Ports};

/// The true time of the edge being taken.
pub(super) static NOW: LazyLock<Var> = LazyLock::new(|| Var::internal("t", Sort::Real));

/// The delay from the last message's timestamp to an event that is being chosen or described.
pub(super) static DELAY: LazyLock<Var> = LazyLock::new(|| Var::internal("delay", Sort::Real));

/// TM in a test case's guards. Each step gives it a value.
pub(super) static TIME_OUT: LazyLock<Var> = LazyLock::new(|| Var::internal("TM", Sort::Real));

/// A variable of every state: the true time of the last edge taken.
pub(super) static LAST: LazyLock<Var> = LazyLock::new(|| own_variable("last", 1));

/// A variable of every state: the true time of the latest event, or of the one being judged.
pub(super) static EVENT: LazyLock<Var> = LazyLock::new(|| own_variable("event", 2));

fn own_variable(name: &str, number: u64) -> Var {
    Var::new(name, Sort::Real).numbered(VarKind::Origin, number)
}

/// For each of `variables`, the numbered variable that stands for it in a store, which is quicker
/// to look up. A clock's stand-in holds its origin: the instant at which it was zero.
pub(super) fn numbered<'a>(
    variables: impl IntoIterator<Item = &'a Var>,
    clocks: &BTreeSet<Var>,
) -> BTreeMap<Var, Var> {
    let kind = |var| if clocks.contains(var) { VarKind::Origin } else { VarKind::Declared };
    let number = |(number, var): (u64, &'a Var)| (var.clone(), var.numbered(kind(var), number));
    (EVENT.number() + 1..).zip(variables).map(number).collect()
}

/// For each port, the variables that stand for the values of an event on it.
pub(super) fn arguments_of(ports: &Ports) -> IndexVec<PortId, Vec<Var>> {
    let argument = |(number, sort)| {
        Var::internal(format_args!("value{number}"), sort).numbered(VarKind::Auxiliary, number)
    };
    let of_port = |port: &crate::model::Port| {
        (1..).zip(port.parameters.iter().map(|it| it.of.sort)).map(argument).collect()
    };
    ports.iter().map(of_port).collect()
}
