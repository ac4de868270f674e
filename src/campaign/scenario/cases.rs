//! The test cases that a scenario asks for: generated from its model, or read from files.

use super::context::read_named_file;
use super::document::{Item, Read};
use super::model_file::ModelFile;
use crate::campaign::manifest::SourceRecord;
use crate::campaign::names::name_of_case;
use crate::generate::NamedCase;
use crate::model::Model;
use crate::testcase::TestCase;
use crate::text::{Diagnostic, Syntax};

/// The keys of a `[[purpose]]` that say what to test.
pub(super) const KINDS: [&str; 4] = ["path", "through", "cover", "case"];

/// A test case with its usual name, and its text.
pub(super) type Case = (String, TestCase, String);

/// The test cases of `request`, whose key is one of [`KINDS`], or `cases`. A file that is
/// read is added to `sources`.
pub(super) fn of(
    request: &Item,
    model: Option<&ModelFile>,
    warnings: &mut Vec<Diagnostic>,
    sources: &mut Vec<SourceRecord>,
) -> Read<Vec<Case>> {
    if matches!(request.key, "case" | "cases") {
        return request.list().iter().map(|file| stored(file, warnings, sources)).collect();
    }
    let model = &model.ok_or_else(|| needs_model(request))?.model;
    let generated = match request.key {
        "cover" => {
            request.parsed(r#""transitions""#, |it| (it == "transitions").then_some(()))?;
            let cover = model.generate_cover();
            warnings.extend(cover.unreached.iter().map(|it| {
                request.error(format!("{} is not covered: {}", it.transition, it.reason))
            }));
            cover.cases
        }
        _ => vec![along(model, request)?],
    };
    let with_text = |named: NamedCase| {
        let text = named.case.to_json();
        (named.name, named.case, text)
    };
    Ok(generated.into_iter().map(with_text).collect())
}

/// The test case in the file that `file` names.
fn stored(
    file: &Item,
    warnings: &mut Vec<Diagnostic>,
    sources: &mut Vec<SourceRecord>,
) -> Read<Case> {
    let (path, text) = read_named_file(file, Syntax::Json, warnings)?;
    let case = TestCase::from_json(&text).map_err(|error| error.in_file(&path))?;
    sources.push(SourceRecord::new(&path, &text));
    Ok((name_of_case(&path), case, text))
}

pub(super) fn needs_model(request: &Item) -> Diagnostic {
    request.key_place().error(format!("`{}` needs a `model` at the top of the file", request.key))
}

/// The test case that a `path` or a `through` asks for.
fn along(model: &Model, request: &Item) -> Read<NamedCase> {
    let names: Vec<String> = request.names()?.into_iter().map(|(name, _)| name).collect();
    let generated = match request.key {
        "path" => model.generate_path(&names),
        _ => model.generate_through(&names),
    };
    generated.map_err(|error| request.quoting(&error))
}
