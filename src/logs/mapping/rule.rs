//! One entry of a mapping's `events`: what a line must look like, and the event that it then is.

use std::borrow::Cow;

use tioco_adapters::syntax::CaptureType;

use super::fields::{self, Captures, Fields};
use super::pattern::{Pattern, Slot};
use crate::logic::{Number, Sort, Value};
use crate::model::{Port, PortId, Ports, Type};
use crate::text::{counted, shortened};
use crate::trace::{EventKind, Values, names};

/// A pattern, and the field that it is for. `None` is the line's message.
pub(crate) type Condition = (Option<String>, Pattern);

#[derive(Debug, thiserror::Error)]
pub(crate) enum RuleError {
    #[error("give a position to every capture, or to none")]
    SomePositions,
    #[error("the positions of the captures must count from 0, with none twice or left out")]
    Positions,
    #[error("keys have no order, so give each capture its position, as in {{0:int}}")]
    Unordered,
    #[error("`{{{0}}}` is none of the {1} capture(s), counted from 0")]
    NoSuchCapture(usize, usize),
    #[error("{port} carries {}, and this rule gives {given}", counted(*.wanted, "value"))]
    Arity { port: String, wanted: usize, given: usize },
    #[error("value {position} of {port} must be {of}, which this rule cannot give")]
    Type { port: String, position: usize, of: String },
}

/// Why a line that is an event cannot be read as one.
#[derive(Debug, thiserror::Error)]
pub(super) enum ValueError {
    #[error("the line has no field `{0}`, which {1} needs")]
    Missing(String, String),
    #[error("value {position} of {port} must be {of}, and `{}` cannot be read as that", shortened(.text, 40))]
    Unreadable { port: String, position: usize, of: String, text: String },
    #[error(transparent)]
    Ambiguous(names::AmbiguousName),
    #[error("the line fits a rule of `events`, except that a placeholder has no value of its type")]
    NearMiss,
}

/// Where one value of a message comes from.
#[derive(Debug)]
pub(crate) enum Arg {
    /// A capture. This is its position, until [`Rule::new`] replaces that by its index in the order
    /// of matching.
    Capture(usize),
    Field(String),
    Constant(String),
}

/// Conditions on a line, all of which must hold, and the event that the line then is. [`Rule::new`]
/// has checked that it gives as many values as its port carries.
///
/// To apply one, call [`Rule::matches`], [`Rule::subjects`], [`Rule::capture`] and then
/// [`Rule::texts`], whose result [`message`] turns into an event.
#[derive(Debug)]
pub(crate) struct Rule {
    /// The position of its port. A rule that only ends a session has none.
    pub(super) port: Option<PortId>,
    conditions: Vec<Condition>,
    args: Vec<Arg>,
    /// Whether the session is over after it.
    pub(super) ends: bool,
}

impl Rule {
    /// Without `args`, the values are the captures, or else the fields named as the port's parameters.
    pub(crate) fn new(
        (port, ends): (Option<PortId>, bool),
        conditions: Vec<Condition>,
        args: Option<Vec<Arg>>,
        ports: &Ports,
    ) -> Result<Self, RuleError> {
        let Some(Port { name, parameters, .. }) = port.map(|it| &ports[it]) else {
            return Ok(Self { port, conditions, args: Vec::new(), ends });
        };
        let captures = captures_by_position(&conditions)?;
        let is_named = parameters.iter().all(|it| !it.name.is_empty());
        let mut args = args.unwrap_or_else(|| match captures.is_empty() && is_named {
            true => parameters.iter().map(|it| Arg::Field(it.name.clone())).collect(),
            false => (0..captures.len()).map(Arg::Capture).collect(),
        });
        if args.len() != parameters.len() {
            let (wanted, given) = (parameters.len(), args.len());
            return Err(RuleError::Arity { port: name.clone(), wanted, given });
        }
        for (position, (arg, parameter)) in (1..).zip(args.iter_mut().zip(parameters)) {
            let of = &parameter.of;
            let fits = match arg {
                Arg::Capture(at) => {
                    let kind;
                    (*at, kind) =
                        *captures.get(*at).ok_or(RuleError::NoSuchCapture(*at, captures.len()))?;
                    kind != CaptureType::Bool || !of.sort.is_numeric()
                }
                Arg::Constant(text) => {
                    matches!(value(text, of), Ok(Some(value)) if admits(of, &value))
                }
                Arg::Field(_) => true,
            };
            if !fits {
                return Err(RuleError::Type { port: name.clone(), position, of: of.to_string() });
            }
        }
        Ok(Self { port, conditions, args, ends })
    }

    pub(crate) fn patterns(&self) -> impl Iterator<Item = &Pattern> {
        self.conditions.iter().map(|(_, pattern)| pattern)
    }

    /// The fields whose texts its patterns are for.
    pub(super) fn tested_fields(&self) -> impl Iterator<Item = &str> {
        self.conditions.iter().filter_map(|(field, _)| field.as_deref())
    }

    /// Whether it fits a line with this `message`. With `loosely`, whether it would fit if the line's
    /// values were there and could be read.
    pub(super) fn matches(&self, line: &Fields<'_>, message: &str, loosely: bool) -> bool {
        let holds = |(field, pattern): &Condition| match field.as_ref().map(|name| line.get(name)) {
            None => pattern.matches(message, loosely),
            Some(_) if loosely && !pattern.has_literal => true,
            Some(text) => text.is_some_and(|text| pattern.matches(&text, loosely)),
        };
        (!loosely || self.patterns().any(|it| it.has_literal)) && self.conditions.iter().all(holds)
    }

