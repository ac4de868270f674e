//! Scenario files: what to test, and how to start and reach the system. See `docs/scenarios.md`.

mod built_in;
mod capture;
mod document;
mod event;
mod instance;
mod link;
mod log;
mod log_table;
mod mapping;
mod mapping_variables;
mod model_file;
mod placeholder;
mod process;
mod purpose;
mod setup;
mod tls;
mod transport;
mod wiring;

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use log::LogScenario;
pub(crate) use model_file::ModelFile;
pub(crate) use setup::Setup;

use super::manifest::Source;
use crate::executor::{Settings, System};
use crate::model::{Direction, Port};
use crate::testcase::TestCase;
use crate::text::{Diagnostic, SourceFile, Syntax, suggestion};
use document::{Document, Item, Read};
use placeholder::Variables;
use wiring::Wiring;

const FORMAT: u32 = 1;
#[rustfmt::skip]
const KEYS: [&str; 21] = [
    "format", "name", "model", "uncontrollable", "cover", "cases", "purpose", "walk",
    "tm", "unit", "tolerance", "virtual_time", "seed", "repeat", "retries", "start_timeout",
    "vars", "free_ports", "process", "link", "log",
];
const NO_TIME_OUT: &str = "say how long to wait for an event, with `tm = N` (in model units)";

/// What the command line says, which goes before what a scenario says.
#[derive(Clone, Debug, Default)]
pub(crate) struct Overrides {
    /// TM, the unit, the tolerance and virtual time, where they are set.
    pub(crate) settings: Settings,
    pub(crate) seed: Option<u64>,
    pub(crate) uncontrollable: Vec<String>,
    pub(crate) variables: BTreeMap<String, String>,
    /// It replaces the processes and the links.
    pub(crate) system: Option<System>,
    /// It replaces the purposes.
    pub(crate) case: Option<PathBuf>,
    pub(crate) repeat: Option<u32>,
    pub(crate) retries: Option<u32>,
}

impl Overrides {
    /// Requires that each variable that is set is among those that the scenarios declare.
    pub(crate) fn check_variables(&self, declared: &[impl AsRef<str>]) -> Result<(), Diagnostic> {
        let declared = || declared.iter().map(AsRef::as_ref);
        match self.variables.keys().find(|name| !declared().any(|it| it == *name)) {
            None => Ok(()),
            Some(name) => Err(Diagnostic::new(format!(
                "--set names `{name}`, which no scenario has under [vars]{}",
                suggestion(name, declared())
            ))
            .note("nor is it a constant of a model")),
        }
    }
}

/// A scenario file, read and checked with all the files that it names.
pub(crate) struct Scenario {
    pub(crate) name: String,
    pub(crate) model: Option<ModelFile>,
    /// Without a seed, which is each run's own.
    pub(crate) settings: Settings,
    pub(crate) seed: Option<u64>,
    pub(crate) purposes: Vec<Purpose>,
    /// The system with the variables of `[walk]`.
    pub(crate) walk: Setup,
    /// The model with the variables of `[walk]`.
    pub(crate) walked: Option<ModelFile>,
    /// The names that `--set` may give values: those under `[vars]`, and the model's constants.
    pub(crate) variables: Vec<String>,
    pub(crate) warnings: Vec<Diagnostic>,
    pub(super) sources: Vec<Source>,
}

/// A test case, with all that it takes to run it.
pub(crate) struct Purpose {
    pub(crate) name: String,
    pub(crate) case: TestCase,
    /// The test case as a file.
    pub(crate) text: String,
    pub(crate) setup: Setup,
    pub(crate) settings: Settings,
    pub(crate) repeat: u32,
    pub(crate) retries: u32,
}

/// What the purposes of one file have in common.
struct Context<'a> {
    root: Item<'a>,
    overrides: &'a Overrides,
    wiring: Arc<Wiring>,
    variables: Variables,
}

impl Scenario {
    pub(crate) fn load(path: &Path, overrides: &Overrides) -> Result<Self, Diagnostic> {
        let SourceFile { text, warnings } = SourceFile::read(path, Syntax::Toml)?;
        let document = Arc::new(Document { path: path.to_owned(), text });
        let parsed = document.parse()?;
        let context = Context::of(Item::root(&document, &parsed), &document, overrides)?;
        let mut scenario = Self::without_purposes(&context, &document, warnings)?;
        match &overrides.case {
            Some(case) => scenario.add_only(case, &context)?,
            None => scenario.add_purposes(&context)?,
        }
        scenario.check_ports(&context)?;
        Ok(scenario)
    }

