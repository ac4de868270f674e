//! Reads a test case, and refuses one that could not be executed as it is written.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::sync::Arc;

use serde_json::Value as Json;
use serde_json::value::RawValue;

use super::json::{self, Nature};
use super::verdict::Verdict;
use super::{State, TestCase, Transition, TransitionTarget, clock, time_out};
use crate::logic::smt::read_guard;
use crate::logic::{Number, Sort, Term, Var};
use crate::model::{Direction, Parameter, Port, PortId, Ports, Type};
use crate::text::{Diagnostic, SourceFile, Syntax, counted, json_cause, log_warning, suggestion};

/// Guards stay raw until they are read, so that each knows its line.
type File<'a> = json::File<&'a RawValue>;

/// Parses the JSON, then reads the ports, the variables and the states, in that order, since each
/// refers to those before it.
fn read(text: &str) -> Result<TestCase, Diagnostic> {
    let mut file: File<'_> =
        serde_json::from_str(text).map_err(|error| syntax_error(text, &error))?;
    file.compose_names();
    let format = file.manifest.tioco.format;
    if format > json::FORMAT {
        let cause = format!(
            "this test case has format {format}, and this tioco reads up to {}: upgrade tioco",
            json::FORMAT
        );
        return Err(Diagnostic::new(cause));
    }
    refuse_xlia_guards(&file)?;
    if file.body.states.is_empty() {
        return Err(Diagnostic::new("the test case has no state"));
    }

    let ports = ports(&file.system)?;
    let parameters = ports.iter().flat_map(|port| &port.parameters);
    let enumerated = parameters.flat_map(|it| &it.of.names).filter(|name| !name.is_ascii());
    let enumerated = enumerated.cloned().collect();
    let mut reader =
        Reader { text, ports, enumerated, states: HashMap::new(), sorts: HashMap::new() };
    [clock(), time_out()].iter().try_for_each(|var| reader.declare(var))?;
    for variable in &file.body.variables {
        let within = |error: Diagnostic| error.within(format_args!("variable {}", variable.name));
        reader
            .declare(&Var::new(variable.name.as_str(), type_of(variable).map_err(within)?.sort))
            .map_err(within)?;
    }
    for (index, state) in file.body.states.iter().enumerate() {
        if reader.states.insert(&state.name, index).is_some() {
            return Err(Diagnostic::new(format!("two states are named {}", state.name)));
        }
    }
    let states =
        file.body.states.iter().map(|state| reader.state(state)).collect::<Result<_, _>>()?;
    let case = TestCase { ports: reader.ports, states, purpose: file.manifest.tioco.purpose };
    refuse_foreign_clocks(&case)?;
    Ok(case)
}

fn place(state: &str, transition: &str) -> String {
    format!("state {state}, transition {transition}")
}

fn syntax_error(text: &str, error: &serde_json::Error) -> Diagnostic {
    let line_start: usize =
        text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
    let at = (line_start + error.column()).saturating_sub(1);
    let cause = match error.is_eof() {
        true if text.trim().is_empty() => return Diagnostic::new("the file is empty"),
        true => format!("the file is cut off ({})", json_cause(error)),
        false => format!("not a test case in JSON: {}", json_cause(error)),
    };
    let diagnostic = Diagnostic::new(cause).at(text, at..at + 1);
    match json::open_names(text.get(..at).unwrap_or(text)) {
        [Some(state), Some(transition)] => diagnostic.within(place(state, transition)),
        [Some(state), None] => diagnostic.within(format_args!("state {state}")),
        _ => diagnostic,
    }
}

/// Refuses a file in which no guard is an SMT-LIB script, with a hint at the likely mix-up.
fn refuse_xlia_guards(file: &File<'_>) -> Result<(), Diagnostic> {
    let all = || {
        file.body
            .states
            .iter()
            .flat_map(|state| state.transitions.iter().map(move |it| (state, it)))
    };
    let is_smt = |it: &json::Transition<&RawValue>| {
        [it.guard, it.timed_guard].iter().any(|guard| guard.get().contains("assert"))
    };
    match all().next() {
        Some((state, first)) if !all().any(|(_, it)| is_smt(it)) => {
            Err(Diagnostic::new("the guards are not SMT-LIB")
                .within(place(&state.name, &first.name))
                .note("This looks like SPTG's testcase.json, whose guards are XLIA. Use the testcase_smt.json beside it."))
        }
        _ => Ok(()),
    }
}

