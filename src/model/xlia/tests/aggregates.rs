//! Arrays, structs, queues and routines, in each of their spellings.

use super::{machine, network, outcome};
use crate::logic::{Sort, Var};

const DATA: &str = "
    enum Colour { RED, GREEN, BLUE }
    type Index interval< int [ 0, 2 ] >;
    struct Job { var int id = 0; var Colour colour = RED; }
    const int[ 3 ] SQUARES = [ 0, 1, 4 ];
    var array< int, 3 > a = { 5, 6, 7 };
    var int grid[ 2 ][ Index ] = { { 1, 2, 3 }, { 4, 5, 6 } };
    var Job[ Colour ] jobs;
    var fifo< int, size: 3 > q = { 8, 9 };
    var fifo< Job, 1 > none;
    var int x = 0, one = 1, three = 3;
    var bool b = false;
    var Colour colour = GREEN;
@routine:
    routine twice( int n ) --> int { return double_of( n ); }
    routine double_of( int n ) returns: ( int result ) { result := 2 * n; }
    routine split( int n, int by = 10 ) --> ( int high, int low ) { return floor( n / by ), n % by; }
    routine bump( ref int n ) { n++; }
    routine pay( ref int from, ref int to ) { from -= 2; to += 1; }
    routine meddle( ref int n ) { one := 2; a[ 1 ] := 9; x := n; }
    routine count( ref int n ) { for n : 0 .. 1 { x += a[ 1 ]; } }
    routine triple( int n, ref int sum ) --> bool { sum := 0; for k : 0 .. 2 { sum += n; } return true; }
    routine differs( int n ) --> bool { guard n != one; return true; }
    macro routine next() --> int { x++; return x; }
    routine sign( int n ) --> int { if n > 0 { return 1; } elseif n < 0 { return -1; } }";

fn assert_outcomes(cases: &[(&[&str], &str)]) {
    for (spellings, expected) in cases {
        for statements in *spellings {
            assert_eq!(outcome(DATA, statements), *expected, "{statements}");
        }
    }
}

#[test]
fn elements_and_fields_are_read_and_written() {
    assert_outcomes(&[
        (
            &["x := a[ one ];", "x := grid[ one ][ one + 1 ];", "x := SQUARES[ one + 1 ] + 2;"],
            "{x: 6}",
        ),
        (&["a[ one ] += 3;", "a := { 5, 9, 7 };", "a[ GREEN ] +:= 3;"], "{a[1]: 9}"),
        (&["a := grid[ one ];"], "{a[0]: 4, a[1]: 5, a[2]: 6}"),
        (&["{|,| a[ x ] := a[ one ]; a[ one ] := a[ x ]; }"], "{a[0]: 6, a[1]: 5}"),
        (
            &[
                "jobs[ colour ].id := 4;",
                "jobs[ one ] := { 4, RED };",
                "jobs[ 1 ] := { colour: RED, id: 4 };",
            ],
            "{jobs[1].id: 4}",
        ),
        (
            &[
                "b := jobs[ 0 ] == jobs[ one ] && a != grid[ 0 ];",
                "b := 6 in a && !( x in { 1, 2 } );",
                "b := size( a ) == 3;",
            ],
            "{b: true}",
        ),
        (&["{ var int x = 4; var Job job; job.id := x; one := job.id; }"], "{one: 4}"),
        (&["x := if b { 1 } elseif one == 1 { 2 } else { 3 };"], "{x: 2}"),
    ]);
}

