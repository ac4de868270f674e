//! A model's observable interface, written as the preamble of UPPAAL TRON's traces.
//!
//! ```text
//! input grasp(), release();
//! output level(adapLevel);
//! precision 1000;
//! timeout 1000000;
//! ```

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::parser::{Parser, parse};
use super::source::{Extent, Parsed, Source};
use super::syntax::Expression;
use super::tokens::Lexeme;
use crate::logic::Number;
use crate::model::port::Direction;
use crate::text::{Diagnostic, read_file};

/// The text of an interface, and the file that it is from.
#[derive(Clone, Debug)]
pub(crate) struct InterfaceText {
    pub(crate) text: String,
    pub(crate) file: Option<PathBuf>,
}

impl InterfaceText {
    pub(crate) fn load(path: &Path) -> Result<Self, Diagnostic> {
        Ok(Self { text: read_file(path)?, file: Some(path.to_owned()) })
    }

    /// `MODEL.trn`, or else `interface.trn`, in the folder of `model`.
    pub(crate) fn beside(model: &Path) -> Result<Option<Self>, Diagnostic> {
        let candidates = [model.with_extension("trn"), model.with_file_name("interface.trn")];
        candidates.iter().find(|it| it.is_file()).map(|it| Self::load(it)).transpose()
    }

    /// Says in `error` that it is about this interface, and not about the model.
    pub(super) fn blame(&self, error: Diagnostic) -> Diagnostic {
        match &self.file {
            Some(file) => error.in_file(file),
            None => error.within("the interface"),
        }
    }
}

/// One channel, or an array of them, with the variables whose values its events carry.
pub(super) struct Signature {
    pub(super) direction: Direction,
    pub(super) channel: Expression,
    pub(super) carried: Vec<Expression>,
}

/// How long a model's time is.
#[derive(Clone, Debug, Default)]
pub(crate) struct Timescale {
    /// The length of one unit.
    pub(crate) precision: Option<Duration>,
    /// The length of a test, in units.
    pub(crate) timeout: Option<Number>,
}

impl fmt::Display for Timescale {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.precision.iter().try_for_each(|it| writeln!(f, "precision {};", it.as_micros()))?;
        self.timeout.iter().try_for_each(|it| writeln!(f, "timeout {it};"))
    }
}

pub(super) fn read(source: &Source<'_>, extent: &Extent) -> Parsed<(Vec<Signature>, Timescale)> {
    parse(source, extent, |parser| {
        let (mut signatures, mut timescale) = (Vec::new(), Timescale::default());
        while !parser.is_at_end() {
            let mut ports = |parser: &mut Parser<'_>, direction| {
                parser
                    .list_until(";", |it| signature(it, direction))
                    .map(|it| signatures.extend(it))
            };
            match () {
                () if parser.eat("input") => ports(parser, Direction::Input)?,
                () if parser.eat("output") => ports(parser, Direction::Output)?,
                () if parser.eat("precision") => {
                    timescale.precision =
                        Some(Duration::from_micros(positive(parser)?.unsigned_abs()));
                }
                () if parser.eat("timeout") => timescale.timeout = Some(positive(parser)?.into()),
                () => return parser.unexpected("`input`, `output`, `precision` or `timeout`"),
            }
        }
        Ok((signatures, timescale))
    })
}

fn positive(parser: &mut Parser<'_>) -> Parsed<i64> {
    let Lexeme::Number(value @ 1..) = parser.peek(0).kind else {
        return parser.unexpected("a whole number above zero");
    };
    parser.advance();
    parser.expect(";").map(|()| value)
}

fn signature(parser: &mut Parser<'_>, direction: Direction) -> Parsed<Signature> {
    use super::syntax::Form;
    let Expression { form, extent } = parser.postfix()?;
    Ok(match form {
        Form::Call(name, carried) => {
            let channel = Expression { form: Form::Name(name.text), extent: name.extent };
            Signature { direction, channel, carried }
        }
        form => {
            let carried = match parser.eat("(") {
                true => parser.list_until(")", Parser::postfix)?,
                false => Vec::new(),
            };
            Signature { direction, channel: Expression { form, extent }, carried }
        }
    })
}
