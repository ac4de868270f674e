//! Lowers a syntax tree to a network: resolves names, checks types and composes statements.
//!
//! It works in this order:
//!
//! 1. `machine` declares the system and each machine or instance. An aggregate becomes one variable
//!    for each scalar in it (`resolved_type`).
//! 2. `connection` finds the rendezvous.
//! 3. `state` lowers each transition to an edge. Each statement becomes a [`Run`] over the values
//!    just before it, and `compose` chains the runs. Routines are inlined and loops are unrolled.
//!
//! For example, with `int a[2]`, the statement `a[i] := 7;` becomes:
//!
//! ```text
//! updates   a[0] := i == 0 ? 7 : a[0],  a[1] := i == 1 ? 7 : a[1]
//! mistake   the index is out of range, when i < 0 || i >= 2
//! ```
//!
//! A statement is taken apart by `statement`, `communication`, `loops` and `routine`; an expression
//! by `expression`, `operation`, `place`, `queue` and `domain`. `merge` and `selection` keep the
//! terms small, and `limits` bounds the work.

mod communication;
mod compose;
mod connection;
mod context;
mod declaration;
mod domain;
mod edge;
mod entry;
mod expression;
mod limits;
mod loops;
mod machine;
mod merge;
mod operation;
mod place;
mod queue;
mod resolved_type;
mod routine;
mod run;
mod scope;
mod selection;
mod state;
mod statement;
mod types;
mod value;

use std::collections::{BTreeMap, BTreeSet};

use super::syntax::{self, System};
use super::tokens::{Parsed, Tokens};
use crate::logic::{Term, Var};
use crate::model::front_end::{Constants, LoweredFile};
use crate::model::network::Variable;
use crate::model::port::Type;
use crate::text::Diagnostic;
use connection::{DeclaredPort, Rendezvous};
use limits::Allowance;
use machine::Instance;
use resolved_type::Enumeration;
use run::Run;
use scope::{Local, Named, Scope};

/// A parameter of a template, by the position of its name in the file.
type ParameterId = usize;

/// The network of `system`, with the values of `constants` in place of the declared ones.
pub(super) fn lower(
    system: &System<'_>,
    tokens: &Tokens<'_>,
    constants: &Constants,
) -> Parsed<LoweredFile> {
    // Each parameter is taken for a constant until a statement assigns it. Then we start again.
    let (mut varying, mut allowance) = (BTreeSet::new(), Allowance::default());
    loop {
        let mut lowering = Lowering {
            tokens,
            constants,
            system,
            allowance,
            varying_parameters: varying.clone(),
            declared: Declared { scopes: vec![Scope::default()], ..Declared::default() },
            position: Position::default(),
            now: Run::default(),
            enclosing: Vec::new(),
            warnings: Vec::new(),
        };
        let network = lowering.declare_system().and_then(|()| lowering.network());
        if lowering.varying_parameters.len() == varying.len() {
            let constant_names = lowering.declared.constant_names.into_iter().collect();
            return Ok(LoweredFile {
                network: network?,
                warnings: lowering.warnings,
                constant_names,
            });
        }
        (varying, allowance) = (lowering.varying_parameters, lowering.allowance);
    }
}

/// The state of the lowering. Each module adds the methods for its own part of the language.
///
/// `declare_system` is called first, and then `network`. The methods that lower a statement or an
/// expression add what it does to `now`. To lower something by itself, `apart` or `fork` pushes
/// `now` onto `enclosing`, and gives back the new run for `append` or `join` to add.
///
/// The body of a loop, a quantifier or a routine is lowered in two modes. It is *checked* once with
/// nothing known, so that an error is found even in code that never runs. It is then *unrolled*:
/// lowered again for each turn or call, with the values that are known there.
struct Lowering<'a> {
    tokens: &'a Tokens<'a>,
    constants: &'a Constants,
    system: &'a System<'a>,
    allowance: Allowance,
    /// The parameters that some statement assigns, and that are therefore variables.
    varying_parameters: BTreeSet<ParameterId>,
    declared: Declared<'a>,
    position: Position<'a>,
    /// What the statements that are being lowered have done so far.
    now: Run,
    /// The runs that wait for `now` to be added to them, from the outermost in.
    enclosing: Vec<Run>,
    warnings: Vec<Diagnostic>,
}

/// All that the model has declared so far.
#[derive(Default)]
struct Declared<'a> {
    /// The system's scope comes first.
    scopes: Vec<Scope<'a>>,
    machines: Vec<Instance<'a>>,
    enumerations: Vec<Enumeration<'a>>,
    variables: Vec<Variable>,
    /// The type of each variable, local ones included.
    types: BTreeMap<Var, Type>,
    /// The variables that count the elements of a queue. They never leave their type.
    queue_sizes: BTreeSet<Var>,
    /// The variables that stand for constants without a value.
    unknown_constants: BTreeSet<Var>,
    constant_names: BTreeSet<String>,
    ports: Vec<DeclaredPort<'a>>,
    rendezvous: Vec<Rendezvous>,
    /// How many fresh values each variable has been given.
    fresh_counts: BTreeMap<String, usize>,
    /// How many local variables and placeholders there have been.
    auxiliaries: usize,
}

/// Where in the model the lowering is.
#[derive(Default)]
struct Position<'a> {
    /// A position in [`Declared::scopes`].
    scope: usize,
    /// The local variables in sight, the innermost last.
    locals: Vec<Local<'a>>,
    /// The routines that are being inlined, each with the variables for its results.
    calls: Vec<(&'a syntax::Routine<'a>, Vec<Named>)>,
    /// Whether this is a copy of the body of a loop, a quantifier or a routine. Known values are
    /// then put in for variables, and branches that they rule out are skipped.
    is_unrolling: bool,
    /// Whether a body is only being checked, once and with nothing known. Its terms are dropped.
    is_checking: bool,
    /// How many conditions may keep this place from being reached.
    conditions: usize,
    /// While checking, each index that is not a constant, with the length of its array.
    indices: Vec<(Term, usize)>,
    /// While checking, a variable of each place that may be assigned and is still in sight.
    assigned: BTreeSet<Var>,
    /// How many `guard` statements have been lowered.
    guards: usize,
    /// The length of the last array whose end a constant index has passed.
    overrun: Option<usize>,
    depth: usize,
}
