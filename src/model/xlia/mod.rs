//! Reads XLIA: text, then tokens, then a syntax tree, and from that one `Network`.
//!
//! `parser` knows the spellings and nothing of types. `lower` resolves names, checks types, and
//! turns arrays, queues, routines and loops into statements over scalars.
//!
//! `tokens` cuts the text up, and `syntax` is the tree that passes from the parser to the lowering.
//! Each step stops at its first error, with a diagnostic that points into the text.

mod lower;
mod parser;
mod syntax;
#[cfg(test)]
mod tests;
pub(crate) mod tokens;

use super::front_end::{Constants, LoweredFile};

use super::stack::on_a_large_stack;
use crate::text::suggestion;
use tokens::{Parsed, Tokens};

/// The model `text`, with lines at its end that give `constants` their values.
pub(super) fn with_settings<'c>(
    text: &str,
    constants: impl Iterator<Item = (&'c String, &'c String)>,
) -> String {
    let line = |(name, value): (&String, &String)| {
        let value = value.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
        format!("@set {name} = \"{value}\";\n")
    };
    let lines: String = constants.map(line).collect();
    if lines.is_empty() { text.to_owned() } else { format!("{text}\n{lines}") }
}

/// Reads a model. Those of the `constants` that it does not declare are ignored.
pub(super) fn read(text: &str, constants: &Constants) -> Parsed<LoweredFile> {
    // Routines within loops within routines recurse deeply.
    on_a_large_stack(|| {
        let mut tokens = Tokens::new(text)?;
        let (system, warnings) = parser::parse(&mut tokens)?;
        let own = system.settings.iter().map(|it| (it.name.clone(), it.value.clone()));
        let mut read = lower::lower(&system, &tokens, &own.chain(constants.clone()).collect())?;
        if let Some(stray) =
            system.settings.iter().find(|it| !read.constant_names.contains(&it.name))
        {
            let nearest = suggestion(&stray.name, read.constant_names.iter().map(String::as_str));
            return tokens
                .fail(stray.span.clone(), format!("`{}` is no constant{nearest}", stray.name));
        }
        read.warnings.splice(..0, warnings);
        Ok(read)
    })
}
