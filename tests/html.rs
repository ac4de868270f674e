//! The HTML report, as a file and in a browser.

mod common;

use std::fs;
use std::process::Command;

use common::{Output, Scratch, read_json};
use regex::Regex;
use serde_json::{Value, json};

const HOSTILE: &str = "</text></title></svg></pre><img src=x onerror=alert(1)><script>1</script>";

const MODEL: &str = r#"timed system S { @composite: statemachine M {
@public: port input Ask; port input Hint; port output Yes(int); port output No;
@private: var clock urational c; var string s;
@region:
  state< start > idle { transition ask --> busy { input Ask; c := 0; } }
  state busy {
    transition yes --> idle { guard (2 <= c && c <= 4); output Yes(1); }
    transition no --> idle { guard (c <= 1 && s != "<img src=y>"); output No; }
    transition hint --> busy { input Hint; guard (c <= 1); }
  }
} }"#;

/// On a virtual clock, it prints its first argument, and answers a stimulus with the others.
const SYSTEM: &str = r#"printf 'started %s\n' "$1" >&2; shift; echo ready >&2
while read -r line; do case $line in
  *Ask*) asked=1 ;;
  *) if [ "$asked" ] && [ "$1" ]; then printf '%s\n' "$1"; [ "$2" ] && shift || asked=
     else printf '%s\n' "$line" | sed s/advance/delay/; fi ;;
esac; done"#;

const HEAD: &str = r#"model = "m.xlia"
uncontrollable = ["Hint"]
tm = 10
seed = 1
virtual_time = true
start_timeout = "2min"
vars = { note = "", first = "", then = "" }
[[process]]
command = ["sh", "system.sh", "{note}", "{first}", "{then}"]
ready = "^ready"
[[link]]
stdio = "system"
"#;

fn yes(delay: u32, value: impl Into<Value>) -> String {
    json!({ "delay": delay, "port": "Yes", "args": [value.into()] }).to_string()
}

fn signal(port: &str) -> String {
    json!({ "delay": 1, "port": port }).to_string()
}

fn purpose(name: &str, path: &str, first: &str, then: &str) -> String {
    let [name, first, then, note] = [name, first, then, HOSTILE].map(Value::from);
    format!(
        "[[purpose]]\nname = {name}\npath = '{path}'\n\
         vars = {{ note = {note}, first = {first}, then = {then} }}\n"
    )
}

fn answering(name: &str, answer: &str) -> String {
    purpose(name, "ask,yes", answer, "")
}

fn campaign(purposes: &[String], options: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("s/scenario.toml", HEAD.to_owned() + &purposes.concat());
    scratch.write("s/m.xlia", MODEL);
    scratch.write("s/system.sh", SYSTEM);
    let output = scratch.tioco(&[&["run", "s"], options].concat());
    assert_ne!(output.code, Some(2), "{output:?}");
    scratch
}

fn mixed() -> Scratch {
    let purposes = [
        answering("good", &yes(3, 1)),
        answering("aside", &signal("No")),
        answering("late", &yes(7, 1)),
        answering("wrong", &yes(3, 2)),
        answering("silent", ""),
        answering("<img src=z>", &yes(3, HOSTILE)),
        purpose("hinted", "ask,hint,yes", &signal("Hint"), &yes(0, 1)),
    ];
    campaign(&purposes, &["--retries", "1"])
}

fn page(scratch: &Scratch) -> String {
    scratch.read("results/report.html")
}

fn page_again(scratch: &Scratch) -> String {
    scratch.tioco(&["report", "results"]);
    page(scratch)
}

fn captures<'a>(pattern: &str, text: &'a str) -> Vec<&'a str> {
    Regex::new(pattern).unwrap().captures_iter(text).map(|it| it.get(1).unwrap().as_str()).collect()
}

fn section<'a>(page: &'a str, name: &str) -> &'a str {
    let start = page.find(&format!("<b>s/{name}</b>")).unwrap_or_else(|| panic!("{name}: {page}"));
    page[start..].split("</details>").next().unwrap()
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "no `{part}` in\n{text}"));
}

