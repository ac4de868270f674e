//! The template of a stimulus, in any of the codecs, and the framing of what it renders.

use serde_json::Value;

use super::binary::{BinaryRenderError, BinaryTemplate};
use super::http::{HttpRenderError, HttpTemplate};
use super::json_template::JsonTemplate;
use super::pattern::{Pattern, Shape};
use super::placeholders::{MissingPosition, count_positions};
use super::reversal::{Extent, Reversal};
use super::text_template::{Format, Part, TextValueError, bare, literals, render_line};
use crate::framing::Prefix;
use crate::integer::{Encoded, OutOfRange};
use crate::message::Outgoing;

/// Why the placeholders of a template do not suit each other.
#[derive(Debug, thiserror::Error)]
pub(super) enum PositionError {
    #[error(transparent)]
    Missing(#[from] MissingPosition),
    #[error("{{{0}:body}} needs {{{0}:len}} in a line before it")]
    UnmeasuredBody(usize),
}

/// Why a stimulus cannot be turned into frames.
#[derive(Debug, thiserror::Error)]
pub(super) enum RenderError {
    #[error("the mapping has no such template")]
    NoTemplate,
    #[error("it takes {wanted} value(s), not {given}")]
    Arity { wanted: usize, given: usize },
    #[error("{0:?} holds the line ending")]
    LineEnding(String),
    /// The line ending is in the template's own text, and not in a value.
    #[error("{0}; write several lines as a list")]
    SeveralLines(Box<Self>),
    #[error("the length {0}")]
    Length(OutOfRange),
    #[error("bytes come before the length, so write {{ binary = … }}")]
    BytesBeforeLength,
    #[error(transparent)]
    Text(#[from] TextValueError),
    #[error(transparent)]
    Binary(#[from] BinaryRenderError),
    #[error(transparent)]
    Http(#[from] HttpRenderError),
}

/// The templates for the frames of one stimulus. Its placeholders name exactly the positions below
/// `arity`, which [`Template::render`] relies on.
#[derive(Debug)]
pub(super) struct Template {
    pub frames: Vec<FrameTemplate>,
    pub arity: usize,
}

#[derive(Debug)]
pub(super) enum FrameTemplate {
    Text(Vec<Part>),
    /// A value as it is, whose length an earlier line has given.
    Body(usize),
    Json(JsonTemplate),
    Binary(BinaryTemplate),
    Http(Box<HttpTemplate>),
}

/// How the end of a text or of JSON is marked. Binary and HTTP templates mark their own.
#[derive(Clone, Debug)]
pub(super) enum Envelope {
    /// With this line ending, which is empty in a datagram.
    Ending(String),
    Prefix(Prefix),
}

impl Default for Envelope {
    fn default() -> Self {
        Self::Ending("\n".to_owned())
    }
}

impl Envelope {
    /// Requires that `text` would stay one frame.
    pub fn check(&self, text: &str) -> Result<(), RenderError> {
        match self {
            Self::Ending(ending) if text.contains(|it| ending.contains(it)) => {
                Err(RenderError::LineEnding(text.into()))
            }
            _ => Ok(()),
        }
    }

    /// Adds `text` to `outgoing` as one frame.
    pub fn wrap(&self, text: &str, outgoing: &mut Outgoing) -> Result<(), RenderError> {
        self.check(text)?;
        self.wrap_unchecked(text, outgoing)
    }

    fn wrap_unchecked(&self, text: &str, outgoing: &mut Outgoing) -> Result<(), RenderError> {
        match self {
            Self::Ending(ending) => outgoing.push_text(text, ending),
            Self::Prefix(Prefix { length, at: 0, add }) => {
                let declared = length.encode(text.len() as i128 - i128::from(*add));
                let declared = declared.map_err(RenderError::Length)?;
                outgoing.push_binary(&Encoded::pack([declared, Encoded::Bytes(text.into())]));
            }
            Self::Prefix(_) => {
                return Err(RenderError::BytesBeforeLength);
            }
        }
        Ok(())
    }
}

impl Template {
    /// `positions` are those that compiling `frames` has met.
    pub fn new(frames: Vec<FrameTemplate>, positions: &[usize]) -> Result<Self, PositionError> {
        let mut measured = Vec::new();
        for frame in &frames {
            match frame {
                FrameTemplate::Body(at) if !measured.contains(at) => {
                    return Err(PositionError::UnmeasuredBody(*at));
                }
                _ => measured.extend(frame.positions_with(Format::Length)),
            }
        }
        Ok(Self { frames, arity: count_positions(positions)? })
    }

    /// Requires that its own text can be sent in `envelope`.
    pub fn check(&self, envelope: &Envelope) -> Result<(), RenderError> {
        self.frames.iter().try_for_each(|frame| match (frame, envelope) {
            (FrameTemplate::Binary(_) | FrameTemplate::Http(_), _) => Ok(()),
            (_, Envelope::Prefix(prefix)) if prefix.at > 0 => {
                envelope.wrap("", &mut Outgoing::empty())
            }
            (FrameTemplate::Text(parts), _) => literals(parts)
                .try_for_each(|text| envelope.check(text))
                .map_err(|cause| RenderError::SeveralLines(Box::new(cause))),
            _ => Ok(()),
        })
    }

    /// The positions of the values that it writes as `bit`.
    pub fn bits(&self) -> Vec<usize> {
        self.frames.iter().flat_map(|frame| frame.positions_with(Format::Bit)).collect()
    }

    /// A pattern for each of the frames that it renders.
    pub fn reversed(&self, reversal: &mut Reversal) -> Result<Vec<Pattern>, regex::Error> {
        let pattern = |(index, frame): (usize, &FrameTemplate)| {
            let shape = match frame {
                FrameTemplate::Text(parts) => {
                    let body = match self.frames.get(index + 1) {
                        Some(FrameTemplate::Body(at)) => Some(*at),
                        _ => None,
                    };
                    Shape::Text(reversal.line(parts, Extent::Argument, body)?)
                }
                FrameTemplate::Body(at) => {
                    Shape::Text(reversal.text(&[Part::Value(*at, Format::Plain)], Extent::Any)?)
                }
                FrameTemplate::Json(json) => Shape::Json(json.reversed(reversal)?),
                FrameTemplate::Binary(binary) => Shape::Binary(binary.reversed(reversal)?),
                FrameTemplate::Http(http) => Shape::Http(http.reversed(reversal)?.into()),
            };
            Ok(Pattern { shape, positions: Vec::new(), takes_optional: false })
        };
        self.frames.iter().enumerate().map(pattern).collect()
    }

    /// `host` is the default for the `Host` header of an HTTP request.
    pub fn render(
        &self,
        args: &[Value],
        envelope: &Envelope,
        host: &str,
    ) -> Result<Outgoing, RenderError> {
        if args.len() != self.arity {
            return Err(RenderError::Arity { wanted: self.arity, given: args.len() });
        }
        let mut outgoing = Outgoing::empty();
        for frame in &self.frames {
            match frame {
                FrameTemplate::Text(parts) => {
                    envelope.wrap(&render_line(parts, args)?, &mut outgoing)?
                }
                FrameTemplate::Body(at) => {
                    envelope.wrap_unchecked(&bare(&args[*at]), &mut outgoing)?
                }
                FrameTemplate::Json(json) => {
                    envelope.wrap(&json.render(args)?.to_string(), &mut outgoing)?;
                }
                FrameTemplate::Binary(binary) => outgoing.push_binary(&binary.render(args)?),
                FrameTemplate::Http(http) => outgoing.push_text(&http.render(args, host)?, ""),
            }
        }
        Ok(outgoing)
    }
}

impl FrameTemplate {
    fn positions_with(&self, wanted: Format) -> Vec<usize> {
        let parts = match self {
            Self::Text(parts) => parts.iter().collect(),
            Self::Json(json) => json.parts(),
            Self::Http(http) => http.parts(),
            Self::Body(_) | Self::Binary(_) => Vec::new(),
        };
        let position = |part: &Part| match *part {
            Part::Value(position, format) if format == wanted => Some(position),
            _ => None,
        };
        parts.into_iter().filter_map(position).collect()
    }
}
