//! Ports, the paper's channels, and the types of what they carry.

use std::fmt;
use std::sync::Arc;

use index_vec::{IndexSlice, IndexVec};
use serde_json::Value as Json;

use super::indices::PortId;
use crate::logic::{Number, Relation, Sort, Term, Value};
use crate::text::{counted, same_name, shortened};

/// The values that a variable or a parameter may take.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Type {
    pub(crate) sort: Sort,
    pub(crate) min: Option<Number>,
    pub(crate) max: Option<Number>,
    /// The names of an enumeration, whose sort is `String`. Empty for any other type.
    pub(crate) names: Vec<Arc<str>>,
}

impl From<Sort> for Type {
    fn from(sort: Sort) -> Self {
        Self { sort, min: None, max: None, names: Vec::new() }
    }
}

impl Type {
    /// The formula "`term`, which is of this type's sort, is of this type".
    pub(crate) fn holds(&self, term: &Term) -> Term {
        let above = self.min.iter().map(|min| term.compare(Relation::Ge, &min.into()));
        let below = self.max.iter().map(|max| term.compare(Relation::Le, &max.into()));
        let is = |name: &Arc<str>| term.equals(&Value::String(name.clone()).into());
        let named = (!self.names.is_empty()).then(|| Term::or(self.names.iter().map(is)));
        Term::and(above.chain(below).chain(named))
    }

    /// The value that `json` stands for, if it is of this type. The name of an enumeration comes
    /// back in the type's own Unicode normal form, which is the one that guards compare with.
    pub(crate) fn read(&self, json: &Json) -> Option<Value> {
        let value = Value::from_json(json, self.sort)?;
        let admitted = match &value {
            Value::Bool(_) => true,
            Value::Number(number) => {
                self.min.as_ref().is_none_or(|min| min <= number)
                    && self.max.as_ref().is_none_or(|max| number <= max)
            }
            Value::String(_) if self.names.is_empty() => true,
            Value::String(name) => {
                let position = position_of(name, self.names.iter().map(AsRef::as_ref))?;
                return Some(Value::String(self.names[position].clone()));
            }
        };
        admitted.then_some(value)
    }
}

/// The position of `name` among the `known` names, in any Unicode normal form. The exact spelling
/// is tried first, as nearly every event has it.
fn position_of<'a>(name: &str, mut known: impl Iterator<Item = &'a str> + Clone) -> Option<usize> {
    known.clone().position(|it| it == name).or_else(|| known.position(|it| same_name(it, name)))
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.sort {
            _ if !self.names.is_empty() => write!(f, "one of {}", self.names.join(", "))?,
            Sort::Bool => f.write_str("true or false")?,
            Sort::Int => f.write_str("an integer")?,
            Sort::Real => f.write_str("a number")?,
            Sort::String => f.write_str("a string")?,
        }
        self.min.iter().try_for_each(|min| write!(f, " from {min}"))?;
        self.max.iter().try_for_each(|max| write!(f, " up to {max}"))
    }
}

/// Who sends on a port, as the system sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    /// The system.
    Output,
    /// The tester.
    Input,
    /// A third party, which the tester only watches.
    Uncontrollable,
}

/// One of the values that a message carries.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Parameter {
    pub(crate) name: String,
    pub(crate) of: Type,
}

/// A kind of message: its name, who sends it, and the values that it carries.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Port {
    pub(crate) name: String,
    pub(crate) direction: Direction,
    pub(crate) parameters: Vec<Parameter>,
}

/// How the arguments of a message are outside its port's type.
#[derive(Debug, thiserror::Error)]
pub(crate) enum ArgumentsError {
    #[error("{port} carries {}, not {given}", counted(*.wanted, "value"))]
    Count { port: String, wanted: usize, given: usize },
    #[error("value {number} of {port} must be {of}, not {}", shortened(&.found.to_string(), 60))]
    OutsideType { port: String, number: usize, of: Box<Type>, found: Json },
}

impl Port {
    /// Reads a message's arguments, or says how they are outside the port's type.
    pub(crate) fn read(&self, args: &[Json]) -> Result<Vec<Value>, ArgumentsError> {
        if args.len() != self.parameters.len() {
            let (wanted, given) = (self.parameters.len(), args.len());
            return Err(ArgumentsError::Count { port: self.name.clone(), wanted, given });
        }
        let read = |(index, (json, parameter)): (usize, (&Json, &Parameter))| {
            parameter.of.read(json).ok_or_else(|| ArgumentsError::OutsideType {
                port: self.name.clone(),
                number: index + 1,
                of: Box::new(parameter.of.clone()),
                found: json.clone(),
            })
        };
        args.iter().zip(&self.parameters).enumerate().map(read).collect()
    }
}

/// All the ports of a system. Transitions refer to them by [`PortId`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Ports(pub(crate) IndexVec<PortId, Port>);

impl Ports {
    /// Finds a port by its name, in any Unicode normal form.
    pub(crate) fn position(&self, name: &str) -> Option<PortId> {
        position_of(name, self.names()).map(PortId::new)
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.0.iter().map(|port| port.name.as_str())
    }
}

impl std::ops::Deref for Ports {
    type Target = IndexSlice<PortId, [Port]>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}