/// Refuses timed guards that use another name in place of `cl` or `TM`. A workflow can rename
/// SPTG's clock. We would take the new name for an unknown of the system, and then any delay would
/// pass.
fn refuse_foreign_clocks(case: &TestCase) -> Result<(), Diagnostic> {
    let bound: BTreeSet<Var> = case
        .transitions()
        .flat_map(|it| it.delay_vars().into_iter().chain(it.parameters.clone()))
        .collect();
    let named = |var: &Var| case.transitions().any(|it| it.timed_guard.mentions(var));
    let Some(missing) = [clock(), time_out()].into_iter().find(|var| !named(var)) else {
        return Ok(());
    };
    for state in &case.states {
        for transition in &state.transitions {
            let known = |var: &Var| bound.contains(var) || [clock(), time_out()].contains(var);
            if let Some(var) = transition.timed_guard.free_vars().iter().find(|var| !known(var)) {
                let cause = format!(
                    "the timed guards speak of `{}` and never of `{}`",
                    var.name(),
                    missing.name()
                );
                return Err(Diagnostic::new(cause)
                    .within(place(&state.name, &transition.name))
                    .note("The delay since the previous event must be named `cl`, and the time-out `TM`."));
            }
        }
    }
    Ok(())
}

fn type_of(declaration: &json::Declaration) -> Result<Type, Diagnostic> {
    let sort = Sort::named(&declaration.sort).ok_or_else(|| {
        Diagnostic::new(format!(
            "the type must be Bool, Int, Real or String, not `{}`",
            declaration.sort
        ))
    })?;
    let limit = |json: &Option<Json>| match json.as_ref().map(Number::from_json).transpose() {
        Ok(Some(_)) if !sort.is_numeric() => {
            Err(Diagnostic::new("only a number can have `min` or `max`"))
        }
        limit => limit.map_err(|error| Diagnostic::new(format!("`min` or `max` is {error}"))),
    };
    if !declaration.values.is_empty() && sort != Sort::String {
        return Err(Diagnostic::new("only a String can have `values`"));
    }
    let names = declaration.values.iter().map(|name| name.as_str().into()).collect();
    Ok(Type { sort, min: limit(&declaration.min)?, max: limit(&declaration.max)?, names })
}

fn ports(system: &json::System) -> Result<Ports, Diagnostic> {
    let mut ports = Ports::default();
    for (direction, listed) in [
        (Direction::Output, &system.output_ports),
        (Direction::Input, &system.input_ports),
        (Direction::Uncontrollable, &system.uncontrollable_input_ports),
    ] {
        for port in listed {
            if ports.position(&port.name).is_some() {
                return Err(Diagnostic::new(format!("two ports are named {}", port.name)));
            }
            let parameter =
                |it: &json::Declaration| Ok(Parameter { name: it.name.clone(), of: type_of(it)? });
            let parameters =
                port.parameters.iter().map(parameter).collect::<Result<_, Diagnostic>>();
            let parameters =
                parameters.map_err(|error| error.within(format_args!("port {}", port.name)))?;
            ports.0.push(Port { name: port.name.clone(), direction, parameters });
        }
    }
    Ok(ports)
}

/// Turns the states of a file into those of a test case, once its ports are known.
struct Reader<'a> {
    text: &'a str,
    ports: Ports,
    /// The names of enumerations that have more than one Unicode normal form.
    enumerated: Vec<Arc<str>>,
    /// The position of each state, by its name.
    states: HashMap<&'a str, usize>,
    /// The sort of each variable that has been met. A name has one sort throughout the file.
    sorts: HashMap<String, Sort>,
}

