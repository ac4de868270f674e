//! One step of a packed store: it faces an event, takes in guards, and assigns.

use super::code::{Assignment, Code, Source};
use super::{MAX_SYMBOLS, PackedStore, Ticks, Time, Word};
use crate::logic::{Relation, Term};
use crate::symbolic::matrix::{self, Bound, FIRST_SCALE, Index, Matrix, ZERO};

/// A store that faces an event, and the store that is being made of it.
///
/// Call [`PackedStep::new`], then [`PackedStep::assume_since`] to keep time in order, then
/// [`PackedStep::truth`] or [`PackedStep::assume`] for each guard, and last [`PackedStep::assign`].
/// The store before the event never changes, so a step can be abandoned at any point.
///
/// A method that gives `None` cannot decide, and the step must then be taken on a
/// [`Store`](crate::symbolic::Store).
pub(crate) struct PackedStep<'a> {
    before: &'a PackedStore,
    /// Until [`PackedStep::assign`], only its matrix is in use.
    after: &'a mut PackedStore,
    arguments: &'a [Word],
    /// The number and the timestamp of the event.
    event: (u64, Ticks),
    /// What [`Code::Now`] stands for.
    now: Word,
}

/// Whole multiples of at most two symbols, plus a constant. A part with no multiple is unused.
#[derive(Default)]
struct Form {
    parts: [(Index, i64); 2],
    constant: i128,
}

/// Two indices, and the bounds from above and from below on their difference.
type Difference = ((Index, Index), [Bound; 2]);

impl<'a> PackedStep<'a> {
    /// `before`, facing the event with this number, whose true time is within `tolerance` of
    /// `stamp`.
    #[inline]
    pub(crate) fn new(
        (before, after): (&'a PackedStore, &'a mut PackedStore),
        (number, stamp, tolerance): (u64, Ticks, Ticks),
        arguments: &'a [Word],
    ) -> Self {
        let now = if tolerance.0 == 0 {
            after.matrix.copy_from(&before.matrix);
            Word::Number(ZERO, stamp)
        } else {
            let bounds = [stamp.0, -stamp.0].map(|it| (ZERO, Bound::new(it + tolerance.0, false)));
            after.matrix.extend_from(&before.matrix, bounds);
            Word::Number(before.matrix.size(), Ticks(0))
        };
        Self { before, after, arguments, event: (number, stamp), now }
    }

    /// Adds that the event is no earlier than the instant which the variable at `position` holds,
    /// and says whether anything is left.
    #[inline]
    pub(crate) fn assume_since(&mut self, position: usize) -> Option<bool> {
        order(&mut self.after.matrix, &self.before.values[position], &self.now)
    }

    /// Whether each of `formulas` surely fails at every instant from that which the variable at
    /// `position` holds up to the event.
    pub(crate) fn rules_out_since(&self, position: usize, formulas: &[Code]) -> bool {
        thread_local!(static SCRATCH: std::cell::RefCell<PackedStore> = Default::default());
        SCRATCH.with_borrow_mut(|after| {
            after.matrix.extend_from(&self.after.matrix, [(ZERO, Bound::NONE); 2]);
            let now = Word::Number(self.after.matrix.size(), Ticks(0));
            let is_between = order(&mut after.matrix, &self.before.values[position], &now)
                .and(order(&mut after.matrix, &now, &self.now));
            let unseen =
                PackedStep { before: self.before, after, arguments: &[], event: self.event, now };
            is_between.is_some() && formulas.iter().all(|it| unseen.truth(it) == Some(false))
        })
    }

    /// `Some(true)` if `formula` holds everywhere in the zone, and `Some(false)` if nowhere.
    pub(crate) fn truth(&self, formula: &Code) -> Option<bool> {
        match formula {
            Code::All(parts) => self.junction(true, parts),
            Code::Any(parts) => self.junction(false, parts),
            Code::Not(inner) => self.truth(inner).map(|it| !it),
            Code::Compare(form, relation, bound) => {
                let (indices, bounds) = self.difference(form, *relation, *bound)?;
                let is_within = self.after.matrix.truth_of(indices, bounds)?;
                Some(is_within != (*relation == Relation::Ne))
            }
            Code::Same(sides) => Some(self.value(&sides[0])? == self.value(&sides[1])?),
            Code::Choice(parts) => self.truth(self.chosen(parts)?),
            _ => Some(*self.word(formula)? == Word::Bool(true)),
        }
    }