    /// Whether `line` ends as a message of this rule would.
    pub(super) fn matches_end_of(&self, line: &str) -> bool {
        matches!(&self.conditions[..], [(None, pattern)] if pattern.matches_end_of(line))
    }

    /// The texts that its patterns are for, to be kept while [`Rule::capture`]'s result is.
    pub(super) fn subjects<'a>(&self, line: &'a Fields<'_>, message: &'a str) -> Vec<Cow<'a, str>> {
        let subject = |field: &String| line.get(field).unwrap_or_default();
        self.conditions.iter().map(|it| it.0.as_ref().map_or(message.into(), subject)).collect()
    }

    /// What its patterns take from `subjects`. Where a pattern does not match, as after a loose
    /// fit, the whole text stands for each of its values, so that an error can quote it.
    pub(super) fn capture<'a>(
        &'a self,
        subjects: &'a [Cow<'_, str>],
        loosely: bool,
    ) -> Captures<'a> {
        let mut captures = Captures::default();
        for (pattern, text) in self.patterns().zip(subjects) {
            if !pattern.capture(text, loosely, &mut captures) {
                let values = pattern.slots.iter().filter(|it| matches!(it.0, Slot::Value(_)));
                captures.values.extend(values.map(|_| Cow::Borrowed(&**text)));
            }
        }
        captures
    }

    /// The text of each value of its message.
    pub(super) fn texts<'a>(
        &'a self,
        (line, captures): (&'a Fields<'_>, &Captures<'a>),
        port: &Port,
    ) -> Result<Vec<Cow<'a, str>>, ValueError> {
        let text = |arg: &'a Arg| match arg {
            Arg::Capture(index) => Ok(captures.values[*index].clone()),
            Arg::Constant(text) => Ok(text.into()),
            Arg::Field(name) => fields::find(&captures.fields, name)
                .or_else(|| line.get(name))
                .ok_or_else(|| ValueError::Missing(name.clone(), port.name.clone())),
        };
        self.args.iter().map(text).collect()
    }
}

/// For each position, the place in the order of matching and the type of its capture.
fn captures_by_position(conditions: &[Condition]) -> Result<Vec<(usize, CaptureType)>, RuleError> {
    let value = |(slot, kind): &(Slot, CaptureType)| match slot {
        Slot::Value(position) => Some((*position, *kind)),
        Slot::Field(_) => None,
    };
    let values = |condition: &Condition| Vec::from_iter(condition.1.slots.iter().filter_map(value));
    let mut all: Vec<_> = conditions.iter().flat_map(values).enumerate().collect();
    let placed = all.iter().filter(|(_, (position, _))| position.is_some()).count();
    all.sort_by_key(|(_, (position, _))| *position);
    if placed == 0 && conditions.iter().filter(|it| !values(it).is_empty()).count() > 1 {
        return Err(RuleError::Unordered);
    } else if placed > 0 && placed < all.len() {
        return Err(RuleError::SomePositions);
    } else if placed > 0 && !all.iter().map(|it| it.1.0).eq((0..placed).map(Some)) {
        return Err(RuleError::Positions);
    }
    Ok(all.into_iter().map(|(index, (_, kind))| (index, kind)).collect())
}

/// `text` as a value of the type's sort. `None` if it is none.
fn value(text: &str, of: &Type) -> Result<Option<Value>, ValueError> {
    Ok(match of.sort {
        Sort::Bool => CaptureType::Bool.value(text).and_then(|it| it.as_bool()).map(Value::Bool),
        Sort::Int | Sort::Real => text.parse::<Number>().ok().map(Value::Number),
        Sort::String => {
            let named = names::find(text, of.names.iter().map(AsRef::as_ref));
            let named = named.map_err(ValueError::Ambiguous)?.map(|at| of.names[at].clone());
            Some(Value::String(named.unwrap_or_else(|| text.into())))
        }
    })
}

fn admits(of: &Type, value: &Value) -> bool {
    match value {
        Value::Bool(_) => true,
        Value::Number(number) => crate::trace::exact_values::number(number.clone(), of).is_some(),
        Value::String(text) => of.names.is_empty() || of.names.contains(text),
    }
}

/// The message on the port at `position`. A value that can be read and is outside its type, such as
/// a fraction for an integer, is the system's doing, and goes to the judge.
pub(super) fn message(
    position: PortId,
    texts: &[Cow<'_, str>],
    ports: &Ports,
) -> Result<EventKind, ValueError> {
    let Port { name, parameters, .. } = &ports[position];
    let (mut values, mut is_typed) = (Values::new(), texts.len() == parameters.len());
    for (at, text) in texts.iter().enumerate() {
        let Some(of) = parameters.get(at).map(|it| &it.of) else {
            values.push(Value::String(text.as_ref().into()));
            continue;
        };
        let value = value(text, of)?.ok_or_else(|| ValueError::Unreadable {
            port: name.clone(),
            position: at + 1,
            of: of.to_string(),
            text: text.to_string(),
        })?;
        is_typed &= admits(of, &value);
        values.push(value);
    }
    let typed = EventKind::Typed { port: position, name: name.into(), values };
    Ok(if is_typed { typed } else { typed.untyped() })
}
