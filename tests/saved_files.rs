//! Models, test cases, scenarios and traces as editors and loggers save them: none is misread in
//! silence.

mod common;

use common::{Output, Scratch};
use encoding_rs::{Encoding, SHIFT_JIS, WINDOWS_1251, WINDOWS_1252};

const MODEL: &str = r#"timed system S { statemachine M {
  enum Färg { Röd, Blå }
  port input Fråga; port output Svar(Färg, string); var clock c;
  state< start > väntar { transition hör --> svarar { input Fråga; c := 0; } }
  state svarar { transition säg --> väntar { guard c <= 20; output Svar(Blå, "TEXT"); } }
} }
"#;

const SCENARIO: &str = r#"model = "model.xlia"
tm = 30
unit = "200ms"
[[process]]
name = "kärna"
command = "sh system.sh"
[[link]]
stdio = "kärna"
ports = ["Fråga", "Svar"]
send."Fråga" = "ASK"
receive = [{ port = "Svar", match = "PROMPT {word} {word}" }]
[[purpose]]
path = "väntar.hör, säg"
"#;

fn decomposed(text: &str) -> String {
    text.replace('å', "a\u{30a}").replace('ä', "a\u{308}").replace('ö', "o\u{308}")
}

fn encoded(text: &str, encoding: &'static Encoding) -> Vec<u8> {
    encoding.encode(text).0.into_owned()
}

/// A model, a trace that passes, and a system that answers each line with `reply`.
fn folder(reply: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("model.xlia", MODEL);
    scratch.write("trace", "(0, Fråga?).(1, Svar!(Blå, TEXT))\n");
    scratch.write("system.sh", format!("while read -r _; do echo '{reply}'; done\n"));
    scratch
}

fn run(scenario: impl AsRef<[u8]>, reply: &str) -> Output {
    let scratch = folder(reply);
    scratch.write("scenario.toml", scenario);
    scratch.tioco(&["run", "scenario.toml"])
}

/// `text` with `TEXT` replaced by `bytes`.
fn spliced(text: &str, bytes: &[u8]) -> Vec<u8> {
    text.split("TEXT").map(str::as_bytes).collect::<Vec<_>>().join(bytes)
}

#[track_caller]
fn says_once(output: &Output, words: &str) {
    assert_eq!(output.stderr.matches(words).count(), 1, "{output:?}");
}

#[test]
fn a_stray_byte_in_a_comment_changes_nothing() {
    let scenario = SCENARIO.replace("PROMPT", "#température") + "# limit 20TEXT\n";
    assert_eq!(run(spliced(&scenario, b"\xb0C"), "#température Blå TEXT").exited(0).stderr, "");

    let scratch = folder("");
    let comment = [b"/* ", &encoded("温度\n表示", SHIFT_JIS)[..], b" */"].concat();
    scratch.write("model.xlia", [MODEL.replace("TEXT", "Привет").as_bytes(), &comment].concat());
    let table = "time,port,arg1,arg2,note\n0,Fråga,,,TEXT\n1,Svar,Blå,Привет,TEXT\n";
    scratch.write("trace", spliced(table, b"20\xb0C"));
    assert_eq!(scratch.tioco(&["replay", "model.xlia", "trace"]).exited(0).stderr, "");
}

#[test]
fn windows_1252_is_read_with_a_warning_by_every_command() {
    let scratch = folder("");
    scratch.write("model.xlia", encoded(MODEL, WINDOWS_1252));
    for command in [
        &["check", "model.xlia"][..],
        &["show", "model.xlia"],
        &["replay", "model.xlia", "trace"],
        &["gen", "model.xlia", "--path", "hör,säg", "-o", "case.json"],
    ] {
        says_once(
            &scratch.tioco(command).exited(0),
            "warning: model.xlia:2: the line is not UTF-8",
        );
    }
    scratch.write("case.json", encoded(&scratch.read("case.json"), WINDOWS_1252));
    let output = scratch.tioco(&["replay", "case.json", "trace", "--tm", "30"]).exited(0);
    says_once(&output, "as Windows-1252 it gives");

    let output = run(encoded(SCENARIO, WINDOWS_1252), "PROMPT Blå TEXT").exited(0);
    says_once(&output, "scenario.toml:5: the line is not UTF-8");
}

