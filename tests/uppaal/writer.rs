//! Writes small UPPAAL models, and judges traces by them.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::common::{Scratch, TIOCO};

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;")
}

/// A template from lines such as `A -> B; select; guard; synchronisation; update`, and `B; invariant`
/// or `B; committed`. The first location that is named is the initial one.
pub fn template(head: &str, lines: &[&str]) -> String {
    let (name, parameters) = head.trim_end_matches(')').split_once('(').unwrap_or((head, ""));
    let (mut locations, mut transitions, mut first) = (BTreeMap::new(), String::new(), None);
    let label =
        |(kind, text): (&str, &str)| format!("<label kind=\"{kind}\">{}</label>", escaped(text));
    for line in lines {
        let mut parts = line.split(';').map(str::trim);
        let ends: Vec<&str> = parts.next().unwrap().split(" -> ").collect();
        first.get_or_insert(ends[0]);
        ends.iter().for_each(|it| _ = locations.entry(*it).or_insert_with(String::new));
        if let [source, target] = ends[..] {
            let kinds = ["select", "guard", "synchronisation", "assignment"];
            let labels: String = kinds.into_iter().zip(parts).map(label).collect();
            transitions += &format!(
                "<transition><source ref=\"{source}\"/><target ref=\"{target}\"/>{labels}</transition>\n"
            );
        } else {
            let inside = |it| {
                if ["urgent", "committed"].contains(&it) {
                    format!("<{it}/>")
                } else {
                    label(("invariant", it))
                }
            };
            locations.insert(ends[0], parts.map(inside).collect());
        }
    }
    let location =
        |(id, inside)| format!("<location id=\"{id}\"><name>{id}</name>{inside}</location>\n");
    format!(
        "<template><name>{name}</name><parameter>{}</parameter><declaration>clock x;</declaration>\n{}<init ref=\"{}\"/>\n{transitions}</template>\n",
        escaped(parameters),
        locations.into_iter().map(location).collect::<String>(),
        first.unwrap(),
    )
}

/// A folder with `model.xml` and its interface.
pub struct Model(pub Scratch);

impl Model {
    pub fn new(declarations: &str, templates: &[String], system: &str, interface: &str) -> Self {
        let scratch = Scratch::new();
        let (declarations, templates) = (escaped(declarations), templates.concat());
        scratch.write(
            "model.xml",
            format!("<nta><declaration>{declarations}</declaration>\n{templates}<system>system {system};</system></nta>"),
        );
        scratch.write("model.trn", interface);
        Self(scratch)
    }

    /// The result for a trace such as `1 ask 5, 0.5 answer, 3`, in which a lone delay is a silence.
    pub fn replay(&self, trace: &str, options: &[&str]) -> Value {
        let line = |event: &str| {
            let words: Vec<&str> = event.split_whitespace().collect();
            let args: Vec<i64> = words.iter().skip(2).map(|it| it.parse().unwrap()).collect();
            match words.get(1) {
                Some(port) => {
                    format!("{}\n", json!({"delay": words[0], "port": port, "args": args}))
                }
                None => format!("{}\n", json!({"delay": words[0], "quiescence": true})),
            }
        };
        self.0.write("trace.jsonl", trace.split(',').map(line).collect::<String>());
        self.0
            .tioco(&[&["replay", "--json", "model.xml", "trace.jsonl"], options].concat())
            .result()
    }

    /// Each trace must get its verdict, and at its last event.
    #[track_caller]
    pub fn judges(&self, cases: &[(&str, &str)]) {
        for (trace, verdict) in cases {
            let result = self.replay(trace, &[]);
            assert_eq!(result["verdict"], *verdict, "{trace}: {result}");
            assert_eq!(result["steps"], trace.split(',').count(), "{trace}: {result}");
        }
    }
}

/// The result of a walk in virtual time against the same model, served.
pub fn walk_against_itself(scratch: &Scratch, model: &str, options: &[&str]) -> Value {
    let system = format!("'{TIOCO}' serve '{model}' --virtual-time --seed 7");
    let own = ["walk", model, "--json", "--virtual-time", "--no-shrink", "--exec", &system];
    scratch.tioco(&[&own, options].concat()).result()
}
