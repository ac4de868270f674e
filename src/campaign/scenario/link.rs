//! A `[[link]]`.

use std::collections::BTreeMap;

use tioco_adapters::{Link, Mapping, Transport};

use super::document::{Item, Place, Read};
use super::instance::Instance;
use super::mapping::{self, DeclaredMapping};
use super::placeholder::{Scope, Template};
use super::process::DeclaredProcess;
use crate::text::{composed, same_name, suggestion};

const TRANSPORTS: [&str; 4] = ["tcp", "listen", "stdio", "tap"];

#[derive(Debug)]
pub(super) struct DeclaredLink {
    pub(super) name: String,
    pub(super) place: Place,
    transport: DeclaredTransport,
    /// The ports that travel on it and on no other.
    pub(super) ports: Vec<(String, Place)>,
    instance: Instance,
    declared_mapping: DeclaredMapping,
    /// The mapping with the variables' usual values. Its ports are the same with any others.
    pub(super) mapping: Mapping,
    /// Where the mapping names each port that it sends.
    pub(super) templates: BTreeMap<String, Place>,
    /// Where each rule of `receive` names its port.
    pub(super) rules: Vec<Place>,
}

#[derive(Debug)]
enum DeclaredTransport {
    Connect(Template),
    Listen(Template),
    Stdio(usize),
    Tap { listen: Template, upstream: Template },
}

impl DeclaredLink {
    pub(super) fn read(
        table: &Item,
        default_name: String,
        instance: Instance,
        processes: &[DeclaredProcess],
        scope: &Scope,
    ) -> Read<Self> {
        table
            .allow(&[&["name", "ports", "instances"][..], &TRANSPORTS, &mapping::KEYS].concat())?;
        let declared_mapping = DeclaredMapping::read(table, instance.name())?;
        let mapping = declared_mapping.fill(&instance.scope(scope)?)?;
        let ports = table.optional("ports", Item::names)?.unwrap_or_default();
        let templates = table.optional("send", Item::entries)?.unwrap_or_default();
        let rules = table.list_at("receive").into_iter().filter_map(|rule| rule.get("port"));
        let link = Self {
            name: instance.link_name(table.optional("name", Item::name)?).unwrap_or(default_name),
            place: table.place(),
            transport: transport(&table.one_of(&TRANSPORTS)?, processes)?,
            ports: ports.into_iter().map(|(port, place)| (instance.port(&port), place)).collect(),
            declared_mapping,
            mapping,
            templates: templates
                .iter()
                .map(|it| (instance.port(&composed(it.key)), it.key_place()))
                .collect(),
            rules: rules.map(|it| it.place()).collect(),
            instance,
        };
        match table.get("setup").or(table.get("send")) {
            Some(sending) if link.is_tap() => Err(sending
                .key_place()
                .error(format!("a tap only observes, so it can have no `{}`", sending.key))),
            _ => Ok(link),
        }
    }

    pub(super) fn is_tap(&self) -> bool {
        matches!(self.transport, DeclaredTransport::Tap { .. })
    }

    /// The process on whose standard input and output it speaks.
    pub(super) fn process(&self) -> Option<usize> {
        match self.transport {
            DeclaredTransport::Stdio(process) => Some(process),
            _ => None,
        }
    }

    pub(super) fn fill_mapping(&self, scope: &Scope) -> Read<Mapping> {
        self.declared_mapping.fill(&self.instance.scope(scope)?)
    }

    pub(super) fn fill(&self, scope: &Scope) -> Read<Link> {
        let scope = &self.instance.scope(scope)?;
        let transport = match &self.transport {
            DeclaredTransport::Connect(to) => Transport::Connect(endpoint(to, scope)?),
            DeclaredTransport::Listen(at) => Transport::Listen(endpoint(at, scope)?),
            DeclaredTransport::Stdio(process) => Transport::Stdio { process: *process },
            DeclaredTransport::Tap { listen, upstream } => Transport::Tap {
                listen: endpoint(listen, scope)?,
                upstream: endpoint(upstream, scope)?,
            },
        };
        let mut link = Link::new(&self.name, transport);
        link.mapping = self.declared_mapping.fill(scope)?;
        Ok(link)
    }
}

fn transport(item: &Item, processes: &[DeclaredProcess]) -> Read<DeclaredTransport> {
    Ok(match item.key {
        "tcp" => DeclaredTransport::Connect(Template::read(item)?),
        "listen" => DeclaredTransport::Listen(Template::read(item)?),
        "stdio" => {
            let name = item.string().map_err(|_| item.must_be("the name of a [[process]]"))?;
            let names = || processes.iter().map(|process| process.name.as_str());
            DeclaredTransport::Stdio(names().position(|it| same_name(it, name)).ok_or_else(
                || {
                    item.error(format!(
                        "no [[process]] is named `{name}`{}",
                        suggestion(name, names())
                    ))
                },
            )?)
        }
        _ if !item.is_table() => return Err(item.must_be("{ listen = …, upstream = … }")),
        _ => {
            item.allow(&["listen", "upstream"])?;
            DeclaredTransport::Tap {
                listen: Template::read(&item.required("listen")?)?,
                upstream: Template::read(&item.required("upstream")?)?,
            }
        }
    })
}

pub(super) fn port_of(endpoint: &str) -> Option<u16> {
    endpoint.rsplit(':').next()?.parse().ok()
}

pub(super) fn endpoint(template: &Template, scope: &Scope) -> Read<String> {
    let text = scope.fill(template)?;
    match port_of(&text) {
        Some(_) if !text.contains(['/', ' ']) => Ok(text),
        _ => {
            Err(template.place.error(format!("`{text}` is not HOST:PORT, nor a port on loopback")))
        }
    }
}
