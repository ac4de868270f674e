//! Scenario files, as users write them and get them wrong.

mod common;

use common::{Output, Scratch, json_lines, read_json, source};

/// The scenario of `tioco init` in `tank`, with `from` replaced by `to`.
fn edited(from: &str, to: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.tioco(&["init", "tank"]).exited(0);
    let text = scratch.read("tank/scenario.toml");
    assert!(text.contains(from), "{from}");
    scratch.write("tank/scenario.toml", text.replacen(from, to, 1));
    scratch
}

fn accept(scratch: &Scratch, more: &[&str]) -> Output {
    scratch.tioco(&[&["run", "tank", "--filter", "accept$", "--json"], more].concat())
}

const COMMAND: &str = r#"["sh", "system.sh", "{capacity}"]"#;

#[test]
fn init_writes_a_scenario_that_passes_and_can_fail() {
    let scratch = Scratch::new();
    scratch.tioco(&["init"]).exited(0);
    assert_eq!(scratch.tioco(&["check", "scenario.toml", "model.xlia"]).exited(0).stderr, "");
    assert_eq!(scratch.tioco(&["run", ".", "--json"]).exited(0).verdicts(), ["PASS"; 3]);
    scratch.tioco(&["run", ".", "--set", "capacity=0"]).exited(1);
}

#[test]
fn init_overwrites_nothing() {
    let scratch = Scratch::new();
    scratch.write("system.sh", "mine");
    assert!(scratch.tioco(&["init"]).exited(2).stderr.contains("system.sh: it exists"));
    assert_eq!(scratch.read("system.sh"), "mine");
    assert!(!scratch.path("scenario.toml").exists());
}

#[test]
fn format_1_still_loads() {
    let file = source("tests/fixtures/scenario-format-1.toml");
    let names = Scratch::new().tioco(&["run", &file, "--list"]).exited(0).stdout;
    assert!(names.ends_with("fixture/pay\nfixture/pay#2\nfixture/through-tr6\n"), "{names}");
}