    fn without_purposes(
        context: &Context,
        document: &Document,
        mut warnings: Vec<Diagnostic>,
    ) -> Read<Self> {
        let Context { root, overrides, wiring, variables } = context;
        let settings = settings(root, &overrides.settings)?;
        if overrides.system.is_none() {
            wiring.check_links(settings.virtual_time)?;
        }
        let walk = root.get("walk");
        walk.iter().try_for_each(|walk| walk.allow(&["vars"]))?;
        let model = root.optional("model", |file| ModelFile::read(file, context, &mut warnings))?;
        let walked = model.as_ref().map(|it| it.varied(walk.as_ref(), context)).transpose()?;
        let constants = model.as_ref().map_or(Vec::new(), |it| it.model.constant_names.clone());
        warnings.extend(unused_variables(root, document, &constants)?);
        warnings.extend(root.list_at("link").iter().find_map(mapping::decomposed_text));
        let mut sources = vec![Source::new(&document.path, &document.text)];
        sources.extend(model.iter().map(|it| Source::new(&it.path, &it.text)));
        let seed = |it: &Item| it.parsed("a whole number from 0", |text| text.parse().ok());
        let usual_name = || super::sources::name_of(&document.path, &["scenario"]);
        Ok(Self {
            name: root.optional("name", Item::name)?.unwrap_or_else(usual_name),
            walked: walked.flatten().or_else(|| model.clone()),
            model,
            settings,
            seed: overrides.seed.or(root.optional("seed", seed)?),
            purposes: Vec::new(),
            walk: context.setup(walk.as_ref())?,
            variables: variables.names().map(str::to_owned).chain(constants).collect(),
            warnings,
            sources,
        })
    }

    fn add_purposes(&mut self, context: &Context) -> Read<()> {
        let root = &context.root;
        for request in ["cover", "cases"].into_iter().filter_map(|key| root.get(key)) {
            self.add(&request, None, context)?;
        }
        for table in root.list_at("purpose") {
            table.allow(
                &[&purpose::KINDS[..], &["name", "vars", "tm", "repeat", "retries"]].concat(),
            )?;
            self.add(&table.one_of(&purpose::KINDS)?, Some(&table), context)?;
        }
        if self.purposes.is_empty() && self.model.is_none() {
            return Err(root.error("there is nothing to test: give a `model`, or `cases`"));
        }
        Ok(())
    }

    /// Adds the test case in a file, which runs as it does when a walk has found it.
    fn add_only(&mut self, path: &Path, context: &Context) -> Read<()> {
        let SourceFile { text, warnings } = SourceFile::read(path, Syntax::Json)?;
        self.warnings.extend(warnings);
        let case = TestCase::from_json(&text).map_err(|error| error.in_file(path))?;
        if self.settings.time_out.is_none() {
            return Err(context.root.error(NO_TIME_OUT));
        }
        self.name = format!("{}-{}", self.name, super::name_of_case(path));
        self.sources.push(Source::new(path, &text));
        self.purposes.push(Purpose {
            name: String::new(),
            case,
            text,
            setup: self.walk.clone(),
            settings: self.settings.clone(),
            repeat: context.overrides.repeat.unwrap_or(1),
            retries: context.overrides.retries.unwrap_or(0),
        });
        Ok(())
    }

    /// Adds the test cases of `request`, with the settings of the `[[purpose]]` that holds it.
    fn add(&mut self, request: &Item, table: Option<&Item>, context: &Context) -> Read<()> {
        let Context { root, overrides, .. } = context;
        let own = |key| table.and_then(|table| table.get(key));
        let whole = |key, least| own(key).or(root.get(key)).map(|it| it.whole(least)).transpose();
        let repeat = overrides.repeat.or(whole("repeat", 1)?).unwrap_or(1);
        let retries = overrides.retries.or(whole("retries", 0)?).unwrap_or(0);
        let time_out = overrides.settings.time_out.clone();
        let time_out = time_out.or(own("tm").map(|it| it.units()).transpose()?);
        let time_out =
            time_out.or(self.settings.time_out.clone()).ok_or_else(|| root.error(NO_TIME_OUT))?;
        let settings = Settings { time_out: Some(time_out), ..self.settings.clone() };
        let (setup, given) = (context.setup(table)?, own("name").map(|it| it.name()).transpose()?);
        let is_group = request.key == "cover" || request.key == "case" && request.list().len() > 1;
        let varied = self.model.as_ref().map(|it| it.varied(table, context)).transpose()?.flatten();
        for (usual, case, text) in self.cases(request, varied.as_ref())? {
            let name = match &given {
                Some(given) if is_group => {
                    format!("{given}/{usual}")
                }
                Some(given) => given.clone(),
                None => usual,
            };
            if self.purposes.iter().any(|earlier| earlier.name == name) {
                let cause = format!("an earlier purpose is named `{name}` too");
                let error = own("name").as_ref().unwrap_or(request).error(cause);
                return Err(error.note("give each [[purpose]] a `name` of its own"));
            }
            let (setup, settings) = (setup.clone(), settings.clone());
            self.purposes.push(Purpose { name, case, text, setup, settings, repeat, retries });
        }
        Ok(())
    }

