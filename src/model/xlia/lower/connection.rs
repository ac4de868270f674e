//! Ports, and what each is connected to: another machine's port, or else the environment.

use std::collections::{BTreeMap, BTreeSet};

use super::Lowering;
use super::resolved_type::{Cell, Shape};
use super::scope::SYSTEM;
use crate::logic::Sort;
use crate::model::port::{Direction, Parameter, Port};
use crate::model::xlia::syntax::{self, Connector, End, Member};
use crate::model::xlia::tokens::{Parsed, Token};

/// A port as it is declared, before it is known whether the environment sees it.
pub(super) struct DeclaredPort<'a> {
    pub(super) written: &'a syntax::Port<'a>,
    /// The scope that declares it.
    scope: usize,
    /// Each parameter's name, which is empty if it has none yet, and its type.
    pub(super) parameters: Vec<(String, Shape)>,
}

impl DeclaredPort<'_> {
    /// The scalars that a message carries, in order.
    pub(super) fn cells(&self) -> Vec<Cell> {
        let cells = |(at, (name, shape)): (usize, &(String, Shape))| match name.as_str() {
            "" => shape.cells(&format!("arg{}", at + 1)),
            name => shape.cells(name),
        };
        self.parameters.iter().enumerate().flat_map(cells).collect()
    }

    fn goes(&self, direction: Direction) -> bool {
        self.written.direction.is_none_or(|it| it == direction)
    }
}

/// A port as one machine uses it. Both are positions among what is declared.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Endpoint {
    pub(super) machine: usize,
    pub(super) port: usize,
}

/// Endpoints of which any sender can meet any receiver in another machine.
#[derive(Default)]
pub(super) struct Rendezvous {
    pub(super) name: String,
    senders: BTreeSet<Endpoint>,
    receivers: BTreeSet<Endpoint>,
}

impl Rendezvous {
    pub(super) fn side(&self, direction: Direction) -> &BTreeSet<Endpoint> {
        if direction == Direction::Output { &self.senders } else { &self.receivers }
    }

    fn of<'e>(endpoints: impl IntoIterator<Item = &'e (Endpoint, Direction)>) -> Self {
        let mut rendezvous = Self::default();
        for (endpoint, direction) in endpoints {
            let Self { senders, receivers, .. } = &mut rendezvous;
            if *direction == Direction::Output { senders } else { receivers }.insert(*endpoint);
        }
        rendezvous
    }

    /// Each sender with each receiver in another machine.
    fn pairs(&self) -> impl Iterator<Item = (Endpoint, Endpoint)> {
        let all =
            self.senders.iter().flat_map(|&from| self.receivers.iter().map(move |&to| (from, to)));
        all.filter(|(from, to)| from.machine != to.machine)
    }
}

impl<'a> Lowering<'a> {
    pub(super) fn declare_port(&mut self, written: &'a syntax::Port<'a>) -> Parsed<()> {
        let position = self.declared.ports.len();
        if self.scope().ports.insert(written.name.text, position).is_some() {
            return self.tokens.declared_twice(written.name);
        }
        let mut parameters = Vec::new();
        for (name, of) in &written.parameters {
            let shape = self.shape(of)?;
            self.spend(shape.width, &of.span)?;
            parameters.push((name.map_or("", |it| it.text).to_owned(), shape));
        }
        self.declared.ports.push(DeclaredPort { written, scope: self.position.scope, parameters });
        Ok(())
    }

    /// The position of the port that is called `name` here, which must go in `direction`.
    pub(super) fn port(&self, name: Token<'_>, direction: Direction) -> Parsed<usize> {
        let Some(&port) = self.scopes().find_map(|it| it.1.ports.get(name.text)) else {
            let known = self.scopes().flat_map(|it| it.1.ports.keys().copied());
            return Err(self.tokens.undeclared("the port ", name, known));
        };
        if self.declared.ports[port].goes(direction) {
            return Ok(port);
        }
        self.wrong_direction(name, direction)
    }

    fn wrong_direction<T>(&self, name: Token<'_>, wanted: Direction) -> Parsed<T> {
        let cause = match wanted {
            Direction::Output => "an input, not an output",
            _ => "an output, not an input",
        };
        self.tokens.fail(name.span(), format!("`{}` is {cause}", name.text))
    }

