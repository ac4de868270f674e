//! Loops and quantifiers: their values, and the size of their terms.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::{Ending, ending, machine, network, outcome};
use crate::logic::{Bindings, Sort, Term, Var};

const DATA: &str = "
    const int N = 4;
    type Index interval< int [ 0, N [ >;
    enum Colour { RED, GREEN = 5 }
    var int[ N ] a = { 3, 1, 4, 1 };
    var fifo< int, 3 > q = { 7, 8 };
    var int sum = 0, two = 2, nine = 9;
    var interval< int [ 0, 5 ] > few = 3;
    var bool b = false;";

#[test]
fn loops_run_over_ranges_types_and_collections() {
    for (statements, expected) in [
        ("for i := 0; i < N; i++ { sum += a[ i ]; }", 9),
        ("for ( var int i = N - 1; i >= 0; i := i - 2 ) { sum += a[ i ]; }", 2),
        ("for ( int i = 0; i < two; ++i ) { sum += a[ i ]; }", 4),
        ("for i := two; i < N; i++ { sum += a[ i ]; }", 5),
        ("for i := 0; i < few; i++ { sum += 2; }", 6),
        ("guard nine <= 10; for i := 0; i < nine; i++ { sum++; }", 9),
        ("for i := 0; i < size( q ); i++ { sum += q[ i ]; }", 15),
        ("for i : Index { if i == 1 { continue; } if a[ i ] == 1 { break; } sum += a[ i ]; }", 7),
        ("for i in 1..two { sum += a[ i ]; }", 5),
        ("for ( it : q ) { sum += it; }", 15),
        ("for sum : q { }", 8),
        ("for it : { 10, 20 } { for colour : Colour { sum += it + colour; } }", 70),
    ] {
        assert_eq!(outcome(DATA, statements), format!("{{sum: {expected}}}"), "{statements}");
    }
    let drained = outcome(DATA, "for i := 0; nonempty( q ); i++ { sum += pop( q ); }");
    assert_eq!(drained, "{q.size: 0, q[0]: 0, q[1]: 0, sum: 15}");
}

#[test]
fn a_loop_that_passes_its_bound_is_a_mistake() {
    for (statements, expected) in [
        ("for i := 0; i < nine; i++ { sum += a[ i ]; }", "the index of `a[ i ]` is out of range"),
        (
            "for i := 0; i < nine; i++ { if b { a[ i ] := 0; } }",
            "this loop takes more than 5 turns",
        ),
        ("few += 3; for i := 0; i < few; i++ { sum++; }", "this loop takes more than 5 turns"),
        ("guard forall< i : int >( 0 <= i < nine => a[ i ] > 0 );", "`i` ranges beyond 0 to 3"),
    ] {
        assert_eq!(outcome(DATA, statements), expected, "{statements}");
    }
}

#[test]
fn quantifiers_are_unrolled() {
    for (formula, expected) in [
        ("forall< i : Index >( a[ i ] > 0 )", true),
        ("forall< i : Index > a[ i ] > 1", false),
        ("exists< i : Index, j : Index >( i != j && a[ i ] == a[ j ] )", true),
        ("forall< i : int >( 0 <= i && i < two => a[ i ] < 4 )", true),
        ("forall< i : uint, j : int >( i < j < N => a[ i ] != a[ j ] )", false),
        ("exists< i : int >( 0 <= i < size( q ) && q[ i ] == 8 )", true),
        ("exists< it : q >( it == 0 )", false),
        ("forall< i : Index >( exists< j : interval< int [ 1, 4 ] > >( a[ i ] == j ) )", true),
        ("exists< colour : Colour, flag : bool >( flag && colour == 5 )", true),
    ] {
        let changed = if expected { "{b: true}" } else { "{}" };
        assert_eq!(outcome(DATA, &format!("b := {formula};")), changed, "{formula}");
    }
}

/// Checks a loop over a number of `slots` against `expected`, which gives `x` from `used` and `a`.
fn assert_selects(
    slots: usize,
    statements: &str,
    expected: impl Fn(&[bool], &[i64]) -> Option<i64>,
) {
    let declarations = format!(
        "const int N = {slots}; var bool[ N ] used; var int[ N ] a; var int x, least, i; var bool found;"
    );
    let network = network(&machine(&declarations, statements));
    let effect = &network.edges[0].effect;
    let size = effect.guard.size() + effect.updates[&Var::new("x", Sort::Int)].size();
    assert!(size < 8_000, "{size} nodes for {statements}");
    let mut rng = Pcg64::seed_from_u64(1);
    for _ in 0..12 {
        let density = [0.0, 0.5, 0.9, 1.0][rng.random_range(0..4)];
        let used: Vec<bool> = (0..slots).map(|_| rng.random_bool(density)).collect();
        let a: Vec<i64> = (0..slots).map(|_| rng.random_range(0..12)).collect();
        let others = [0.into(), 0.into(), 0.into(), false.into()];
        let values = used.iter().map(|&it| Term::from(it)).chain(a.iter().map(|&it| it.into()));
        let vars = network.variables.iter().map(|it| it.var.clone());
        let before: Bindings = vars.zip(values.chain(others)).collect();
        let Ending::Values(after) = ending(effect, &before) else { panic!("{statements}") };
        let expected = Term::from(expected(&used, &a).unwrap_or(-1));
        assert_eq!(after[&Var::new("x", Sort::Int)], expected, "{statements} {used:?} {a:?}");
    }
}

#[test]
fn finding_and_counting_stay_small() {
    for body in [
        "if x < 0 && !used[ i ] { x := i; used[ i ] := true; }",
        "if !found { if !used[ i ] { found := true; x := i; } }",
        "if !used[ i ] { x := i; break; }",
    ] {
        let statements = format!("x := -1; found := false; for i := 0; i < N; i++ {{ {body} }}");
        assert_selects(16, &statements, |used, _| {
            used.iter().position(|it| !it).map(|it| it as i64)
        });
    }
    let count = "x := 0; for i := 0; i < N; i++ { if used[ i ] { if a[ i ] >= 0 { x++; } } }";
    assert_selects(16, count, |used, _| Some(used.iter().filter(|it| **it).count() as i64));
}

#[test]
fn taking_a_minimum_stays_small() {
    let least = "x := a[ 0 ]; for it : a { x := min( x, it ); }";
    assert_selects(16, least, |_, a| a.iter().min().copied());
    for body in [
        "if used[ i ] && a[ i ] < least { least := a[ i ]; x := i; }",
        "if used[ i ] { if !found || a[ i ] < least { found := true; least := a[ i ]; x := i; } }",
        "if used[ i ] && ( x == -1 || a[ i ] < a[ x ] ) { x := i; }",
    ] {
        let statements =
            format!("x := -1; least := 99; found := false; for i := 0; i < N; i++ {{ {body} }}");
        let best =
            |used: &[bool], a: &[i64]| (0..a.len()).filter(|&it| used[it]).min_by_key(|&it| a[it]);
        assert_selects(11, &statements, |used, a| best(used, a).map(|it| it as i64));
        let then_read = format!("{statements} if x >= 0 {{ used[ x ] := false; x := a[ x ]; }}");
        assert_selects(11, &then_read, |used, a| best(used, a).map(|it| a[it]));
    }
}

#[test]
fn a_loop_that_handles_one_case_in_each_turn_stays_small() {
    let data = "var int[ 10 ] a = { 1, 2, 3, 4, 0, 0, 0, 0, 0, 0 }; var int n = 4, position = 2;";
    let insert = "for k := 1; k < n; k++ { if position == k {
        for i := n; i > k; i-- { a[ i ] := a[ i - 1 ]; }
        a[ k ] := 9; n++;
    } }";
    assert_eq!(outcome(data, insert), "{a[2]: 9, a[3]: 3, a[4]: 4, n: 5}");
}
