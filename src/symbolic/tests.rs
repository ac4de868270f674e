//! Holds zones and summaries equal to Z3, on random sequences of guards and assignments.

use std::sync::Arc;

use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::logic::arbitrary::{formula, formula_text, seeded};
use crate::logic::{Bindings, Number, Relation, Sort, Term, Var, VarKind};
use crate::solver::Solver;

fn variables() -> [Var; 5] {
    let sorts = [("i", Sort::Int), ("j", Sort::Int), ("x", Sort::Real), ("y", Sort::Real)];
    let [i, j, x, y] = sorts.map(|(name, sort)| Var::new(name, sort));
    [i, j, x, y, Var::new("z", Sort::Real)]
}

/// A store in which every variable may have any value. The reals are times, so that they split.
fn anything() -> Store {
    let symbol = |var: Var| {
        let kind = if var.sort() == Sort::Real { VarKind::InternalInstant } else { VarKind::Fresh };
        (var.clone(), var.numbered(kind, 0).term())
    };
    Store::new(variables().into_iter().map(symbol).collect())
}

/// The valuations of `stores`, as a formula whose other free variables are existential.
fn meaning(stores: &[Store]) -> Term {
    let one = |store: &Store| {
        let equations = store.bindings().into_iter().map(|(var, it)| var.term().equals(&it));
        Term::and(equations.chain([store.constraint.formula()]))
    };
    Term::or(stores.iter().map(one))
}

/// Mostly a bound on a difference, with a limit that may not fit the zone's scale.
fn guard() -> impl Strategy<Value = Term> {
    let relations =
        [Relation::Lt, Relation::Le, Relation::Eq, Relation::Ne, Relation::Ge, Relation::Gt];
    let limits = ["0", "1", "-2", "0.5", "1/3", "2.5", "-1/7", "1e-40"];
    let bound = (0..5usize, 0..7usize, select(relations.to_vec()), select(limits.to_vec()))
        .prop_map(|(plus, minus, relation, limit)| {
            let minus = variables().get(minus).map_or_else(|| 0.into(), Var::term);
            let limit: Number = limit.parse().unwrap();
            variables()[plus].term().minus(&minus).compare(relation, &limit.into())
        });
    let is_numeric = |it: &Term| !it.mentions_any(&|var| !var.sort().is_numeric());
    let other = formula_text().prop_map(|it| formula(&it)).prop_filter("numbers only", is_numeric);
    prop_oneof![
        6 => bound.clone(),
        2 => (bound.clone(), bound).prop_map(|(one, other)| Term::or([one, other])),
        1 => other,
    ]
}

fn update() -> impl Strategy<Value = Bindings> {
    let [i, j, x, y, z] = variables();
    let larger = Term::ite(&x.term().compare(Relation::Ge, &y.term()), &x.term(), &y.term());
    select(vec![
        Bindings::new(),
        Bindings::new(),
        [(x.clone(), y.term())].into(),
        [(y.clone(), z.term().plus(&1.into()))].into(),
        [(z.clone(), x.term().minus(&y.term()))].into(),
        [(z, larger)].into(),
        [(x.clone(), 0.into()), (y, x.term())].into(),
        [(i.clone(), j.term().plus(&2.into()))].into(),
        [(j, 1.into()), (x, i.term())].into(),
    ])
}

/// The stores after `steps`, and the formula that Z3 would have for them.
fn execute(steps: &[(Term, Bindings)], solver: &Solver) -> (Vec<Store>, Term) {
    let live: Arc<[Var]> = variables().into();
    let mut stores = vec![anything()];
    let (mut values, mut path) = (anything().bindings(), Term::from(true));
    for (guard, updates) in steps {
        let take = |store: &Store| {
            let cases =
                store.constraint.assuming(&store.residue(guard, &[]), solver).unwrap().into_iter();
            let updated = |it| store.updated(it, (updates, &[]), &live, solver).unwrap();
            cases.flat_map(updated).collect::<Vec<_>>()
        };
        stores = stores.iter().flat_map(take).collect();
        path = Term::and([path, guard.substitute(&values)]);
        let new: Bindings =
            updates.iter().map(|(var, it)| (var.clone(), it.substitute(&values))).collect();
        values.extend(new);
    }
    (stores, Term::and(values.iter().map(|(var, it)| var.term().equals(it)).chain([path])))
}

