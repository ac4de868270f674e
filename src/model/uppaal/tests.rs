//! The language, and what the reader says of text that is not in it.

use rand::{RngExt, SeedableRng};

use crate::logic::Term;
use crate::model::indices::PortId;
use crate::model::moves::argument;
use crate::model::{Constants, Model};

const LIFT: &str = include_str!("../../../scenarios/lift/lift.xml");
const LIFT_INTERFACE: &str = include_str!("../../../scenarios/lift/lift.trn");

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;")
}

/// One template with one loop, which has these labels. Each part is on a line of its own.
fn document(declarations: &str, parameters: &str, labels: &[(&str, &str)], system: &str) -> String {
    let label =
        |(kind, text): &(&str, &str)| format!("<label kind=\"{kind}\">{}</label>", escaped(text));
    format!(
        "<nta><declaration>chan out; int[-2000000000,2000000000] r; {}</declaration>\n\
         <template><name>T</name><parameter>{}</parameter>\n\
         <location id=\"a\"><name>A</name></location><init ref=\"a\"/>\n\
         <transition><source ref=\"a\"/><target ref=\"a\"/>{}</transition></template>\n\
         <system>{}</system></nta>",
        escaped(declarations),
        escaped(parameters),
        labels.iter().map(label).collect::<String>(),
        escaped(system),
    )
}

fn updating(declarations: &str, update: &str) -> String {
    document(declarations, "", &[("synchronisation", "out!"), ("assignment", update)], "system T;")
}

/// The values that the first output can carry, or else the mistakes on the way to it.
fn first_outputs(model: &Model) -> Vec<String> {
    let network = &model.network;
    let behaviour =
        network.behaviour(network.program.as_ref().unwrap(), &network.first_configuration());
    let outcome = |effect: &crate::model::Effect| match effect.mistakes.first() {
        Some(mistake) => mistake.what.clone(),
        None => {
            let value = argument(0, crate::logic::Sort::Int);
            effect.guard.solve_for(&value).as_ref().map(Term::to_string).unwrap()
        }
    };
    behaviour.moves.iter().map(|it| outcome(&it.0.effect)).collect()
}

#[track_caller]
fn outputs(xml: &str) -> Vec<String> {
    first_outputs(
        &Model::from_uppaal(xml, "output out(r);").unwrap_or_else(|error| panic!("{error}")),
    )
}

#[track_caller]
fn error(xml: &str) -> String {
    Model::from_uppaal(xml, "output out(r);").expect_err(xml).to_string()
}

#[test]
fn expressions_have_the_values_that_c_gives_them() {
    for (expression, expected) in [
        ("-7 / 2 * 10 + -7 % 2", -31),
        ("7 / -2 * 10 + 7 % -2", -29),
        ("1 + 2 * 3 << 1", 14),
        ("2 + 9 <? 4 >? 3", 4),
        ("6 & 3 | 8 ^ 1", 11),
        ("-8 >> 1", -4),
        ("~5", -6),
        ("1 < 2 == 1", 1),
        ("5 == true", 0),
        ("not 0 and 3 or 0", 1),
        ("(1 imply 0) + 2 * (0 imply 0) + 4 * (2 xor 0)", 6),
        ("0 ? 1 : 0 ? 2 : 3", 3),
        ("sum (i : int[2,10]) i * 10", 540),
        ("(forall (i : int[0,3]) i < 3) + 2 * (exists (i : int[0,3]) i > 2)", 2),
        ("abs(-4) + abs(3)", 7),
        ("INT32_MAX + 2 - INT32_MIN", 1),
        ("(v++ * 10) + v", 56),
        ("--v * 10 + (v <<= 2)", 56),
        ("v > 5 && 1 / (v - 5)", 0),
    ] {
        let xml = updating("int v = 5;", &format!("r = {expression}"));
        assert_eq!(outputs(&xml), [expected.to_string()], "{expression}");
    }
}