#[test]
fn a_queue_is_first_in_first_out() {
    assert_outcomes(&[
        (
            &[
                "q <=< 4;",
                "push( q, 4 );",
                "q.push( 4 );",
                "(: q push 4 );",
                "(: q <=< 4 );",
                "${ append q 4 };",
            ],
            "{q.size: 3, q[2]: 4}",
        ),
        (
            &[
                "q >=> x;",
                "x := pop( q );",
                "pop( q, x );",
                "x := >=> q;",
                "x := q.pop();",
                "x := pop q;",
                "q ^=> x; q >=>;",
            ],
            "{q.size: 1, q[0]: 9, q[1]: 0, x: 8}",
        ),
        (&["q >=> x one;", "q >=> x >=> one;"], "{one: 9, q.size: 0, q[0]: 0, q[1]: 0, x: 8}"),
        (
            &["x := top( q );", "x := ^=> q;", "x := q[ 0 ];", "x := q.top;", "x := (: q top );"],
            "{x: 8}",
        ),
        (
            &[
                "x := size( q );",
                "x := q.size;",
                "x := size q;",
                "x := ${ size q };",
                "x := (: q size );",
            ],
            "{x: 2}",
        ),
        (
            &[
                "b := nonempty( q ) && populated( q ) && !full( q ) && !singleton( q ) && empty( none );",
            ],
            "{b: true}",
        ),
        (
            &[
                "b := contains( q, 9 ) && !( 0 in q );",
                "q <=< pop( q ); b := q == { 9, 8 }; q := { 8, 9 };",
            ],
            "{b: true}",
        ),
        (&["q ^=< 1;"], "{q[0]: 1}"),
        (&["remove( q, 8 );", "clear( q ); q <=< 9;"], "{q.size: 1, q[0]: 9, q[1]: 0}"),
        (&["remove( q, 0 );", "q <=< 1; q >=> x x x; x := 0; q <=< 8 <=< 9;"], "{}"),
        (&["none <=< { 3, BLUE }; x := top( none ).id; pop( none );"], "{x: 3}"),
    ]);
}

#[test]
fn routines_take_values_and_references_and_give_results() {
    assert_outcomes(&[
        (
            &[
                "x := twice( three );",
                "twice( n: 3 ) --> x;",
                "call twice( 3 ) returns: ( x );",
                "x := M.twice( 3 );",
            ],
            "{x: 6}",
        ),
        (&["split( 42 ) --> ( x, one );", "split( by: 4, 18 ) --> ( x, one );"], "{one: 2, x: 4}"),
        (&["bump( a[ one ] );", "bump( a[ 1 ] );"], "{a[1]: 7}"),
        (&["one := next() * 10 + next();"], "{one: 12, x: 2}"),
        (&["b := b && next() > 0;", "one := b ? next() : 1;"], "{}"),
        (&["x := sign( -three );"], "{x: -1}"),
    ]);
}

#[test]
fn a_mistake_is_met_only_where_it_is_evaluated() {
    assert_outcomes(&[
        (
            &["x := a[ three ];", "a[ three ] := 0; guard false;", "guard b || a[ three ] > 0;"],
            "the index of `a[ three ]` is out of range",
        ),
        (&["if !b { x := a[ 3 ]; }"], "the index of `a[ 3 ]` is out of range"),
        (&["x := q[ 2 ];"], "the index of `q[ 2 ]` is out of range"),
        (&["q <=< 1 <=< 2;"], "the queue `q` overflows"),
        (&["pop( none );", "x := top( none ).id;"], "the queue `none` is read while it is empty"),
        (&["x := sign( x );"], "the routine `sign` ends without a result"),
        (
            &[
                "guard three < 3; x := a[ three ];",
                "guard b && a[ three ] > 0;",
                "guard 3 < 3; x := a[ 3 ];",
            ],
            "blocked",
        ),
        (
            &[
                "guard b => a[ three ] > 0;",
                "x := b ? a[ 3 ] : 0;",
                "if b { pop( none ); }",
                "b &&= a[ three ] > 0;",
            ],
            "{}",
        ),
    ]);
}

