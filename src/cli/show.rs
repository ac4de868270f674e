//! `tioco show`: draws a model or a test case, as DOT or SVG.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};

use super::input::{SETTLED, has_extension, read_case, read_model, refuse_scenario};
use super::options::{Untimed, Variables};
use super::output;
use crate::draw::{self, Drawing, Tone};
use crate::model::is_model;
use crate::report::Console;
use crate::text::Diagnostic;

const EXAMPLES: &str = "Examples:
  tioco show atm.xlia -o atm.svg
  tioco show atm.xlia -o coverage.svg --covered-by cases/*.json
  tioco show withdraw.json | dot -Tpdf > withdraw.pdf";

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// For Graphviz
    Dot,
    /// A finished picture, which needs no Graphviz
    Svg,
}

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// A model or a test case
    #[arg(value_name = "FILE")]
    file: PathBuf,
    /// The file to write: .svg, .dot or .gv [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// [default: by the extension of --out, else dot]
    #[arg(long)]
    format: Option<Format>,
    /// Colour the transitions of the model that the purposes of these test cases take
    #[arg(long, value_name = "CASE.json", num_args = 1..)]
    covered_by: Vec<PathBuf>,
    #[command(flatten)]
    variables: Variables,
    #[command(flatten)]
    _untimed: Untimed,
}

pub(super) fn execute(arguments: &Arguments, console: &mut Console) -> Result<(), Diagnostic> {
    let Arguments { file, out, format, .. } = arguments;
    let out = out.as_deref().filter(|it| *it != Path::new("-"));
    let format = format.map_or_else(|| format_of(out), Ok)?;
    refuse_scenario(file)?;
    let drawing = drawing(arguments, console)?;
    let text = match format {
        Format::Dot => drawing.to_dot(),
        Format::Svg => drawing.to_svg().map_err(|error| error.in_file(file))?,
    };
    match out {
        Some(out) => output::write(out, &text, &[file])?,
        None => console.print(&text),
    }
    Ok(())
}

fn format_of(out: Option<&Path>) -> Result<Format, Diagnostic> {
    match out {
        Some(out) if has_extension(out, "svg") => Ok(Format::Svg),
        Some(out) if !has_extension(out, "dot") && !has_extension(out, "gv") => {
            Err(Diagnostic::new("name a .svg or a .dot file, or give --format").in_file(out))
        }
        _ => Ok(Format::Dot),
    }
}

fn drawing(arguments: &Arguments, console: &Console) -> Result<Drawing, Diagnostic> {
    let Arguments { file, covered_by, variables, .. } = arguments;
    if !is_model(file) {
        if !covered_by.is_empty() {
            return Err(Diagnostic::new("--covered-by is for a model").in_file(file));
        }
        variables.check_against(&[]).map_err(|it| it.note(SETTLED))?;
        return Ok(draw::of_test_case(&read_case(file, console)?));
    }
    let model = read_model(file, variables, console)?;
    let mut covered = BTreeSet::new();
    for path in covered_by {
        let purpose = read_case(path, console)?.aims();
        if purpose.is_empty() {
            return Err(Diagnostic::new("this test case does not state its purpose").in_file(path));
        }
        covered.extend(purpose);
    }
    let tone = |name: &str| if covered.contains(name) { Tone::Good } else { Tone::Untouched };
    Ok(draw::of_model(&model, (!covered_by.is_empty()).then_some(&tone)))
}
