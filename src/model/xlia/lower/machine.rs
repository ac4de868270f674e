//! Declares the system and its machines. Each instance of a template is declared anew.

use std::collections::BTreeMap;

use super::Lowering;
use super::declaration::Owner;
use super::scope::{SYSTEM, Scope};
use super::value::Typed;
use crate::model::xlia::syntax::{self, Argument, Block, Member, Variable};
use crate::model::xlia::tokens::{Parsed, Token};
use crate::text::{Diagnostic, counted};

/// The most machines in a network.
const MAX_MACHINES: usize = 1024;

/// A machine of the network: a plain one, or an instance of a template.
#[derive(Clone, Copy)]
pub(super) struct Instance<'a> {
    pub(super) name: Token<'a>,
    /// The name of the template, or of the plain machine itself.
    pub(super) definition: Token<'a>,
    pub(super) members: &'a [Member<'a>],
    /// The statements in the braces of an `instance`.
    pub(super) body: Option<&'a Block<'a>>,
    /// A position among the declared scopes.
    pub(super) scope: usize,
}

impl Instance<'_> {
    pub(super) fn is_plain(&self) -> bool {
        self.name.span() == self.definition.span()
    }
}

impl<'a> Lowering<'a> {
    /// Declares all that the system holds, with each of its machines and instances. No transition
    /// is lowered yet.
    pub(super) fn declare_system(&mut self) -> Parsed<()> {
        let system = self.system;
        let owner = Owner { names: vec![system.name.text], is_instance: false };
        self.declare_members(&system.members, &owner, &BTreeMap::new())?;
        for template in self.definitions().filter(|it| it.is_template) {
            let name = template.name;
            if self.declared.machines.iter().all(|it| it.definition.text != name.text) {
                let cause = format!("the template `{}` has no instance", name.text);
                if self.declared.machines.is_empty() {
                    return self.tokens.fail(name.span(), cause);
                }
                self.warnings.push(Diagnostic::new(cause).on_line(name.line));
            }
        }
        if self.declared.machines.is_empty() {
            // The system's own states, if it has any, are its one machine.
            let (name, members) = (system.name, &system.members);
            let machine = Instance { name, definition: name, members, body: None, scope: SYSTEM };
            self.declared.machines.push(machine);
        }
        Ok(())
    }

