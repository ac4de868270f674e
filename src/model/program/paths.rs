//! Runs code along every path that its open conditions allow, and keeps the memory of one run.
//!
//! A condition on known values decides itself. One on open values forks the run: it goes on one
//! way, and the code is run again from the start to go the other.
//!
//! For example, with a held `n`, `if (n > 3) a = 1; else a = 2;` has two paths: one with the
//! condition `n <= 3` on which `a` is 2, and one with `n > 3` on which it is 1.

use rustc_hash::FxHashMap;

use super::code::{CellId, IntegerSpan, Role, SiteId};
use super::value::Value;
use super::{HELD, Program, extent};
use crate::logic::{Bounds, Relation, Term, Var};
use crate::model::effect::Mistake;

/// How many turns of loops and calls one guard or one move may take, along all its paths.
/// Each node of a term that is worked on counts as one.
const MAX_STEPS: usize = 1_000_000;
/// How many paths one guard or one move may have.
const MAX_PATHS: usize = 2048;

/// The run has met a mistake, which it has noted, and cannot go on.
pub(super) struct Halt;

/// What the runs of one piece of code share.
#[derive(Default)]
struct Exploration {
    /// For each run that is still to come, the way to take at each of its first forks.
    waiting: Vec<Vec<bool>>,
    paths: usize,
    steps: usize,
    max_steps: usize,
}

/// One run of a piece of code, along one path. [`explore`] makes one for each path, and `evaluate`
/// adds the methods that run the code. It never changes the configuration: what it assigns stays in
/// `written`, for the caller to collect.
pub(super) struct CodeRun<'a> {
    pub(super) program: &'a Program,
    /// The values of the variables. `None` while a constant is computed, which may read none.
    data: Option<&'a [i32]>,
    /// The cells that have been assigned.
    pub(super) written: FxHashMap<CellId, Value>,
    /// While there are `assumptions`, what each assignment has replaced.
    replaced: Vec<(CellId, Option<Value>)>,
    /// The conditions under which the code that is now running is run at all.
    assumptions: Vec<Term>,
    /// The path condition: under it the run comes this way, and meets no mistake.
    condition: Term,
    /// The ranges of the open variables that have been read.
    ranges: Vec<(Var, IntegerSpan)>,
    mistakes: Vec<Mistake>,
    /// What to blame for a mistake that has no site of its own.
    pub(super) site: SiteId,
    /// The way to take at each fork, in order. A run that gets beyond them adds its own.
    forks: Vec<bool>,
    forks_passed: usize,
    exploration: &'a mut Exploration,
}

/// How one run ended.
pub(super) struct Path<T> {
    pub(super) condition: Term,
    /// `None` if it halted.
    pub(super) result: Option<T>,
    pub(super) mistakes: Vec<Mistake>,
}

