//! Reads code to find what it may do to each variable, without running it.

use std::collections::BTreeSet;

use index_vec::IndexVec;

use super::code::{
    Argument, CellId, CodeOperator, Expression, FunctionId, IntegerSpan, Reference, Role, Statement,
};
use super::spans::is_indirect;
use super::variable_set::VariableSet;
use super::{EdgeCode, Program};

/// What a function, an edge or an invariant does to the variables and clocks.
#[derive(Clone, Debug, Default)]
pub(super) struct Usage {
    /// The variables whose earlier values it may read.
    pub(super) reads: VariableSet,
    /// The variables that it may assign.
    pub(super) writes: VariableSet,
    /// The variables that it surely assigns.
    pub(super) overwrites: VariableSet,
}

/// What becomes of a value.
#[derive(Clone, Copy)]
enum Purpose {
    /// It is compared, or dropped.
    Tested,
    /// It is added to or copied into this cell.
    Stored(CellId),
    /// It steers: as an index, in the test of a loop, or in arithmetic that is not linear.
    Steering,
}

/// Reads the code of one program. Its functions come first, in their order.
pub(super) struct Reader<'a> {
    program: &'a Program,
    functions: IndexVec<FunctionId, Usage>,
    /// Of the code that is being read.
    usage: Usage,
    /// For each variable, the largest value that it is compared with if it is a clock. `None` if
    /// it is read in any other way.
    pub(super) largest: Vec<Option<i32>>,
    /// Each cell that is assigned, with a cell that the value is computed from.
    pub(super) flows: BTreeSet<(CellId, CellId)>,
    /// The cells that are read where their exact value steers: see [`Purpose::Steering`].
    pub(super) steering: BTreeSet<CellId>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(program: &'a Program) -> Self {
        let mut reader = Self {
            program,
            functions: IndexVec::new(),
            usage: Usage::default(),
            largest: vec![Some(0); program.variables.len()],
            flows: BTreeSet::new(),
            steering: BTreeSet::new(),
        };
        for function in &program.functions {
            reader.statement(&function.body);
            let usage = std::mem::take(&mut reader.usage);
            reader.functions.push(usage);
        }
        reader
    }

    pub(super) fn of_invariant(&mut self, invariant: Option<&Expression>) -> Usage {
        invariant.into_iter().for_each(|it| self.expression(it, Purpose::Tested));
        std::mem::take(&mut self.usage)
    }

    /// The outside assigns `given` before the edge, and reads `carried` after it.
    pub(super) fn of_edge(
        &mut self,
        edge: &EdgeCode,
        given: &[CellId],
        carried: &[CellId],
    ) -> Usage {
        given.iter().for_each(|cell| self.overwrite(*cell, 1));
        self.expression(&edge.guard, Purpose::Tested);
        edge.synchronisation.iter().for_each(|it| self.indices(&it.channel));
        for update in &edge.updates {
            self.expression(update, Purpose::Tested);
            match update {
                Expression::Assign { target: Reference::Fixed(cell), .. } => {
                    self.overwrite(*cell, 1)
                }
                Expression::Copy { target: Reference::Fixed(cell), size, .. } => {
                    self.overwrite(*cell, *size);
                }
                _ => {}
            }
        }
        carried.iter().for_each(|cell| self.read(&Reference::Fixed(*cell), 1, Purpose::Tested));
        std::mem::take(&mut self.usage)
    }

    fn variable(&self, cell: CellId) -> Option<usize> {
        match self.program.cells[cell].role {
            Role::Variable(position) | Role::Clock(position) => Some(position),
            _ => None,
        }
    }

    fn cells(&self, reference: &Reference, size: usize) -> Vec<CellId> {
        let whole = |first: CellId| (0..size).map(move |offset| first + offset);
        self.program.starts(reference).into_iter().flat_map(whole).collect()
    }

    fn overwrite(&mut self, first: CellId, size: usize) {
        for offset in 0..size {
            self.variable(first + offset)
                .into_iter()
                .for_each(|it| self.usage.overwrites.insert(it));
        }
    }

    /// Reads the expressions that say where `reference` leads.
    fn indices(&mut self, reference: &Reference) {
        match reference {
            Reference::Fixed(_) | Reference::Through(_) => {}
            Reference::Field(whole, _) => self.indices(whole),
            Reference::Element { array: inner, index: first, .. }
            | Reference::After(first, inner) => {
                self.expression(first, Purpose::Steering);
                self.indices(inner);
            }
            Reference::Choice(condition, both) => {
                self.expression(condition, Purpose::Tested);
                both.iter().for_each(|it| self.indices(it));
            }
        }
    }

    fn read(&mut self, reference: &Reference, size: usize, purpose: Purpose) {
        self.indices(reference);
        self.read_cells(&self.cells(reference, size), purpose, None);
    }

    /// `bound` is what a clock among `cells` is compared with, if that is all that is done with it.
    fn read_cells(&mut self, cells: &[CellId], purpose: Purpose, bound: Option<i32>) {
        for &cell in cells.iter().filter(|it| self.program.cells[**it].role != Role::Constant) {
            match purpose {
                Purpose::Tested => {}
                Purpose::Stored(target) => _ = self.flows.insert((target, cell)),
                Purpose::Steering => _ = self.steering.insert(cell),
            }
            let Some(variable) = self.variable(cell) else { continue };
            self.largest[variable] = self.largest[variable].zip(bound).map(|(a, b)| a.max(b));
            if !self.usage.overwrites.contains(variable) {
                self.usage.reads.insert(variable);
            }
        }
    }

    fn write(&mut self, reference: &Reference, size: usize) {
        for cell in self.cells(reference, size) {
            self.variable(cell).into_iter().for_each(|it| self.usage.writes.insert(it));
        }
    }

    /// Reads one side of a comparison.
    fn compared(&mut self, side: &Expression, other: &Expression, purpose: Purpose) {
        let purpose = if let Purpose::Steering = purpose { purpose } else { Purpose::Tested };
        let Expression::Read(reference) = side else { return self.expression(side, purpose) };
        let bound = Some(self.program.span_of(other).high).filter(|it| *it < IntegerSpan::ANY.high);
        self.indices(reference);
        self.read_cells(&self.cells(reference, 1), purpose, bound);
    }

    fn expression(&mut self, expression: &Expression, purpose: Purpose) {
        match expression {
            Expression::Constant(_) => {}
            Expression::Read(reference) => self.read(reference, 1, purpose),
            Expression::Not(inner) | Expression::Quantified(_, _, inner) => {
                self.expression(inner, purpose);
            }
            Expression::Binary(CodeOperator::Compare(_), operands, _) => {
                self.compared(&operands[0], &operands[1], purpose);
                self.compared(&operands[1], &operands[0], purpose);
            }
            Expression::Binary(operator, operands, _) => {
                let purpose =
                    if is_linear(*operator, &operands[1]) { purpose } else { Purpose::Steering };
                operands.iter().for_each(|it| self.expression(it, purpose));
            }
            Expression::Junction(_, parts) | Expression::Sequence(parts) => {
                parts.iter().for_each(|it| self.expression(it, purpose));
            }
            Expression::Choice(parts) => parts.iter().for_each(|it| self.expression(it, purpose)),
            Expression::Assign { target, operator, value, .. } => {
                let stored = match target {
                    Reference::Fixed(cell) if operator.is_none_or(|it| is_linear(it, value)) => {
                        Purpose::Stored(*cell)
                    }
                    _ => Purpose::Steering,
                };
                self.expression(value, stored);
                self.indices(target);
                if operator.is_some() {
                    let cells = self.cells(target, 1);
                    [stored, purpose].into_iter().for_each(|it| self.read_cells(&cells, it, None));
                }
                self.write(target, 1);
            }
            Expression::Copy { target, source, size, .. } => {
                self.read(source, *size, Purpose::Steering);
                self.indices(target);
                self.write(target, *size);
            }
            Expression::Same(left, right, size) => {
                [left, right].into_iter().for_each(|it| self.read(it, *size, purpose));
            }
            Expression::Call(id, arguments, _) => self.call(*id, arguments, purpose),
        }
    }

    fn call(&mut self, id: FunctionId, arguments: &[Argument], purpose: Purpose) {
        let function = &self.program.functions[id];
        for (argument, parameter) in arguments.iter().zip(&function.parameters) {
            match argument {
                Argument::Scalar(value) => self.expression(value, Purpose::Stored(*parameter)),
                Argument::Copy(source, size) => self.read(source, *size, Purpose::Steering),
                Argument::Address(reference, size, is_mutable) => {
                    self.read(reference, *size, Purpose::Steering);
                    if *is_mutable && !is_indirect(reference) {
                        self.write(reference, *size);
                    }
                }
            }
        }
        self.usage.reads.add_except(&self.functions[id].reads, &self.usage.overwrites);
        self.usage.writes.add(&self.functions[id].writes);
        self.read_cells(function.result.as_slice(), purpose, None);
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Do(expression) | Statement::Assert(expression, _) => {
                self.expression(expression, Purpose::Tested);
            }
            Statement::Block(statements) => statements.iter().for_each(|it| self.statement(it)),
            Statement::If(branches) => {
                for (condition, branch) in branches {
                    self.expression(condition, Purpose::Tested);
                    self.statement(branch);
                }
            }
            Statement::Loop { test, body, step, .. } => {
                self.expression(test, Purpose::Steering);
                self.statement(body);
                self.expression(step, Purpose::Tested);
            }
            Statement::Each(_, body) => self.statement(body),
            Statement::Clear(..) | Statement::Break | Statement::Continue | Statement::Return => {}
        }
    }
}

/// Whether the result of `operator` stays easy to reason about if its left operand is held.
fn is_linear(operator: CodeOperator, right: &Expression) -> bool {
    match operator {
        CodeOperator::Add
        | CodeOperator::Subtract
        | CodeOperator::Minimum
        | CodeOperator::Maximum => true,
        CodeOperator::Divide | CodeOperator::Remainder => matches!(right, Expression::Constant(_)),
        _ => false,
    }
}
