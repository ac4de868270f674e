//! Seeded suggestions to the solver, which on its own would give the same dull solution each time.

use std::ops::Bound;

use rand::RngExt;
use rand::distr::{Alphabetic, Alphanumeric};
use rand::seq::{IndexedRandom, SliceRandom};
use rand_pcg::Pcg64Mcg;

use crate::logic::{Interval, Node, Number, Range, Relation, Sort, Term, Value, Var};

/// The random generator of all choices. A seed fixes its whole sequence.
pub(super) type Random = Pcg64Mcg;

/// How far a range without an end is explored, at most. Such a value often sets a time to wait.
const OPEN_SPAN: i64 = 100;

/// Conditions on `var` to try in turn, and whether the first is sure to be consistent with
/// `formula`.
pub(super) fn values(formula: &Term, var: &Var, random: &mut Random) -> (Vec<Term>, bool) {
    let is = |value: Term| var.term().equals(&value);
    match var.sort() {
        Sort::Bool => (vec![is(random.random::<bool>().into())], false),
        Sort::String => {
            let mut words: Vec<Value> = formula.strings().into_iter().collect();
            words.push(Value::String(word(random).into()));
            words.shuffle(random);
            (words.into_iter().take(3).map(|word| is(word.into())).collect(), false)
        }
        sort => match Range::of(formula, var).and_then(|range| range.0.choose(random).cloned()) {
            Some(interval) => (vec![is(number(&interval, sort, random).into())], true),
            None => {
                let first = roughly(formula, var, random).map(|it| is(it.into()));
                (first.into_iter().chain(near_a_constant(formula, var, random)).collect(), false)
            }
        },
    }
}

/// Letters of both cases and digits, which any protocol carries. It starts with a letter, so that
/// nothing takes it for a number.
fn word(random: &mut Random) -> String {
    let first = char::from(random.sample(Alphabetic));
    let length = random.random_range(3..12);
    std::iter::once(first).chain((0..length).map(|_| random.sample(Alphanumeric).into())).collect()
}

/// A likely value where the solutions are no intervals. Often the whole ones are, as when a
/// rational message goes into an integer variable.
fn roughly(formula: &Term, var: &Var, random: &mut Random) -> Option<Number> {
    let whole = Var::internal("whole", Sort::Int);
    let range = outline(&formula.with(var, &whole.term()), &whole)?;
    let interval = range.0.choose(random).filter(|it| it.low().or(it.high()).is_some())?;
    Some(number(interval, Sort::Int, random))
}

/// The range of `var` by those conjuncts of `formula` that are intervals. It holds all solutions,
/// and maybe more.
pub(super) fn outline(formula: &Term, var: &Var) -> Option<Range> {
    let is_plain = |it: &&Term| !it.is_quantified() && Range::of(it, var).is_some();
    Range::of(&Term::and(formula.conjuncts().iter().filter(is_plain).cloned()), var)
}

/// For each disjunction over several of `arguments`, mostly a wish that just one of its parts
/// holds. In `a > 5 or b > 5`, the boundary of `a` tests nothing while `b > 5` is true anyway.
pub(super) fn sole_causes(formula: &Term, arguments: &[Var], random: &mut Random) -> Vec<Term> {
    let sole_cause = |conjunct: &Term| {
        let Node::Or(causes) = conjunct.node() else { return None };
        let vars = conjunct.free_vars();
        let is_of_several = vars.len() > 1 && vars.iter().all(|var| arguments.contains(var));
        let chosen =
            causes.choose(random).filter(|_| is_of_several && random.random_ratio(3, 4))?;
        Some(Term::and(causes.iter().map(|it| if it == chosen { it.clone() } else { it.not() })))
    };
    formula.conjuncts().iter().filter_map(sole_cause).collect()
}

/// A number in `interval`. Half of the time it is at an edge, where off-by-one faults live.
pub(super) fn number(interval: &Interval, sort: Sort, random: &mut Random) -> Number {
    let span = Number::from(if random.random_ratio(2, 3) { OPEN_SPAN / 10 } else { OPEN_SPAN });
    let (low, high) = match (interval.low(), interval.high()) {
        (Some(low), Some(high)) => (low.clone(), high.clone()),
        (Some(low), None) => (low.clone(), low + &span),
        (None, Some(high)) => (high - &span, high.clone()),
        (None, None) => (-&span, span),
    };
    if low == high {
        return low;
    }
    let step = if sort == Sort::Int { Number::ONE } else { grain(&(&high - &low)) };
    let edge = |bound: &Bound<Number>, inwards: Number| match bound {
        Bound::Included(edge) => Some(edge.clone()),
        Bound::Excluded(edge) => Some(edge + &inwards),
        Bound::Unbounded => None,
    };
    let mut edges: Vec<Number> =
        edge(&interval.from, step.clone()).into_iter().chain(edge(&interval.to, -&step)).collect();
    if edges.is_empty() {
        edges.extend([-1, 0, 1].map(Number::from));
    }
    match edges.choose(random) {
        Some(edge) if random.random() => edge.clone(),
        _ => inside(&low, &high, &step, 5, random),
    }
}

/// A multiple of `step` that keeps `clear` percent of the way from both ends.
pub(super) fn inside(
    low: &Number,
    high: &Number,
    step: &Number,
    clear: i64,
    random: &mut Random,
) -> Number {
    let fraction = Number::ratio(random.random_range(10 * clear..=1000 - 10 * clear), 1000);
    ((high - low) * &fraction + low).round_to(step)
}

/// A step of which at least a hundred fit in the positive `width`.
pub(super) fn grain(width: &Number) -> Number {
    (width / &Number::from(100)).power_of_ten_below()
}

/// Ever wider conditions that put `var` near a constant of `formula`, to try in turn. They serve
/// where the solutions are no intervals, such as the multiples of 7.
fn near_a_constant(formula: &Term, var: &Var, random: &mut Random) -> Vec<Term> {
    let mut constants = vec![Number::ZERO];
    formula.walk(&mut |term| match term.node() {
        Node::Compare(form, _, bound) if form.mentions(var) => constants.push(bound.clone()),
        _ => {}
    });
    let mut pick = || constants.choose(random).cloned().unwrap_or_default();
    let (a, b) = (pick(), pick());
    let centre =
        inside(&a, &b, &Number::ONE, 0, random) + &Number::from(random.random_range(-10..=10));
    let around =
        |reach: i64| var.term().between(&(&centre - &reach.into()), &(&centre + &reach.into()));
    vec![
        around(0),
        around(10),
        around(OPEN_SPAN),
        var.term().compare(Relation::Ge, &(&centre).into()),
    ]
}
