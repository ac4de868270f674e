//! The keys of a `[[link]]` that say how its bytes travel.

use std::path::{Path, PathBuf};

use tioco_adapters::{Parity, Serial, Transport};

use super::document::{Item, Read};
use super::placeholder::{Scope, Template};
use crate::text::{same_name, suggestion};

/// A link has exactly one of these.
pub(super) const KEYS: [&str; 8] =
    ["tcp", "listen", "stdio", "tap", "unix", "udp", "pty", "serial"];
pub(super) const SERIAL_KEYS: [&str; 3] = ["baud", "parity", "stop_bits"];

/// A transport whose placeholders are not yet filled in.
#[derive(Debug)]
pub(super) enum DeclaredTransport {
    Endpoint(fn(String) -> Transport, Template),
    Socket(fn(PathBuf) -> Transport, DeclaredPath),
    Serial(DeclaredPath, Serial),
    Process(Transport),
    Tap { listen: Template, upstream: Template },
}

/// A path with placeholders, which is relative to the scenario's folder.
#[derive(Debug)]
pub(super) struct DeclaredPath {
    home: PathBuf,
    template: Template,
}

impl DeclaredPath {
    pub(super) fn read(item: &Item, home: &Path) -> Read<Self> {
        item.name().map_err(|_| item.must_be("a path, in quotes"))?;
        Ok(Self { home: home.to_owned(), template: Template::read(item)? })
    }

    pub(super) fn fill(&self, scope: &Scope) -> Read<PathBuf> {
        Ok(self.home.join(scope.fill(&self.template)?))
    }
}

impl DeclaredTransport {
    /// `processes` are the names of the scenario's processes.
    pub(super) fn read(
        link: &Item,
        home: &Path,
        processes: &[&str],
        instance: Option<&str>,
    ) -> Read<Self> {
        let item = &link.one_of(&KEYS)?;
        if let Some(setting) =
            SERIAL_KEYS.iter().find_map(|key| link.get(key)).filter(|_| item.key != "serial")
        {
            return Err(setting
                .key_place()
                .error(format!("`{}` needs a `serial` link", setting.key)));
        }
        let listen = || item.allow(&["listen"]).and_then(|()| item.required("listen"));
        Ok(match item.key {
            "tcp" => Self::Endpoint(Transport::Connect, Template::read(item)?),
            "listen" => Self::Endpoint(Transport::Listen, Template::read(item)?),
            "udp" if item.is_table() => {
                Self::Endpoint(Transport::UdpListen, Template::read(&listen()?)?)
            }
            "udp" => Self::Endpoint(Transport::Udp, Template::read(item)?),
            "unix" if item.is_table() => {
                Self::Socket(Transport::UnixListen, DeclaredPath::read(&listen()?, home)?)
            }
            "unix" => Self::Socket(Transport::Unix, DeclaredPath::read(item, home)?),
            "serial" => Self::Serial(DeclaredPath::read(item, home)?, serial(link)?),
            "stdio" => {
                Self::Process(Transport::Stdio { process: process(item, processes, instance)? })
            }
            "pty" => Self::Process(Transport::Pty { process: process(item, processes, instance)? }),
            _ if !item.is_table() => return Err(item.must_be("{ listen = …, upstream = … }")),
            _ => {
                item.allow(&["listen", "upstream"])?;
                Self::Tap {
                    listen: Template::read(&item.required("listen")?)?,
                    upstream: Template::read(&item.required("upstream")?)?,
                }
            }
        })
    }

    pub(super) fn fill(&self, scope: &Scope) -> Read<Transport> {
        Ok(match self {
            Self::Endpoint(transport, at) => transport(endpoint(at, scope)?),
            Self::Socket(transport, path) => transport(path.fill(scope)?),
            Self::Serial(path, settings) => Transport::Serial(path.fill(scope)?, *settings),
            Self::Process(transport) => transport.clone(),
            Self::Tap { listen, upstream } => Transport::Tap {
                listen: endpoint(listen, scope)?,
                upstream: endpoint(upstream, scope)?,
            },
        })
    }

    /// Whether it has a path that is the same in every run. That is found by filling the path again
    /// with another folder and other ports.
    pub(super) fn has_fixed_path(&self, scope: &Scope) -> bool {
        let (Self::Socket(_, path) | Self::Serial(path, _)) = self else { return false };
        let mut another_run = scope.clone();
        for (name, value) in &mut another_run.given {
            if name == "folder" || name.starts_with("port.") {
                value.push('1');
            }
        }
        path.fill(scope).ok() == path.fill(&another_run).ok()
    }
}

fn process(item: &Item, names: &[&str], instance: Option<&str>) -> Read<usize> {
    let name = item.string().map_err(|_| item.must_be("the name of a [[process]]"))?;
    let name = instance.map_or_else(|| name.to_owned(), |it| name.replace("{instance}", it));
    names.iter().position(|it| same_name(it, &name)).ok_or_else(|| {
        let nearest = suggestion(&name, names.iter().copied());
        item.error(format!("no [[process]] is named `{name}`{nearest}"))
    })
}

fn serial(link: &Item) -> Read<Serial> {
    let parity = |item: &Item| {
        item.parsed(r#""none", "even" or "odd""#, |text| match text {
            "none" => Some(None),
            "even" => Some(Some(Parity::Even)),
            "odd" => Some(Some(Parity::Odd)),
            _ => None,
        })
    };
    let is_two = |item: &Item| {
        item.parsed("1 or 2", |text| matches!(text, "1" | "2").then_some(text == "2"))
    };
    let mut serial = Serial::default();
    serial.baud = link.optional("baud", |item| item.whole(1))?;
    serial.parity = link.optional("parity", parity)?.flatten();
    serial.two_stop_bits = link.optional("stop_bits", is_two)?.unwrap_or(false);
    Ok(serial)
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
