//! Writes a test case in SPTG's format.

use std::collections::BTreeSet;

use super::json::{self, Nature};
use super::{State, TestCase, Transition, TransitionTarget, clock, time_out};
use crate::logic::smt::write_script;
use crate::logic::{Number, Term, Var};
use crate::model::{Direction, Parameter, Port};

fn write(case: &TestCase) -> String {
    let ports =
        |direction| case.ports.iter().filter(|it| it.direction == direction).map(port).collect();
    let file = json::File {
        manifest: json::Manifest {
            version: Number::ratio(1, 10).to_json(),
            description: "A symbolic test case with SMT-LIB guards, written by tioco".into(),
            tioco: json::Additions { format: json::FORMAT, purpose: case.purpose.clone() },
        },
        system: json::System {
            output_ports: ports(Direction::Output),
            input_ports: ports(Direction::Input),
            uncontrollable_input_ports: ports(Direction::Uncontrollable),
        },
        body: json::Body {
            variables: variables(case),
            states: case.states.iter().map(|it| state(case, it)).collect(),
        },
    };
    serde_json::to_string_pretty(&file).expect("a test case is plain data") + "\n"
}

fn port(port: &Port) -> json::Port {
    let declaration = |Parameter { name, of }: &Parameter| json::Declaration {
        name: name.clone(),
        sort: of.sort.to_string(),
        min: of.min.as_ref().map(Number::to_json),
        max: of.max.as_ref().map(Number::to_json),
        values: of.names.iter().map(ToString::to_string).collect(),
    };
    json::Port {
        name: port.name.clone(),
        parameters: port.parameters.iter().map(declaration).collect(),
    }
}

fn variables(case: &TestCase) -> Vec<json::Declaration> {
    let of_events =
        case.transitions().flat_map(|it| it.delay_vars().into_iter().chain(it.parameters.clone()));
    let mut seen = BTreeSet::new();
    let all =
        [time_out(), clock()].into_iter().chain(of_events).filter(|var| seen.insert(var.clone()));
    let declaration = |var: Var| json::Declaration {
        name: var.name().to_owned(),
        sort: var.sort().to_string(),
        ..json::Declaration::default()
    };
    all.map(declaration).collect()
}

fn state(case: &TestCase, state: &State) -> json::State<String> {
    let delay =
        state.transitions.iter().flat_map(Transition::delay_vars).next().unwrap_or_else(clock);
    json::State {
        name: state.name.clone(),
        sut_state: Some(state.sut_state.clone()),
        time_var: Some(delay.name().to_owned()),
        transitions: state.transitions.iter().map(|it| transition(case, it)).collect(),
    }
}

fn transition(case: &TestCase, transition: &Transition) -> json::Transition<String> {
    let (nature, port) = match transition.port.map(|port| &case.ports[port]) {
        None => (Nature::Quiescence, "Quiescence"),
        Some(port) if port.direction == Direction::Input => {
            (Nature::Stimulation, port.name.as_str())
        }
        Some(port) => (Nature::Observation, port.name.as_str()),
    };
    let (next, verdict) = match transition.target {
        TransitionTarget::State(state) => (Some(case.states[state].name.clone()), None),
        TransitionTarget::Verdict(verdict) => (None, Some(verdict.name_in_file().to_owned())),
    };
    let ranges: Vec<Term> = transition.ranges.iter().map(|(_, range)| range.clone()).collect();
    json::Transition {
        name: transition.name.clone(),
        timed_guard: write_script(&[], &transition.timed_guard),
        guard: write_script(&ranges, &transition.guard),
        action: json::Action {
            nature,
            port: port.to_owned(),
            parameters: transition.parameters.iter().map(|var| var.name().to_owned()).collect(),
        },
        next,
        verdict,
        covers: transition.covers.clone(),
    }
}

impl TestCase {
    /// The test case as a file's text.
    pub fn to_json(&self) -> String {
        write(self)
    }
}
