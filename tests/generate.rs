//! `tioco gen`: the test cases that it writes, and the purposes that it refuses.

mod common;

use std::fs;

use common::{Scratch, corpus, corpus_folders, json_lines, read_json, source};
use serde_json::Value;
use tioco::{Model, NamedCase, Settings, Specification, TestCase};

const ATM: &str = include_str!("../scenarios/atm/atm.xlia");
const KITCHEN: &str = include_str!("models/kitchen.xlia");

fn atm() -> Model {
    Model::from_xlia(ATM).unwrap().with_uncontrollable(["Auth"]).unwrap()
}

/// A model with these states, some variables and a clock.
fn machine(states: &str) -> Model {
    let text = format!(
        "statemachine M {{
            port input In( int ); port input A; port input B; port input C;
            port output Out( int ); port output Done;
            var int x, u, a = 0, b = 0, c = 0; var clock t;
            {states}
        }}"
    );
    Model::from_xlia(&text).unwrap()
}

fn json(named: &NamedCase) -> Value {
    serde_json::from_str(&named.case.to_json()).unwrap()
}

fn strings(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|it| it.as_str().unwrap()).collect()
}

/// The names of the purpose's transitions, without their states.
fn purpose(named: &NamedCase) -> String {
    let file = json(named);
    let steps = strings(&file["manifest"]["tioco"]["purpose"]).into_iter();
    steps.filter_map(|it| it.rsplit('.').next()).collect::<Vec<_>>().join(" ")
}

/// The verdict of the test case, once written and read back, on a trace in JSON Lines.
fn verdict(named: &NamedCase, time_out: &str, trace: &str) -> String {
    let scratch = Scratch::new();
    scratch.write("trace.jsonl", trace);
    let case = TestCase::from_json(&named.case.to_json()).unwrap();
    let mut settings = Settings::default();
    settings.time_out = Some(time_out.parse().unwrap());
    let outcome =
        tioco::replay(&Specification::from(&case), scratch.path("trace.jsonl"), &settings);
    outcome.unwrap().verdict().to_string()
}

fn trace(events: &[(&str, &str, &str)]) -> String {
    let line = |(delay, port, args): &(&str, &str, &str)| {
        format!("{{\"delay\":{delay},\"port\":\"{port}\",\"args\":[{args}]}}\n")
    };
    events.iter().map(line).collect()
}

/// Z3's parser reports no errors, but asserts nothing from the first one on.
fn assert_legal_smt(named: &NamedCase) {
    let file = json(named);
    let states = file["TESTCASE"]["states"].as_array().unwrap();
    for transition in states.iter().flat_map(|it| it["transitions"].as_array().unwrap()) {
        for script in ["timed_guard", "guard"].map(|key| transition[key].as_str().unwrap()) {
            let solver = z3::Solver::new();
            solver.from_string(script);
            assert_eq!(solver.get_assertions().len(), 1, "{script}");
        }
    }
}

#[test]
#[ignore = "needs the corpus"]
fn every_case_of_the_corpus_gets_its_verdict_from_our_test_case() {
    let mut count = 0;
    for folder in corpus_folders() {
        let request = read_json(folder.join("purpose.json"));
        let model = Model::load(folder.join("model.xlia")).unwrap();
        let model = model.with_uncontrollable(strings(&request["uncontrollable"])).unwrap();
        let named = model.generate_path(&strings(&request["path"])).unwrap();
        assert_legal_smt(&named);
        for case in json_lines(&fs::read_to_string(folder.join("cases.jsonl")).unwrap()) {
            let events = case["trace"].as_array().unwrap().iter();
            let trace: String = events.map(|event| format!("{event}\n")).collect();
            let found = verdict(&named, &request["tm"].to_string(), &trace);
            assert_eq!(found, case["generated"], "{}:\n{trace}", folder.display());
            count += 1;
        }
        assert!(model.generate_cover().unreached.is_empty(), "{}", folder.display());
    }
    assert_eq!(count, 600);
}

#[test]
#[ignore = "needs the corpus"]
fn sptgs_own_workflow_gives_the_test_case_of_its_path() {
    let workflow = corpus().join("paper-atm/workflow.sew");
    let written = Scratch::new().tioco(&["gen", workflow.to_str().unwrap()]).exited(0).stdout;
    assert_eq!(written, atm().generate_path(&["tr1", "tr2", "tr3", "tr4"]).unwrap().case.to_json());
}

