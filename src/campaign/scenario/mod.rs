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
pub(super) mod setup;
mod tls;
mod transport;
mod walks;
mod wiring;

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use log::LogScenario;
#[cfg(fuzzing)]
pub use log::fuzzing::read_log;
pub(crate) use model_file::ModelFile;
pub(crate) use setup::Setup;

use super::manifest::Source;
use super::names::{name_of, name_of_case};
use super::walk::{Invocation, Walk};
use crate::executor::{Settings, Specification, System};
use crate::model::{Direction, Port, Ports};
use crate::testcase::TestCase;
use crate::text::{Diagnostic, SourceFile, Syntax, suggestion};
use document::{Document, Item, Read};
use placeholder::Variables;
use wiring::Wiring;

/// Format 2 has `reach`, `walk` in a purpose, `restart`, `log` and `capture`.
const FORMAT: u32 = 2;
#[rustfmt::skip]
const KEYS: &[&str] = &[
    "format", "name", "model", "interface", "uncontrollable", "cover", "cases", "purpose", "walk",
    "tm", "unit", "tolerance", "virtual_time", "seed", "repeat", "retries", "start_timeout",
    "vars", "free_ports", "process", "link", "log", "restart",
];
const NO_TIME_OUT: &str = "say how long to wait for an event, with `tm = N` (in model units)";

/// What the command line says, which goes before what a scenario says.
#[derive(Clone, Debug, Default)]
pub(crate) struct Overrides {
    /// TM, the unit, the tolerance and virtual time, where they are set.
    pub(crate) settings: Settings,
    pub(crate) seed: Option<u64>,
    pub(crate) uncontrollable: Vec<String>,
    pub(crate) interface: Option<crate::model::InterfaceText>,
    pub(crate) variables: BTreeMap<String, String>,
    /// It replaces the processes and the links.
    pub(crate) system: Option<System>,
    /// It replaces the purposes.
    pub(crate) case: Option<PathBuf>,
    pub(crate) repeat: Option<u32>,
    pub(crate) retries: Option<u32>,
    pub(crate) no_restart: bool,
    pub(crate) no_shrink: bool,
    /// The walk or the goal whose variables replace those under `[walk]`.
    pub(crate) purpose: Option<String>,
    /// As [`Invocation::flags`] and [`Invocation::values`].
    pub(crate) flags: Vec<String>,
    pub(crate) value_flags: Vec<String>,
}

impl Overrides {
    /// What it takes to reach the system of `file` with these overrides again.
    pub(crate) fn invocation(&self, file: &Path, is_scenario: bool) -> Invocation {
        let purpose = self.purpose.iter().flat_map(|name| ["--purpose".into(), name.clone()]);
        let values = self.value_flags.iter().cloned().chain(purpose).collect();
        Invocation { file: file.to_owned(), is_scenario, flags: self.flags.clone(), values }
    }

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

/// A test case or a walk, with all that it takes to run it.
pub(crate) struct Purpose {
    pub(crate) name: String,
    pub(crate) test: Test,
    /// The model, if this purpose gives its constants values of its own.
    pub(crate) varied: Option<ModelFile>,
    pub(crate) setup: Setup,
    pub(crate) settings: Settings,
    pub(crate) repeat: u32,
    pub(crate) retries: u32,
}

pub(crate) enum Test {
    /// With its text, for the run's folder.
    Case(TestCase, String),
    Walk(Box<Walk>),
}

impl Test {
    pub(crate) fn ports(&self) -> &Ports {
        match self {
            Self::Case(case, _) => &case.ports,
            Self::Walk(walk) => &walk.model.network.ports,
        }
    }

    pub(crate) fn specification(&self) -> Specification {
        match self {
            Self::Case(case, _) => case.into(),
            Self::Walk(walk) => (&walk.model).into(),
        }
    }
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
            None => scenario.add_purposes(path, &context)?,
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
        let mut settings = settings(root, &overrides.settings)?;
        if overrides.system.is_none() {
            wiring.check_links(settings.virtual_time)?;
        }
        let walk = root.get("walk");
        walk.iter().try_for_each(|walk| walk.allow(&["vars"]))?;
        let walk =
            overrides.purpose.as_ref().map(|name| walks::named(root, name)).transpose()?.or(walk);
        let model = root.optional("model", |file| ModelFile::read(file, context, &mut warnings))?;
        settings.unit = settings.unit.or(model.as_ref().and_then(|it| it.model.unit()));
        let walked = model.as_ref().map(|it| it.varied(walk.as_ref(), context)).transpose()?;
        let constants = model.as_ref().map_or(Vec::new(), |it| it.model.constant_names.clone());
        warnings.extend(unused_variables(root, document, &constants)?);
        warnings.extend(root.list_at("link").iter().find_map(mapping::decomposed_text));
        let mut sources = vec![Source::new(&document.path, &document.text)];
        sources.extend(model.iter().map(|it| Source::new(&it.path, &it.text)));
        let seed = |it: &Item| it.parsed("a whole number from 0", |text| text.parse().ok());
        let usual_name = || name_of(&document.path, &["scenario"]);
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