    fn definitions(&self) -> impl Iterator<Item = &'a syntax::Machine<'a>> + use<'a> {
        self.system.members.iter().filter_map(|it| match it {
            Member::Machine(machine) => Some(machine),
            _ => None,
        })
    }

    fn declare_members(
        &mut self,
        members: &'a [Member<'a>],
        owner: &Owner<'a>,
        arguments: &BTreeMap<&str, Typed>,
    ) -> Parsed<()> {
        // A routine may be called above its definition.
        for member in members {
            if let Member::Routine(routine) = member
                && self.scope().routines.insert(routine.name.text, routine).is_some()
            {
                return self.tokens.declared_twice(routine.name);
            }
        }
        for member in members {
            match member {
                Member::Port(port) => self.declare_port(port)?,
                Member::Variable(variable) => {
                    self.declare_variable(variable, owner, arguments.get(variable.name.text))?;
                }
                Member::Type(name, written) => {
                    if self.scope().types.contains_key(name.text) {
                        return self.tokens.declared_twice(*name);
                    }
                    let shape = self.shape(written)?;
                    self.scope().types.insert(name.text, shape);
                }
                Member::Machine(machine) => {
                    let first = self.definitions().find(|it| it.name.text == machine.name.text);
                    if first.is_some_and(|it| !std::ptr::eq(it, machine)) {
                        return self.tokens.declared_twice(machine.name);
                    }
                    if !machine.is_template {
                        self.declare_machine(machine.name, machine, None, &BTreeMap::new())?;
                    }
                }
                Member::Instance(instance) => self.declare_instance(instance)?,
                _ => {}
            }
        }
        Ok(())
    }

    fn declare_instance(&mut self, instance: &'a syntax::Instance<'a>) -> Parsed<()> {
        let Some(template) = self.definitions().find(|it| it.name.text == instance.template.text)
        else {
            let known = self.definitions().map(|it| it.name.text);
            return Err(self.tokens.undeclared("the machine ", instance.template, known));
        };
        let variables = template.members.iter().filter_map(|it| match it {
            Member::Variable(variable) => Some(variable),
            _ => None,
        });
        let variables: Vec<&Variable<'_>> = variables.collect();
        let matched = self.matched(&instance.arguments, &variables, instance.template)?;
        let mut arguments = BTreeMap::new();
        for (variable, argument) in variables.iter().zip(matched) {
            let name = variable.name.text;
            if let Some(argument) = argument {
                let (run, value) = self.apart(|this| this.expression(&argument.value))?;
                if !run.values.is_empty() {
                    let what = "arguments of an instance that assign variables";
                    return self.tokens.refuse(argument.value.span.clone(), what);
                }
                self.append_to_beginning(run, &argument.value.span)?;
                arguments.insert(name, value);
            } else if variable.is_parameter && variable.value.is_none() && instance.body.is_none() {
                let instance = instance.name;
                let cause = format!("{} gives `{name}` no value, so it is unknown", instance.text);
                self.warnings.push(Diagnostic::new(cause).on_line(instance.line));
            }
        }
        self.declare_machine(instance.name, template, instance.body.as_ref(), &arguments)
    }

    /// The argument for each of the `variables` of `callee`. One without a label goes to the first
    /// parameter that has none yet.
    pub(super) fn matched(
        &self,
        arguments: &'a [Argument<'a>],
        variables: &[&Variable<'a>],
        callee: Token<'_>,
    ) -> Parsed<Vec<Option<&'a Argument<'a>>>> {
        let mut matched = vec![None; variables.len()];
        for (label, argument) in arguments.iter().filter_map(|it| Some((it.label?, it))) {
            let Some(at) = variables.iter().position(|it| it.name.text == label.text) else {
                let known = variables.iter().map(|it| it.name.text);
                return Err(self.tokens.undeclared("the parameter ", label, known));
            };
            if matched[at].replace(argument).is_some() {
                return self.tokens.fail(label.span(), format!("`{}` is given twice", label.text));
            }
        }
        let mut open = matched.iter_mut().zip(variables).filter(|it| it.1.is_parameter);
        for argument in arguments.iter().filter(|it| it.label.is_none()) {
            let Some((slot, _)) = open.find(|it| it.0.is_none()) else {
                let count = variables.iter().filter(|it| it.is_parameter).count();
                let cause = format!("{} has only {}", callee.text, counted(count, "parameter"));
                return self.tokens.fail(argument.value.span.clone(), cause);
            };
            *slot = Some(argument);
        }
        Ok(matched)
    }

    /// Declares the machine or the instance `name`. It gets a scope of its own, and its name before
    /// those of its variables, unless it is a plain machine and the only one.
    fn declare_machine(
        &mut self,
        name: Token<'a>,
        written: &'a syntax::Machine<'a>,
        body: Option<&'a Block<'a>>,
        arguments: &BTreeMap<&str, Typed>,
    ) -> Parsed<()> {
        if self.declared.machines.iter().any(|it| it.name.text == name.text) {
            return self.tokens.declared_twice(name);
        }
        if self.declared.machines.len() == MAX_MACHINES {
            let cause = format!("the model has more than {MAX_MACHINES} machines");
            return self.tokens.fail(name.span(), cause);
        }
        let (definition, members) = (written.name, &written.members);
        let mut machine = Instance { name, definition, members, body, scope: SYSTEM };
        let runs = |it: &&Member<'_>| match it {
            Member::Machine(machine) => !machine.is_template,
            other => matches!(other, Member::Instance(_)),
        };
        if !machine.is_plain() || self.system.members.iter().filter(runs).nth(1).is_some() {
            machine.scope = self.declared.scopes.len();
            let prefix = format!("{}.", name.text);
            self.declared.scopes.push(Scope { prefix, ..Scope::default() });
        }
        self.declared.machines.push(machine);
        self.position.scope = machine.scope;
        let names = vec![name.text, definition.text];
        let owner = Owner { names, is_instance: !machine.is_plain() };
        self.declare_members(members, &owner, arguments).map_err(|it| machine.locate(it))?;
        self.position.scope = SYSTEM;
        Ok(())
    }
}

impl Instance<'_> {
    /// Names the machine in an error, unless it is the only one.
    pub(super) fn locate(&self, error: Diagnostic) -> Diagnostic {
        match self.scope {
            SYSTEM => error,
            _ => error.within(format_args!("machine {}", self.name.text)),
        }
    }
}