    /// The truth of the conjunction of `parts` if `all` is set, and otherwise of their disjunction.
    fn junction(&self, all: bool, parts: &[Code]) -> Option<bool> {
        let mut result = Some(all);
        for part in parts {
            match self.truth(part) {
                Some(truth) if truth != all => return Some(truth),
                Some(_) => {}
                None => result = None,
            }
        }
        result
    }

    /// Narrows the zone to where `formula` holds, and says whether anything is left.
    ///
    /// `None` for a disjunction with several open parts, which would split the zone.
    pub(crate) fn assume(&mut self, formula: &Code) -> Option<bool> {
        match formula {
            Code::All(parts) => {
                for part in parts {
                    if !self.assume(part)? {
                        return Some(false);
                    }
                }
                Some(true)
            }
            Code::Any(parts) => {
                let (mut open, mut count) = (None, 0);
                for part in parts {
                    match self.truth(part) {
                        Some(true) => return Some(true),
                        Some(false) => {}
                        None => (open, count) = (Some(part), count + 1),
                    }
                }
                open.map_or(Some(false), |it| (count == 1).then(|| self.assume(it))?)
            }
            Code::Compare(form, relation, bound) if *relation != Relation::Ne => {
                let ((plus, minus), [above, below]) = self.difference(form, *relation, *bound)?;
                let matrix = &mut self.after.matrix;
                Some(matrix.constrain(plus, minus, above) && matrix.constrain(minus, plus, below))
            }
            Code::Choice(parts) => self.assume(self.chosen(parts)?),
            _ => self.truth(formula),
        }
    }

    /// Gives the new store its values, and projects away the symbols that none of them has.
    pub(crate) fn assign(self, assignment: &Assignment) -> Option<()> {
        let mut used = 1u64 << ZERO;
        self.after.values.clear();
        self.after.values.reserve_exact(assignment.0.len());
        for source in &assignment.0 {
            let value = match source {
                Source::Kept(position) => self.before.values[*position].clone(),
                Source::Computed(code) => self.value(code)?,
            };
            if let Word::Number(index, _) = value {
                used |= 1 << index;
            }
            self.after.values.push(value);
        }
        let Self { before, after, event: (number, stamp), .. } = self;
        let count = Some(used.count_ones() as usize).filter(|it| *it <= MAX_SYMBOLS)?;
        // A symbol's new index is the number of used indices below its old one.
        for value in &mut after.values {
            if let Word::Number(index @ 1.., _) = value {
                *index = (used & ((1 << *index) - 1)).count_ones() as Index;
            }
        }
        let mut kept = [ZERO; MAX_SYMBOLS];
        after.symbols.clear();
        after.symbols.reserve_exact(count - 1);
        for index in (1..after.matrix.size()).filter(|it| used >> it & 1 == 1) {
            let symbol = before.symbols.get(index - 1).cloned();
            after.symbols.push(symbol.unwrap_or(Time::Event(number, stamp)));
            kept[after.symbols.len()] = index;
        }
        after.matrix.retain(&kept[..count]);
        after.symbols_made = before.symbols_made + 1;
        Some(())
    }