impl Reader<'_> {
    fn declare(&mut self, var: &Var) -> Result<(), Diagnostic> {
        match *self.sorts.entry(var.name().to_owned()).or_insert(var.sort()) {
            _ if var.name().contains('|') => {
                Err(Diagnostic::new(format!("`{}` is not a symbol", var.name())))
            }
            sort if sort == var.sort() => Ok(()),
            sort => Err(Diagnostic::new(format!(
                "`{}` is {} here and {sort} elsewhere",
                var.name(),
                var.sort()
            ))),
        }
    }

    fn state(&mut self, state: &json::State<&RawValue>) -> Result<State, Diagnostic> {
        let read = |it: &json::Transition<&RawValue>| {
            self.transition(it).map_err(|error| error.within(place(&state.name, &it.name)))
        };
        Ok(State {
            name: state.name.clone(),
            sut_state: state.sut_state.clone().unwrap_or_else(|| state.name.clone()),
            transitions: state.transitions.iter().map(read).collect::<Result<_, _>>()?,
        })
    }

    fn transition(
        &mut self,
        written: &json::Transition<&RawValue>,
    ) -> Result<Transition, Diagnostic> {
        let mut ranges = Vec::new();
        let timed_guard = self
            .guard(written.timed_guard, &mut ranges)
            .map_err(|error| error.within("timed_guard"))?;
        let guard =
            self.guard(written.guard, &mut ranges).map_err(|error| error.within("guard"))?;
        ranges.sort();
        ranges.dedup();
        let port = self.port(&written.action)?;
        let target = self.target(written)?;
        if port.is_none() && matches!(target, TransitionTarget::State(_)) {
            return Err(Diagnostic::new(
                "a quiescence ends the test, so it needs a `verdict`, not a `next`",
            ));
        }
        Ok(Transition {
            name: written.name.clone(),
            port,
            parameters: port
                .map_or(Ok(Vec::new()), |port| self.parameters(port, &written.action.parameters))?,
            timed_guard,
            guard,
            ranges,
            target,
            covers: written.covers.clone(),
        })
    }

    /// The formula of one guard. The assertions that are the range of a type go to `ranges`.
    fn guard(&mut self, raw: &RawValue, ranges: &mut Vec<(Var, Term)>) -> Result<Term, Diagnostic> {
        let before = &self.text[..raw.get().as_ptr().addr() - self.text.as_ptr().addr()];
        let located = |error: Diagnostic| error.on_line(before.matches('\n').count() + 1);
        let text: String = serde_json::from_str(raw.get()).map_err(|_| {
            located(Diagnostic::new("expected a string that holds an SMT-LIB script"))
        })?;
        let script = read_guard(&text, &self.enumerated)
            .map_err(|error| located(Diagnostic::new(&error).quoting(&text, error.span)))?;
        script.declared.iter().try_for_each(|var| self.declare(var)).map_err(located)?;
        ranges.extend(script.ranges);
        Ok(Term::and(script.assertions))
    }

    fn port(&self, action: &json::Action) -> Result<Option<PortId>, Diagnostic> {
        if action.nature == Nature::Quiescence {
            return Ok(None);
        }
        let name = &action.port;
        let position = self.ports.position(name).ok_or_else(|| {
            Diagnostic::new(format!(
                "the port `{name}` is not declared{}",
                suggestion(name, self.ports.names())
            ))
        })?;
        match (action.nature, self.ports[position].direction) {
            (Nature::Stimulation, Direction::Output | Direction::Uncontrollable) => {
                Err(Diagnostic::new(format!(
                    "a STIMULATION needs one of the input_ports, which {name} is not"
                )))
            }
            (Nature::Observation, Direction::Input) => Err(Diagnostic::new(format!(
                "{name} is one of the input_ports, so it needs a STIMULATION"
            ))),
            _ => Ok(Some(position)),
        }
    }

    /// The variables that take the values of an event on `port`. A file names all of them or none.
    fn parameters(&mut self, port: PortId, names: &[String]) -> Result<Vec<Var>, Diagnostic> {
        let port = self.ports[port].clone();
        if !names.is_empty() && names.len() != port.parameters.len() {
            let carried = counted(port.parameters.len(), "value");
            return Err(Diagnostic::new(format!(
                "{} carries {carried}, but the action names {}",
                port.name,
                names.len()
            )));
        }
        let mut vars: Vec<Var> = Vec::new();
        for (name, parameter) in names.iter().zip(&port.parameters) {
            let carried = parameter.of.sort;
            let var = Var::new(name.as_str(), self.sorts.get(name).copied().unwrap_or(carried));
            self.declare(&var)?;
            if carried.join(var.sort()) != Some(var.sort()) {
                return Err(Diagnostic::new(format!(
                    "`{name}` is {}, but {} carries {carried} there",
                    var.sort(),
                    port.name
                )));
            }
            if vars.contains(&var) || [clock(), time_out()].contains(&var) {
                return Err(Diagnostic::new(format!(
                    "`{name}` cannot take this value: it already has a meaning"
                )));
            }
            vars.push(var);
        }
        Ok(vars)
    }

    fn target(
        &self,
        written: &json::Transition<&RawValue>,
    ) -> Result<TransitionTarget, Diagnostic> {
        let found = match (&written.next, &written.verdict) {
            (Some(next), None) => self
                .states
                .get(next.as_str())
                .map(|&state| TransitionTarget::State(state))
                .ok_or_else(|| {
                    format!(
                        "`next` is {next}, and there is no such state{}",
                        suggestion(next, self.states.keys().copied())
                    )
                }),
            (None, Some(name)) => {
                Verdict::named(name).map(TransitionTarget::Verdict).ok_or_else(|| {
                    format!(
                        "`{name}` is not a verdict{}",
                        suggestion(name, Verdict::ALL.map(Verdict::name))
                    )
                })
            }
            (None, None) => Err("there is neither a `next` nor a `verdict`".to_owned()),
            (Some(_), Some(_)) => Err("there is both a `next` and a `verdict`".to_owned()),
        };
        found.map_err(Diagnostic::new)
    }
}

impl TestCase {
    /// Reads a test case in the format of SPTG's `testcase_smt.json`. Every guard is parsed and
    /// type-checked.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        SourceFile::load(path.as_ref(), Syntax::Json, Self::from_json, log_warning)
    }

    /// As [`TestCase::load`], from the file's text.
    pub fn from_json(text: &str) -> Result<Self, Diagnostic> {
        read(text)
    }
}