    /// Finds the rendezvous. A `connect< env >` changes nothing, so it is only checked.
    pub(super) fn connect(&mut self) -> Parsed<()> {
        let machines = self.declared.machines.iter().map(|it| it.members).enumerate();
        let machines = machines.filter(|it| !std::ptr::eq(it.1, &*self.system.members));
        let containers: Vec<_> = machines.map(|(at, members)| (Some(at), members)).collect();
        let mut external = Vec::new();
        for (owner, members) in containers.into_iter().chain([(None, &*self.system.members)]) {
            for member in members {
                let Member::Connector(connector) = member else { continue };
                let mut endpoints = Vec::new();
                for end in &connector.ends {
                    let found = self.endpoints(end, owner)?;
                    self.spend(found.len(), &end.port.span())?;
                    if !connector.is_rendezvous && end.port.text != "*" {
                        external.extend(found.iter().map(|it| (*it, end.port)));
                    }
                    endpoints.extend(found);
                }
                if connector.is_rendezvous {
                    self.add_rendezvous(connector, &endpoints)?;
                }
            }
        }
        let is_hidden = |(endpoint, direction): &(Endpoint, Direction)| {
            self.declared.rendezvous.iter().any(|it| it.side(*direction).contains(endpoint))
        };
        match external.iter().find(|it| is_hidden(&it.0)) {
            Some((_, port)) => {
                let cause = format!("`{}` is also connected to a machine", port.text);
                self.tokens.fail(port.span(), cause)
            }
            None => Ok(()),
        }
    }

    /// What `end` stands for, in a connector of the machine `owner` or else of the system.
    fn endpoints(&self, end: &End<'_>, owner: Option<usize>) -> Parsed<Vec<(Endpoint, Direction)>> {
        let all = &self.declared.machines;
        let qualifier = end
            .machine
            .filter(|it| all.len() > 1 && !["self", "$self", "this", "$this"].contains(&it.text));
        let is_meant = |at: &usize| match qualifier {
            Some(name) if all.iter().any(|it| it.name.text == name.text) => {
                all[*at].name.text == name.text
            }
            Some(name) => [all[*at].definition.text, self.system.name.text].contains(&name.text),
            None => owner.is_none_or(|it| it == *at),
        };
        let machines: Vec<usize> = (0..all.len()).filter(is_meant).collect();
        if let Some(name) = qualifier.filter(|_| machines.is_empty()) {
            let known = all.iter().map(|it| it.name.text);
            return Err(self.tokens.undeclared("the machine ", name, known));
        }
        let ports_of = |machine: usize| {
            let [own, shared] =
                [all[machine].scope, SYSTEM].map(|it| &self.declared.scopes[it].ports);
            let shared = shared.iter().filter(move |it| !own.contains_key(it.0));
            own.iter().chain(shared).map(move |(name, &port)| (*name, Endpoint { machine, port }))
        };
        let in_sight = || machines.iter().flat_map(|&it| ports_of(it));
        let named = || in_sight().filter(|it| [it.0, "*"].contains(&end.port.text)).map(|it| it.1);
        let directions = [Direction::Output, Direction::Input].into_iter();
        let directions = directions.filter(|it| end.direction.is_none_or(|wanted| wanted == *it));
        let found = directions.flat_map(|direction| named().map(move |it| (it, direction)));
        let found: Vec<_> = found.filter(|it| self.declared.ports[it.0.port].goes(it.1)).collect();
        match (end.direction, named().next()) {
            _ if !found.is_empty() || end.port.text == "*" => Ok(found),
            (Some(direction), Some(_)) => self.wrong_direction(end.port, direction),
            _ => Err(self.tokens.undeclared("the port ", end.port, in_sight().map(|it| it.0))),
        }
    }

    fn add_rendezvous(
        &mut self,
        connector: &Connector<'_>,
        endpoints: &[(Endpoint, Direction)],
    ) -> Parsed<()> {
        let span = connector.keyword.span();
        for mut group in self.groups(endpoints) {
            let Some((sender, _)) = group.pairs().next() else {
                let cause = "a rendezvous needs an output of one machine and an input of another";
                return self.tokens.fail(span, cause);
            };
            let ports: BTreeSet<_> = group.pairs().map(|(from, to)| (from.port, to.port)).collect();
            for (from, to) in ports {
                let width = self.check_carried(from, to, connector)?;
                self.spend(width + 1, &span)?;
            }
            let sent = self.declared.ports[sender.port].written.name;
            group.name = connector.name.unwrap_or(sent).text.to_owned();
            // An edge is on one channel, so rendezvous that share a whole side become one.
            let shares_a_side = |it: &&mut Rendezvous| {
                it.senders == group.senders || it.receivers == group.receivers
            };
            match self.declared.rendezvous.iter_mut().find(shares_a_side) {
                Some(other) => {
                    other.senders.extend(group.senders);
                    other.receivers.extend(group.receivers);
                }
                None => self.declared.rendezvous.push(group),
            }
        }
        Ok(())
    }

