//! The processes and links of a scenario, and whether they suit the ports to be tested.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::time::Duration;

use tioco_adapters::{Plan, Transport};

use super::built_in::trial_scope;
use super::document::{FileSpan, Item, Read};
use super::event::DeclaredEvent;
use super::instance::Instance;
use super::link::{DeclaredLink, Surroundings};
use super::mapping;
use super::placeholder::{Scope, Variables, is_identifier};
use super::process::DeclaredProcess;
use crate::campaign::folder::folded;
use crate::executor::System;
use crate::model::{Direction, Port};
use crate::text::{Diagnostic, counted, file_name, suggestion};

/// The processes and links of a scenario, with their placeholders not yet filled in.
///
/// [`Wiring::read`] checks them by themselves. Once the ports are known, [`Wiring::check_names`]
/// checks what the links say against those, and [`Wiring::obstacle`] finds a port that no link
/// carries. [`Wiring::fill`] then gives the system for each run.
#[derive(Debug)]
pub(super) struct Wiring {
    pub(super) free_ports: Vec<String>,
    processes: Vec<DeclaredProcess>,
    links: Vec<DeclaredLink>,
    /// For each port that is tied to one link, the index of that link.
    routes: HashMap<String, usize>,
    start_timeout: Option<Duration>,
    place: FileSpan,
}

impl Wiring {
    pub(super) fn read(root: &Item, home: &Path, variables: &Variables) -> Read<Self> {
        let processes = processes(root, home)?;
        let free_ports = free_ports(root)?;
        let scope = &trial_scope(&free_ports, variables)?;
        let names = processes.iter().map(|process| process.name.as_str()).collect();
        let links = links(root, &Surroundings { home, processes: names, scope })?;
        Ok(Self {
            free_ports,
            routes: routes(&links)?,
            processes,
            links,
            start_timeout: root.optional("start_timeout", Item::duration)?,
            place: root.place(),
        })
    }

    pub(super) fn fill(&self, scope: &Scope) -> Read<System> {
        let usual = Plan::default();
        let plan = Plan {
            processes: self.processes.iter().map(|it| it.fill(scope)).collect::<Read<_>>()?,
            links: self.links.iter().map(|it| it.fill(scope)).collect::<Read<_>>()?,
            start_timeout: self.start_timeout.unwrap_or(usual.start_timeout),
            connect_timeout: self.start_timeout.unwrap_or(usual.connect_timeout),
            ..usual
        };
        Ok(System { plan, routes: self.routes.clone(), origin: Default::default() })
    }

    /// Whether a link has a socket's file or a device that all runs would share.
    pub(super) fn has_fixed_path(&self, scope: &Scope) -> bool {
        self.links.iter().any(|link| link.has_fixed_path(scope))
    }

    fn exits(&self) -> impl Iterator<Item = &DeclaredEvent> {
        self.processes.iter().filter_map(|process| process.on_exit.as_ref())
    }

    fn events(&self) -> impl Iterator<Item = &DeclaredEvent> {
        self.links.iter().flat_map(|link| &link.events).chain(self.exits())
    }

    /// `system` in the place of the scenario's own, speaking with the scenario's mappings.
    pub(super) fn replaced_by(&self, system: &System, scope: &Scope) -> Read<System> {
        let (mut taps, direct): (Vec<_>, Vec<_>) = self.links.iter().partition(|it| it.is_tap());
        if let Some(second) = direct.get(1) {
            let cause = "one link on the command line cannot replace this scenario's several";
            return Err(second.place.error(cause).note("make its endpoints variables, for --set"));
        }
        taps.reverse();
        let mut system = system.clone();
        for link in &mut system.plan.links {
            let is_tap = matches!(link.transport, Transport::Tap { .. });
            if let Some(declared) = if is_tap { taps.pop() } else { direct.first().copied() } {
                let name = std::mem::take(&mut link.name);
                *link = declared.fill_on(link.transport.clone(), scope)?;
                link.name = name;
            }
        }
        if let Some(process) = system.plan.processes.last_mut() {
            process.on_exit = self.exits().last().map(|event| event.port.clone());
        }
        Ok(system)
    }

