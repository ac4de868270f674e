//! The shape of SPTG's `testcase_smt.json`. `Guard` is how a guard's text is held.

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use crate::text::composed;

/// The version of the keys that we add to SPTG's format.
pub(super) const FORMAT: u32 = 1;

#[derive(Deserialize, Serialize)]
#[serde(expecting = "a test case: an object with the keys SUT and TESTCASE")]
pub(super) struct File<Guard> {
    #[serde(default)]
    pub(super) manifest: Manifest,
    #[serde(rename = "SUT")]
    pub(super) system: System,
    #[serde(rename = "TESTCASE")]
    pub(super) body: Body<Guard>,
}

impl<Guard> File<Guard> {
    /// Puts each name that something refers to in Unicode's normal form C, as a model's names are.
    pub(super) fn compose_names(&mut self) {
        let System { output_ports, input_ports, uncontrollable_input_ports } = &mut self.system;
        let mut names: Vec<&mut String> = self.manifest.tioco.purpose.iter_mut().collect();
        for port in output_ports.iter_mut().chain(input_ports).chain(uncontrollable_input_ports) {
            names.push(&mut port.name);
            names.extend(port.parameters.iter_mut().flat_map(|it| &mut it.values));
        }
        names.extend(self.body.variables.iter_mut().map(|it| &mut it.name));
        for State { name, sut_state, transitions, .. } in &mut self.body.states {
            names.extend([name].into_iter().chain(sut_state));
            for Transition { action, next, covers, .. } in transitions {
                names.push(&mut action.port);
                names.extend(action.parameters.iter_mut().chain(next).chain(covers));
            }
        }
        for name in names.into_iter().filter(|name| !name.is_ascii()) {
            *name = composed(name).into_owned();
        }
    }
}

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
pub(super) struct Manifest {
    pub(super) version: Json,
    pub(super) description: Json,
    pub(super) tioco: Additions,
}

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
pub(super) struct Additions {
    pub(super) format: u32,
    pub(super) purpose: Vec<String>,
}

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
pub(super) struct System {
    pub(super) output_ports: Vec<Port>,
    pub(super) input_ports: Vec<Port>,
    pub(super) uncontrollable_input_ports: Vec<Port>,
}

#[derive(Deserialize, Serialize)]
pub(super) struct Port {
    pub(super) name: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) parameters: Vec<Declaration>,
}

#[derive(Default, Deserialize, Serialize)]
pub(super) struct Declaration {
    pub(super) name: String,
    #[serde(rename = "type")]
    pub(super) sort: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) min: Option<Json>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) max: Option<Json>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) values: Vec<String>,
}

#[derive(Deserialize, Serialize)]
pub(super) struct Body<Guard> {
    #[serde(default)]
    pub(super) variables: Vec<Declaration>,
    pub(super) states: Vec<State<Guard>>,
}

#[derive(Deserialize, Serialize)]
pub(super) struct State<Guard> {
    pub(super) name: String,
    pub(super) sut_state: Option<String>,
    pub(super) time_var: Option<String>,
    pub(super) transitions: Vec<Transition<Guard>>,
}

#[derive(Deserialize, Serialize)]
pub(super) struct Transition<Guard> {
    pub(super) name: String,
    pub(super) timed_guard: Guard,
    pub(super) guard: Guard,
    pub(super) action: Action,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) next: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) verdict: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) covers: Vec<String>,
}

#[derive(Deserialize, Serialize)]
pub(super) struct Action {
    pub(super) nature: Nature,
    #[serde(default)]
    pub(super) port: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) parameters: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "UPPERCASE")]
pub(super) enum Nature {
    Stimulation,
    Observation,
    Quiescence,
}

/// The names of the state and the transition that are open at the end of `prefix`, the part of a
/// file before a syntax error.
pub(super) fn open_names(prefix: &str) -> [Option<&str>; 2] {
    let tokens = regex::Regex::new(r#""name"\s*:\s*"([^"]*)"|"(?:[^"\\]|\\.)*"?|[{}]"#)
        .expect("the pattern is valid");
    let body = prefix.find("\"states\"").map_or("", |start| &prefix[start..]);
    let mut names: Vec<Option<&str>> = Vec::new();
    for token in tokens.captures_iter(body) {
        match (&token[0], token.get(1), names.last_mut()) {
            ("{", ..) => names.push(None),
            ("}", ..) => drop(names.pop()),
            (_, Some(name), Some(open)) => *open = Some(name.as_str()),
            _ => {}
        }
    }
    [0, 1].map(|depth| names.get(depth).copied().flatten())
}
