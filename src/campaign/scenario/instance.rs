//! The `instances` of a `[[link]]`: one table that stands for a link for each instance of a machine.

use super::document::{Item, Read};
use super::placeholder::{Scope, Template, is_identifier};
use crate::text::composed;

/// The instance whose ports a link carries. The default is that of a link without `instances`.
#[derive(Debug, Default)]
pub(super) struct Instance {
    name: Option<String>,
    /// The placeholders that have a value of their own for this instance.
    values: Vec<(String, Template)>,
}

impl Instance {
    /// One for each link that the table stands for.
    pub(super) fn all_of(link: &Item) -> Read<Vec<Self>> {
        let Some(item) = link.get("instances") else { return Ok(vec![Self::default()]) };
        let instances: Vec<Self> = if item.is_table() {
            item.entries()?.iter().map(Self::with_values).collect::<Read<_>>()?
        } else {
            let names = item.names()?.into_iter();
            names.map(|(name, _)| Self { name: Some(name), values: Vec::new() }).collect()
        };
        if instances.is_empty() {
            return Err(item.must_be(r#"the names of instances, such as ["a", "b"]"#));
        }
        Ok(instances)
    }

    fn with_values(table: &Item) -> Read<Self> {
        let value = |entry: &Item| match is_identifier(entry.key) {
            true => Ok((entry.key.to_owned(), Template::read(entry)?)),
            false => Err(entry.key_place().error("use letters, digits, `_` and `-` in this name")),
        };
        let values = table.entries()?.iter().map(value).collect::<Read<_>>()?;
        Ok(Self { name: Some(composed(table.key).into()), values })
    }

    pub(super) fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The name of this instance's link, given the `name` in the table.
    pub(super) fn link_name(&self, given: Option<String>) -> Option<String> {
        match (given, &self.name) {
            (Some(given), Some(name)) => Some(format!("{given}.{name}")),
            (given, name) => given.or(name.clone()),
        }
    }

    /// The name that the model has for a port that the table names.
    pub(super) fn port(&self, port: &str) -> String {
        self.name.as_ref().map_or_else(|| port.to_owned(), |name| format!("{name}.{port}"))
    }

    /// `outer`, with `{instance}` and this instance's own values.
    pub(super) fn scope<'a>(&self, outer: &Scope<'a>) -> Read<Scope<'a>> {
        let mut scope = outer.clone();
        scope.given.extend(self.name.clone().map(|name| ("instance".to_owned(), name)));
        for (name, template) in &self.values {
            let value = scope.fill(template)?;
            scope.given.insert(name.clone(), value);
        }
        Ok(scope)
    }
}