#[test]
fn functions_arrays_and_structs_behave_as_documented() {
    for (declarations, update, expected) in [
        ("int f(int a, int b) { return a * 10 + b; }", "r = f(f(1, 2), f(0, 3))", 123),
        (
            "int a = 1, b = 2; void swap(int &p, int &q) { int t = p; p = q; q = t; }",
            "swap(a, b), r = a * 10 + b",
            21,
        ),
        (
            "int a[2] = {1, 2}; int f(int c[2]) { c[0] = 9; return c[0]; }",
            "r = f(a) * 10 + a[0]",
            91,
        ),
        (
            "int a[3]; void f(int &c[3]) { for (i : int[0,2]) c[i] = i + 1; }",
            "f(a), r = a[0] + a[2]",
            4,
        ),
        (
            "typedef int[1,3] t; const int a[t][2] = {{1,2},{3,4},{5,6}}; t i = 3;",
            "r = a[i][0] * 10 + a[1][1]",
            52,
        ),
        (
            "typedef struct { int x; bool y[2]; } s; s p = {1, {true, false}}, q;",
            "q = p, r = (q == p) + q.x + (q.y != p.y)",
            2,
        ),
        (
            "typedef struct { int x, y; } s; s f(int x) { s m = {x, x + 1}; return m; } int g(s a, s b) { return a.y * 10 + b.y; }",
            "r = g(f(1), f(5)) + f(99).y",
            126,
        ),
        (
            "int f() { int n = 0, i; for (i = 0; i < 9; i++) { if (i == 2) continue; else if (i == 5) break; n += i; } do n++; while (false); return n; }",
            "r = f()",
            9,
        ),
        (
            "int f(int n) { const int M = 2; int a[M]; a[1] += n; return a[1]; }",
            "r = f(1) * 10 + f(2)",
            12,
        ),
        ("int f(int n) { return n * n; } const int N = f(3); int a[N];", "a[8] = N, r = a[8]", 9),
        ("int a, b; bool c;", "(c ? a : b) = 7, c = 5, r = b * 10 + c", 71),
        (
            "const int BIG = 100000; meta int switch = 1, input = 2, sum = 3, new;",
            "r = BIG + switch + input + sum + new",
            100_006,
        ),
        ("typedef scalar[3] s; int a[s]; s k; uint8_t u = 255;", "a[k] = u, r = a[k]", 255),
        (
            "const a 2, b a + 1; const c b * 2; int[0,9] d := 1; /* old */",
            "r := c * 10 + d // syntax",
            61,
        ),
    ] {
        assert_eq!(
            outputs(&updating(declarations, update)),
            [expected.to_string()],
            "{declarations}"
        );
    }
}

#[test]
fn a_minimum_over_many_slots_is_no_harder_than_its_loop() {
    let declarations =
        "int a[200]; int least() { int best = 0; for (i : int[0,199]) a[i] = (i * 37 + 11) % 200;
        for (i : int[0,199]) if (a[i] < a[best]) best = i; return best; }";
    assert_eq!(outputs(&updating(declarations, "r = least()")), ["97"]);
}

#[test]
fn templates_are_instantiated_in_every_way() {
    let labels = [("synchronisation", "c!"), ("assignment", "v += n, r = v")];
    for (parameters, system, expected) in [
        ("const int n, int &v, chan &c", "int w = 10; P = T(1, w, out); system P;", &["11"][..]),
        ("int n, int v, chan &c", "P = T(1, 20, out); system P;", &["21"]),
        (
            "const int n, int &v, chan &c",
            "int w[2] = {10, 20}; Q(const int[0,1] i, const bool j) = T(j, w[i], out); system Q;",
            &["10", "11", "20", "21"],
        ),
        (
            "const int n, int &v, chan &c",
            "int w; Q(int &x, const int i) = T(2 * i, x, out); R = Q(w, 4); system R; progress { w; }",
            &["8"],
        ),
        ("const n; int v; chan c", "int w := 30; P := T(2, w, out); system P;", &["32"]),
    ] {
        assert_eq!(outputs(&document("", parameters, &labels, system)), expected, "{system}");
    }
    let old = document("", "const n; int v; chan c", &labels, "system P;")
        .replace("<system>", "<instantiation>int w; P := T(2, w, out);</instantiation><system>");
    assert_eq!(outputs(&old), ["2"]);
}

