//! `tioco run`

use std::path::PathBuf;

use clap::Args;

use super::input::Input;
use super::options::{Common, Link};
use super::signals::block_on;
use crate::campaign::{RunFolder, name_of_case};
use crate::executor::{self, Settings, Specification, TRACE_FILE};
use crate::report::{Console, Record};
use crate::text::Diagnostic;

const EXAMPLES: &str = "Examples:
  tioco run withdraw.json --tcp 127.0.0.1:7400 --tm 5
  tioco run withdraw.json --exec './atm --stdio' --ready '^ready' --tm 5 --unit 100ms";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// A test case, as `tioco gen` or SPTG writes it
    #[arg(value_name = "CASE.json")]
    case: PathBuf,
    #[command(flatten)]
    link: Link,
    #[command(flatten)]
    common: Common,
}

pub(super) fn execute(arguments: Arguments, console: &mut Console) -> Result<(), Diagnostic> {
    let Arguments { case: path, link, common } = arguments;
    console.json = common.json;
    let (Input::TestCase(case), text) = Input::load(&path)?;
    common.check_against(&case.ports)?;
    let system = link.system()?;
    if common.tm.is_none() {
        return Err(Diagnostic::new(
            "say how long to wait for an event, with --tm N (in model units)",
        ));
    }

    let name = name_of_case(&path);
    let folder = RunFolder::claim(&common.out(), &name)?;
    if let Some(earlier) = &folder.earlier {
        console.note(format_args!("the earlier results are now in {}", earlier.display()));
    }
    let specification = folder.write("testcase.json", &text)?;
    let settings = Settings {
        virtual_time: link.virtual_time,
        folder: Some(folder.path.clone()),
        ..common.settings()
    };
    let outcome =
        block_on(&settings.cancel, executor::run(&Specification::from(&case), &system, &settings))?;
    console.record(&Record {
        name,
        outcome,
        specification,
        trace: folder.path.join(TRACE_FILE),
        replay_flags: Vec::new(),
    });
    Ok(())
}