#[test]
fn the_page_explains_each_run_with_the_worst_first() {
    let page = page(&mixed());
    let order = captures(r#"<details class="run (\w+"(?: open)?)>"#, &page);
    assert_eq!(order[..5], [r#"FAIL" open"#; 5]);
    assert_eq!(order[5..], [r#"INCONCLUSIVE" open"#, r#"PASS""#]);
    assert_has(&page, &["5 FAIL", "1 INCONCLUSIVE", "1 PASS", "2 of 4 transitions covered"]);
    let groups = captures(r#"<span class="key \w+">[^<]*</span> ([^<]*)"#, &page);
    assert_eq!(groups, ["ask, yes", "hint", "no"]);

    let replay = "tioco replay s.late/testcase.json s.late/trace.jsonl";
    let late = ["Yes came 3 units too late", "Yes(1) after 7", "seed ", replay, "started "];
    assert_has(section(&page, "late"), &late);
    assert_has(section(&page, "wrong"), &["Yes came in time, but not with allowed values"]);
    assert_has(section(&page, "silent"), &["silence for 10", "No or Yes was due within 4"]);
    assert_has(
        section(&page, "aside"),
        &["s.aside/attempt-1", "No after 0 to 1 (off the purpose)"],
    );
    assert_has(
        section(&page, "hinted"),
        &["Third party", "Yes(1) after 1 to 3", "1 unit too early"],
    );
    assert!(!section(&page, "good").contains("started "));
    assert!(!page.contains("<img") && !page.contains("<script"));
}

#[test]
fn a_window_and_its_event_are_on_one_scale() {
    let page = page(&campaign(&[answering("late", &yes(7, 1))], &[]));
    let ruler = page.split("<title>Yes(1) after 2 to 4</title>").nth(1).unwrap();
    let number = |pattern| captures(pattern, ruler)[0].parse::<f64>().unwrap();
    let unit = number(r#"class="mark" cx="(\d+)""#) / 7.0;
    assert!((number(r#"<rect class="bar" x="(\d+)""#) - 2.0 * unit).abs() <= 1.0);
    assert!((number(r#"<rect class="bar"[^>]* width="(\d+)""#) - 2.0 * unit).abs() <= 1.0);
}

#[test]
fn stalls_and_unreadable_lines_are_drawn() {
    let scratch = campaign(&[answering("a", &yes(3, 2))], &[]);
    let trace = scratch.read("results/s.a/trace.jsonl");
    let last = json!({ "delay": 3, "stall": 0.5, "unreadable": "<img>", "why": "it is not JSON" });
    let before = trace.trim_end().rsplit_once('\n').unwrap().0;
    scratch.write("results/s.a/trace.jsonl", format!("{before}\n{last}\n"));
    assert_has(&page_again(&scratch), &[r#"class="stall""#, "step 2, unreadable", "“&#60;img"]);
}

#[test]
fn a_damaged_file_costs_only_its_own_part() {
    let scratch = mixed();
    fs::remove_file(scratch.path("results/s.late/trace.jsonl")).unwrap();
    scratch.write("results/s.wrong/trace.jsonl", scratch.read("results/s.good/trace.jsonl"));
    scratch.write("results/s.silent/testcase.json", "{");
    scratch.write("results/s.aside/result.json", "");
    scratch.write("results/s.model.xlia", "<img>");
    let page = page_again(&scratch);
    assert_has(section(&page, "late"), &["No diagram: s.late/trace.jsonl", "Yes(1) after 7"]);
    assert_has(section(&page, "wrong"), &["No diagram", "it replays to PASS"]);
    assert_has(section(&page, "silent"), &["No diagram: s.silent/testcase.json"]);
    assert_has(&page, &["s/aside has no result", "s.aside/result.json", "No drawing"]);
    assert_eq!(page.matches(r#"<svg class="diagram""#).count(), 3);
}

#[test]
fn a_missing_shard_is_no_pass() {
    let purposes = ["a", "b"].map(|name| answering(name, &yes(3, 1)));
    let page = page(&campaign(&purposes, &["--shard", "1/2"]));
    assert_has(&page, &["<title>MISSING", "Shard 2/2 of s is missing", "s/b has no result"]);
}

#[test]
fn a_page_of_someone_elses_stays() {
    let scratch = campaign(&[answering("a", &yes(3, 1))], &[]);
    scratch.write("results/report.html", "mine");
    assert_eq!(page_again(&scratch), "mine");
}

#[test]
fn a_long_run_shows_its_last_steps() {
    let long = purpose("long", &["ask,yes"; 50].join(","), &yes(3, 1), "");
    let page = page(&campaign(&[long], &[]));
    assert_has(&page, &["Left out: the first 60 steps", "step 61,", "step 100,"]);
    assert_eq!(page.matches(r#"<g class="event"#).count(), 40);
}

#[test]
fn many_runs_make_a_bounded_page_that_keeps_the_rare_ones() {
    let scratch = campaign(&[answering("a", &yes(7, 1)), answering("z", &yes(3, 2))], &[]);
    let mut manifest = read_json(scratch.path("results/s.campaign.json"));
    let mut result = read_json(scratch.path("results/s.a/result.json"));
    let runs = manifest["runs"].as_array_mut().unwrap();
    for number in 2..1100 {
        let (mut run, folder) = (runs[0].clone(), format!("s.a-{number}"));
        result["name"] = format!("s/a#{number}").into();
        (run["name"], run["folder"]) = (result["name"].clone(), folder.as_str().into());
        scratch.write(&format!("results/{folder}/result.json"), result.to_string());
        for file in ["testcase.json", "trace.jsonl"] {
            let content = scratch.read(&format!("results/s.a/{file}"));
            scratch.write(&format!("results/{folder}/{file}"), content);
        }
        runs.insert(if number < 500 { 1 } else { runs.len() }, run);
    }
    scratch.write("results/s.campaign.json", manifest.to_string());
    let page = page_again(&scratch);
    assert_has(
        &page,
        &["1100 FAIL", "100 runs counted but not listed", "listed without a diagram"],
    );
    assert_has(section(&page, "z"), &["<svg"]);
    assert!(page.len() < 2 << 20, "{} bytes", page.len());
}

/// What Chromium makes of a file: its document on stdout, and its console on stderr.
fn chromium(scratch: &Scratch, file: &str) -> Output {
    let flags = "120 chromium --headless --no-sandbox --disable-gpu --disable-background-networking \
        --disable-component-update --no-first-run --host-resolver-rules=MAP\t*\t~NOTFOUND \
        --allow-file-access-from-files --enable-logging=stderr --dump-dom";
    let mut command = Command::new("timeout");
    command.args(flags.split(' ').map(|flag| flag.replace('\t', " ")));
    command.arg(format!("--user-data-dir={}", scratch.path("profile").display()));
    command.arg(format!("file://{}", scratch.path(file).display()));
    Output::from(command.output().unwrap()).exited(0)
}

/// The report allows no script, so this page looks into it from outside, in a narrow frame.
const PROBE: &str = r#"<!DOCTYPE html><iframe src="results/report.html" width="400"></iframe>
<pre></pre><script>onload = () => {
  const page = frames[0].document, all = (selector) => [...page.querySelectorAll(selector)];
  const texts = (selector) => all(selector).map((it) => it.textContent);
  const closed = all(".run:not([open])").length;
  all("details").forEach((it) => it.open = true);
  const meet = (a, b) => a.left < b.right && b.left < a.right && a.top + 2 < b.bottom && b.top + 2 < a.bottom;
  const overlaps = all("svg.diagram").flatMap((svg) => {
    const labels = [...svg.querySelectorAll("text")], box = (it) => it.getBoundingClientRect();
    return labels.filter((a) => labels.some((b) => a != b && meet(box(a), box(b))));
  });
  const script = page.createElement("script");
  script.textContent = "document.title = 'a script ran'";
  const found = {
    closed,
    tags: [...new Set(all("body *").map((it) => it.localName))],
    handlers: all("*").flatMap((it) => it.getAttributeNames()).filter((it) => /^(on|src)/.test(it)),
    links: all("a").map((it) => !!page.querySelector(it.getAttribute("href"))),
    banners: texts("g.decisive.FAIL text.banner").length,
    stderr: texts("pre"),
    overlaps: overlaps.map((it) => it.textContent),
    styled: frames[0].getComputedStyle(all("table")[0]).borderCollapse == "collapse",
    fits: page.documentElement.scrollWidth <= page.documentElement.clientWidth,
    title: (page.body.append(script), page.title),
  };
  document.querySelector("pre").textContent = JSON.stringify(found).replace(
    /[<>&]/g, (it) => "\\u00" + it.charCodeAt(0).toString(16));
}</script>"#;

#[test]
#[ignore = "needs Chromium"]
fn in_a_browser_the_page_is_whole_and_text_stays_text() {
    let scratch = mixed();
    scratch.write("probe.html", PROBE);
    let dom = chromium(&scratch, "probe.html").stdout;
    let found: Value = serde_json::from_str(captures("<pre>(.*)</pre>", &dom)[0]).unwrap();
    let ours = "header h1 h2 h3 span p b a main section div table thead tbody tr th td details \
        summary ul li dl dt dd pre figure figcaption svg title g rect path circle text";
    for tag in found["tags"].as_array().unwrap() {
        assert!(ours.split(' ').any(|it| tag == it), "{tag}");
    }
    let expected = json!({
        "closed": 1,
        "handlers": [],
        "links": vec![true; 8],
        "banners": 5,
        "stderr": vec![format!("started {HOSTILE}\nready"); 6],
        "overlaps": [],
        "styled": true,
        "fits": true,
        "title": "FAIL: s · tioco",
    });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&found[key], value, "{key}");
    }

    let alone = chromium(&scratch, "results/report.html");
    assert_eq!(alone.stdout.matches("<svg").count(), 8);
    assert!(!alone.stderr.contains(":CONSOLE"), "{}", alone.stderr);
}