#[test]
fn a_select_gives_one_move_for_each_value_that_its_guard_allows() {
    let labels = [
        ("select", "i : int[0,2], j : bool"),
        ("guard", "i != 1, j"),
        ("synchronisation", "out!"),
        ("assignment", "r = i"),
    ];
    assert_eq!(outputs(&document("", "", &labels, "system T;")), ["0", "2"]);
}

#[test]
fn an_invalid_evaluation_is_a_mistake_that_quotes_its_place() {
    for (declarations, update, expected) in [
        ("int a[2], i = 2;", "r = a[i]", "the index in `a[i]`, 2, is outside the range [0, 1]"),
        ("int[0,3] n = 3;", "n++", "the value in `n++`, 4, is outside the range [0, 3]"),
        (
            "int n = 32767;",
            "n += 1",
            "the value in `n += 1`, 32768, is outside the range [-32768, 32767]",
        ),
        ("int z;", "r = 1 % z", "`1 % z` divides by zero"),
        ("int z = -1;", "r = 1 << z", "`1 << z` shifts by a negative count"),
        ("clock x; int z = -1;", "x = z", "`x = z` sets a clock to a negative value"),
        ("void f(int[0,1] b) {}", "f(2)", "the value in `f(2)`, 2, is outside the range [0, 1]"),
        (
            "int[0,1] f() { return 2; }",
            "f()",
            "the value in `return 2`, 2, is outside the range [0, 1]",
        ),
        ("int f() { if (false) return 1; }", "f()", "`f()` returns no value"),
        ("void f() { assert(r > 0); }", "f()", "the assertion `r > 0` fails"),
        (
            "void f() { while (true); }",
            "f()",
            "`f()` does not end within 1000000 turns of its loops, which is the limit",
        ),
    ] {
        assert_eq!(outputs(&updating(declarations, update)), [expected]);
    }
}

#[test]
fn an_error_gives_the_template_the_label_the_line_and_a_caret() {
    let xml = document("clock x;", "", &[("guard", "x < 5 && cuont > 0")], "int count; system T;");
    let expected =
        "4:79: template T, the guard of A -> A: `cuont` is not declared; did you mean `count`?";
    let shown = error(&xml);
    let lines: Vec<&str> = shown.lines().collect();
    assert_eq!(lines[0].split_once(':').map(|it| it.0), Some("4"));
    assert_eq!(lines[0].split_once(' ').unwrap().1, expected.split_once(' ').unwrap().1);
    assert_eq!(
        lines[1].chars().count() - lines[1].split("cuont").last().unwrap().chars().count(),
        lines[2].len()
    );
    assert!(lines[2].ends_with(" ^^^^^"), "{shown}");
}

