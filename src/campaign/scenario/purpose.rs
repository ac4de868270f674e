//! The test cases that a scenario asks for: generated from its model, or read from files.

use super::document::{Item, Read};
use super::{ModelFile, Scenario, Source};
use crate::campaign::names::name_of_case;
use crate::generate::NamedCase;
use crate::model::Model;
use crate::testcase::TestCase;
use crate::text::{Diagnostic, Syntax};

/// The keys of a `[[purpose]]` that say what to test.
pub(super) const KINDS: [&str; 4] = ["path", "through", "cover", "case"];

/// A test case with its usual name, and its text.
pub(super) type Case = (String, TestCase, String);

impl Scenario {
    /// The test cases of `request`, whose key is one of [`KINDS`], or `cases`. They are generated
    /// from `varied` if the purpose gives the model's constants values of its own.
    pub(super) fn cases(&mut self, request: &Item, varied: Option<&ModelFile>) -> Read<Vec<Case>> {
        if matches!(request.key, "case" | "cases") {
            return request.list().iter().map(|file| self.stored_case(file)).collect();
        }
        let model = &varied.or(self.model.as_ref()).ok_or_else(|| needs_model(request))?.model;
        let generated = match request.key {
            "cover" => {
                request.parsed(r#""transitions""#, |it| (it == "transitions").then_some(()))?;
                let cover = model.generate_cover();
                self.warnings.extend(cover.unreached.iter().map(|it| {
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

    fn stored_case(&mut self, file: &Item) -> Read<Case> {
        let (path, text) = super::read_named_file(file, Syntax::Json, &mut self.warnings)?;
        let case = TestCase::from_json(&text).map_err(|error| error.in_file(&path))?;
        self.sources.push(Source::new(&path, &text));
        Ok((name_of_case(&path), case, text))
    }
}

pub(super) fn needs_model(request: &Item) -> Diagnostic {
    request.key_place().error(format!("`{}` needs a `model` at the top of the file", request.key))
}

fn along(model: &Model, request: &Item) -> Read<NamedCase> {
    let names: Vec<String> = request.names()?.into_iter().map(|(name, _)| name).collect();
    let generated = match request.key {
        "path" => model.generate_path(&names),
        _ => model.generate_through(&names),
    };
    generated.map_err(|error| request.quoting(&error))
}