    /// The rendezvous in one connector. It may list several: ports that are paired by their names,
    /// or outputs with their inputs and then outputs again. Otherwise it is one.
    fn groups(&self, endpoints: &[(Endpoint, Direction)]) -> Vec<Rendezvous> {
        let mut by_name: BTreeMap<&str, Vec<_>> = BTreeMap::new();
        for it in endpoints {
            by_name.entry(self.declared.ports[it.0.port].written.name.text).or_default().push(it);
        }
        let by_name = by_name.into_values().map(Rendezvous::of).collect();
        let starts_anew =
            |a: &(_, Direction), b: &(_, Direction)| a.1 != b.1 && b.1 == endpoints[0].1;
        let in_turn = endpoints.chunk_by(|a, b| !starts_anew(a, b)).map(Rendezvous::of).collect();
        let is_sound = |groups: &Vec<Rendezvous>| {
            groups.len() > 1 && groups.iter().all(|it| it.pairs().next().is_some())
        };
        let several = [by_name, in_turn].into_iter().find(is_sound);
        several.unwrap_or_else(|| vec![Rendezvous::of(endpoints)])
    }

    /// Fails unless the port `to` can take what `from` carries. Gives the number of scalars.
    fn check_carried(&self, from: usize, to: usize, connector: &Connector<'_>) -> Parsed<usize> {
        let [from, to] = [from, to].map(|it| &self.declared.ports[it]);
        let (sent, taken) = (from.cells(), to.cells());
        let has_queue = taken.iter().any(|it| it.is_queue_size);
        let fits = |(sent, taken): (&Cell, &Cell)| {
            // A queue travels with its unused slots, so both ports must mean the same by blank.
            let blanks = sent.first.as_ref().zip(taken.first.as_ref());
            if has_queue && blanks.is_some_and(|(sent, taken)| sent != taken) {
                return false;
            }
            let (sent, taken) = (&sent.scalar, &taken.scalar);
            let is_alike = sent.class() == taken.class()
                || !sent.of.names.is_empty() && sent.of.names == taken.of.names;
            is_alike && (sent.of.sort, taken.of.sort) != (Sort::Real, Sort::Int)
        };
        if sent.len() == taken.len() && sent.iter().zip(&taken).all(fits) {
            return Ok(sent.len());
        }
        let (from, to) = (from.written.name.text, to.written.name.text);
        let cause = format!("`{to}` cannot take what `{from}` carries: their parameters differ");
        self.tokens.fail(connector.keyword.span(), cause)
    }

    /// The ports that the environment sees, each with its position among the declared ones. They are
    /// those of no rendezvous, and those `used` outside one.
    pub(super) fn external_ports(&self, used: &BTreeSet<usize>) -> Parsed<Vec<(usize, Port)>> {
        let sides = self.declared.rendezvous.iter().flat_map(|it| [&it.senders, &it.receivers]);
        let hidden: BTreeSet<usize> = sides.flatten().map(|it| it.port).collect();
        let all = self.declared.ports.iter().enumerate();
        let external = all.filter(|(at, _)| used.contains(at) || !hidden.contains(at));
        let is_of_instance = |port: &DeclaredPort<'_>| {
            self.declared.machines.iter().any(|it| it.scope == port.scope && !it.is_plain())
        };
        let mut bare_uses: BTreeMap<&str, usize> = BTreeMap::new();
        for (_, port) in external.clone().filter(|it| !is_of_instance(it.1)) {
            *bare_uses.entry(port.written.name.text).or_default() += 1;
        }
        let port = |(at, port): (usize, &DeclaredPort<'_>)| {
            let syntax::Port { name, direction, keyword, .. } = *port.written;
            let Some(direction) = direction else {
                let error = self.tokens.refuse(keyword.span(), "ports that go both ways (`inout`)");
                let advice = "Say `input` or `output`, or connect it with `connect< rdv >`.";
                return error.map_err(|it| it.note(advice));
            };
            let is_bare = !is_of_instance(port) && bare_uses[name.text] == 1;
            let prefix = if is_bare { "" } else { &self.declared.scopes[port.scope].prefix };
            let parameter = |it: Cell| Parameter { name: it.name, of: it.scalar.of };
            let parameters = port.cells().into_iter().map(parameter).collect();
            Ok((at, Port { name: format!("{prefix}{}", name.text), direction, parameters }))
        };
        external.map(port).collect()
    }
}
