//! SPTG's workflow files, as far as they ask for a test case.

use std::path::{Path, PathBuf};

use super::named_case::NamedCase;
use crate::model::Model;
use crate::model::tokens::{Parsed, Token, TokenKind, Tokens};
use crate::text::{Diagnostic, read_file, suggestion};

const GENERATOR: &str = "path#guided#testcase#generator";

/// What an SPTG workflow (`.sew`) asks for: a model, a path and the uncontrollable inputs. The
/// settings of SPTG's own engine and output are left aside.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Workflow {
    /// The model's file. A relative path in the workflow is relative to the workflow's folder.
    pub model: PathBuf,
    /// The transitions of the purpose.
    pub path: Vec<String>,
    /// The inputs that a third party sends.
    pub uncontrollable: Vec<String>,
    file: PathBuf,
}

/// `key = value`, and the blocks around it.
struct Setting<'a> {
    section: &'a str,
    in_generator: bool,
    key: Token<'a>,
    value: Token<'a>,
}

impl Workflow {
    /// Reads a workflow, but not yet its model.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        let file = path.as_ref();
        read(&read_file(file)?, file).map_err(|error| error.in_file(file))
    }

    /// Reads the model, and generates the test case.
    pub fn generate(&self) -> Result<NamedCase, Diagnostic> {
        let model = Model::load(&self.model)?.with_uncontrollable(&self.uncontrollable);
        model.and_then(|it| it.generate_path(&self.path)).map_err(|error| error.in_file(&self.file))
    }
}

fn read(text: &str, file: &Path) -> Parsed<Workflow> {
    let mut tokens = Tokens::new(text)?;
    let (mut root, mut source, mut model) = (String::new(), String::new(), None);
    let (mut path, mut uncontrollable) = (Vec::new(), Vec::new());
    for Setting { section, in_generator, key, value } in settings(&mut tokens)? {
        let value = if value.kind == TokenKind::Text { value.quoted() } else { value.text };
        let unknown = |known: &str| {
            let nearest = suggestion(key.text, [known]);
            tokens.fail(key.span(), format!("only `{known}` is supported in `{section}`{nearest}"))
        };
        match (section, key.text) {
            ("workspace", "root") => root = value.replace('\\', "/"),
            ("project", "source") => source = value.replace('\\', "/"),
            ("project", "model") => model = Some(value.replace('\\', "/")),
            _ if !in_generator => {}
            ("trace", "transition") => path.push(value.to_owned()),
            ("trace", _) => return unknown("transition"),
            ("uncontrollable", "input" | "port") => uncontrollable.push(value.to_owned()),
            ("uncontrollable", _) => return unknown("input"),
            (GENERATOR | "property" | "vfs" | "format" | "log" | "console" | "manifest", _) => {}
            // A misspelt `uncontrollable` would otherwise give a wrong test case in silence.
            _ => {
                let nearest = suggestion(section, ["trace", "uncontrollable", "property"]);
                return tokens
                    .fail(key.span(), format!("the section `{section}` is not known{nearest}"));
            }
        }
    }
    let model =
        model.ok_or_else(|| Diagnostic::new("the workflow has no `project [ model = ... ]`"))?;
    if path.is_empty() {
        return Err(Diagnostic::new(format!("the workflow has no `{GENERATOR}` with a `trace`"))
            .note("To have a path found, use `tioco gen MODEL --through` or `--cover`."));
    }
    let folder = file.parent().unwrap_or(Path::new(""));
    let model = folder.join(root).join(source).join(model).components().collect();
    Ok(Workflow { model, path, uncontrollable, file: file.to_owned() })
}

/// A block is named by the first word of its heading: `project 'a comment' [ ... ]`.
fn settings<'a>(tokens: &mut Tokens<'a>) -> Parsed<Vec<Setting<'a>>> {
    let mut settings = Vec::new();
    let mut open: Vec<(&str, &str, bool)> = Vec::new();
    let (mut heading, mut has_generator) = (None::<Token<'_>>, false);
    loop {
        let token = tokens.take();
        let (section, close, in_generator) = open.last().copied().unwrap_or_default();
        match token.text {
            "" if open.is_empty() => return Ok(settings),
            "{" | "[" => {
                let name = heading.take().map_or("", |it| it.text);
                if name == GENERATOR && std::mem::replace(&mut has_generator, true) {
                    return tokens.fail(token.span(), "several generators are not supported");
                }
                let close = if token.text == "{" { "}" } else { "]" };
                open.push((name, close, in_generator || name == GENERATOR));
            }
            "}" | "]" if token.text == close => drop((open.pop(), heading.take())),
            "}" | "]" if open.is_empty() => {
                return tokens.fail(token.span(), "this closes nothing");
            }
            "" | "}" | "]" => {
                return tokens
                    .fail(token.span(), format!("expected `{close}` to close `{section}`"));
            }
            _ if tokens.eat("=") => {
                heading = None;
                if !["{", "[", "}", "]"].contains(&tokens.peek().text) {
                    settings.push(Setting {
                        section,
                        in_generator,
                        key: token,
                        value: tokens.take(),
                    });
                }
            }
            _ if in_generator
                && ["trace", "uncontrollable"].contains(&section)
                && token.text != ";" =>
            {
                return tokens
                    .fail(token.span(), "expected a setting, such as `transition = \"tr1\"`");
            }
            _ if token.kind == TokenKind::Word => {
                heading = heading.filter(|it| it.line == token.line).or(Some(token));
            }
            _ => {}
        }
    }
}