#[test]
fn mistakes_are_pointed_at() {
    let full = r#"{ port = "Full", match = "FULL" },"#;
    let mistakes = [
        ("format = 1", "format = 3\nnovelty = 1"),
        ("retries = 2", "retrys = 2"),
        ("tm = 3", "tm = -3"),
        ("tm = 3", "tm = 3 3"),
        ("tm = 3", ""),
        (r#"unit = "1s""#, "unit = 1"),
        ("tm = 3", "tm = 3\nuncontrollable = [\"Ad\"]"),
        ("tm = 3", "tm = 3\nvirtual_time = true"),
        ("model.xlia", "absent.xlia"),
        ("capacity = 100", r#"capacity = "1{capacity}""#),
        ("capacity = 100", "seed = 100"),
        ("{capacity}", "{capacty}"),
        ("{capacity}", "{port.tank}"),
        ("ready =", "redy ="),
        ("^ready", "(ready"),
        (r#"ready = "^ready""#, "ready = { prot = 1 }"),
        (r#"ready = "^ready""#, "tolerance = 1"),
        (r#"stdio = "tank""#, r#"stdio = "tnak""#),
        (r#"stdio = "tank""#, r#"tcp = "localhost""#),
        (r#"stdio = "tank""#, "stdio = \"tank\"\ntcp = 7400"),
        (r#"stdio = "tank""#, "stdio = \"tank\"\nports = [\"Add\", \"Levl\"]"),
        (r#"stdio = "tank""#, "tap = { listen = 1, upstream = 2 }"),
        ("send.Add", "sned.Add"),
        ("send.Add", "send.Full"),
        ("ADD {0}", "ADD {0} {1}"),
        ("ADD {0}", "ADD {x}"),
        ("ADD {0}", "ADD {0:bit}"),
        ("LEVEL {int}", "LEVEL {itn}"),
        ("LEVEL {int}", "LEVEL {bool}"),
        (full, r#"{ port = "Level", match = "EMPTY", args = [0.5] },"#),
        (full, r#"{ port = "Full", mach = "FULL" },"#),
        (full, r#"{ port = "Full", match = { regx = "FULL" } },"#),
        (full, ""),
        (r#"name = "fill-up""#, r#"name = "accept""#),
        (r#"name = "fill-up""#, "vars.capcity = 1"),
        (r#"name = "fill-up""#, r#"through = "add""#),
        (r#"["add", "accept","#, r#"["add", "acept","#),
        (r#"cover = "transitions""#, r#"cover = "states""#),
        ("[[purpose]]", "[walk]\nsteps = 5\n[[purpose]]"),
    ];
    let message = |(from, to): (&str, &str)| {
        let scratch = edited(from, to);
        let checked = scratch.tioco(&["check", "tank/scenario.toml"]).exited(2).stderr;
        assert_eq!(scratch.tioco(&["run", "tank"]).exited(2).stderr, checked);
        assert!(!scratch.path("results").exists());
        checked
    };
    insta::assert_snapshot!(mistakes.map(message).join("\n"));
}

#[test]
fn a_setting_below_the_variables_gets_a_warning() {
    let scratch = edited("capacity = 100", "tolerance = 1\ncapacity = 100");
    let warning = scratch.tioco(&["check", "tank"]).exited(0).stderr;
    assert!(warning.contains("nothing uses the variable `tolerance`"), "{warning}");
    assert!(warning.contains("goes above"), "{warning}");
}

#[test]
fn a_capture_must_be_able_to_fit_its_port() {
    let fitting = [
        ("bool", "bool"),
        ("int", "int number word text quoted"),
        ("rational", "int number word text quoted"),
        ("string", "word text quoted"),
    ];
    let scratch = Scratch::new();
    for (of, fits) in fitting {
        let model = format!(
            "timed system S {{ statemachine M {{ port output Say(int, {of}); var {of} it;
            state<start> a {{ transition say --> a {{ output Say(1, it); }} }} }} }}"
        );
        scratch.write("say.xlia", model);
        for kind in ["bool", "int", "number", "word", "text", "quoted"] {
            let line = format!(r#"{{ json = {{ a = ["{{1:{kind}}}"], b = "{{0:int}}" }} }}"#);
            let link = format!("tcp = 1\nreceive = [{{ port = \"Say\", match = {line} }}]");
            scratch.write("say.toml", format!("model = \"say.xlia\"\n[[link]]\n{link}"));
            let checked = scratch.tioco(&["check", "say.toml"]);
            let is_refused = checked.stderr.contains("value 2 of `Say` must be");
            assert_eq!(is_refused, !fits.contains(kind), "{kind} for {of}: {checked:?}");
            checked.exited(if is_refused { 2 } else { 0 });
        }
    }
}

#[test]
fn numbers_are_exact_and_flags_go_before_the_file() {
    let scratch = edited("tm = 3", "tm = 3.000_000_000_000_000_000_1\ntolerance = 1e-1");
    let header =
        || json_lines(&scratch.read("results/tank.accept/trace.jsonl")).remove(0).to_string();
    accept(&scratch, &[]).exited(0);
    assert!(header().contains(r#""tm":3.0000000000000000001,"#), "{}", header());
    assert!(header().contains(r#""tolerance":0.1,"#), "{}", header());
    accept(&scratch, &["--tm", "4", "--tolerance", "0.2"]).exited(0);
    assert!(header().contains(r#""tm":4,"#) && header().contains(r#""tolerance":0.2,"#));
}

#[test]
fn a_value_stays_one_word_in_a_shell_command() {
    let command = r#"'''
# It's a comment.
printf '[%s]\n' {capacity} "a {capacity}" 'b {capacity}' "$(printf %s '{capacity}')" \
  {{capacity}} ${PWD:+set} > {folder}/words; exec sh system.sh'''"#;
    let scratch = edited(COMMAND, command);
    for value in ["plain", "", "two  words", r#"it's "$HOME" * \ `true`; {seed}"#] {
        accept(&scratch, &["--set", &format!("capacity={value}"), "--out", "my results"]).exited(0);
        assert_eq!(
            scratch.read("my results/tank.accept/words"),
            format!("[{value}]\n[a {value}]\n[b {value}]\n[{value}]\n[{{capacity}}]\n[set]\n")
        );
    }
}

#[test]
fn a_purpose_sets_variables_and_the_command_line_has_the_last_word() {
    let scratch = edited(r#"cover = "transitions""#, "cover = \"transitions\"\nvars.capacity = 0");
    assert_eq!(accept(&scratch, &[]).exited(1).verdicts(), ["FAIL_OUTPUT"]);
    accept(&scratch, &["--set", "capacity=100"]).exited(0);
    let typo = accept(&scratch, &["--set", "capacty=100"]).exited(2);
    assert!(typo.stderr.contains("did you mean `capacity`?"), "{typo:?}");
}

#[test]
fn a_process_gets_its_folder_and_environment() {
    let process = r#""echo $WHO >&2; exec sh ../system.sh"
cwd = "inner"
env.WHO = "{seed}/{unit}/{unit_ms}""#;
    let scratch = edited(COMMAND, process);
    scratch.write("tank/inner/.keep", "");
    accept(&scratch, &["--unit", "1.5s"]).exited(0);
    let seed = &read_json(scratch.path("results/tank.accept/result.json"))["seed"];
    assert_eq!(
        scratch.read("results/tank.accept/tank.stderr"),
        format!("{seed}/1500ms/1500\nready\n")
    );
}

#[test]
fn a_link_on_the_command_line_keeps_the_mapping() {
    let scratch = edited(COMMAND, r#""false""#);
    accept(&scratch, &[]).exited(4);
    accept(&scratch, &["--exec", "sh tank/system.sh", "--ready", "ready"]).exited(0);
}

#[test]
fn stored_test_cases_need_no_model() {
    let scratch = edited(r#"model = "model.xlia""#, r#"cases = ["cases/first.json"]"#);
    scratch
        .tioco(&["gen", "tank/model.xlia", "--path", "add,accept", "-o", "tank/first.json"])
        .exited(0);
    scratch.write("tank/cases/first.json", scratch.read("tank/first.json"));
    let text = scratch.read("tank/scenario.toml");
    let head = text.split("[[purpose]]").next().unwrap();
    scratch.write(
        "tank/scenario.toml",
        format!("{head}[[purpose]]\nname = 'again'\ncase = 'first.json'"),
    );
    let lines = json_lines(&scratch.tioco(&["run", "tank", "--json"]).exited(0).stdout);
    assert_eq!([&lines[0]["name"], &lines[1]["name"]], ["tank/first", "tank/again"]);
}

#[test]
fn a_file_as_windows_saves_it_is_the_same_scenario() {
    let scratch = edited("tm = 3", "tm = 3 # délai");
    let text = format!("\u{feff}{}", scratch.read("tank/scenario.toml").replace('\n', "\r\n"));
    let wide: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.as_bytes(), &wide] {
        scratch.write("tank/scenario.toml", bytes);
        accept(&scratch, &[]).exited(0);
    }
}

#[test]
fn a_scenario_without_purposes_is_valid_but_is_no_campaign() {
    let scratch = edited("", "");
    let text = scratch.read("tank/scenario.toml");
    scratch.write("tank/scenario.toml", text.split("[[purpose]]").next().unwrap());
    scratch.tioco(&["check", "tank/scenario.toml"]).exited(0);
    assert!(scratch.tioco(&["run", "tank"]).exited(2).stderr.contains("it has no purposes"));
}

#[test]
fn a_scenario_runs_in_virtual_time() {
    let scratch = edited("", "");
    let system = r#"while read -r line; do case $line in
        *Add*) reply='{"delay": 0.5, "port": "Full"}' ;;
        *) echo "${reply:-$(echo "$line" | sed s/advance/delay/)}"; reply= ;;
    esac; done"#;
    scratch.write("tank/system.sh", system);
    let text = "model = 'model.xlia'\ntm = 3\nunit = '1h'\nvirtual_time = true
        process = { command = 'sh system.sh' }\nlink = { stdio = 'system' }
        purpose = [{ path = 'add,refuse' }, { through = 'accept' }]";
    scratch.write("tank/scenario.toml", text);
    assert_eq!(scratch.tioco(&["run", "tank", "--json"]).verdicts(), ["PASS", "FAIL_OUTPUT"]);
}

#[test]
fn each_run_has_free_ports_of_its_own() {
    let scratch = Scratch::new();
    let text = format!(
        "model = '{}'\nuncontrollable = 'Auth'\ntm = 3\nrepeat = 3\nfree_ports = 'atm'
        [[process]]\ncommand = ['{{tioco}}', 'demo', 'atm', '--listen', '{{port.atm}}']
        ready.port = '{{port.atm}}'\n[[link]]\ntcp = '{{port.atm}}'
        [[purpose]]\nname = 'bad'\npath = 'tr1,tr10'",
        source("scenarios/atm/atm.xlia")
    );
    scratch.write("atm.toml", text);
    scratch.tioco(&["run", "atm.toml", "--jobs", "3"]).exited(0);
    let [a, b, c] =
        ["", "-2", "-3"].map(|it| scratch.read(&format!("results/atm.bad{it}/system.stderr")));
    assert!(a != b && b != c && a != c, "{a}{b}{c}");
}
