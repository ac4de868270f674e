//! A `[[link]]`.

use std::collections::BTreeMap;
use std::path::Path;

use tioco_adapters::{Link, Transport};

use super::document::{FileSpan, Item, Read};
use super::event::{self, DeclaredEvent};
use super::instance::Instance;
use super::mapping::{self, DeclaredMapping};
use super::placeholder::Scope;
use super::tls::DeclaredTls;
use super::transport::{self, DeclaredTransport};
use crate::text::composed;

/// What the links of one file have in common.
pub(super) struct Surroundings<'a> {
    /// The folder that paths are relative to.
    pub(super) home: &'a Path,
    /// The names of the processes.
    pub(super) processes: Vec<&'a str>,
    /// The variables' usual values.
    pub(super) scope: &'a Scope<'a>,
}

/// One link with its placeholders not yet filled in, and the places of its keys for errors. A table
/// with `instances` gives several.
#[derive(Debug)]
pub(super) struct DeclaredLink {
    /// The link with the variables' usual values. Its ports are the same with any others.
    pub(super) usual: Link,
    pub(super) place: FileSpan,
    /// Where each of its keys stands.
    keys: BTreeMap<String, FileSpan>,
    instance: Instance,
    transport: DeclaredTransport,
    tls: Option<DeclaredTls>,
    mapping: DeclaredMapping,
    pub(super) events: Vec<DeclaredEvent>,
    /// The ports that travel on it and on no other.
    pub(super) ports: Vec<(String, FileSpan)>,
    /// Where the mapping names each port that it sends.
    pub(super) templates: BTreeMap<String, FileSpan>,
    /// Where each rule of `receive` names its port.
    pub(super) rules: Vec<FileSpan>,
    /// Where each rule of `capture.read` names its port.
    pub(super) capture_rules: Vec<FileSpan>,
}

impl DeclaredLink {
    pub(super) fn read(
        table: &Item,
        default_name: String,
        instance: Instance,
        around: &Surroundings,
    ) -> Read<Self> {
        let own: [&[&str]; 2] = [&["name", "ports", "instances"], &["reconnect", "tls"]];
        table.allow(
            &[
                own[0],
                &transport::KEYS,
                &mapping::KEYS,
                &event::KEYS,
                own[1],
                &transport::SERIAL_KEYS,
            ]
            .concat(),
        )?;
        let mapping = DeclaredMapping::read(table, instance.name())?;
        let transport =
            DeclaredTransport::read(table, around.home, &around.processes, instance.name())?;
        let events = DeclaredEvent::all_of(table, &event::KEYS, &instance)?;
        let name = instance.link_name(table.optional("name", Item::name)?).unwrap_or(default_name);
        let mut usual = Link::new(name, transport.fill(&instance.scope(around.scope)?)?);
        usual.events =
            event::of_link(&events, table.optional("reconnect", Item::boolean)?.unwrap_or(false));

        let ports = table.optional("ports", Item::names)?.unwrap_or_default();
        let templates = table.optional("send", Item::entries)?.unwrap_or_default();
        let rules = table.list_at("receive").into_iter().filter_map(|rule| rule.get("port"));
        let read = table.get("capture").map(|it| it.list_at("read")).unwrap_or_default();
        let mut link = Self {
            usual,
            place: table.place(),
            keys: table.entries()?.iter().map(|it| (it.key.to_owned(), it.key_place())).collect(),
            transport,
            tls: table.optional("tls", |tls| DeclaredTls::read(tls, around.home))?.flatten(),
            mapping,
            events,
            ports: ports.into_iter().map(|(port, place)| (instance.port(&port), place)).collect(),
            templates: templates
                .iter()
                .map(|it| (instance.port(&composed(it.key)), it.key_place()))
                .collect(),
            rules: rules.map(|it| it.place()).collect(),
            capture_rules: read.iter().filter_map(|it| Some(it.get("port")?.place())).collect(),
            instance,
        };
        if let Some(sending) = table.get("setup").or(table.get("send")).filter(|_| link.is_tap()) {
            let cause = format!("a tap only observes, so it can have no `{}`", sending.key);
            return Err(sending.key_place().error(cause));
        }
        link.usual = link.fill(around.scope)?;
        Ok(link)
    }

    pub(super) fn is_tap(&self) -> bool {
        matches!(self.usual.transport, Transport::Tap { .. })
    }

    /// Whether `port` stands for the opening or the closing of its connections.
    pub(super) fn has_event(&self, port: &str) -> bool {
        self.events.iter().any(|event| event.port == port)
    }

    pub(super) fn has_fixed_path(&self, scope: &Scope) -> bool {
        self.instance.scope(scope).is_ok_and(|scope| self.transport.has_fixed_path(&scope))
    }

    /// The link for the run whose placeholders are in `scope`.
    pub(super) fn fill(&self, scope: &Scope) -> Read<Link> {
        self.fill_on(self.transport.fill(&self.instance.scope(scope)?)?, scope)
    }

    /// The link with `transport` in the place of its own.
    pub(super) fn fill_on(&self, transport: Transport, scope: &Scope) -> Read<Link> {
        let scope = &self.instance.scope(scope)?;
        let mut link = Link::new(&self.usual.name, transport);
        link.mapping = self.mapping.fill(scope)?;
        link.events = self.usual.events.clone();
        link.tls = self.tls.as_ref().map(|tls| tls.fill(scope)).transpose()?;
        link.check().map_err(|conflict| {
            self.keys.get(conflict.key).unwrap_or(&self.place).error(conflict)
        })?;
        Ok(link)
    }
}