#[test]
fn what_is_outside_the_language_is_refused_by_name() {
    let plain = updating("clock x;", "");
    let with_invariant = |text: &str| {
        plain.replace(
            "</name></location>",
            &format!("</name><label kind=\"invariant\">{text}</label></location>"),
        )
    };
    for (xml, expected) in [
        (with_invariant("x' == 0"), "clock rates are not supported"),
        (updating("double d;", ""), "doubles are not supported"),
        (updating("", "r = 1.5"), "doubles are not supported"),
        (updating("", "r = random(3)"), "doubles, and functions of them, are not supported"),
        (updating("hybrid clock h;", ""), "hybrid clocks are not supported"),
        (updating("chan a, b; chan priority a < b;", ""), "priorities are not supported"),
        (document("", "", &[], "P = T(); system T < P;"), "priorities are not supported"),
        (plain.replace("<init", "<branchpoint id=\"b\"/><init"), "branchpoints are not supported"),
        (updating("import \"lib.so\" { int f(); };", ""), "external functions are not supported"),
        (
            format!("<!DOCTYPE nta [<!ENTITY a \"aaaa\">]>{plain}"),
            "entity declarations are not supported",
        ),
        (with_invariant("x &lt; 1 || x > 2"), "an invariant must be a conjunction"),
        (with_invariant("!(x > 2 &amp;&amp; x &lt; 3)"), "an invariant must be a conjunction"),
        (with_invariant("exists (i : int[0,1]) x == i"), "an invariant must be a conjunction"),
        (with_invariant("(x > 2) == (x > 3)"), "an invariant must be a conjunction"),
        (with_invariant("x > 2 ? x > 3 : true"), "an invariant must be a conjunction"),
        (updating("after_update { r = 1 }", ""), "`before_update` and `after_update` are not"),
        (updating("", "r = 2 ** 3"), "powers with `**` are not supported"),
        (with_invariant("x > 0"), "the invariant of A does not hold at the start"),
        (updating("clock x;", "r = x"), "a clock can only be compared"),
        (updating("const int N = 1;", "N = 2"), "`N` is constant"),
        (updating("int f() { return f(); }", ""), "function f: `f` is not declared"),
        (updating("int[0,3] n = 4;", ""), "the value of `n`, 4, is outside the range [0, 3]"),
        (updating("int a[2] = {1};", ""), "expected 2 values, not 1"),
        (updating("int n; int a[n];", ""), "`n` must be known before the model runs"),
        (
            document("bool f() { r = 1; return true; }", "", &[("guard", "f()")], "system T;"),
            "which only an update may do",
        ),
        (document("", "int n", &[], "system T;"), "`T` needs an argument for `n`"),
        (document("", "", &[], "system Q;"), "there is no template `Q`"),
        (plain.replace("<target ref=\"a\"/>", "<target ref=\"b\"/>"), "no location has the id `b`"),
        (plain.replace("</nta>", ""), "this is not well-formed XML"),
        (updating("int a[1000][1000];", ""), "which are the limits"),
        (document("", "const int[0,9999] i", &[], "system T;"), "more than 2000 processes"),
        (
            updating("int f() { while (true); return 1; } const int N = f();", ""),
            "which is the limit",
        ),
        (updating("", &format!("r = {}1", "(".repeat(100_000))), "nested more than 300 deep"),
        (updating("", &format!("r = 1{}", "+r".repeat(100_000))), "nested more than 300 deep"),
    ] {
        let shown = error(&xml);
        assert!(shown.contains(expected), "{expected}: {shown}");
    }
}

#[test]
fn a_template_that_is_not_used_may_hold_anything() {
    let unused = "<template><name>U</name><declaration>double d = 0.5 @</declaration><branchpoint id=\"b\"/></template>";
    let xml = document("", "", &[("synchronisation", "out!")], "V = U(); system T;");
    assert_eq!(outputs(&xml.replace("<system>", &format!("{unused}<system>"))), ["0"]);
}

#[test]
fn cdata_references_and_comments_are_read_as_xml_says() {
    let xml = updating("", "UPDATE")
        .replace("UPDATE", "r = <![CDATA[1 << 3 & ]]><!-- not this -->&#49;&#x32;");
    assert_eq!(outputs(&format!("\n<?xml version=\"1.0\"?>{xml}")), ["8"]);
}