    /// A port that cannot get through is an error if it could spoil a run, and else a warning.
    fn check_ports(&mut self, context: &Context) -> Read<()> {
        let cases = || self.purposes.iter().map(|purpose| &purpose.case);
        let all =
            self.model.iter().map(|it| &it.model.network.ports).chain(cases().map(|it| &it.ports));
        let mut seen = HashSet::new();
        let ports: Vec<&Port> =
            all.flat_map(|it| it.iter()).filter(|it| seen.insert(&it.name)).collect();
        let needed: HashSet<&String> = cases()
            .flat_map(|case| {
                let advancing = case.transitions().filter(|it| it.target.advances());
                advancing.filter_map(|it| Some(&case.ports[it.port?].name))
            })
            .collect();
        if self.model.is_none() {
            check_uncontrollable(&context.root, &ports)?;
        }
        context.wiring.check_names(&ports)?;
        for port in ports {
            match context.wiring.obstacle(port) {
                Some(error)
                    if port.direction == Direction::Output || needed.contains(&port.name) =>
                {
                    return Err(error);
                }
                warning => self.warnings.extend(warning),
            }
        }
        Ok(())
    }
}

impl<'a> Context<'a> {
    fn of(root: Item<'a>, document: &Document, overrides: &'a Overrides) -> Read<Self> {
        check_format(&root)?;
        root.allow(&KEYS)?;
        let home = std::path::absolute(document.folder().join("."))
            .map_err(|error| root.error(format!("cannot find its folder: {error}")))?;
        let variables = Variables::declared(&root)?;
        let usual = variables.clone().set(&overrides.variables);
        let wiring = Arc::new(Wiring::read(&root, &home, &usual)?);
        Ok(Self { variables, root, overrides, wiring })
    }

    /// The variables with the `vars` of `table`, and then with what the command line sets.
    fn variables_of(&self, table: Option<&Item>) -> Read<Variables> {
        let variables = match table {
            Some(table) => self.variables.overridden_by(table)?,
            None => self.variables.clone(),
        };
        Ok(variables.set(&self.overrides.variables))
    }

    /// The system with the variables of `table`.
    fn setup(&self, table: Option<&Item>) -> Read<Setup> {
        let variables = self.variables_of(table)?;
        match &self.overrides.system {
            Some(system) => Setup::replaced(&self.wiring, variables, system),
            None => Setup::declared(&self.wiring, variables),
        }
    }
}

/// This comes first, since a newer format may well have keys that are unknown here.
fn check_format(root: &Item) -> Read<()> {
    match root.get("format") {
        Some(format) if format.whole(1)? > FORMAT => Err(format
            .error(format!("this tioco reads scenarios up to format {FORMAT}: use a newer one"))),
        _ => Ok(()),
    }
}

fn settings(root: &Item, given: &Settings) -> Read<Settings> {
    let tolerance = |item: &Item| {
        let what = r#"model units such as 0.05, or a duration such as "10ms""#;
        item.parsed(what, |text| text.parse().ok())
    };
    let virtual_time = root.optional("virtual_time", Item::boolean)?.unwrap_or(false);
    Ok(Settings {
        time_out: given.time_out.clone().or(root.optional("tm", Item::units)?),
        unit: given.unit.or(root.optional("unit", Item::duration)?),
        tolerance: given.tolerance.clone().or(root.optional("tolerance", tolerance)?),
        virtual_time: given.virtual_time || virtual_time,
        strict: given.strict,
        ..Settings::default()
    })
}

/// A setting that is written below `[vars]` becomes a variable, and would do nothing unnoticed.
fn unused_variables(
    root: &Item,
    document: &Document,
    constants: &[String],
) -> Read<Vec<Diagnostic>> {
    let variables = root.optional("vars", Item::entries)?.unwrap_or_default();
    let unused = variables.iter().filter(|it| !document.text.contains(&format!("{{{}}}", it.key)));
    let unused = unused.filter(|it| !constants.iter().any(|name| name == it.key));
    let warning = |variable: &Item| {
        let warning =
            variable.key_place().error(format!("nothing uses the variable `{}`", variable.key));
        match KEYS.contains(&variable.key) {
            true => warning.note("the setting of that name goes above the first [table]"),
            false => warning,
        }
    };
    Ok(unused.map(warning).collect())
}

fn read_named_file(
    name: &Item,
    syntax: Syntax,
    warnings: &mut Vec<Diagnostic>,
) -> Read<(PathBuf, String)> {
    let path = name.path()?;
    let file = SourceFile::read(&path, syntax).map_err(|error| name.error(error))?;
    warnings.extend(file.warnings);
    Ok((path, file.text))
}

/// Test cases have settled which inputs are uncontrollable, so the scenario can only agree.
fn check_uncontrollable(root: &Item, ports: &[&Port]) -> Read<()> {
    let uncontrollable = ports.iter().filter(|port| port.direction == Direction::Uncontrollable);
    let known: Vec<&str> = uncontrollable.map(|port| port.name.as_str()).collect();
    let listed = root.optional("uncontrollable", Item::names)?.unwrap_or_default();
    match listed.iter().find(|(name, _)| !known.contains(&name.as_str())) {
        None => Ok(()),
        Some((name, place)) => Err(place.error(format!(
            "`{name}` is not an uncontrollable input of these test cases{}",
            suggestion(name, known)
        ))),
    }
}
