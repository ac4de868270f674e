//! What the reader makes of statements, and what a model then means.

use super::*;
use crate::logic::Var;
use crate::solver::Solver;

const DECLARATIONS: &str = "
    enum Colour { RED, GREEN = 5, BLUE }
    port input In( int ); port input Rate( urational ); port input Paint( Colour );
    port output Out( int ); port output Byte( uint< 8 > ); port output Done;
    const int N = 2 * 3; const uint LIMIT;
    var int x, y; var uint n = N + 1; var bool b; var string s; var Colour colour;
    var clock urational c;";

fn machine(states: &str) -> Model {
    let text = format!("timed system S {{ statemachine M {{ {DECLARATIONS} {states} }} }}");
    Model::from_xlia(&text).unwrap_or_else(|error| panic!("{error}"))
}

fn composed(statements: &str) -> String {
    let model = machine(&format!("state< start > q {{ transition t --> q {{ {statements} }} }}"));
    let Effect { guard, updates, .. } = &model.network.edges[0].effect;
    format!("{guard} {updates:?}")
}

#[test]
fn statements_are_composed_in_order() {
    for (statements, expected) in [
        ("guard x > 0; input In(x); y := x;", "x >= 1 {x: $1, y: $1}"),
        ("input In(x); guard x > 0;", "$1 >= 1 {x: $1}"),
        ("x++; output Out(x); x *= 2;", "x == $1 - 1 {x: 2 * x + 2}"),
        ("output Out(x); x = 0; guard x == y;", "y == 0 && x == $1 {x: 0}"),
        ("output Done; |,| { x := y; y := x; }", "true {x: y, y: x}"),
        ("output Done; {|,| x := y; y := x; } --x;", "true {x: y - 1, y: x}"),
        ("{|parallel| x := y; y := x; } output Out(x);", "y == $1 {x: y, y: x}"),
        ("|,| { x := y; y := x; } output Out(x);", "x == $1 {x: y}"),
        ("output Done; {|;| x := y; y := x; }", "true {x: y}"),
        (
            "output Done; if b { x += 2; } else { guard y < 0; }",
            "b || y <= -1 {x: x + (b ? 2 : 0)}",
        ),
        ("output Done; c := 0; tguard c < 1;", "true {c: 0}"),
    ] {
        assert_eq!(composed(statements), expected, "{statements}");
    }
}

#[test]
fn types_bound_what_is_carried_but_not_what_is_assigned() {
    for (statements, expected) in [
        ("input In(n);", "$1 >= 0 {n: $1}"),
        ("input Rate(x); y := x;", "$1 >= 0 && $1 == floor($1) {x: $1, y: $1}"),
        ("output Byte(x);", "$1 >= 0 && $1 <= 255 && x == $1 {}"),
        ("output Done; n := n - 1;", "true {n: n - 1}"),
    ] {
        assert_eq!(composed(statements), expected, "{statements}");
    }
}

#[test]
fn expressions_have_their_usual_values() {
    for truth in [
        "1 < 2 <= 2 < N",
        "!(1 < 3 < 2)",
        "1 + 2 * 3 - 4 - 1 == 2",
        "7 / 2 == 3.5 and -7 % 3 == 2",
        "true || false && false",
        "not false xor false",
        "false => x > 0",
        "(N > 5 ? 1 : N > 2 ? 2 : 3) == 1",
        "abs(-2) + min(3, 1, 2) + max(0, 1e1) == 13",
        "floor(-1.5) == -2 && ceil(-1.5) == -1 && trunc(-1.5) == -1",
        "RED < Colour.GREEN && BLUE == 6 && RED != BLUE",
        r#""a\"" == 'a"' && "a" != "b""#,
    ] {
        assert_eq!(composed(&format!("output Done; guard {truth};")), "true {}", "{truth}");
    }
}

#[test]
fn first_values_come_from_declarations_and_init_blocks() {
    let model = machine(
        "state< initial > i { transition { y := x + 1; guard LIMIT > 2; } --> q; }
         state q { transition --> q { output Out(y); } transition --> q { output Done; } }
         @moe: @init { x := n; }",
    );
    assert_eq!(
        format!("{:?}", model.network.initial),
        "{LIMIT: LIMIT_0, b: b_0, c: 0, colour: colour_0, n: 7, s: s_0, x: 7, y: 8}"
    );
    assert!(model.network.assumed.to_string().starts_with("LIMIT_0 >= 3 && (colour_0 == "));
    assert_eq!([0, 1].map(|it| model.network.full_name(EdgeId::new(it))), ["q.to_q", "q.to_q_2"]);
}

#[test]
fn a_variable_is_live_until_it_is_last_read() {
    let model = machine(
        "state< start > p { transition --> q { input In(x); y += x; n++; c := 0; } }
         state q { transition --> p { guard c < x; output Out(y); } }",
    );
    let live = |it| format!("{:?}", model.network.live(&Locations::from_iter([it])));
    let live: Vec<String> = model.network.locations.indices().map(live).collect();
    assert_eq!(live, ["{y}", "{c, x, y}"]);
}

#[test]
fn only_outputs_and_uncontrollable_inputs_bear_on_silence() {
    let model = machine(
        "state< start > q {
             transition --> q { guard b && c <= 2; output Out(x); }
             transition --> q { input In(x); guard c <= 7; }
         }",
    );
    let allowed = |model: &Model, b: bool, c: i64, silence: i64| {
        let (network, start) = (&model.network, model.network.start());
        let formula =
            network.silence((&start, &network.moves(&start)), Until::Beyond, &Solver::new());
        let value = |var: &Var| match var.name() {
            "b" => Some(b.into()),
            "c" => Some(c.into()),
            _ => (*var == delay()).then(|| silence.into()),
        };
        formula.substitute_by(&value).as_bool().unwrap()
    };
    assert!(allowed(&model, true, 0, 1));
    assert!(!allowed(&model, true, 1, 1));
    assert!(allowed(&model, false, 0, 100));
    assert!(allowed(&model, true, 3, 100));
    let watched = model.with_uncontrollable(["In"]).unwrap();
    assert!(allowed(&watched, true, 1, 5));
    assert!(!allowed(&watched, true, 1, 6));
}
