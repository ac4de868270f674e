//! `tioco gen`: generates test cases from a model, for a path, a goal or a cover.

use std::path::{Path, PathBuf, is_separator};

use clap::{ArgGroup, Args, ValueEnum};

use super::input::{has_extension, read_model, refuse_scenario};
use super::options::{Untimed, Variables};
use super::output;
use crate::generate::{Cover, NamedCase, Workflow};
use crate::model::Model;
use crate::report::Console;
use crate::text::{Diagnostic, counted, printable, shortened};

const EXAMPLES: &str = "Examples:
  tioco gen atm.xlia --uncontrollable Auth --path tr1,tr2,tr3,tr4 -o withdraw.json
  tioco gen atm.xlia --uncontrollable Auth --through tr5,tr7 -o refusal.json
  tioco gen atm.xlia --uncontrollable Auth --cover transitions -o cases
  tioco gen workflow.sew -o withdraw.json";

#[derive(Clone, Copy, ValueEnum)]
enum Criterion {
    /// Take each transition at least once
    Transitions,
}

#[derive(Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("purpose"))]
pub(super) struct Arguments {
    /// A model, or an SPTG workflow, which names its model and its purpose
    #[arg(value_name = "MODEL.xlia|WORKFLOW.sew")]
    file: PathBuf,
    /// The purpose: transitions from the initial state to an output, each as tr1 or q0.tr1
    #[arg(long, value_name = "A,B,C", value_delimiter = ',', group = "purpose")]
    path: Option<Vec<String>>,
    /// Find a purpose that takes these transitions in this order
    #[arg(long, value_name = "A,B,C", value_delimiter = ',', group = "purpose")]
    through: Option<Vec<String>>,
    /// Find purposes that cover the model
    #[arg(long, value_name = "WHAT", group = "purpose")]
    cover: Option<Criterion>,
    /// The inputs that a third party sends, which the tester only watches
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    uncontrollable: Vec<String>,
    /// The file to write, or with --cover the folder [default: standard output; --cover only lists]
    #[arg(short, long, value_name = "FILE|DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    variables: Variables,
    #[command(flatten)]
    _untimed: Untimed,
}

pub(super) fn execute(arguments: &Arguments, console: &mut Console) -> Result<(), Diagnostic> {
    generate(arguments, console).map_err(|error| error.in_file(&arguments.file))
}

fn generate(arguments: &Arguments, console: &mut Console) -> Result<(), Diagnostic> {
    let Arguments { file, path, through, cover, uncontrollable, out, variables, .. } = arguments;
    refuse_scenario(file)?;
    let uncontrollable = listed(uncontrollable);
    let out = out.as_deref();
    if has_extension(file, "sew") {
        if path.is_some() || through.is_some() || cover.is_some() {
            return Err(Diagnostic::new(
                "a workflow has its own purpose; for another, name the model",
            ));
        }
        let mut workflow = Workflow::load(file)?;
        workflow.uncontrollable.extend(uncontrollable.into_iter().map(String::from));
        let model = read_model(&workflow.model, variables, console)?;
        let case =
            model.with_uncontrollable(&workflow.uncontrollable)?.generate_path(&workflow.path)?;
        return deliver(&case, out, &[file, &workflow.model], console);
    }
    let model = read_model(file, variables, console)?.with_uncontrollable(uncontrollable)?;
    model.require_effects().map_err(|it| it.in_file(file))?;
    match (path, through, cover) {
        (Some(path), ..) => deliver(&model.generate_path(&listed(path))?, out, &[file], console),
        (_, Some(through), _) => {
            deliver(&model.generate_through(&listed(through))?, out, &[file], console)
        }
        (.., Some(Criterion::Transitions)) => deliver_cover(&model, file, out, console),
        _ => {
            Err(Diagnostic::new("say what to test, with --path, --through or --cover transitions"))
        }
    }
}

/// `names` trimmed and without the empty ones, so that `a, b,` means `a` and `b`.
fn listed(names: &[String]) -> Vec<&str> {
    names.iter().map(|it| it.trim()).filter(|it| !it.is_empty()).collect()
}

fn purpose(named: &NamedCase) -> String {
    let steps = counted(named.case.purpose.len(), "step");
    format!("{steps}: {}", shortened(&named.case.aims().join(" "), 200))
}

fn deliver(
    named: &NamedCase,
    out: Option<&Path>,
    inputs: &[&Path],
    console: &mut Console,
) -> Result<(), Diagnostic> {
    let Some(out) = out.filter(|it| *it != Path::new("-")) else {
        console.print(&named.case.to_json());
        return Ok(());
    };
    let is_folder = out.is_dir() || out.to_string_lossy().ends_with(is_separator);
    let file = if is_folder { file_in(out, named) } else { out.to_owned() };
    output::write(&file, &named.case.to_json(), inputs)?;
    console.say(format_args!("{}  {}", printable(&file.to_string_lossy()), purpose(named)));
    Ok(())
}

fn file_in(folder: &Path, named: &NamedCase) -> PathBuf {
    folder.join(format!("{}.json", named.name))
}

fn deliver_cover(
    model: &Model,
    file: &Path,
    folder: Option<&Path>,
    console: &mut Console,
) -> Result<(), Diagnostic> {
    let Cover { cases, unreached } = model.generate_cover();
    let place =
        |it: &NamedCase| folder.map_or(it.name.clone().into(), |folder| file_in(folder, it));
    let shown = |it: &NamedCase| printable(&place(it).to_string_lossy());
    let width = cases.iter().map(|it| shown(it).chars().count()).max().unwrap_or(0);
    for named in &cases {
        if folder.is_some() {
            output::write(&place(named), &named.case.to_json(), &[file])?;
        }
        console.say(format_args!("{:width$}  {}", shown(named), purpose(named)));
    }
    for it in &unreached {
        console.say(format_args!("not covered  {}: {}", it.transition, printable(&it.reason)));
    }
    if cases.is_empty() {
        return Err(Diagnostic::new("no test purpose was found"));
    }
    let total = model.network.edges.len();
    let (covered, total) = (total - unreached.len(), counted(total, "transition"));
    console.say(format_args!(
        "\n{covered} of {total} covered by {}",
        counted(cases.len(), "test case")
    ));
    match folder {
        Some(folder) => warn_of_other_cases(folder, &cases, console),
        None => console.note("nothing was written: name a folder with -o"),
    }
    Ok(())
}

/// Warns of each other JSON file in `folder`. It may be from an earlier model, and would be run
/// along with the new test cases.
fn warn_of_other_cases(folder: &Path, cases: &[NamedCase], console: &Console) {
    let files = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let is_new = |file: &PathBuf| cases.iter().any(|it| file_in(folder, it) == *file);
    let mut others: Vec<PathBuf> =
        files.filter(|it| has_extension(it, "json") && !is_new(it)).collect();
    others.sort();
    for other in others {
        console.warn(
            Diagnostic::new("was there before, and is no part of this cover").in_file(&other),
        );
    }
}
