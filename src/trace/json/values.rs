//! The values of a message in JSON that a person or their logger wrote.

use serde_json::Value as Json;
use serde_json::value::RawValue;
use smallvec::{SmallVec, smallvec};

use super::fields::Fields;
use super::object::{Object, items};
use crate::logic::{Number, Sort, Value};
use crate::model::{Port, PortId, Type};
use crate::text::{json_cause, shortened};
use crate::trace::event::EventKind;
use crate::trace::exact_values::{self, Decimal};
use crate::trace::names;
use crate::trace::names::AmbiguousName;

/// Why the values of a message cannot be found or read.
#[derive(Debug, thiserror::Error)]
pub(super) enum JsonValuesError {
    #[error("number the values arg1, arg2, …, each once")]
    Numbering,
    /// `lacking` is the first parameter that has no key, and is empty if that has no name.
    #[error(
        "{port} carries values, and the event has `{}` but no `args`{}: list them under `args`",
        shortened(.key, 40),
        if .lacking.is_empty() { String::new() } else { format!(" and no `{lacking}`") }
    )]
    NoArgs { port: String, key: String, lacking: String },
    #[error("the values of {port} have no names: make `{key}` a list")]
    Unnamed { port: String, key: String },
    #[error("`{key}` has no `{name}`, which {port} carries")]
    Lacking { port: String, key: String, name: String },
    #[error("{}", json_cause(.0))]
    Json(serde_json::Error),
    #[error(
        "`{}` is ambiguous: write a decimal point, and no thousands separator", shortened(.0, 40)
    )]
    DecimalComma(String),
    #[error(transparent)]
    Name(#[from] AmbiguousName),
}

pub(super) type Written<'a> = SmallVec<[&'a RawValue; 4]>;

/// Finds the values of `port`: under `args`, under the names of its parameters, or under a key that
/// a table's column of values may have.
pub(super) fn find<'a>(
    port: &Port,
    object: &'a Object<'_>,
    fields: &Fields<'a>,
) -> Result<Written<'a>, JsonValuesError> {
    if let Some((key, args)) = fields.args {
        return listed(port, key, args);
    } else if port.parameters.is_empty() {
        return Ok(Written::new());
    }
    let lacking = match by_name(port, object) {
        Ok(values) => return Ok(values),
        Err(name) => name,
    };
    let first = fields.numbered.first().map_or(1, |(number, _)| *number.min(&1));
    match (fields.list, fields.other) {
        _ if !fields.numbered.iter().map(|it| it.0).eq(first..first + fields.numbered.len()) => {
            Err(JsonValuesError::Numbering)
        }
        _ if !fields.numbered.is_empty() => Ok(fields.numbered.iter().map(|it| it.1).collect()),
        (Some((key, list)), _) => listed(port, key, list),
        (None, Some(key)) => Err(JsonValuesError::NoArgs {
            port: port.name.clone(),
            key: key.into(),
            lacking: lacking.into(),
        }),
        (None, None) => Ok(Written::new()),
    }
}

fn listed<'a>(port: &Port, key: &str, list: &'a RawValue) -> Result<Written<'a>, JsonValuesError> {
    let Some(object) = Object::within(list) else { return Ok(as_list(list)) };
    by_name(port, &object).map_err(|name| match name {
        "" => JsonValuesError::Unnamed { port: port.name.clone(), key: key.into() },
        name => {
            JsonValuesError::Lacking { port: port.name.clone(), key: key.into(), name: name.into() }
        }
    })
}

/// The items of an array. A single value needs no brackets.
pub(super) fn as_list(list: &RawValue) -> Written<'_> {
    items(list).map_or_else(|| smallvec![list], Written::from_vec)
}

/// The values under the names of the parameters, or else the first name that is not there.
fn by_name<'a, 'o: 'a, 'p>(port: &'p Port, object: &Object<'o>) -> Result<Written<'a>, &'p str> {
    let names = port.parameters.iter().map(|parameter| parameter.name.as_str());
    names.map(|name| object.find(name).filter(|_| !name.is_empty()).ok_or(name)).collect()
}

/// The values as they were written, for the judge to hold to their port.
pub(super) fn to_the_letter(values: &[&RawValue]) -> Result<Vec<Json>, JsonValuesError> {
    let read = |value: &&RawValue| serde_json::from_str(value.get());
    values.iter().map(read).collect::<Result<_, _>>().map_err(JsonValuesError::Json)
}

/// The message on `port`, which has this `position`. It is typed if every value plainly fits. JSON
/// has types of its own, so otherwise only the spelling of enumerated values is mended.
pub(super) fn as_meant(
    position: PortId,
    port: &Port,
    values: &[&RawValue],
) -> Result<EventKind, JsonValuesError> {
    let pairs = values.iter().zip(&port.parameters);
    if values.len() == port.parameters.len()
        && let Some(values) = pairs.map(|(json, it)| plain_value(json.get(), &it.of)).collect()
    {
        return Ok(EventKind::Typed { port: position, name: port.name.as_str().into(), values });
    }
    let mut args = to_the_letter(values)?;
    for (arg, parameter) in args.iter_mut().zip(&port.parameters) {
        if let Json::String(text) = arg {
            mend(text, &parameter.of)?;
        }
    }
    Ok(EventKind::Message { port: port.name.clone(), args })
}

fn plain_value(json: &str, of: &Type) -> Option<Value> {
    match of.sort {
        Sort::Bool => exact_values::truth(json),
        Sort::Int | Sort::Real => exact_values::number(Decimal::read(json)?.number(), of),
        Sort::String if !json.is_ascii() || json.contains('\\') => None,
        Sort::String => exact_values::string(json.strip_prefix('"')?.strip_suffix('"')?, of),
    }
}

fn mend(text: &mut String, of: &Type) -> Result<(), JsonValuesError> {
    if let Some(position) = names::find(text, of.names.iter().map(AsRef::as_ref))? {
        *text = of.names[position].to_string();
    } else if of.sort.is_numeric()
        && text.contains(',')
        && text.replace([',', '.'], "").parse::<Number>().is_ok()
    {
        return Err(JsonValuesError::DecimalComma(text.clone()));
    }
    Ok(())
}
