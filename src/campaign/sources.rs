//! From the paths on a command line to suites of purposes, each with a name of its own.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use super::folder::{entries, subfolders};
use super::manifest::{self, SourceRecord};
use super::names::{SCENARIO_FILE, identity, name_of_case};
use super::scenario::{Overrides, Purpose, Scenario, Test};
use crate::testcase::TestCase;
use crate::text::{Diagnostic, SourceFile, Syntax};

/// What one file brings to a campaign. A test case given by itself is one purpose with no name.
pub(crate) struct Suite {
    pub(super) name: String,
    path: PathBuf,
    /// The model's text, with the values that its constants were given.
    pub(super) model: Option<String>,
    pub(super) seed: Option<u64>,
    pub(crate) purposes: Vec<Purpose>,
    pub(super) sources: Vec<SourceRecord>,
    /// The names that `--set` may give values.
    variables: Vec<String>,
    pub(crate) warnings: Vec<Diagnostic>,
}

pub(crate) fn is_scenario(path: &Path) -> bool {
    path.extension().is_some_and(|it| it.eq_ignore_ascii_case("toml"))
}

/// Reads and checks every file, and tells of each one that is wrong.
pub(crate) fn load(paths: &[PathBuf], given: &Overrides) -> Result<Vec<Suite>, Vec<Diagnostic>> {
    let (mut suites, mut errors, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
    let mut surveyed = HashSet::new();
    for path in paths {
        let files = files(path, given).map_err(|error| errors.push(error)).unwrap_or_default();
        for file in files.iter().filter(|file| seen.insert(identity(file))) {
            match if is_scenario(file) {
                scenario(file, given, &mut surveyed)
            } else {
                case(file, given)
            } {
                Ok(suite) => suites.push(suite),
                Err(error) => errors.push(error),
            }
        }
    }
    if errors.is_empty() {
        errors.extend(check_variables(&suites, given).and_then(|()| tell_apart(&mut suites)).err());
    }
    if errors.is_empty() { Ok(suites) } else { Err(errors) }
}

/// `surveyed` holds the models whose warnings an earlier scenario has, so that each is given once.
fn scenario(
    path: &Path,
    overrides: &Overrides,
    surveyed: &mut HashSet<PathBuf>,
) -> Result<Suite, Diagnostic> {
    let Scenario { name, model, seed, purposes, variables, mut warnings, sources, .. } =
        Scenario::load_with(path, overrides)?;
    if let Some(model) = model.as_ref().filter(|model| surveyed.insert(identity(&model.path))) {
        warnings.extend(model.quick_warnings());
    }
    if purposes.is_empty() {
        let cause = "it has no purposes: add a [[purpose]], or cover = \"transitions\"";
        warnings.push(Diagnostic::new(cause).in_file(path));
    }
    let (path, model) = (identity(path), model.map(|it| it.copy));
    Ok(Suite { name, path, model, seed, purposes, sources, variables, warnings })
}

fn case(path: &Path, overrides: &Overrides) -> Result<Suite, Diagnostic> {
    if crate::model::is_model(path) {
        let cause = "a model needs purposes: name it in a scenario, or use `tioco gen` first";
        return Err(Diagnostic::new(cause).in_file(path));
    }
    let SourceFile { text, warnings } = SourceFile::read(path, Syntax::Json)?;
    let case = TestCase::from_json(&text).map_err(|error| error.in_file(path))?;
    let lacks = |cause| Diagnostic::new(cause).in_file(path);
    if overrides.case.is_some() {
        return Err(lacks("--case goes with a scenario, and this is a test case itself"));
    }
    let system = overrides.system.clone().ok_or_else(|| {
        lacks("say where the system is, with --tcp HOST:PORT or --exec 'COMMAND'")
            .note("or take it from a scenario: tioco run SCENARIO --case CASE.json")
    })?;
    if overrides.settings.time_out.is_none() {
        return Err(lacks("say how long to wait for an event, with --tm N (in model units)"));
    }
    Ok(Suite {
        name: name_of_case(path),
        path: identity(path),
        model: None,
        seed: overrides.seed,
        sources: vec![SourceRecord::new(path, &text)],
        purposes: vec![Purpose {
            name: String::new(),
            test: Test::Case(case, text),
            varied: None,
            setup: system.into(),
            settings: overrides.settings.clone(),
            repeat: overrides.repeat.unwrap_or(1),
            retries: overrides.retries.unwrap_or(0),
        }],
        variables: Vec::new(),
        warnings,
    })
}

/// The files that `path` stands for: itself, or the scenarios below it. If it is a folder with
/// none, and the command line gives a system, they are the JSON test cases in it.
fn files(path: &Path, overrides: &Overrides) -> Result<Vec<PathBuf>, Diagnostic> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut found = Vec::new();
    find_scenarios(path, &mut found)?;
    if found.is_empty() && overrides.system.is_some() {
        found = entries(path)?;
        found.retain(|file| file.extension().is_some_and(|it| it == "json"));
    }
    if found.is_empty() {
        let cause = format!("there is no {SCENARIO_FILE} in or below this folder");
        return Err(Diagnostic::new(cause).in_file(path).note("`tioco init` writes one"));
    }
    Ok(found)
}

fn find_scenarios(folder: &Path, found: &mut Vec<PathBuf>) -> Result<(), Diagnostic> {
    found.extend(Some(folder.join(SCENARIO_FILE)).filter(|it| it.exists()));
    for inner in subfolders(folder)? {
        let holds_results = !manifest::paths_in(&inner)?.is_empty();
        if !holds_results || inner.join(SCENARIO_FILE).exists() {
            find_scenarios(&inner, found)?;
        }
    }
    Ok(())
}

/// Renames suites that share a name by the part of their paths that differs: `v1/api/scenario.toml`
/// and `v2/api/scenario.toml` become `v1/api` and `v2/api`.
fn tell_apart(suites: &mut [Suite]) -> Result<(), Diagnostic> {
    let mut namesakes: BTreeMap<String, Vec<&mut Suite>> = BTreeMap::new();
    for suite in suites.iter_mut() {
        namesakes.entry(suite.name.clone()).or_default().push(suite);
    }
    for group in namesakes.into_values().filter(|group| group.len() > 1) {
        let first = group[0].path.clone();
        let shared = first.ancestors().find(|it| group.iter().all(|s| s.path.starts_with(it)));
        for suite in group {
            let own = suite.path.strip_prefix(shared.unwrap_or(&first)).unwrap_or(&suite.path);
            let own = own.with_extension("").to_string_lossy().into_owned();
            suite.name = own.strip_suffix("/scenario").unwrap_or(&own).to_owned();
        }
    }
    let mut names = HashSet::new();
    match suites.iter().find(|suite| !names.insert(&suite.name)) {
        None => Ok(()),
        Some(suite) => Err(Diagnostic::new(format!("another file is named `{}` too", suite.name))
            .in_file(&suite.path)),
    }
}

fn check_variables(suites: &[Suite], overrides: &Overrides) -> Result<(), Diagnostic> {
    let declared: Vec<&str> =
        suites.iter().flat_map(|it| &it.variables).map(String::as_str).collect();
    overrides.check_variables(&declared)
}
