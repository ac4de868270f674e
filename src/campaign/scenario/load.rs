//! Reads a scenario file, with its model and its purposes.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use super::context::{ScenarioContext, settings, unused_variables};
use super::document::{Document, Item, Read};
use super::model_file::ModelFile;
use super::overrides::Overrides;
use super::purpose::{Purpose, Test};
use super::setup::Setup;
use super::{cases, mapping, walks};
use crate::campaign::manifest::SourceRecord;
use crate::campaign::names::{name_of, name_of_case};
use crate::campaign::walk::Walk;
use crate::executor::Settings;
use crate::judge::WalkLimits;
use crate::model::{Direction, Port};
use crate::testcase::TestCase;
use crate::text::{Diagnostic, SourceFile, Syntax, suggestion};

const NO_TIME_OUT: &str = "say how long to wait for an event, with `tm = N` (in model units)";

/// A scenario file, read and checked with all the files that it names: a model, the processes to
/// start, the links to them with their wire mappings, and the purposes to test.
pub struct Scenario {
    pub(crate) name: String,
    pub(crate) model: Option<ModelFile>,
    /// The settings of all its runs. They have no seed, since each run has its own.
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
    pub(in crate::campaign) sources: Vec<SourceRecord>,
}

impl Scenario {
    /// Reads and checks the scenario at `path`, and generates its test cases. It starts no process.
    pub(crate) fn load_with(path: &Path, overrides: &Overrides) -> Result<Self, Diagnostic> {
        let SourceFile { text, warnings } = SourceFile::read(path, Syntax::Toml)?;
        let document = Arc::new(Document { path: path.to_owned(), text });
        let parsed = document.parse()?;
        let context = ScenarioContext::of(Item::root(&document, &parsed), &document, overrides)?;
        let mut scenario = Self::without_purposes(&context, &document, warnings)?;
        match &overrides.case {
            Some(case) => scenario.add_only(case, &context)?,
            None if overrides.skips_purposes => {}
            None => scenario.add_purposes(path, &context)?,
        }
        scenario.check_ports(&context)?;
        Ok(scenario)
    }

    fn without_purposes(
        context: &ScenarioContext,
        document: &Document,
        mut warnings: Vec<Diagnostic>,
    ) -> Read<Self> {
        let ScenarioContext { root, overrides, wiring, variables } = context;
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
        let mut sources = vec![SourceRecord::new(&document.path, &document.text)];
        // The copy of an UPPAAL model holds its interface too, which may come from another file.
        sources.extend(model.iter().map(|it| {
            SourceRecord::new(&it.path, if it.model.uppaal.is_some() { &it.copy } else { &it.text })
        }));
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

    fn add_purposes(&mut self, path: &Path, context: &ScenarioContext) -> Read<()> {
        let root = &context.root;
        for request in ["cover", "cases"].into_iter().filter_map(|key| root.get(key)) {
            self.add(&request, None, context)?;
        }
        for table in root.list_at("purpose") {
            let kinds = [&cases::KINDS[..], &walks::KINDS].concat();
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

    /// Adds the test case of `--case` in the place of the scenario's purposes. It gets the
    /// variables of `[walk]`, since such a test case is usually what a failed walk was shrunk to.
    fn add_only(&mut self, path: &Path, context: &ScenarioContext) -> Read<()> {
        let SourceFile { text, warnings } = SourceFile::read(path, Syntax::Json)?;
        self.warnings.extend(warnings);
        let case = TestCase::from_json(&text).map_err(|error| error.in_file(path))?;
        if self.settings.time_out.is_none() {
            return Err(context.root.error(NO_TIME_OUT));
        }
        self.name = format!("{}-{}", self.name, name_of_case(path));
        self.sources.push(SourceRecord::new(path, &text));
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
    fn add(&mut self, request: &Item, table: Option<&Item>, context: &ScenarioContext) -> Read<()> {
        let settings = self.settings_of(table, context)?;
        if settings.time_out.is_none() {
            return Err(context.root.error(NO_TIME_OUT));
        }
        let given = table.map(|it| it.optional("name", Item::name)).transpose()?.flatten();
        let setup = context.setup(table)?;
        let is_group = request.key == "cover" || request.key == "case" && request.list().len() > 1;
        let varied = self.model.as_ref().map(|it| it.varied(table, context)).transpose()?.flatten();
        let (repeat, retries) = context.rounds(table)?;
        for (usual, case, text) in cases::of(
            request,
            varied.as_ref().or(self.model.as_ref()),
            &mut self.warnings,
            &mut self.sources,
        )? {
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
        context: &ScenarioContext,
    ) -> Read<()> {
        let ScenarioContext { root, overrides, .. } = context;
        let usual = self.model.as_ref().ok_or_else(|| cases::needs_model(request))?;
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
            limits: WalkLimits {
                may_restart: setup.can_restart && !overrides.no_restart,
                ..limits
            },
            duration,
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
    fn settings_of(&self, table: Option<&Item>, context: &ScenarioContext) -> Read<Settings> {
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

    /// Checks that the links can carry every port. One that they cannot is an error if it is an
    /// output or a test case needs it, since that would spoil a verdict. Otherwise it is a warning.
    fn check_ports(&mut self, context: &ScenarioContext) -> Read<()> {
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

/// Requires that each name in `uncontrollable` is so in the test cases. With no model they have
/// settled that already, and the scenario can only agree.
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