    fn chosen<'c>(&self, [condition, then, otherwise]: &'c [Code; 3]) -> Option<&'c Code> {
        Some(if self.truth(condition)? { then } else { otherwise })
    }

    /// The value of a leaf: a constant, a variable, an argument or the instant of the step.
    #[inline]
    fn word<'c>(&'c self, code: &'c Code) -> Option<&'c Word> {
        match code {
            Code::Constant(word) => Some(word),
            Code::Variable(position) => Some(&self.before.values[*position]),
            Code::Argument(position) => self.arguments.get(*position),
            Code::Now => Some(&self.now),
            _ => None,
        }
    }

    fn value(&self, code: &Code) -> Option<Word> {
        match code {
            Code::Choice(parts) => self.value(self.chosen(parts)?),
            Code::Sum(..) | Code::Fraction(..) | Code::Floor(..) | Code::Apply(..) => {
                let Form { parts, constant } = self.form(code)?;
                match parts {
                    [(_, 0), (_, 0)] => Some(Word::Number(ZERO, Ticks(constant))),
                    [(index, 1), (_, 0)] | [(_, 0), (index, 1)] => {
                        Some(Word::Number(index, Ticks(constant)))
                    }
                    _ => None,
                }
            }
            _ => self.word(code).cloned().or_else(|| self.truth(code).map(Word::Bool)),
        }
    }

    /// What `form RELATION bound` says of the zone.
    #[inline]
    fn difference(&self, form: &Code, relation: Relation, bound: Ticks) -> Option<Difference> {
        let Form { parts, constant } = self.form(form)?;
        let (plus, minus, by) = match parts {
            [(_, 0), (_, 0)] => (ZERO, ZERO, 1),
            [(only, by), (_, 0)] | [(_, 0), (only, by)] => (only, ZERO, by),
            [(first, by), (second, opposite)] if by.checked_neg()? == opposite => {
                (first, second, by)
            }
            _ => return None,
        };
        let indices = if by > 0 { (plus, minus) } else { (minus, plus) };
        let limit = exact_quotient(bound.0 - constant, by.checked_abs()?)?;
        Some((indices, Bound::both_for(relation, limit)))
    }

    #[inline]
    fn form(&self, code: &Code) -> Option<Form> {
        let mut form = Form::default();
        self.add(&mut form, code, 1)?;
        matrix::admitted(form.constant).map(|_| form)
    }

    /// The value of `code` in billionths, if it has no symbol.
    fn number(&self, code: &Code) -> Option<i128> {
        self.form(code).filter(|it| it.parts.iter().all(|part| part.1 == 0)).map(|it| it.constant)
    }

    #[inline]
    fn add(&self, form: &mut Form, code: &Code, by: i64) -> Option<()> {
        match self.word(code) {
            Some(Word::Number(index, ticks)) => form.add(*index, ticks.0, by),
            Some(_) => None,
            None => self.add_compound(form, code, by),
        }
    }

    fn add_compound(&self, form: &mut Form, code: &Code, by: i64) -> Option<()> {
        let constant = match code {
            Code::Sum(parts, constant) => {
                for (part, factor) in parts {
                    self.add(form, part, by.checked_mul(*factor)?)?;
                }
                constant.0
            }
            Code::Choice(parts) => return self.add(form, self.chosen(parts)?, by),
            Code::Fraction(sum, divisor) => exact_quotient(self.number(sum)?, *divisor)?,
            Code::Floor(sum, divisor) => {
                self.number(sum)?.div_euclid(FIRST_SCALE * i128::from(*divisor)) * FIRST_SCALE
            }
            Code::Apply(operator, sides) => {
                let side = |it: usize| Some(Term::from(Ticks(self.number(&sides[it])?).number()));
                Ticks::of(Term::apply(*operator, &side(0)?, &side(1)?).as_number()?)?.0
            }
            _ => return None,
        };
        form.add(ZERO, constant, by)
    }
}

impl Form {
    /// Adds `by` times the sum of the symbol at `index` and `constant`.
    #[inline]
    fn add(&mut self, index: Index, constant: i128, by: i64) -> Option<()> {
        self.constant = match by {
            1 => self.constant.checked_add(constant)?,
            -1 => self.constant.checked_sub(constant)?,
            _ => self.constant.checked_add(constant.checked_mul(by.into())?)?,
        };
        if index != ZERO {
            let own = self.parts.iter().position(|it| it.0 == index);
            let part =
                &mut self.parts[own.or_else(|| self.parts.iter().position(|it| it.1 == 0))?];
            *part = (index, part.1.checked_add(by)?);
        }
        Some(())
    }
}

#[inline]
fn exact_quotient(dividend: i128, divisor: i64) -> Option<i128> {
    let divisor = i128::from(divisor);
    if divisor == 1 {
        Some(dividend)
    } else {
        (dividend % divisor == 0).then(|| dividend / divisor)
    }
}

/// Adds to `matrix` that `earlier` is not after `later`, and says whether anything is left.
#[inline]
fn order(matrix: &mut Matrix, earlier: &Word, later: &Word) -> Option<bool> {
    let (Word::Number(row, by), Word::Number(column, other)) = (earlier, later) else {
        return None;
    };
    Some(matrix.constrain(*row, *column, Bound::new(other.0 - by.0, false)))
}