    fn add_purposes(&mut self, path: &Path, context: &Context) -> Read<()> {
        let root = &context.root;
        for request in ["cover", "cases"].into_iter().filter_map(|key| root.get(key)) {
            self.add(&request, None, context)?;
        }
        for table in root.list_at("purpose") {
            let kinds = [&purpose::KINDS[..], &walks::KINDS].concat();
            table.allow(&[&kinds[..], &["name", "vars", "tm", "repeat", "retries"]].concat())?;
            // A goal may have a `walk` for its budget.
            let budgets = usize::from(table.get("reach").is_some());
            match table.one_of(&kinds[..kinds.len() - budgets])? {
                request if walks::KINDS.contains(&request.key) => {
                    self.add_walk((&request, &table), path, context)?
                }
                request => self.add(&request, Some(&table), context)?,
            }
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
        self.name = format!("{}-{}", self.name, name_of_case(path));
        self.sources.push(Source::new(path, &text));
        self.purposes.push(Purpose {
            name: String::new(),
            test: Test::Case(case, text),
            varied: None,
            setup: self.walk.clone(),
            settings: self.settings.clone(),
            repeat: context.overrides.repeat.unwrap_or(1),
            retries: context.overrides.retries.unwrap_or(0),
        });
        Ok(())
    }

    /// Adds the test cases of `request`, with the settings of the `[[purpose]]` that holds it.
    fn add(&mut self, request: &Item, table: Option<&Item>, context: &Context) -> Read<()> {
        let settings = self.settings_of(table, context)?;
        if settings.time_out.is_none() {
            return Err(context.root.error(NO_TIME_OUT));
        }
        let given = table.map(|it| it.optional("name", Item::name)).transpose()?.flatten();
        let setup = context.setup(table)?;
        let is_group = request.key == "cover" || request.key == "case" && request.list().len() > 1;
        let varied = self.model.as_ref().map(|it| it.varied(table, context)).transpose()?.flatten();
        let (repeat, retries) = context.rounds(table)?;
        for (usual, case, text) in self.cases(request, varied.as_ref())? {
            let name = match &given {
                Some(given) if is_group => format!("{given}/{usual}"),
                Some(given) => given.clone(),
                None => usual,
            };
            let (test, varied) = (Test::Case(case, text), varied.clone());
            let (setup, settings) = (setup.clone(), settings.clone());
            self.push(
                Purpose { name, test, varied, setup, settings, repeat, retries },
                request,
                table,
            )?;
        }
        Ok(())
    }

    /// Adds the walk or the goal that `request` asks for, in the `[[purpose]]` of the file at `path`.
    fn add_walk(
        &mut self,
        (request, table): (&Item, &Item),
        path: &Path,
        context: &Context,
    ) -> Read<()> {
        let Context { root, overrides, .. } = context;
        let usual = self.model.as_ref().ok_or_else(|| purpose::needs_model(request))?;
        let varied = usual.varied(Some(table), context)?;
        let ModelFile { model, copy, .. } = varied.as_ref().unwrap_or(usual);
        let walks::Request { limits, duration, restart } = walks::Request::read(table, model)?;
        let (name, setup) =
            (walks::name_of(table)?, context.setup(Some(table))?.with_restart(restart));
        let has_own_variables = table.get("vars").is_some() || root.get("walk").is_some();
        let again = Overrides {
            purpose: has_own_variables.then(|| name.clone()),
            ..Overrides::clone(overrides)
        };
        let test = Test::Walk(Box::new(Walk {
            model: model.clone(),
            text: copy.clone(),
            limits,
            duration,
            restarts: setup.can_restart && !overrides.no_restart,
            shrinks: !overrides.no_shrink,
            invocation: again.invocation(path, true),
        }));
        let (settings, (repeat, retries)) =
            (self.settings_of(Some(table), context)?, context.rounds(Some(table))?);
        self.push(
            Purpose { name, test, varied, setup, settings, repeat, retries },
            request,
            Some(table),
        )
    }

    /// The settings, with the TM of a `[[purpose]]`.
    fn settings_of(&self, table: Option<&Item>, context: &Context) -> Read<Settings> {
        let own = table.map(|it| it.optional("tm", Item::units)).transpose()?.flatten();
        let given = context.overrides.settings.time_out.clone();
        Ok(Settings {
            time_out: given.or(own).or(self.settings.time_out.clone()),
            ..self.settings.clone()
        })
    }

    fn push(&mut self, purpose: Purpose, request: &Item, table: Option<&Item>) -> Read<()> {
        if self.purposes.iter().any(|earlier| earlier.name == purpose.name) {
            let cause = format!("an earlier purpose is named `{}` too", purpose.name);
            let error =
                table.and_then(|it| it.get("name")).as_ref().unwrap_or(request).error(cause);
            return Err(error.note("give each [[purpose]] a `name` of its own"));
        }
        self.purposes.push(purpose);
        Ok(())
    }

    /// A port that cannot get through is an error if it could spoil a run, and else a warning.
    fn check_ports(&mut self, context: &Context) -> Read<()> {
        let cases = || {
            self.purposes
                .iter()
                .filter_map(|it| if let Test::Case(case, _) = &it.test { Some(case) } else { None })
        };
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
        root.allow(KEYS)?;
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

    /// How often a `[[purpose]]` is run, and how often each run is tried again.
    fn rounds(&self, table: Option<&Item>) -> Read<(u32, u32)> {
        let item = |key| table.and_then(|table| table.get(key)).or(self.root.get(key));
        let whole = |key, least| item(key).map(|it| it.whole(least)).transpose();
        let repeat = self.overrides.repeat.or(whole("repeat", 1)?).unwrap_or(1);
        Ok((repeat, self.overrides.retries.or(whole("retries", 0)?).unwrap_or(0)))
    }

    /// The system with the variables of `table`.
    fn setup(&self, table: Option<&Item>) -> Read<Setup> {
        let variables = self.variables_of(table)?;
        let setup = match &self.overrides.system {
            Some(system) => Setup::replaced(&self.wiring, variables, system),
            None => Setup::declared(&self.wiring, variables),
        };
        Ok(setup?.with_restart(self.root.optional("restart", Item::boolean)?))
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