#[test]
fn an_interface_is_checked_against_the_model() {
    for (interface, expected) in [
        ("input cal();", "`cal` is not declared; did you mean `call`?"),
        ("input at();", "expected a channel, not an integer"),
        ("output opened(FLOORS);", "expected a variable, not a constant"),
        ("input call[4]();", "the index 4 is outside the range [0, 3]"),
        ("input call(); output call[1]();", "`call[1]` is in the interface twice"),
        ("input block(); precision 0;", "expected a whole number above zero"),
        ("timeout 5;", "the interface has no input and no output"),
    ] {
        let shown = Model::from_uppaal(LIFT, interface).unwrap_err().to_string();
        assert!(shown.contains(expected), "{shown}");
    }
}

#[test]
fn a_copy_carries_its_interface_and_its_constants() {
    let constants = Constants::from([("FLOORS".to_owned(), "6".to_owned())]);
    let interface = super::InterfaceText { text: LIFT_INTERFACE.to_owned(), file: None };
    let model = Model::read_uppaal(LIFT, &constants, Some(&interface)).unwrap();
    let copy =
        Model::with_constants(&model.text_with(LIFT, &constants), &Constants::new()).unwrap();
    assert_eq!(copy.network.ports, model.network.ports);
    assert_eq!(copy.network.ports.position("call[5]"), Some(PortId::new(5)));
    assert_eq!(
        (copy.unit(), copy.walk_length()),
        (Some(std::time::Duration::from_millis(10)), Some(3000.into()))
    );
}

#[test]
fn every_fault_gives_a_model() {
    let model = Model::from_uppaal(LIFT, LIFT_INTERFACE).unwrap();
    let faults = super::faults(&model, LIFT);
    assert!(
        faults
            .iter()
            .any(|it| it.place == "Car.Open -> Idle" && it.words == "`x >= 40` becomes `x >= 39`")
    );
    assert!(faults.iter().all(|it| !it.place.starts_with("Passengers")));
    for fault in faults {
        let text = [&LIFT[..fault.replaced.start], &fault.replacement, &LIFT[fault.replaced.end..]]
            .concat();
        assert!(
            text != LIFT && Model::from_uppaal(&text, LIFT_INTERFACE).is_ok(),
            "{}",
            fault.words
        );
    }
}

#[test]
fn damaged_text_is_read_or_refused_and_never_panics() {
    let pieces: Vec<&str> = LIFT.split_inclusive(|it: char| !it.is_alphanumeric()).collect();
    let mut random = rand_pcg::Pcg64::seed_from_u64(15);
    let mut read = 0;
    for _ in 0..600 {
        let mut damaged = pieces.clone();
        let [at, other] = [(); 2].map(|()| random.random_range(0..pieces.len()));
        match random.random_range(0..3) {
            0 => drop(damaged.remove(at)),
            1 => damaged.insert(at, pieces[other]),
            _ => damaged[at] = pieces[other],
        }
        match Model::from_uppaal(&damaged.concat(), LIFT_INTERFACE) {
            Ok(model) => {
                let network = &model.network;
                network
                    .behaviour(network.program.as_ref().unwrap(), &network.first_configuration());
                read += 1;
            }
            Err(error) => assert!(!error.to_string().is_empty()),
        }
    }
    assert!((30..570).contains(&read), "{read} of 600");
}

#[test]
fn a_constant_reference_is_the_variable_itself() {
    let twice = "int v = 1; void twice(int &a, const int &b) { a += b; a += b; }";
    assert_eq!(outputs(&updating(twice, "twice(v, v), r = v")), ["4"]);
    assert_eq!(outputs(&updating(twice, "twice(v, v + 0), r = v")), ["3"]);
    assert_eq!(outputs(&updating(twice, "twice(v, 2), r = v")), ["5"]);
}

#[test]
fn the_value_of_a_local_constant_is_computed_once() {
    let declarations = "typedef struct { int a; int b; } Pair; int calls;
        Pair next() { Pair it; calls++; it.a = it.b = calls; return it; }
        int both() { const Pair it = next(); return 10 * it.a + it.b; }";
    assert_eq!(outputs(&updating(declarations, "r = both()")), ["11"]);
}