/// Every path of `code`. The steps that they take are added to `steps`.
pub(super) fn explore<T>(
    memory: (&Program, Option<&[i32]>),
    (site, steps): (SiteId, &mut usize),
    code: impl FnMut(&mut CodeRun<'_>) -> Result<T, Halt>,
) -> Vec<Path<T>> {
    explore_within(memory, (site, steps), MAX_STEPS, code)
}

/// As [`explore`]. The paths halt once they have taken more than `max_steps` between them.
pub(super) fn explore_within<T>(
    (program, data): (&Program, Option<&[i32]>),
    (site, steps): (SiteId, &mut usize),
    max_steps: usize,
    mut code: impl FnMut(&mut CodeRun<'_>) -> Result<T, Halt>,
) -> Vec<Path<T>> {
    let mut exploration = Exploration { max_steps, ..Exploration::default() };
    let (mut paths, mut next) = (Vec::new(), Some(Vec::new()));
    while let Some(forks) = next {
        let mut run = CodeRun {
            program,
            data,
            written: FxHashMap::default(),
            replaced: Vec::new(),
            assumptions: Vec::new(),
            condition: true.into(),
            ranges: Vec::new(),
            mistakes: Vec::new(),
            site,
            forks,
            forks_passed: 0,
            exploration: &mut exploration,
        };
        let result = code(&mut run).ok();
        paths.push(Path { condition: run.condition, result, mistakes: run.mistakes });
        next = exploration.waiting.pop();
    }
    *steps += exploration.steps;
    paths
}

/// The formula "`term` is in `span`".
pub(super) fn within(term: &Term, span: IntegerSpan) -> Term {
    term.between(&i64::from(span.low).into(), &i64::from(span.high).into())
}

impl CodeRun<'_> {
    pub(super) fn read(&mut self, id: CellId) -> Result<Value, Halt> {
        if let Some(value) = self.written.get(&id) {
            return Ok(value.clone());
        }
        let cell = &self.program.cells[id];
        let open = |position: usize| self.program.variables[position].0.term();
        match (cell.role, self.data) {
            (Role::Constant, _) => Ok(Value::Known(cell.initial)),
            (Role::Clock(position), Some(_)) => Ok(Value::Open(open(position))),
            (Role::Variable(position), Some(data)) if data[position] == HELD => {
                Ok(self.ranging(open(position), cell.span.hull(IntegerSpan::only(cell.initial))))
            }
            (Role::Variable(position), Some(data)) => Ok(Value::Known(data[position])),
            (_, Some(_)) => Ok(Value::Known(0)),
            (_, None) => Err(Halt),
        }
    }

    /// An open value that is known to be in `span`.
    pub(super) fn ranging(&mut self, term: Term, span: IntegerSpan) -> Value {
        if let Some(var) = term.as_var().filter(|var| self.ranges.iter().all(|it| it.0 != **var)) {
            self.ranges.push((var.clone(), span));
        }
        Value::Open(term)
    }

    /// Assigns to a cell, unchecked.
    pub(super) fn set(&mut self, cell: CellId, value: Value) {
        let old = self.written.insert(cell, value);
        if !self.assumptions.is_empty() {
            self.replaced.push((cell, old));
        }
    }

    /// Says that nothing will read `cells` before it assigns them again.
    pub(super) fn release(&mut self, cells: &std::ops::Range<CellId>) {
        self.replaced.retain(|(cell, _)| !cells.contains(cell));
    }

    /// Counts one turn of a loop, or one call.
    pub(super) fn step(&mut self) -> Result<(), Halt> {
        self.spend(1)
    }

    /// Counts work on `term`, which is as dear as it and the path are large.
    pub(super) fn work_on(&mut self, term: &Term) -> Result<(), Halt> {
        match term.as_value() {
            Some(_) => Ok(()),
            None => self.spend(term.size() + self.condition.size()),
        }
    }

    fn spend(&mut self, steps: usize) -> Result<(), Halt> {
        self.exploration.steps += steps;
        if self.exploration.steps <= self.exploration.max_steps {
            return Ok(());
        }
        Err(self.halt(self.site, |text| {
            format!(
                "`{text}` does not end within {MAX_STEPS} turns of its loops, which is the limit"
            )
        }))
    }

    /// The formula "the run is at this point".
    fn here(&self) -> Term {
        Term::and(self.assumptions.iter().chain([&self.condition]).cloned())
    }

    /// `formula`, or a truth value if that is plain at this point.
    pub(super) fn settled(&self, formula: &Term) -> Term {
        let formula = extent::settle(formula, &self.ranges);
        if formula.as_bool().is_some() {
            return formula;
        }
        let facts = self.here();
        let formula = Bounds::of(&facts).settle(&formula);
        let excludes = |formula: Term| Term::and([facts.clone(), formula]).is_false();
        match () {
            () if excludes(formula.clone()) => false.into(),
            () if excludes(formula.not()) => true.into(),
            () => formula,
        }
    }

    fn note(&mut self, when: Term, site: SiteId, what: impl FnOnce(&str) -> String) {
        let site = &self.program.sites[site];
        let when = Term::and([self.here(), when]);
        self.mistakes.push(Mistake { what: what(&site.text), line: site.line, when });
    }

    /// Notes a mistake at this point. `what` words it, given the text of the site.
    pub(super) fn halt(&mut self, site: SiteId, what: impl FnOnce(&str) -> String) -> Halt {
        self.note(true.into(), site, what);
        Halt
    }

    /// Goes on where `formula` holds, and notes a mistake where it does not.
    pub(super) fn require(
        &mut self,
        formula: &Term,
        site: SiteId,
        what: impl FnOnce(&str) -> String,
    ) -> Result<(), Halt> {
        self.work_on(formula)?;
        let formula = self.settled(formula);
        match formula.as_bool() {
            Some(true) => {}
            Some(false) => return Err(self.halt(site, what)),
            None => {
                self.note(formula.not(), site, what);
                self.narrow(&formula);
            }
        }
        Ok(())
    }

    /// Goes on only where `formula` holds.
    fn narrow(&mut self, formula: &Term) {
        let where_run = Term::and(self.assumptions.iter().cloned()).implies(formula);
        self.condition = Term::and([self.condition.clone(), where_run]);
    }

    /// Whether `value` is true on this path. If that is open, the run forks: this one goes on as if
    /// it were false, and another is queued for true.
    pub(super) fn decide(&mut self, value: &Value) -> Result<bool, Halt> {
        let formula = match value {
            Value::Known(value) => return Ok(*value != 0),
            Value::Open(_) => self.settled(&value.truth()),
        };
        if let Some(truth) = formula.as_bool() {
            return Ok(truth);
        }
        self.work_on(&formula)?;
        if self.forks_passed == self.forks.len() {
            self.exploration.paths += 1;
            if self.exploration.paths > MAX_PATHS {
                return Err(self.halt(self.site, |text| {
                    format!("`{text}` has more than {MAX_PATHS} outcomes, which is the limit")
                }));
            }
            // The way out of a loop goes first, so that the limit cuts off its longest runs.
            self.exploration.waiting.push([&self.forks[..], &[true]].concat());
            self.forks.push(false);
        }
        let truth = self.forks[self.forks_passed];
        self.forks_passed += 1;
        let taken = if truth { formula } else { formula.not() };
        self.condition = Term::and([self.condition.clone(), taken]);
        Ok(truth)
    }

    /// The integer that `value`, which is in `span`, is on this path. An open value forks the run
    /// by bisection, until each path has one integer.
    pub(super) fn known(&mut self, value: &Value, mut span: IntegerSpan) -> Result<i32, Halt> {
        if let Value::Known(value) = value {
            return Ok(*value);
        }
        while span.low < span.high {
            let middle = span.low + (span.high.abs_diff(span.low) / 2).cast_signed();
            let is_above = value.number().compare(Relation::Gt, &i64::from(middle).into());
            match self.decide(&is_above.into())? {
                true => span.low = middle + 1,
                false => span.high = middle,
            }
        }
        Ok(span.low)
    }

    /// Runs `code` as if only where `assumption` holds, with no fork on it. Each cell that it
    /// assigns becomes `assumption ? new : old`. `None` if it halts there.
    pub(super) fn assuming<T>(
        &mut self,
        assumption: &Term,
        code: impl FnOnce(&mut Self) -> Result<T, Halt>,
    ) -> Result<Option<T>, Halt> {
        let outer = std::mem::take(&mut self.replaced);
        self.assumptions.push(assumption.clone());
        let result = code(self).ok();
        if result.is_none() {
            self.narrow(&false.into());
        }
        self.assumptions.pop();
        let mut replaced = std::mem::replace(&mut self.replaced, outer);
        replaced.sort_by_key(|(cell, _)| *cell);
        replaced.dedup_by_key(|(cell, _)| *cell);
        for (cell, old) in replaced {
            let new = match old {
                Some(old) => self.written.insert(cell, old),
                None => self.written.remove(&cell),
            };
            if let Some(new) = new.filter(|_| result.is_some()) {
                let old = self.read(cell)?;
                self.set(cell, Term::ite(assumption, &new.number(), &old.number()).into());
            }
        }
        Ok(result)
    }
}
