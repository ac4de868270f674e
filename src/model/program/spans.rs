//! Bounds on what an expression can be, and where a reference can lead, whatever the state.

use super::Program;
use super::code::{CellId, CodeOperator, Expression, Fold, IntegerSpan, Reference, Role};
use crate::model::indices::ChannelId;

impl Program {
    /// The cells at which `reference` may start. There are none for a reference parameter, whose
    /// argument is accounted for at the call.
    pub(super) fn starts(&self, reference: &Reference) -> Vec<CellId> {
        match reference {
            Reference::Fixed(cell) => vec![*cell],
            Reference::Through(_) => Vec::new(),
            Reference::Field(whole, offset) => {
                self.starts(whole).into_iter().map(|it| it + *offset).collect()
            }
            Reference::Element { array, index, indices, stride, .. } => {
                let IntegerSpan { low, high } = self.span_of(index);
                let offsets = (low.max(indices.low)..=high.min(indices.high))
                    .map(|it| it.abs_diff(indices.low) as usize * stride);
                let elements = |first: CellId| offsets.clone().map(move |it| first + it);
                self.starts(array).into_iter().flat_map(elements).collect()
            }
            Reference::Choice(_, both) => {
                let mut starts: Vec<_> = both.iter().flat_map(|it| self.starts(it)).collect();
                starts.sort_unstable();
                starts.dedup();
                starts
            }
            Reference::After(_, result) => self.starts(result),
        }
    }

    /// The channels that `reference` may be, sorted.
    pub(crate) fn candidates(&self, reference: &Reference) -> Vec<ChannelId> {
        self.starts(reference).into_iter().filter_map(|it| self.channel_in(it)).collect()
    }

    /// The channel that `cell` is, if it is one.
    pub(super) fn channel_in(&self, cell: CellId) -> Option<ChannelId> {
        match self.cells[cell].role {
            Role::Channel(channel) => Some(channel),
            _ => None,
        }
    }

    /// A span that holds every value of `expression`, going by the types of what it reads.
    pub(super) fn span_of(&self, expression: &Expression) -> IntegerSpan {
        let of_cell = |cell: CellId| match &self.cells[cell] {
            cell if cell.role == Role::Constant => IntegerSpan::only(cell.initial),
            cell => cell.span.hull(IntegerSpan::only(cell.initial)),
        };
        let span = match expression {
            Expression::Constant(value) => Some(IntegerSpan::only(*value)),
            Expression::Read(reference) if !is_indirect(reference) => {
                self.starts(reference).into_iter().map(of_cell).reduce(IntegerSpan::hull)
            }
            Expression::Not(_)
            | Expression::Junction(..)
            | Expression::Same(..)
            | Expression::Quantified(Fold::All | Fold::Any, ..) => Some(IntegerSpan::TRUTH),
            Expression::Binary(operator, operands, _) => {
                combined(*operator, self.span_of(&operands[0]), self.span_of(&operands[1]))
            }
            Expression::Choice(parts) => {
                Some(self.span_of(&parts[1]).hull(self.span_of(&parts[2])))
            }
            Expression::Call(function, ..) => self.functions[*function].result.map(of_cell),
            _ => None,
        };
        span.unwrap_or(IntegerSpan::ANY)
    }
}

/// Whether `reference` may lead through a reference parameter.
pub(super) fn is_indirect(reference: &Reference) -> bool {
    match reference {
        Reference::Fixed(_) => false,
        Reference::Through(_) => true,
        Reference::Field(inner, _)
        | Reference::Element { array: inner, .. }
        | Reference::After(_, inner) => is_indirect(inner),
        Reference::Choice(_, both) => both.iter().any(is_indirect),
    }
}

/// `None` if no bound is known, or the result may wrap.
fn combined(operator: CodeOperator, left: IntegerSpan, right: IntegerSpan) -> Option<IntegerSpan> {
    let at_corners = |apply: fn(i32, i32) -> Option<i32>| {
        let corners = [left.low, left.high].map(|a| [right.low, right.high].map(|b| apply(a, b)));
        let mut spans = corners.into_iter().flatten().map(|it| it.map(IntegerSpan::only));
        let first = spans.next()??;
        spans.try_fold(first, |all, it| Some(all.hull(it?)))
    };
    match operator {
        CodeOperator::Add => at_corners(i32::checked_add),
        CodeOperator::Subtract => at_corners(i32::checked_sub),
        CodeOperator::Multiply => at_corners(i32::checked_mul),
        CodeOperator::Minimum => at_corners(|a, b| Some(a.min(b))),
        CodeOperator::Maximum => at_corners(|a, b| Some(a.max(b))),
        CodeOperator::Divide if !right.contains(0) => at_corners(i32::checked_div),
        CodeOperator::Divide => {
            let largest = left.low.checked_abs()?.max(left.high.checked_abs()?);
            Some(IntegerSpan { low: -largest, high: largest })
        }
        CodeOperator::Remainder => {
            let largest = (right.low.checked_abs()?.max(right.high.checked_abs()?) - 1).max(0);
            Some(IntegerSpan {
                low: left.low.clamp(-largest, 0),
                high: left.high.clamp(0, largest),
            })
        }
        CodeOperator::Compare(_) => Some(IntegerSpan::TRUTH),
        _ => None,
    }
}