#[test]
fn another_alphabet_is_refused_and_its_code_page_named() {
    for (text, encoding, name) in [
        ("エラー", SHIFT_JIS, "Shift-JIS"),
        ("温度の表", SHIFT_JIS, "Shift-JIS"),
        ("ポート", SHIFT_JIS, "Shift-JIS"),
        ("Привет", WINDOWS_1251, "windows-1251"),
    ] {
        let scratch = folder("");
        let case = scratch.tioco(&["gen", "model.xlia", "--path", "hör,säg"]).exited(0).stdout;
        let scenario = SCENARIO.replace("PROMPT", "TEXT");
        let json = "{\"delay\": 0, \"port\": \"Svar\", \"args\": [\"Blå\", \"TEXT\"]}\n";
        for (file, content, command) in [
            ("other.xlia", MODEL, &["check"][..]),
            ("case.json", &case, &["check"]),
            ("scenario.toml", &scenario, &["check"]),
            ("trace", json, &["replay", "model.xlia"]),
            ("trace", "delay|port|arg1|arg2\n0|Svar|Blå|TEXT\n", &["replay", "model.xlia"]),
        ] {
            scratch.write(file, spliced(content, &encoded(text, encoding)));
            let output = scratch.tioco(&[command, &[file]].concat()).exited(2);
            says_once(&output, &format!("seems to be in {name}"));
        }
    }
}

#[test]
fn a_no_break_space_is_named() {
    let output = run(SCENARIO.replace("tm = 30", "tm\u{a0}= 30"), "").exited(2);
    says_once(&output, "a no-break space");
    let output = run(SCENARIO.replace("PROMPT ", "PROMPT\u{a0}"), "PROMPT Blå TEXT").exited(1);
    says_once(&output, "scenario.toml:11:44: this is a no-break space");

    let scratch = folder("");
    scratch.write("trace", "{\"delay\":\u{a0}0, \"port\": \"Fråga\"}\n");
    says_once(&scratch.tioco(&["replay", "model.xlia", "trace"]).exited(2), "a no-break space");
    scratch.write("model.xlia", MODEL.replace("TEXT", "a b"));
    scratch.write("trace", "(0, Fråga?).(1, Svar!(Blå, a\u{a0}b))\n");
    let output = scratch.tioco(&["replay", "model.xlia", "trace"]).exited(1);
    says_once(&output, "trace:1: this text has a no-break space");
    assert!(output.stdout.contains(r"a\u{a0}b"), "{output:?}");
}

