//! Resolves the names and checks the types of an UPPAAL model, and makes a [`Network`] of it.
//!
//! Each process gets its own copy of its template's code, in which its constants are folded and its
//! reference parameters are what they refer to.
//!
//! `system` reads the system section and decides which processes there are, and `process` makes a
//! machine of each. `declaration` and `function` give cells and code to what is declared, with the
//! help of `types`, `expression` and `scope`. `ports` comes last, once the interface is read.

mod declaration;
mod expression;
mod function;
mod ports;
mod process;
mod resolved_type;
mod scope;
mod system;
mod types;

use std::collections::{BTreeSet, HashMap, HashSet};

use super::document::{Document, Unusable};
use super::interface::Signature;
use super::parser::{Parser, parse};
use super::source::{Extent, Parsed, Source};
use crate::model::front_end::Constants;
use crate::model::network::{Deadlines, Network};
use crate::model::program::Program;
use crate::model::program::code::{Site, SiteId};
use function::Effects;
pub(super) use process::TemplateSyntax;
use scope::Scopes;

/// What UPPAAL declares for every model.
const PRELUDE: &str = "
    const int INT8_MIN = -128, INT8_MAX = 127, UINT8_MAX = 255;
    const int INT16_MIN = -32768, INT16_MAX = 32767, UINT16_MAX = 65535;
    const int INT32_MIN = -2147483648, INT32_MAX = 2147483647;
    typedef int[INT8_MIN, INT8_MAX] int8_t;
    typedef int[0, UINT8_MAX] uint8_t;
    typedef int[INT16_MIN, INT16_MAX] int16_t;
    typedef int[0, UINT16_MAX] uint16_t;
    typedef int[INT32_MIN, INT32_MAX] int32_t;";
/// How many scopes are open throughout: the prelude, the model's declarations, and the system
/// section.
const OUTER_SCOPES: usize = 3;
/// How deeply code may nest, with the functions that it calls.
const MAX_NESTING: usize = 600;
/// The most work that reading a model may take. A node of an expression costs 1, as does a turn of
/// a loop that computes a constant.
const MAX_WORK: usize = 10_000_000;
/// The work of one location or edge.
const COST_OF_A_PART: usize = 50;

/// The state of the lowering. Each file adds the methods for its own part of the language.
///
/// Call [`Lowering::of_model`], then [`Lowering::add_ports`] if there is an interface, and then
/// take `network` and `program`. The two grow together, so that an edge, a location or a channel
/// has the same index in both. The network's edges have no effects or actions until
/// `Network::set_program` outlines them.
pub(super) struct Lowering<'a> {
    source: &'a Source<'a>,
    settings: &'a Constants,
    pub(super) network: Network,
    pub(super) program: Program,
    /// For each machine, the position of its template in the document.
    pub(super) made_from: Vec<usize>,
    /// Every name under which a constant can be given a value.
    pub(super) constant_names: BTreeSet<String>,
    scopes: Scopes,
    variable_names: HashSet<String>,
    /// The instances whose template cannot be used, each with the error to give if it is asked for.
    unusable_instances: Unusable,
    /// The site of each piece of text, so that the processes of a template share it.
    sites: HashMap<Extent, SiteId>,
    /// The name of the process that is being made.
    process: Option<String>,
    is_in_invariant: bool,
    /// What the function or the label at hand may assign.
    effects: Effects,
    /// How deeply the code at hand is nested, and the most since the start of its function.
    depth: usize,
    deepest: usize,
    work: usize,
}

impl<'a> Lowering<'a> {
    /// Lowers the prelude, the model's declarations and its system section, with every process.
    pub(super) fn of_model(
        source: &'a Source<'a>,
        (document, unusable): (&Document, &Unusable),
        settings: &'a Constants,
    ) -> Parsed<Self> {
        let (prelude, nothing) = (Source::new(PRELUDE), Constants::new());
        let mut first = Lowering::new(&prelude, &nothing);
        first.declare_in_new_scope(std::slice::from_ref(&(0..PRELUDE.len())))?;
        let mut lowering =
            Self { scopes: first.scopes, program: first.program, ..Self::new(source, settings) };
        lowering
            .declare_in_new_scope(&document.declarations)
            .map_err(|it| it.within("the declarations"))?;
        lowering.declare_in_new_scope(&[])?;
        lowering.system(document, unusable)?;
        Ok(lowering)
    }

    fn new(source: &'a Source<'a>, settings: &'a Constants) -> Self {
        Self {
            source,
            settings,
            network: Network::empty("system", Deadlines::OfInvariants),
            program: Program::default(),
            made_from: Vec::new(),
            constant_names: BTreeSet::new(),
            scopes: Scopes::default(),
            variable_names: HashSet::new(),
            unusable_instances: Unusable::new(),
            sites: HashMap::new(),
            process: None,
            is_in_invariant: false,
            effects: Effects::default(),
            depth: 0,
            deepest: 0,
            work: 0,
        }
    }

    /// Adds the ports of an interface, whose text is `source`.
    pub(super) fn add_ports(
        &mut self,
        source: &'a Source<'a>,
        signatures: &[Signature],
    ) -> Parsed<()> {
        self.source = source;
        self.sites.clear();
        signatures.iter().try_for_each(|it| self.ports(it))
    }

    fn declare_in_new_scope(&mut self, extents: &[Extent]) -> Parsed<()> {
        self.scopes.0.push(HashMap::new());
        for extent in extents {
            parse(self.source, extent, Parser::declarations)?
                .iter()
                .try_for_each(|it| self.declare(it))?;
        }
        Ok(())
    }

    fn site(&mut self, extent: &Extent) -> SiteId {
        let site =
            || Site { text: self.source.quoted(extent), line: self.source.line(extent.start) };
        *self.sites.entry(extent.clone()).or_insert_with(|| self.program.sites.push(site()))
    }

    fn spend(&mut self, work: usize, extent: &Extent) -> Parsed<()> {
        self.work += work;
        if self.work > MAX_WORK {
            let cause = format_args!(
                "reading the model takes more than {MAX_WORK} steps, which is the limit"
            );
            return self.source.fail(extent, cause);
        }
        Ok(())
    }

    /// Does `work` this many `levels` deeper. Code is run by recursion, so its depth has a limit.
    fn nested<T>(
        &mut self,
        extent: &Extent,
        levels: usize,
        work: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        self.spend(1, extent)?;
        self.depth += levels;
        self.deepest = self.deepest.max(self.depth);
        if self.depth > MAX_NESTING {
            let cause = format_args!(
                "with what it calls, this is nested more than {MAX_NESTING} deep, which is the limit"
            );
            return self.source.fail(extent, cause);
        }
        let result = work(self);
        self.depth -= levels;
        result
    }
}
