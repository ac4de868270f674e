//! Events as JSON objects.
//!
//! `layout` cuts the file into objects, and `object` parses each without copying. `fields` sorts
//! its keys by what they hold, and `values` finds the values of its port.

mod fields;
pub(crate) mod layout;
pub(crate) mod object;
mod values;

use std::borrow::Cow;

use serde::Deserialize;
use smol_str::SmolStr;

use self::fields::{Fields, Member, Roles};
use self::layout::Layout;
use self::object::{Object, scalar};
use self::values::JsonValuesError;
use super::event::{Event, EventKind};
use super::exact_values::Decimal;
use super::format_reader::{Entry, Next, Other, TraceSelection};
use super::header::MARK;
use super::names::{self, AmbiguousName, LinkNames, Named, NoSuchKey};
use super::stream::{TextPosition, TextStream, is_remark, trimmed};
use super::time::{When, WhenError, read_length};
use super::titles::{self, Clock};
use crate::logic::Number;
use crate::model::Ports;
use crate::text::{Diagnostic, json_cause, shortened};

/// Why a JSON object is no event.
#[derive(Debug, thiserror::Error)]
enum JsonEventError {
    #[error("`{0}` is given twice")]
    RepeatedKey(String),
    #[error("`{key}`: {}", json_cause(.cause))]
    Member { key: String, cause: serde_json::Error },
    #[error(
        "the event has neither a `delay` nor a `time`; a scenario's [log] table can say where \
         its time is"
    )]
    NoTime,
    #[error(
        "the event has neither a `port` nor \"quiescence\": true; --skip-unknown passes over \
         such lines"
    )]
    NoPort,
    #[error("an event has a `port` or is a quiescence, not both")]
    PortAndQuiescence,
    #[error("another recording starts here: give each a file of its own")]
    SecondRecording,
    #[error(transparent)]
    When(#[from] WhenError),
    #[error(transparent)]
    Name(#[from] AmbiguousName),
    #[error(transparent)]
    Values(#[from] JsonValuesError),
    #[error(transparent)]
    Session(#[from] NoSuchKey),
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Stop {
    NoStimulus,
    Interrupted,
    Undecided,
    Restart,
    GaveUp,
    Error,
}

pub(super) struct JsonReader {
    layout: Layout,
    /// Whether the file is a recording. Its names and values are then taken exactly as written, as
    /// the live run took them; in any other file, the letter case of a name is mended.
    is_recording: bool,
    /// Whether the model's unit was given, without which a key such as `time_ms` means nothing.
    pub(super) has_unit: bool,
    pub(super) selection: TraceSelection,
    /// A key of the first message that may tell sessions apart, once there has been a message.
    pub(super) likely_session: Option<Option<String>>,
    roles: Roles,
    links: LinkNames,
}

impl JsonReader {
    pub(super) fn new(layout: Layout, is_recording: bool) -> Self {
        Self {
            layout,
            is_recording,
            has_unit: false,
            selection: TraceSelection::default(),
            likely_session: None,
            roles: Roles::default(),
            links: LinkNames::default(),
        }
    }

    pub(super) fn next(
        &mut self,
        stream: &mut TextStream,
        ports: &Ports,
    ) -> Result<Next, Diagnostic> {
        while let Some(piece) = self.layout.next(stream)? {
            let (text, place) = (trimmed(&piece.text), piece.place);
            if !text.starts_with('{') && is_remark(text) {
                continue;
            } else if self.selection.skips_unknown && !text.contains(['{', '}']) {
                // Programs print stack traces and banners between their lines of JSON.
                return Ok(Next::PassedOver(Other {
                    when: None,
                    place,
                    text: shortened(text, 200),
                    resembles: None,
                }));
            }
            let Some(object) = layout::parse(text, &piece)? else {
                return Ok(Next::CutOff(place.line));
            };
            let next = self.interpret(&object, (text, place), ports);
            return next.map_err(|cause| place.error(cause).quoting(text, 0..text.len()));
        }
        Ok(Next::End)
    }

    fn interpret(
        &mut self,
        object: &Object<'_>,
        (text, place): (&str, TextPosition),
        ports: &Ports,
    ) -> Result<Next, JsonEventError> {
        let fields = self.roles.sort(object);
        let name = port_name(&fields, ports);
        if self.selection.skips_unknown && self.is_foreign(name.as_deref(), &fields, ports) {
            let when = match self.when(&fields) {
                Err(cause) if fields.clock(Clock::Delay).is_some() => return Err(cause),
                when => when.ok(),
            };
            let resembles = name.and_then(|name| names::resembled(&name, ports));
            return Ok(Next::PassedOver(Other {
                when,
                place,
                text: shortened(text, 200),
                resembles,
            }));
        }
        if let Some(key) = fields.repeated {
            return Err(JsonEventError::RepeatedKey(key.into()));
        }
        let when = self.when(&fields)?;
        let silent = read(fields.quiescence)? == Some(true);
        let kind = match name {
            Some(name) => self.message(name, object, &fields, ports)?,
            None if silent => EventKind::Quiescence,
            None => mark(&fields)?,
        };
        if silent && !matches!(kind, EventKind::Quiescence) {
            return Err(JsonEventError::PortAndQuiescence);
        }
        let session = self.session(object, &fields, &kind)?;
        if self.likely_session.is_none() && kind.is_message() {
            let keys = object.keys().filter(|key| !names::is_parameter(key, ports));
            self.likely_session = Some(titles::likely_session(keys).map(str::to_owned));
        }
        let stall = fields.stall.map(|(_, it)| read_length("stall", &scalar(it))).transpose()?;
        let event = Event {
            delay: Number::ZERO,
            stall: stall.unwrap_or_default(),
            link: fields.link.and_then(|(_, name)| self.links.named(&scalar(name))),
            relayed: read(fields.relayed)? == Some(true),
            kind,
        };
        Ok(Next::Entry(Entry { when, event, session, place, warning: None }))
    }

    /// Whether the object is about something other than the model's ports.
    fn is_foreign(&self, name: Option<&str>, fields: &Fields<'_>, ports: &Ports) -> bool {
        match name {
            Some(name) => !names::is_known(name, ports),
            None => !self.is_recording && !matches!(read(fields.quiescence), Ok(Some(true))),
        }
    }

    fn when(&self, fields: &Fields<'_>) -> Result<When, JsonEventError> {
        let read = |clock| {
            let ((key, value), unit) = fields.clock(clock)?;
            let text = scalar(value);
            let when = match Decimal::read(&text) {
                _ if clock == Clock::Delay => When::read_delay(&text),
                Some(decimal) if !decimal.is_negative() => Ok(When::At(decimal.number())),
                _ => When::read_time(&text),
            };
            let allowed = titles::refuse_unit(unit.filter(|_| !self.has_unit), key);
            Some(allowed.map_err(WhenError::from).and(when).map(|when| when.counted_in(unit)))
        };
        match (read(Clock::Delay), read(Clock::Time)) {
            (Some(delay), Some(time)) => Ok(When::Both(Box::new((delay?, time)))),
            (Some(only), None) | (None, Some(only)) => Ok(only?),
            _ if fields.other == Some(MARK) => Err(JsonEventError::SecondRecording),
            _ => Err(JsonEventError::NoTime),
        }
    }

    fn message<'a>(
        &self,
        name: Cow<'_, str>,
        object: &'a Object<'_>,
        fields: &Fields<'a>,
        ports: &Ports,
    ) -> Result<EventKind, JsonEventError> {
        let named = if self.is_recording { Named::Unknown } else { names::resolve(&name, ports)? };
        if let Named::Port(position) = named {
            let port = &ports[position];
            return Ok(values::as_meant(position, port, &values::find(port, object, fields)?)?);
        }
        let written = fields.args.map(|(_, args)| values::as_list(args)).unwrap_or_default();
        Ok(match named {
            Named::Silence if written.is_empty() => EventKind::Quiescence,
            _ => EventKind::Message {
                port: name.into_owned(),
                args: values::to_the_letter(&written)?,
            },
        })
    }

    /// The session of an event, if the log is split. A message must name one, and a silence that
    /// names none is about every session.
    fn session(
        &self,
        object: &Object<'_>,
        fields: &Fields<'_>,
        kind: &EventKind,
    ) -> Result<Option<SmolStr>, JsonEventError> {
        let Some(by) = &self.selection.by else { return Ok(None) };
        let among_values = || Object::within(fields.args.or(fields.list)?.1)?.find(by);
        match object.find(by).or_else(among_values).map(scalar).filter(|it| !it.is_empty()) {
            None if kind.is_message() => Err(names::no_such_key("key", by, object.keys()).into()),
            key => Ok(key.map(|key| key.as_ref().into())),
        }
    }
}

/// The name of the event's port. The key `port` goes first. The others, such as `event`, often hold
/// something else, so of those one that does name a port is preferred.
fn port_name<'a>(fields: &Fields<'a>, ports: &Ports) -> Option<Cow<'a, str>> {
    let strings = fields.ports.iter().filter(|(_, (_, value))| value.get().starts_with('"'));
    let mut written = strings.map(|(rank, (_, value))| (*rank, scalar(value)));
    let (rank, first) = written.next()?;
    if rank == 0 || names::is_known(&first, ports) {
        return Some(first);
    }
    Some(written.map(|(_, name)| name).find(|name| names::is_known(name, ports)).unwrap_or(first))
}

fn read<'a, T: Deserialize<'a>>(member: Option<Member<'a>>) -> Result<Option<T>, JsonEventError> {
    let read = |(key, value): Member<'a>| {
        serde_json::from_str(value.get())
            .map_err(|cause| JsonEventError::Member { key: key.into(), cause })
    };
    member.map(read).transpose()
}

/// The event of an object with no port: a recording's mark for an unreadable line, or for how the
/// run stopped.
fn mark(fields: &Fields<'_>) -> Result<EventKind, JsonEventError> {
    let why = || read::<String>(fields.why).ok().flatten().unwrap_or_default();
    Ok(match (read(fields.unreadable)?, read(fields.stopped)?) {
        (Some(text), _) => EventKind::Unreadable { text, why: why() },
        (_, Some(Stop::NoStimulus)) => EventKind::NoStimulus,
        (_, Some(Stop::Interrupted)) => EventKind::Interrupted,
        (_, Some(Stop::Restart)) => EventKind::Restart,
        (_, Some(Stop::GaveUp)) => EventKind::GaveUp { reason: why() },
        (_, Some(Stop::Undecided)) => EventKind::Error { reason: why(), undecided: true },
        (_, Some(Stop::Error)) => EventKind::Error { reason: why(), undecided: false },
        (None, None) => {
            return Err(JsonEventError::NoPort);
        }
    })
}