#[test]
fn names_match_in_a_scenario_and_on_the_wire_in_any_normal_form() {
    assert_eq!(run(decomposed(SCENARIO), "PROMPT Blå TEXT").exited(0).stderr, "");
    run(SCENARIO.replacen("kärna", &decomposed("kärna"), 1), &decomposed("PROMPT Blå TEXT"))
        .exited(0);
    run(SCENARIO, &decomposed("PROMPT Röd TEXT")).exited(1);

    let scratch = folder(&decomposed(r#"{"port": "Svår", "args": ["Blå", "TEXT"]}"#));
    scratch.write("model.xlia", MODEL.replace("Svar", "Svår"));
    let path = decomposed("väntar.hör,säg");
    scratch.tioco(&["gen", "model.xlia", "--path", &path, "-o", "case.json"]).exited(0);
    let link = ["--exec", "sh system.sh", "--tm", "30", "--unit", "200ms", "--out", "out"];
    scratch.tioco(&[&["run", "case.json"][..], &link].concat()).exited(0);
    scratch.tioco(&["replay", "case.json", "out/case/trace.jsonl"]).exited(0);
}

#[test]
fn names_match_in_a_test_case_and_a_trace_in_any_normal_form() {
    let scratch = folder("");
    let case = scratch.tioco(&["gen", "model.xlia", "--path", "hör,säg"]).exited(0).stdout;
    scratch.write("composed.json", &case);
    scratch.write("decomposed.json", decomposed(&case));
    scratch.write("guards.json", case.replace("\\\\u{e5}", "a\\\\u030a"));
    for trace in [
        "(0, Fråga?).(1, Svar!(Blå, TEXT))\n",
        "time,port,arg1,arg2\n0,FRåGA\n1,Svar,blå,TEXT\n",
        r#"[{"time": 0, "port": "Fråga"}, {"time": 1, "port": "Svar", "args": ["Blå", "TEXT"]}]"#,
    ] {
        scratch.write("one", trace);
        scratch.write("other", decomposed(trace));
        for file in ["model.xlia", "composed.json", "decomposed.json", "guards.json"] {
            scratch.tioco(&["replay", file, "one", "other", "--tm", "30"]).exited(0);
        }
    }
    scratch.tioco(&["check", "model.xlia", "--uncontrollable", &decomposed("Fråga")]).exited(0);
}

#[test]
fn a_string_is_compared_exactly_and_a_decomposed_one_is_pointed_out() {
    let output = run(SCENARIO.replace("PROMPT", &decomposed("på")), "på Blå TEXT").exited(1);
    says_once(&output, "separate accent");

    let scratch = folder("");
    for (in_model, in_trace) in [(decomposed("på"), "på".into()), ("på".into(), decomposed("på"))]
    {
        scratch.write("model.xlia", MODEL.replace("TEXT", &in_model));
        scratch.write("trace", format!("(0, Fråga?).(1, Svar!(Blå, {in_trace}))\n"));
        says_once(&scratch.tioco(&["replay", "model.xlia", "trace"]).exited(1), "separate accent");
    }
}

#[test]
fn a_flag_settles_what_a_time_counts() {
    let scratch = folder("");
    scratch.write("trace", "time,port,arg1,arg2\n1700000000,Fråga\n1700000015,Svar,Blå,TEXT\n");
    let replay =
        |flags: &[&str]| scratch.tioco(&[&["replay", "model.xlia", "trace"], flags].concat());
    replay(&[]).exited(0);
    replay(&["--unit", "1ms"]).exited(1);
    says_once(&replay(&["--unit", "1us"]).exited(2), "trace:2: the time 1700000000 may count");
    replay(&["--unit", "1us", "--times", "model"]).exited(0);
    let failed = replay(&["--unit", "1us", "--times", "epoch-s"]).exited(1);
    assert!(failed.stdout.contains("--times=epoch-s"), "{failed:?}");
}

#[test]
fn a_models_warnings_are_shown_once_by_check_run_and_walk() {
    let scratch = folder("PROMPT Blå TEXT");
    scratch.write("model.xlia", MODEL.replace("  state svarar", "  state lost;\n  state svarar"));
    scratch.write("scenario.toml", SCENARIO);
    scratch.write("second.toml", SCENARIO);
    scratch.write(
        "json.sh",
        r#"while read -r _; do echo '{"port":"Svar","args":["Blå","TEXT"]}'; done"#,
    );
    for command in [
        &["check", "scenario.toml"][..],
        &["run", "scenario.toml", "second.toml", "--repeat", "2"],
        &["walk", "scenario.toml", "--steps", "2"],
        &["walk", "model.xlia", "--steps", "2", "--unit", "200ms", "--exec", "sh json.sh"],
    ] {
        let output = scratch.tioco(command).exited(0);
        says_once(&output, "model.xlia:5: the state lost cannot be reached");
    }
}
