//! Prints a network in XLIA, and says what its ports are called outside.

use std::fmt::{self, Display, Formatter};

use crate::interpreter::Message;
use crate::network::{
    Action, Bound, CAPACITY, Clock, Edge, Expression, Network, PORTS, Test, Update, VALUES,
    Variable,
};

impl Network {
    /// The name of the port in a trace. Each template's ports end with its number, so that a plain
    /// machine's are known by their bare names.
    pub fn port_name(&self, machine: usize, message: Message) -> String {
        let template = self.machines[machine].template;
        let port = match message {
            Message::Input(port) => format!("In{port}_{template}"),
            Message::Output(port) => format!("Out{port}_{template}"),
            Message::Interrupt => format!("Interrupt_{template}"),
        };
        if self.has_instances(template) { format!("m{machine}.{port}") } else { port }
    }

    pub fn uncontrollable(&self) -> Vec<String> {
        (0..self.machines.len()).map(|it| self.port_name(it, Message::Interrupt)).collect()
    }

    fn has_instances(&self, template: usize) -> bool {
        self.machines_of(template).count() > 1
    }

    fn write_template(&self, f: &mut Formatter<'_>, index: usize) -> fmt::Result {
        if self.has_instances(index) {
            writeln!(f, "  model statemachine T{index} {{\n  @parameter: var int me;\n  @public:")?;
        } else {
            let machine = self.machines_of(index).next().unwrap();
            let me = self.machines[machine].me;
            writeln!(f, "  statemachine m{machine} {{\n    const int me = {me};")?;
        }
        for port in 0..PORTS {
            writeln!(f, "    port input In{port}_{index}( int );")?;
            writeln!(f, "    port output Out{port}_{index}( int );")?;
        }
        writeln!(f, "    port input Interrupt_{index};")?;
        if self.templates[index].sends_to.is_some() {
            writeln!(f, "    port output Send( int );")?;
        }
        if self.templates.iter().any(|it| it.sends_to == Some(index)) {
            writeln!(f, "    port input Receive( int );")?;
        }
        writeln!(f, "    var int x0 = 0, x1 = 1, drawn = 0, token = 0;\n    var clock c;")?;
        for (here, location) in self.templates[index].locations.iter().enumerate() {
            let kind = match (here, location.is_choice) {
                (0, _) => "< start >",
                (_, true) => "< choice >",
                _ => "",
            };
            writeln!(f, "    state{kind} q{here} {{")?;
            for (number, edge) in location.edges.iter().enumerate() {
                let kind = if matches!(edge.guard, Test::Else) { "< else >" } else { "" };
                let (target, body) = (edge.target, statements(edge, index).join(" "));
                writeln!(f, "      transition{kind} t{here}_{number} --> q{target} {{ {body} }}")?;
            }
            writeln!(f, "    }}")?;
        }
        writeln!(f, "  }}")
    }
}

impl Display for Network {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "timed system Random {{")?;
        writeln!(f, "  var int s0 = 0, s1 = 1, last = 0;\n  var clock age;")?;
        writeln!(f, "  var array< int, {VALUES} > cells = 0;")?;
        writeln!(f, "  var fifo< int, {CAPACITY} > jobs;")?;
        (0..self.templates.len()).try_for_each(|it| self.write_template(f, it))?;
        for (index, machine) in self.machines.iter().enumerate() {
            let (template, me) = (machine.template, machine.me);
            if self.has_instances(template) {
                writeln!(f, "  instance statemachine< T{template} > m{index}( me: {me} );")?;
            }
        }
        writeln!(f, "@com:")?;
        for from in 0..self.machines.len() {
            for to in self.receivers_of(from) {
                writeln!(f, "  connect< rdv > {{ output m{from}->Send; input m{to}->Receive; }}")?;
            }
        }
        writeln!(f, "}}")
    }
}

fn statements(edge: &Edge, template: usize) -> Vec<String> {
    let mut all = Vec::new();
    all.extend(edge.window.from.map(|it| clock_guard(it, '>')));
    all.extend(edge.window.until.map(|it| clock_guard(it, '<')));
    match &edge.action {
        Action::Input(port, into) => all.push(format!("input In{port}_{template}( {into} );")),
        Action::Interrupt => all.push(format!("input Interrupt_{template};")),
        Action::Receive(into) => all.push(format!("input Receive( {into} );")),
        _ => {}
    }
    if let Action::Input(_, into) = edge.action {
        all.push(format!("guard 0 <= {into} < {VALUES};"));
    }
    if !matches!(edge.guard, Test::Always | Test::Else) {
        all.push(format!("guard {};", edge.guard));
    }
    all.extend(edge.updates.iter().map(Update::to_string));
    match &edge.action {
        Action::Output(port, value) => all.push(format!("output Out{port}_{template}( {value} );")),
        Action::Send(value) => all.push(format!("output Send( {value} );")),
        _ => {}
    }
    all
}

fn clock_guard(Bound { clock, units, plus, is_strict }: Bound, relation: char) -> String {
    let or_equal = if is_strict { "" } else { "=" };
    let plus = plus.map_or_else(String::new, |it| format!(" + {it}"));
    format!("guard {clock} {relation}{or_equal} {units}{plus};")
}

impl Display for Update {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Assign(variable, value) => write!(f, "{variable} := {value};"),
            Self::Store(index, value) => write!(f, "cells[ {index} ] := {value};"),
            Self::Push(value) => {
                write!(f, "if size( jobs ) < {CAPACITY} {{ push( jobs, {value} ); }}")
            }
            Self::Pop(into) => write!(f, "if size( jobs ) > 0 {{ pop( jobs, {into} ); }}"),
            Self::Fresh(variable, least) => {
                write!(f, "newfresh( drawn ); guard {least} <= drawn < {VALUES}; ")?;
                write!(f, "{variable} := drawn;")
            }
            Self::FreshToken => write!(f, "newfresh( token ); guard token > last; last := token;"),
            Self::Reset(clock) => write!(f, "{clock} := 0;"),
        }
    }
}

impl Display for Test {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Always => write!(f, "true"),
            Self::Equal(left, right) => write!(f, "{left} == {right}"),
            Self::AtMost(left, right) => write!(f, "{left} <= {right}"),
            Self::QueueIsEmpty => write!(f, "empty( jobs )"),
            Self::Recent(units) => write!(f, "age <= {units}"),
            Self::Not(test) => write!(f, "!( {test} )"),
            Self::Else => unreachable!("`else` belongs to the transition"),
        }
    }
}

impl Display for Expression {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Constant(value) => write!(f, "{value}"),
            Self::Variable(variable) => write!(f, "{variable}"),
            Self::Me => write!(f, "me"),
            Self::Cell(index) => write!(f, "cells[ {index} ]"),
            Self::Sum(left, right) => write!(f, "( {left} + {right} ) % {VALUES}"),
            Self::Token => write!(f, "token"),
        }
    }
}

impl Display for Variable {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Shared(index) => write!(f, "s{index}"),
            Self::Own(index) => write!(f, "x{index}"),
        }
    }
}

impl Display for Clock {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Shared { "age" } else { "c" })
    }
}