#[test]
fn an_aggregate_is_carried_as_its_scalars() {
    let declarations = "struct Job { var uint id; var bool urgent; } var Job[ 2 ] slot; var int i;
        port input Put( Job job, int ); port output Got( int );";
    let put = network(&machine(declarations, "input Put( slot[ i ], i );"));
    let names: Vec<&str> = put.ports[0].parameters.iter().map(|it| it.name.as_str()).collect();
    assert_eq!(names, ["job.id", "job.urgent", "i"]);
    let effect = &put.edges[0].effect;
    assert_eq!(effect.guard.to_string(), "i >= 0 && i <= 1 && $1 >= 0");
    let second = effect.substitute(&[(Var::new("i", Sort::Int), 1.into())].into());
    assert_eq!(
        format!("{:?}", second.updates),
        "{i: $3, slot[0].id: slot[0].id, slot[0].urgent: slot[0].urgent, slot[1].id: $1, slot[1].urgent: $2}"
    );

    let got = network(&machine(declarations, "output Got( i + 1 ); slot[ i ].id := 0;"));
    assert_eq!(got.edges[0].effect.mistakes[0].when.to_string(), "i >= 2 || i <= -1");
    let guarded = network(&machine(declarations, "guard 0 <= i < 2; output Got( slot[ i ].id );"));
    assert!(guarded.edges[0].effect.mistakes.is_empty());
}

#[test]
fn an_array_may_hold_clocks() {
    let timers = network(&machine("var array< clock, 2 > age; var int i = 0;", "age[ i ] := 0;"));
    assert_eq!(format!("{:?}", timers.clocks().collect::<Vec<_>>()), "[age[0], age[1]]");
    assert_eq!(format!("{:?}", timers.initial), "{age[0]: 0, age[1]: 0, i: 0}");
}

#[test]
fn new_keywords_are_still_names() {
    for name in [
        "size", "pop", "for", "forall", "in", "return", "break", "newfresh", "array", "list",
        "val", "call", "instance", "routine",
    ] {
        let statements = format!("{name} := {name} + 1; guard {name} < 3; {name}++;");
        let declaration = format!("var int {name} = 0;");
        assert_eq!(outcome(&declaration, &statements), format!("{{{name}: 2}}"));
    }
}

#[test]
fn a_reference_is_the_element_itself_whatever_its_index() {
    assert_outcomes(&[
        (&["pay( a[ 1 ], a[ 1 ] );", "pay( a[ one ], a[ one ] );"], "{a[1]: 5}"),
        (&["pay( grid[ one ][ x ], grid[ one ][ three - 3 ] );"], "{grid[1][0]: 3}"),
        (&["meddle( a[ 1 ] );", "meddle( a[ one ] );"], "{a[1]: 9, one: 2, x: 9}"),
        (&["count( a[ 1 ] );", "count( a[ one ] );"], "{a[1]: 1, x: 1}"),
    ]);
}

#[test]
fn a_quantifier_whose_body_has_effects_takes_every_turn() {
    assert_outcomes(&[
        (
            &["b := exists< i : 0 .. 9 >( triple( 1, x ) && i == x && i == three );"],
            "{b: true, x: 3}",
        ),
        (&["b := exists< i : 0 .. 9 >( next() > 0 && i == 3 );"], "{b: true, x: 4}"),
        (&["b := exists< i : 0 .. 3, j : { next() } >( i == 3 );"], "{b: true, x: 4}"),
        (&["b := exists< i : 0 .. 3 >( differs( i ) && i == 3 );"], "blocked"),
    ]);
}

#[test]
fn queues_of_different_types_are_compared_by_their_elements() {
    let data = "var fifo< pos_int, 2 > positive = { 4 }; var fifo< int, 2 > any = { 4 }, copy;
        var bool b = false;";
    for statements in ["b := positive == any;", "b := any == positive;"] {
        assert_eq!(outcome(data, statements), "{b: true}");
    }
    assert_eq!(outcome(data, "copy := positive;"), "{copy.size: 1, copy[0]: 4}");
}

#[test]
fn a_loop_may_start_before_the_array_that_it_indexes() {
    let statements = "for i : 0 .. three { if i >= 1 { x += a[ i - 1 ]; } }";
    assert_eq!(outcome(DATA, statements), "{x: 18}");
}