fn steps() -> impl Strategy<Value = Vec<(Term, Bindings)>> {
    // Half of the time an integer has few values, so that they are tried one by one.
    let first = select(vec!["true", "(<= 0 i 3)"]).prop_map(|it| (formula(it), Bindings::new()));
    let rest = prop::collection::vec((guard(), update()), 1..6);
    (first, rest).prop_map(|(first, rest)| [vec![first], rest].concat())
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn stores_allow_just_what_z3_does(steps in steps(), probes in prop::collection::vec((guard(), guard()), 4)) {
        Solver::shared(|solver| {
            let (stores, expected) = execute(&steps, solver);
            prop_assert_eq!(Ok(!stores.is_empty()), solver.satisfiable(&expected));
            for (one, other) in probes {
                let probe = Term::and([one, other]);
                let ours = stores.iter().any(|it| it.allows(&probe, &[], solver).unwrap());
                prop_assert_eq!(Ok(ours), solver.satisfiable(&Term::and([expected.clone(), probe])));
            }
            Ok(())
        })?;
    }

    /// Checked on the valuations that Z3 finds under some probes.
    #[test]
    fn inclusion_and_merging_lose_and_invent_nothing(
        shared in steps(), one in guard(), other in guard(), probes in prop::collection::vec(guard(), 3),
    ) {
        Solver::shared(|solver| {
            let ending_in = |last: &Term| execute(&[&shared[..], &[(last.clone(), Bindings::new())]].concat(), solver).0;
            let stores = [ending_in(&one), ending_in(&other)].concat();
            let is_within = |inner: &[Store], outer: &[Store]| probes.iter().all(|probe| {
                let point = solver.solve(&Term::and([meaning(inner), probe.clone()]), &variables()).unwrap();
                point.is_none_or(|it| solver.satisfiable(&meaning(outer).substitute(&it)) == Ok(true))
            });
            for pair in stores.iter().take(3).flat_map(|a| stores.iter().rev().take(3).map(move |b| [a.clone(), b.clone()])) {
                let [a, b] = &pair;
                prop_assert!(a.includes(a, solver));
                prop_assert!(!a.includes(b, solver) || is_within(&pair[1..], &pair[..1]));
                if let Some(union) = a.merged_with(b, Merging::Exact).map(|it| [it]) {
                    prop_assert!(is_within(&union, &pair) && is_within(&pair, &union));
                }
                prop_assert!(a.merged_with(b, Merging::Hull).is_none_or(|it| is_within(&pair, &[it])));
            }
            Ok(())
        })?;
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn outlines_rule_out_no_inclusion_and_no_merge(one in time_bounds(), other in time_bounds()) {
        Solver::shared(|solver| {
            let (Some(a), Some(b)) = (of_instants(&one, solver), of_instants(&other, solver)) else {
                return Ok(());
            };
            prop_assert!(a.outline().may_include(&b.outline()) || !a.includes(&b, solver));
            let is_merged = a.merged_with(&b, Merging::Exact).is_some();
            prop_assert!(a.outline().may_touch(&b.outline()) || !is_merged);
            Ok(())
        })?;
    }
}

/// A window for `x` and one for `y`, open or closed at each end.
fn time_bounds() -> impl Strategy<Value = Term> {
    let end = || select(vec!["<", "<="]);
    let window = |name: &'static str| {
        (0..3, end(), end(), 1..3).prop_map(move |(low, from, to, width)| {
            formula(&format!("(and ({from} {low} {name}) ({to} {name} {}))", low + width))
        })
    };
    (window("x"), window("y")).prop_map(|(x, y)| Term::and([x, y]))
}

/// A store that holds `x` and `y` as instants, under `bounds`.
fn of_instants(bounds: &Term, solver: &Solver) -> Option<Store> {
    let [_, _, x, y, _] = variables();
    let symbols: Bindings =
        [x, y].map(|it| (it.clone(), it.numbered(VarKind::InternalInstant, 0).term())).into();
    let held =
        (1..).zip(&symbols).map(|(at, it)| (it.0.numbered(VarKind::Origin, at), it.1.clone()));
    let store = Store::new(held.collect());
    let residue = store.constraint.residue(&bounds.substitute(&symbols));
    Some(store.under(store.constraint.assuming(&residue, solver).unwrap().pop()?))
}

#[test]
fn outlines_tell_distant_stores_apart() {
    let solver = Solver::new();
    let outline = |text| of_instants(&formula(text), &solver).unwrap().outline();
    let (early, late) =
        (outline("(and (<= 0 x 1) (<= 0 y 9))"), outline("(and (<= 2 x 3) (<= 0 y 9))"));
    assert!(!early.may_include(&late) && !early.may_touch(&late) && early.may_include(&early));
}

#[test]
fn neighbouring_zones_merge_only_if_nothing_lies_between() {
    let solver = Solver::new();
    let store = |text| execute(&[(formula(text), Bindings::new())], &solver).0.remove(0);
    let (low, wide) = (store("(and (<= 0 x) (< x 1))"), store("(<= 0 x 2)"));
    let merged = low.merged_with(&store("(<= 1 x 2)"), Merging::Exact).unwrap();
    assert!(merged.includes(&wide, &solver) && wide.includes(&merged, &solver));
    assert!(wide.includes(&low, &solver) && !low.includes(&wide, &solver));
    assert!(low.merged_with(&store("(and (< 1 x) (<= x 2))"), Merging::Exact).is_none());
}
