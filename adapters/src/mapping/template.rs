//! The template of a stimulus, in any of the codecs, and the framing of what it renders.

use serde_json::Value;

use super::binary::BinaryTemplate;
use super::http::HttpTemplate;
use super::json_template::JsonTemplate;
use super::pattern::{Pattern, Shape};
use super::placeholders::count_positions;
use super::reversal::{Extent, Reversal};
use super::text_template::{Format, Part, bare, literals, render_line};
use crate::Outgoing;
use crate::framing::Prefix;
use crate::integer::Encoded;

/// The frames of one stimulus.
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
    pub fn check(&self, text: &str) -> Result<(), String> {
        match self {
            Self::Ending(ending) if text.contains(|it| ending.contains(it)) => {
                Err(format!("{text:?} holds the line ending"))
            }
            _ => Ok(()),
        }
    }

    /// Adds `text` to `outgoing` as one frame.
    pub fn wrap(&self, text: &str, outgoing: &mut Outgoing) -> Result<(), String> {
        self.check(text)?;
        self.wrap_unchecked(text, outgoing)
    }

    fn wrap_unchecked(&self, text: &str, outgoing: &mut Outgoing) -> Result<(), String> {
        match self {
            Self::Ending(ending) => outgoing.push_text(text, ending),
            Self::Prefix(Prefix { length, at: 0, add }) => {
                let declared = length.encode(text.len() as i128 - i128::from(*add));
                let declared = declared.map_err(|error| format!("the length {error}"))?;
                outgoing.push_binary(&Encoded::pack([declared, Encoded::Bytes(text.into())]));
            }
            Self::Prefix(_) => {
                return Err("bytes come before the length, so write { binary = … }".into());
            }
        }
        Ok(())
    }
}

impl Template {
    /// `positions` are those that compiling `frames` has met.
    pub fn new(frames: Vec<FrameTemplate>, positions: &[usize]) -> Result<Self, String> {
        let mut measured = Vec::new();
        for frame in &frames {
            match frame {
                FrameTemplate::Body(at) if !measured.contains(at) => {
                    return Err(format!("{{{at}:body}} needs {{{at}:len}} in a line before it"));
                }
                _ => measured.extend(frame.positions_with(Format::Length)),
            }
        }
        Ok(Self { frames, arity: count_positions(positions)? })
    }

    /// Requires that its own text can be sent in `envelope`.
    pub fn check(&self, envelope: &Envelope) -> Result<(), String> {
        self.frames.iter().try_for_each(|frame| match (frame, envelope) {
            (FrameTemplate::Binary(_) | FrameTemplate::Http(_), _) => Ok(()),
            (_, Envelope::Prefix(prefix)) if prefix.at > 0 => {
                envelope.wrap("", &mut Outgoing::empty())
            }
            (FrameTemplate::Text(parts), _) => literals(parts)
                .try_for_each(|text| envelope.check(text))
                .map_err(|cause| format!("{cause}; write several lines as a list")),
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
    ) -> Result<Outgoing, String> {
        if args.len() != self.arity {
            return Err(format!("it takes {} value(s), not {}", self.arity, args.len()));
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
