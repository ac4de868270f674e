//! Following the forms of requests through the frames that one client sends.

use std::sync::Arc;

use serde_json::Value;

use super::frame_views::Subject;
use super::requests::{Form, Meaning, Requests};
use crate::framing::{Ending, Flaw, Frame, Role};
use crate::json;
use crate::message::{Content, Message};

/// Why a client's frames are no request.
#[derive(Debug, thiserror::Error)]
enum RequestError {
    #[error(transparent)]
    Broken(Flaw),
    #[error("it is cut off")]
    CutOff,
    #[error("it is not what `setup` sends next")]
    NotSetup,
    #[error("no template in `send` reads it, nor any entry of `capture`")]
    NoForm,
    #[error("it is a whole request, and also the start of {0}")]
    AlsoAStart(String),
    #[error("it may be {0} or {1}; a rule in `capture.read` can say which")]
    Ambiguous(String, String),
    /// The request is no JSON line, for the reason that a [`Content::Undecodable`] gave.
    #[error("{0}")]
    Undecodable(String),
    #[error("it has no `port`")]
    NoPort,
}

/// What one frame from a client has turned out to be.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Request {
    /// It is blank, or is part of a request that goes on.
    Nothing,
    Message(Message),
    /// It is the request that `setup` sends next.
    Setup,
    /// It completes the request of this entry of `capture.skip`.
    Skipped(usize),
    /// It belongs to no known request. `text` is the request so far, and `why` what is wrong.
    Unknown {
        text: String,
        why: String,
    },
}

/// Follows the requests of one connection, with no I/O. Call [`RequestReader::read`] with each of
/// the client's frames, in order.
///
/// It works as the decoder does for replies, but never guesses between templates: a request that
/// two of them fit equally well is [`Request::Unknown`]. A wrong guess at an input could fail a
/// correct system.
pub(crate) struct RequestReader {
    requests: Arc<Requests>,
    /// The entries of `setup` that the client has yet to send. Nothing else may come before them.
    setup: std::ops::Range<usize>,
    /// The frames of a request that is not complete, as shown.
    lines: Vec<String>,
    /// The forms that match those frames and want more, each with what it has captured.
    candidates: Vec<(usize, Vec<Value>)>,
}

impl RequestReader {
    pub fn new(requests: Arc<Requests>, expects_setup: bool) -> Self {
        let steps = if expects_setup { requests.setup_count() } else { 0 };
        Self { requests, setup: 0..steps, lines: Vec::new(), candidates: Vec::new() }
    }

    pub fn is_setting_up(&self) -> bool {
        !self.setup.is_empty()
    }

    /// The frames of a request that is not complete, as shown.
    pub fn pending(&self) -> &[String] {
        &self.lines
    }

    pub fn read(&mut self, frame: &Frame) -> Request {
        let requests = self.requests.clone();
        let subject = requests.rules.subject(frame);
        let read = match &frame.ending {
            Ending::Complete if frame.role == Role::Optional => return Request::Nothing,
            Ending::Complete => self.follow(&subject),
            Ending::Broken(Flaw::NoPattern) => Err(self.no_form()),
            Ending::Broken(flaw) => Err(RequestError::Broken(flaw.clone())),
            Ending::Cut => Err(RequestError::CutOff),
        };
        if read.is_err() || !self.candidates.is_empty() {
            self.lines.push(requests.show(&frame.bytes));
        } else {
            self.lines.clear();
        }
        read.unwrap_or_else(|why| {
            self.candidates.clear();
            Request::Unknown {
                text: std::mem::take(&mut self.lines).join("\n"),
                why: why.to_string(),
            }
        })
    }

    fn no_form(&self) -> RequestError {
        match self.is_setting_up() {
            true => RequestError::NotSetup,
            false => RequestError::NoForm,
        }
    }

    fn follow(&mut self, subject: &Subject) -> Result<Request, RequestError> {
        let requests = self.requests.clone();
        let (Requests { rules, forms, .. }, depth) = (&*requests, self.lines.len());
        if depth == 0 {
            let is_open = |form: &Form| match form.meaning {
                Meaning::Setup(step) => self.is_setting_up() && step == self.setup.start,
                Meaning::Skip(_) => true,
                _ => !self.is_setting_up(),
            };
            let open = forms.iter().enumerate().filter(|(_, form)| is_open(form));
            self.candidates = open.map(|(index, _)| (index, Vec::new())).collect();
        }
        self.candidates.retain_mut(|(form, values)| {
            forms[*form].frames[depth].capture(subject, values).is_some()
        });
        let wants_more = |form: usize| forms[form].frames.len() > depth + 1;
        let Some(&(first, _)) = self.candidates.first() else {
            return self.by_default(subject, depth);
        };
        let is_template = matches!(forms[first].meaning, Meaning::Template(..));
        if wants_more(first) && (!is_template || self.candidates.iter().all(|it| wants_more(it.0)))
        {
            self.candidates.retain(|(form, _)| wants_more(*form));
            return Ok(Request::Nothing);
        }
        let candidates = std::mem::take(&mut self.candidates);
        match forms[first].meaning {
            Meaning::Setup(_) => {
                self.setup.start += 1;
                Ok(Request::Setup)
            }
            Meaning::Skip(index) => Ok(Request::Skipped(index)),
            Meaning::Rule(index) => {
                Ok(Request::Message(rules.capture.read[index].message(&candidates[0].1)))
            }
            Meaning::Template(..) => self.choose(&candidates, depth).map(Request::Message),
        }
    }

    /// Chooses among the templates that match. They have no order, so it takes the one with the
    /// most fixed text: `GET all` is the template `GET all`, and not `GET {0}`. A tie is an error.
    fn choose(
        &self,
        candidates: &[(usize, Vec<Value>)],
        depth: usize,
    ) -> Result<Message, RequestError> {
        let mut matching = Vec::new();
        for (form, captured) in candidates {
            let Form { frames, meaning } = &self.requests.forms[*form];
            let Meaning::Template(port, reversal) = meaning else { continue };
            if frames.len() > depth + 1 {
                return Err(RequestError::AlsoAStart(port.clone()));
            }
            let message = reversal.values(captured).map(|args| Message::new(port, args));
            matching.extend(message.map(|it| (reversal.literal_length, it)));
        }
        matching.sort_by_key(|(length, _)| *length);
        match (matching.pop(), matching.pop()) {
            (Some((most, one)), Some((next, other))) if most == next => {
                Err(RequestError::Ambiguous(other.port, one.port))
            }
            (Some((_, message)), _) => Ok(message),
            (None, _) => Err(self.no_form()),
        }
    }

    /// What a frame that matches no form means.
    fn by_default(&self, subject: &Subject, depth: usize) -> Result<Request, RequestError> {
        let rules = &self.requests.rules;
        let is_text = depth == 0 && rules.has_default_codec() && subject.is_utf8();
        // In a protocol of its own a blank line may well be answered, so only JSON lines skip it.
        if !is_text || !rules.send.is_empty() || self.is_setting_up() {
            return Err(self.no_form());
        }
        match json::decode(&subject.text) {
            _ if subject.text.trim().is_empty() => Ok(Request::Nothing),
            Content::Message(Message { port, args, .. }) => {
                Ok(Request::Message(Message::new(rules.qualified(&port), args)))
            }
            Content::Undecodable { why } => Err(RequestError::Undecodable(why)),
            Content::Silence { .. } => Err(RequestError::NoPort),
        }
    }
}
