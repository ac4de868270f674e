//! The `tls` key of a `[[link]]`.

use std::path::Path;

use tioco_adapters::Tls;

use super::document::{Item, Read};
use super::placeholder::{Scope, Template};
use super::transport::DeclaredPath;

/// The settings of TLS, with placeholders. Their files are read only in a run, since a process may
/// have to make them first.
#[derive(Debug, Default)]
pub(super) struct DeclaredTls {
    trusts_anyone: bool,
    ca: Option<DeclaredPath>,
    name: Option<Template>,
    identity: Option<(DeclaredPath, DeclaredPath)>,
    alpn: Vec<String>,
}

impl DeclaredTls {
    pub(super) fn read(item: &Item, home: &Path) -> Read<Option<Self>> {
        if !item.is_table() {
            let is_on = item
                .boolean()
                .map_err(|_| item.must_be(r#"true, or a table such as { ca = "ca.pem" }"#))?;
            return Ok(is_on.then(Self::default));
        }
        item.allow(&["verify", "ca", "name", "certificate", "key", "alpn"])?;
        let path = |item: &Item| DeclaredPath::read(item, home);
        let identity = match item.get("certificate").or(item.get("key")) {
            Some(_) => Some((path(&item.required("certificate")?)?, path(&item.required("key")?)?)),
            None => None,
        };
        Ok(Some(Self {
            trusts_anyone: item.optional("verify", Item::boolean)? == Some(false),
            ca: item.optional("ca", path)?,
            name: item.optional("name", Template::read)?,
            identity,
            alpn: item.list_at("alpn").iter().map(Item::name).collect::<Read<_>>()?,
        }))
    }

    pub(super) fn fill(&self, scope: &Scope) -> Read<Tls> {
        let mut tls = Tls::default();
        tls.verify = !self.trusts_anyone;
        tls.ca = self.ca.as_ref().map(|path| path.fill(scope)).transpose()?;
        tls.name = self.name.as_ref().map(|name| scope.fill(name)).transpose()?;
        if let Some((certificate, key)) = &self.identity {
            tls.identity = Some((certificate.fill(scope)?, key.fill(scope)?));
        }
        tls.alpn = self.alpn.clone();
        Ok(tls)
    }
}
