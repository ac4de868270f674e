//! What is wrong with a model, or too much for the reader, is an error with a caret.

use super::{machine, refusal};
use crate::model::Model;

#[test]
fn wrong_declarations_are_named() {
    for (declarations, expected) in [
        (
            "routine f() { g(); } routine g() { f(); }",
            "routine f: recursion is not supported: `f` calls itself",
        ),
        (
            "struct Node { var Node next; }",
            "recursive types (`Node` within itself) are not supported",
        ),
        ("var array< int > a;", "unbounded collections (`array` with no size) are not supported"),
        ("var fifo< int, * > a;", "unbounded collections (`fifo` with no size) are not supported"),
        ("var int[ 0 ] a;", "a size must be a whole number from 1 to 1024, not 0"),
        ("const int N; var int[ N ] a;", "this must be a constant with a known value"),
        ("var int[ 1000 ][ 1000 ] a;", "this type has more than 10000 scalars"),
        (
            "var int[ 2 ] a = { 1 };",
            "expected an array of 2 (each a number), but this is a list of 1 value",
        ),
        ("var uint[ 2 ] a = { 1, -1 };", "this part of `a` is an integer from 0, and this is not"),
        ("routine f() { x := 1; }", "routine f: `x` is not declared"),
        (
            "var int[ 2 ] a; var int k; @init { a[ k ] := 0; }",
            "before the first state, the index of `a[ k ]` is out of range",
        ),
        ("port inout P;", "ports that go both ways (`inout`) are not supported"),
    ] {
        assert_eq!(refusal(&machine(declarations, "")), expected);
    }
}

#[test]
fn wrong_statements_are_named() {
    let declarations = "port output O; struct S { var int id; } var S s; var int[ 2 ] a; var int x;
        routine f( int n ) { }";
    for (statements, expected) in [
        ("x := a[ 2 ];", "the index 2 is out of range: it must be 0 to 1"),
        ("x := a[ x / 2 ];", "an index is an integer, and this may not be whole"),
        ("x := s.ix;", "the field `ix` is not declared; did you mean `id`?"),
        ("x := x[ 0 ];", "expected an array or a queue, but this is a number"),
        ("a := s;", "expected an array of 2 (each a number), but this is a value of S"),
        ("pop( a );", "expected a queue, but this is an array of 2 (each a number)"),
        ("x := f( 1 );", "`f` has no result"),
        ("f();", "this gives no value to `n`"),
        ("break;", "`break` must be within a loop"),
        ("for i : a { output O; }", "communications within a loop are not supported"),
        ("for i := 0; i < 0; i++ { y := 1; }", "`y` is not declared; did you mean `a`?"),
        ("for i := 0; i >= 0; i++ { }", "this loop is unbounded, or takes more than 1024 turns"),
        (
            "guard forall< i : int >( i * i >= x );",
            "`i` has an unbounded range, or one of more than 1024 values",
        ),
    ] {
        let message = refusal(&machine(declarations, statements));
        assert_eq!(message, format!("state q0, transition t: {expected}"));
    }
}

#[test]
fn unrolling_and_inlining_are_bounded() {
    let nested = "for i : 0..999 { for j : 0..999 { for k : 0..999 { x++; } } }";
    assert!(refusal(&machine("var int x;", nested)).contains("too large"));
    let chain = |calls: usize| {
        let routine = |at: usize| {
            format!("routine f{at}() {{ {} }}", format!("f{}();", at + 1).repeat(calls))
        };
        (0..2000).map(routine).collect::<String>() + "routine f2000() { }"
    };
    assert!(refusal(&machine(&chain(1), "")).contains("nested more than 1000 deep"));
    for opening in ["array< ", "interval< [ 0, forall< i : "] {
        assert!(
            refusal(&machine(&format!("var {}", opening.repeat(5000)), ""))
                .contains("nested more than")
        );
    }
    for endless in ["a[ ", "{ ", "a.f( ", "(: ", "if "] {
        let statements = format!("x := {}", endless.repeat(5000));
        assert!(
            refusal(&machine("var int x;", &statements)).contains("nested more than"),
            "{endless}"
        );
    }
}

#[test]
fn a_network_cut_off_anywhere_is_refused() {
    let whole = include_str!("../../../../tests/models/broker.xlia").trim_end();
    assert!(Model::from_xlia(whole).is_ok());
    assert!((0..whole.len()).step_by(3).all(|end| Model::from_xlia(&whole[..end]).is_err()));
}