#[test]
fn the_system_may_leave_the_purpose_wherever_the_model_lets_it() {
    let named = atm().generate_path(&["tr1", "q1.tr2", "Atm.q2.tr3", "tr4"]).unwrap();
    assert_eq!(named.name, "tr1-tr2-tr3-tr4");
    for (answer, port, args, expected) in [
        ("8,1,7", "Cash", "50", "PASS"),
        ("8,1,7", "Abort", "", "FAIL_OUTPUT"),
        ("8,0,7", "Abort", "", "INCONCLUSIVE_OUTPUT"),
        ("8,0,7", "Cash", "50", "FAIL_OUTPUT"),
        ("9,1,7", "Log", "9,1,7", "INCONCLUSIVE_OUTPUT"),
    ] {
        let events = [
            ("0", "Transc", "50,4"),
            ("0.5", "Debit", "8,51,7"),
            ("1", "Auth", answer),
            ("1", port, args),
        ];
        assert_eq!(verdict(&named, "5", &trace(&events)), expected, "{events:?}");
    }
}

#[test]
fn every_sort_and_any_name_gives_legal_guards_that_judge() {
    let model = Model::from_xlia(KITCHEN).unwrap().with_uncontrollable(["Door"]).unwrap();
    let named =
        model.generate_path(&["set", "show", "open", "done", "set", "show", "done"]).unwrap();
    assert_legal_smt(&named);
    let run = |minutes, maker, count| {
        let events = [
            ("0", "Set", minutes),
            ("0.25", "Shown", r#""BAKE","Acme",0.25,true"#),
            ("1", "Door", "3"),
            ("1", "Done", "7,2"),
            ("0", "Set", r#""GRILL","x",4,false"#),
            ("0", "Shown", maker),
            ("5", "Done", count),
        ];
        verdict(&named, "20", &trace(&events))
    };
    let (set, shown) = (r#""BAKE","pie",2,false"#, r#""GRILL","Acme",1,true"#);
    assert_eq!(run(set, shown, "7,5"), "PASS");
    assert_eq!(run(set, shown, "9,5"), "FAIL_OUTPUT");
    assert_eq!(run(set, r#""GRILL","Other",1,true"#, "7,5"), "FAIL_OUTPUT");
    assert_eq!(run(r#""BAKE","pie",2.5,false"#, shown, "7,5"), "INCONCLUSIVE_STIMULUS");
}

#[test]
fn a_quantifier_that_stays_is_still_right() {
    let model = machine("state< start > q { transition square --> q { output Out( u * u ); } }");
    let named = model.generate_path(&["square", "square"]).unwrap();
    assert_legal_smt(&named);
    for (first, second, expected) in
        [("9", "9", "PASS"), ("9", "4", "FAIL_OUTPUT"), ("-1", "1", "FAIL_OUTPUT")]
    {
        assert_eq!(
            verdict(&named, "5", &trace(&[("0", "Out", first), ("0", "Out", second)])),
            expected
        );
    }
}

#[test]
fn each_answer_narrows_an_unknown_time_limit() {
    let model = machine(
        "state< start > q { transition tick --> q { guard u <= t <= u + 2; output Done; t := 0; } }",
    );
    let named = model.generate_path(&["tick"; 12]).unwrap();
    for (last, expected) in
        [("6", "PASS"), ("4", "PASS"), ("6.5", "FAIL_OUTPUT"), ("3.5", "FAIL_OUTPUT")]
    {
        let delays = [&["4.5", "5.5"][..], &["5"; 9], &[last]].concat();
        let events: Vec<_> = delays.into_iter().map(|delay| (delay, "Done", "")).collect();
        assert_eq!(verdict(&named, "20", &trace(&events)), expected, "{last}");
    }
}

#[test]
fn a_term_that_doubles_at_each_turn_is_refused_in_time() {
    let model = machine(
        "state< start > q {
            transition offer --> q { input In( x ); a := max( a, x ); }
            transition best --> q { output Out( a ); }
        }",
    );
    let refusal = model.generate_path(&[&["offer"; 60][..], &["best"]].concat()).unwrap_err();
    assert!(refusal.to_string().contains("grow too large"), "{refusal}");
}

#[test]
fn size_grows_linearly_and_the_first_fee_still_counts() {
    let till = machine(
        "state< start > p { transition pay --> q { input In( x ); guard 0 < x < 9; a += x; } }
         state q { transition total --> p { output Out( a ); } }",
    );
    for (model, cycle) in [(atm(), &["tr1", "tr2", "tr3", "tr4"][..]), (till, &["pay", "total"])] {
        let bytes = |turns| model.generate_path(&cycle.repeat(turns)).unwrap().case.to_json().len();
        assert!(bytes(50) < 11 * bytes(5), "{cycle:?}");
    }
    let named = atm().generate_path(&["tr1", "tr2", "tr6"].repeat(3)).unwrap();
    let turn = |debit| trace(&[("0", "Transc", "50,4"), ("0", "Debit", debit), ("4", "Abort", "")]);
    for (last, expected) in
        [("3,52,7", "PASS"), ("3,53,7", "FAIL_OUTPUT"), ("4,52,7", "FAIL_OUTPUT")]
    {
        assert_eq!(verdict(&named, "9", &["1,52,7", "2,52,7", last].map(turn).concat()), expected);
    }
}

#[test]
fn cover_reaches_every_transition_of_the_atm() {
    let cover = atm().generate_cover();
    let cases: Vec<String> =
        cover.cases.iter().map(|it| format!("{}: {}", it.name, purpose(it))).collect();
    assert_eq!(
        cases,
        [
            "tr11: tr1 tr11",
            "tr10: tr1 tr10",
            "tr6: tr1 tr2 tr6",
            "tr4: tr1 tr2 tr3 tr4",
            "tr5: tr1 tr2 tr3 tr5",
            "tr7: tr1 tr2 tr3 tr7",
            "tr9: tr8 tr9",
        ]
    );
    assert!(cover.unreached.is_empty());
}

#[test]
fn through_fills_the_gaps_and_ends_in_an_output() {
    let named = atm().generate_through(&["tr5", "tr7", "tr8"]).unwrap();
    assert_eq!(named.name, "through-tr5-tr7-tr8");
    assert_eq!(purpose(&named), "tr1 tr2 tr3 tr5 tr3 tr7 tr8 tr9");
}

#[test]
fn the_search_turns_one_counter_of_several_many_times() {
    let model = machine(
        "state< start > q {
            transition a --> q { input A; a++; }
            transition b --> q { input B; b++; }
            transition c --> q { input C; c++; }
            transition far --> q { guard b == 60; output Out( a + c ); }
        }",
    );
    assert_eq!(purpose(&model.generate_through(&["far"]).unwrap()), "b ".repeat(60) + "far");
}

#[test]
fn the_search_avoids_a_stimulus_that_a_correct_system_would_not_wait_for() {
    let model = machine(
        "state< start > p {
            transition late --> r { input A; guard t > 5; }
            transition prompt --> q { output Done; guard t <= 1; }
        }
        state q { transition calm --> r { input B; } }
        state r { transition answer --> p { output Out( 1 ); t := 0; } }",
    );
    assert_eq!(purpose(&model.generate_through(&["answer"]).unwrap()), "prompt calm answer");
    assert_eq!(purpose(&model.generate_through(&["late"]).unwrap()), "late answer");
}

const FLAWED: &str = "
    state< start > p {
        transition ask --> q { input In( x ); guard x > 0; t := 0; }
        transition early --> p { guard a > 0; output Done; }
        transition leave --> end { input A; }
    }
    state q {
        transition low --> p { guard x < 10 && t <= 1; output Out( x ); }
        transition high --> r { guard x + u >= 5 && t >= 1; output Out( 7 ); }
        transition zero --> p { guard x == 0; output Done; }
        transition never --> lost { guard x > u && u > x; output Done; }
    }
    state r { transition back --> p { output Done; a := 0; } }
    state lost { transition found --> p { output Done; } }
    state< terminal > end;";

#[test]
fn what_is_no_purpose_is_refused_with_its_cause() {
    let (atm, flawed) = (atm(), machine(FLAWED));
    let refusals = [
        atm.generate_path(&["tr1", "tr22"]),
        atm.generate_path(&["tr1", "tr4"]),
        atm.generate_path(&["tr1", "tr2", "tr3"]),
        atm.generate_path(&[""; 0]),
        flawed.generate_path(&["leave"]),
        flawed.generate_path(&["early"]),
        flawed.generate_path(&["ask", "low", "ask", "zero", "early"]),
        machine(
            "state< start > p {
                transition add --> p { input In( x ); guard x > 0; a += x; }
                transition small --> p { guard a < 9; output Done; }
            }",
        )
        .generate_path(&[&["add"; 9][..], &["small"]].concat()),
        flawed.generate_path(&["ask", "high"]),
        flawed.generate_through(&["zero"]),
        machine("state< start > p { transition a --> q { input A; } } state q;")
            .generate_through(&["a", "a"]),
    ];
    let messages = refusals.map(|it| it.unwrap_err().to_string()).join("\n\n");
    insta::assert_snapshot!(messages);
}

#[test]
fn cover_and_check_say_what_cannot_be_reached() {
    let model = machine(FLAWED);
    let unreached = model.generate_cover().unreached.into_iter();
    let mut lines: Vec<String> =
        unreached.map(|it| format!("{}: {}", it.transition, it.reason)).collect();
    lines.extend(model.warnings().iter().map(ToString::to_string));
    let messages = lines.join("\n");
    insta::assert_snapshot!(messages);
}

#[test]
fn the_command_writes_a_file_a_folder_or_standard_output() {
    let (scratch, model) = (Scratch::new(), source("scenarios/atm/atm.xlia"));
    let generate = |rest: &[&str]| {
        scratch.tioco(&[&["gen", &model, "--uncontrollable", "Auth"], rest].concat())
    };
    let printed = generate(&["--path", "tr1, tr10"]).exited(0).stdout;
    generate(&["--path", "tr1,tr10", "-o", "new/one.json"]).exited(0);
    assert_eq!(scratch.read("new/one.json"), printed);

    let cover = generate(&["--cover", "transitions", "-o", "new"]).exited(0);
    assert!(cover.stdout.ends_with("11 of 11 transitions covered by 7 test cases\n"));
    assert!(cover.stderr.contains("one.json: was there before"), "{}", cover.stderr);
    assert_eq!(scratch.read("new/tr10.json"), printed);
    assert_eq!(scratch.tioco(&["check", &model, "new/tr4.json"]).exited(0).stderr, "");

    assert!(generate(&["--path", "tr2"]).exited(2).stderr.contains("atm.xlia: step 1"));
    assert!(generate(&[]).exited(2).stderr.contains("--path, --through or --cover"));
    scratch.write("own.xlia", ATM);
    scratch.tioco(&["gen", "own.xlia", "--path", "tr1,tr10", "-o", "./own.xlia"]).exited(2);
    assert_eq!(scratch.read("own.xlia"), ATM);
}

#[test]
fn a_workflow_finds_its_model_and_skips_nothing_that_matters() {
    let workflow = r#"@sew< workflow , 1.0 >:
        workflow {
            workspace [ root = ".." output = "output" ]
            director 'a comment' {
                project [ source = "models" model = "atm.xlia" ]
                worker [ path#guided#testcase#generator name {
                    trace [ transition = "q0.tr8" // transition = "tr1"
                        transition = "tr9" ]
                    uncontrollable [ input = "Auth" ]
                } ]
            }
        }"#;
    let scratch = Scratch::new();
    scratch.write("project/models/atm.xlia", ATM);
    let generate = |text: &str| {
        scratch.write("project/flows/it.sew", text);
        scratch.tioco(&["gen", "project/flows/it.sew"])
    };
    let expected = atm().generate_path(&["tr8", "tr9"]).unwrap().case.to_json();
    assert_eq!(generate(workflow).exited(0).stdout, expected);
    for (from, to, cause) in [
        ("uncontrollable", "uncontrolable", "did you mean `uncontrollable`?"),
        (r#"transition = "tr9""#, r#"output = "Log""#, "only `transition` is supported"),
        (r#"input = "Auth""#, "Auth", "expected a setting"),
        ("tr9", "tr99", "it.sew: step 2 of the purpose"),
        ("atm.xlia", "gone.xlia", "gone.xlia: cannot be read"),
        ("} ]", "]", "expected `}`"),
    ] {
        let stderr = generate(&workflow.replace(from, to)).exited(2).stderr;
        assert!(stderr.contains(cause), "{stderr}");
    }
}