    /// Requires that there is a link, and that the links suit `virtual_time`.
    pub(super) fn check_links(&self, virtual_time: bool) -> Read<()> {
        if let Some(event) = self.events().next().filter(|_| virtual_time) {
            return Err(event
                .place
                .error("connections and processes have no events in virtual time"));
        }
        match &self.links[..] {
            [] => Err(self.place.error("say where the system is, with a [[link]]")),
            [_, second, ..] if virtual_time => Err(second.place.error(
                "virtual time needs exactly one link: the system reports its third parties there",
            )),
            [only]
                if virtual_time && (only.is_tap() || only.usual.mapping.receives().is_some()) =>
            {
                Err(only.place.error("virtual time needs JSON lines, straight from the system"))
            }
            _ => Ok(()),
        }
    }

    /// Requires that each port that a link names is among `ports`, and is used as its type says.
    pub(super) fn check_names(&self, ports: &[&Port]) -> Read<()> {
        let find = |name: &str, place: &FileSpan| {
            ports.iter().find(|port| port.name == name).ok_or_else(|| {
                let nearest = suggestion(name, ports.iter().map(|port| port.name.as_str()));
                place.error(format!("there is no port `{name}`{nearest}"))
            })
        };
        for event in self.exits() {
            event.check(find(&event.port, &event.place)?, false)?;
        }
        for link in &self.links {
            for event in &link.events {
                event.check(
                    find(&event.port, &event.place)?,
                    link.templates.contains_key(&event.port),
                )?;
            }
            for (name, place) in &link.ports {
                if find(name, place)?.direction == Direction::Input && link.is_tap() {
                    let cause = format!("the tester sends `{name}`, but a tap only observes");
                    return Err(place.error(cause).note(IF_THIRD_PARTY));
                }
            }
            for (name, arity) in link.usual.mapping.sends().unwrap_or_default() {
                let place = link.templates.get(name).unwrap_or(&link.place);
                let port = find(name, place)?;
                check_use(port, true, arity, place)?;
                mapping::check_bits(port, &link.usual.mapping.bits(name), place)?;
            }
            for (index, (name, values)) in link.usual.mapping.rules().enumerate() {
                let place = link.rules.get(index).unwrap_or(&link.place);
                let port = find(name, place)?;
                check_use(port, false, values.len(), place)?;
                mapping::check_values(port, &values, place)?;
            }
            for ((name, values), place) in
                link.usual.mapping.capture_rules().zip(&link.capture_rules)
            {
                let port = find(name, place)?;
                check_use(port, true, values.len(), place)?;
                mapping::check_values(port, &values, place)?;
            }
        }
        Ok(())
    }

    /// Why no message on `port` could get through, if that is so: an input has no link or no
    /// template, or no link has a rule for an observed port.
    pub(super) fn obstacle(&self, port: &Port) -> Option<Diagnostic> {
        let name = port.name.as_str();
        let routed = self.routes.get(name).map(|&link| &self.links[link]);
        let of_instance =
            self.links.iter().find(|link| link.usual.mapping.local_name(name).is_some());
        let first = self.links.first()?;
        if self.links.iter().any(|link| link.has_event(name))
            || self.exits().any(|it| it.port == name)
        {
            return None;
        }
        if port.direction == Direction::Input {
            let Some(link) =
                routed.or(of_instance).or(self.links.iter().find(|link| !link.is_tap()))
            else {
                return Some(first.place.error(format!("`{name}` needs a link that is no tap")));
            };
            let local = link.usual.mapping.local_name(name);
            if local.is_none() && link.usual.mapping.instance().is_some() {
                let cause = format!(
                    "`{name}` belongs to none of these `instances`, so it needs another link"
                );
                return Some(link.place.error(cause));
            }
            let cause = format!(
                "link `{}` has no template `send.{}`",
                link.usual.name,
                local.unwrap_or(name)
            );
            let lacks = link.usual.mapping.sends().is_some_and(|sends| !sends.contains_key(name));
            return lacks.then(|| link.place.error(cause));
        }
        let reads = |link: &DeclaredLink| {
            let may_carry = link.usual.mapping.instance().is_none()
                || link.usual.mapping.local_name(name).is_some();
            may_carry
                && link.usual.mapping.receives().is_none_or(|receives| receives.contains_key(name))
        };
        let is_read = routed.map_or_else(|| self.links.iter().any(reads), reads);
        let cause = format!("no rule in `receive` gives `{name}`, so it could not be observed");
        (!is_read).then(|| routed.or(of_instance).unwrap_or(first).place.error(cause))
    }
}

