//! The structure of JSON, which templates and patterns share. They differ in what a string is.

use serde_json::Value;

/// A JSON value whose strings have been compiled, each to a `Leaf`.
#[derive(Clone, Debug)]
pub(super) enum JsonTree<Leaf> {
    /// A number, a Boolean or `null`.
    Constant(Value),
    String(Leaf),
    Array(Vec<Self>),
    Object(Vec<(String, Self)>),
}

impl<Leaf> JsonTree<Leaf> {
    /// `leaf` gets the strings in the order in which [`JsonTree::leaves`] gives them back.
    pub fn compile<E>(
        source: &Value,
        leaf: &mut impl FnMut(&str) -> Result<Leaf, E>,
    ) -> Result<Self, E> {
        Ok(match source {
            Value::String(text) => Self::String(leaf(text)?),
            Value::Array(items) => Self::Array(
                items.iter().map(|item| Self::compile(item, leaf)).collect::<Result<_, _>>()?,
            ),
            Value::Object(members) => {
                let member = |(key, value): (&String, _)| {
                    Self::compile(value, leaf).map(|node| (key.clone(), node))
                };
                Self::Object(members.iter().map(member).collect::<Result<_, _>>()?)
            }
            constant => Self::Constant(constant.clone()),
        })
    }

    pub fn leaves(&self) -> Vec<&Leaf> {
        match self {
            Self::Constant(_) => Vec::new(),
            Self::String(leaf) => vec![leaf],
            Self::Array(nodes) => nodes.iter().flat_map(Self::leaves).collect(),
            Self::Object(nodes) => nodes.iter().flat_map(|(_, node)| node.leaves()).collect(),
        }
    }

    /// How many of its values are numbers, Booleans or `null`.
    pub fn constants(&self) -> usize {
        match self {
            Self::Constant(_) => 1,
            Self::String(_) => 0,
            Self::Array(nodes) => nodes.iter().map(Self::constants).sum(),
            Self::Object(nodes) => nodes.iter().map(|(_, node)| node.constants()).sum(),
        }
    }

    /// The same structure with other leaves, made in order.
    pub fn map<New, E>(
        &self,
        leaf: &mut impl FnMut(&Leaf) -> Result<New, E>,
    ) -> Result<JsonTree<New>, E> {
        Ok(match self {
            Self::Constant(value) => JsonTree::Constant(value.clone()),
            Self::String(old) => JsonTree::String(leaf(old)?),
            Self::Array(nodes) => {
                JsonTree::Array(nodes.iter().map(|it| it.map(leaf)).collect::<Result<_, _>>()?)
            }
            Self::Object(nodes) => {
                let member = |(key, node): &(String, Self)| Ok((key.clone(), node.map(leaf)?));
                JsonTree::Object(nodes.iter().map(member).collect::<Result<_, _>>()?)
            }
        })
    }
}

impl JsonTree<Value> {
    pub fn into_value(self) -> Value {
        match self {
            Self::Constant(value) | Self::String(value) => value,
            Self::Array(nodes) => nodes.into_iter().map(Self::into_value).collect(),
            Self::Object(nodes) => {
                nodes.into_iter().map(|(key, node)| (key, node.into_value())).collect()
            }
        }
    }
}