const IF_THIRD_PARTY: &str = "if a third party sends it, list it in `uncontrollable`";

fn check_use(port: &Port, is_sent: bool, arity: usize, place: &FileSpan) -> Read<()> {
    let name = &port.name;
    match (port.direction == Direction::Input, is_sent) {
        (true, false) => {
            let cause = format!("`{name}` is an input, so it belongs in `send`");
            Err(place.error(cause).note(IF_THIRD_PARTY))
        }
        (false, true) => {
            Err(place.error(format!("`{name}` is only observed, so it belongs in `receive`")))
        }
        _ if arity == port.parameters.len() => Ok(()),
        _ => {
            let carried = counted(port.parameters.len(), "value");
            Err(place.error(format!("`{name}` carries {carried}, but the mapping has {arity}")))
        }
    }
}

fn free_ports(root: &Item) -> Read<Vec<String>> {
    let names = root.optional("free_ports", Item::names)?.unwrap_or_default();
    let checked = |(name, place): (String, FileSpan)| match is_identifier(&name) {
        true => Ok(name),
        false => Err(place.error("a free port has a name of letters, digits, `_` and `-`")),
    };
    names.into_iter().map(checked).collect()
}

/// `first`, then `first2`, `first3`.
fn default_name(first: &str, index: usize) -> String {
    if index == 0 { first.to_owned() } else { format!("{first}{}", index + 1) }
}

fn processes(root: &Item, home: &Path) -> Read<Vec<DeclaredProcess>> {
    let (mut processes, mut logs) = (Vec::new(), HashSet::new());
    for table in root.list_at("process") {
        let process = DeclaredProcess::read(&table, default_name("system", processes.len()), home)?;
        if !logs.insert(folded(&file_name(&process.name))) {
            let cause = format!("an earlier process has the name `{}`, or nearly", process.name);
            return Err(table.get("name").unwrap_or(table).error(cause));
        }
        processes.push(process);
    }
    Ok(processes)
}

fn links(root: &Item, around: &Surroundings) -> Read<Vec<DeclaredLink>> {
    let mut links: Vec<DeclaredLink> = Vec::new();
    for (index, table) in root.list_at("link").iter().enumerate() {
        for instance in Instance::all_of(table)? {
            let name = default_name("link", index);
            let link = DeclaredLink::read(table, name, instance, around)?;
            if links.iter().any(|earlier| earlier.usual.name == link.usual.name) {
                let cause = format!("an earlier link has the name `{}`", link.usual.name);
                let named = table.get("name").or(table.get("instances"));
                return Err(named.as_ref().unwrap_or(table).error(cause));
            }
            let process = link.usual.transport.process();
            if process.is_some() && links.iter().any(|it| it.usual.transport.process() == process) {
                let named = table.one_of(&["stdio", "pty"])?;
                return Err(named.error("an earlier link has this process's stdio"));
            }
            links.push(link);
        }
    }
    Ok(links)
}

fn routes(links: &[DeclaredLink]) -> Read<HashMap<String, usize>> {
    let mut routes = HashMap::new();
    for (index, link) in links.iter().enumerate() {
        for (port, place) in &link.ports {
            if let Some(earlier) = routes.insert(port.clone(), index) {
                return Err(place.error(format!(
                    "`{port}` is already on link `{}`",
                    links[earlier].usual.name
                )));
            }
        }
    }
    // A template, `connect` or `disconnect` says as clearly as `ports` does where its stimulus goes.
    for (index, link) in links.iter().enumerate() {
        let inputs = link.events.iter().filter(|it| it.is_input()).map(|it| &it.port);
        for port in inputs.chain(link.templates.keys()) {
            routes.entry(port.clone()).or_insert(index);
        }
    }
    Ok(routes)
}
