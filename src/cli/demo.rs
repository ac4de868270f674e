//! `tioco demo`: tests a correct and a faulty ATM. Its subcommands are those two services, the ATM
//! and the bank, which it starts as processes of this same executable.

use std::path::Path;
use std::time::Duration;

use clap::{Args, Subcommand};
use tioco_adapters::{Process, Ready, free_port};
use tioco_atm::{AtmArgs, BankArgs, MODEL};

use super::options::{Common, hide};
use super::signals::block_on;
use crate::campaign::RunFolder;
use crate::executor::{self, Settings, Specification, System, TRACE_FILE};
use crate::logic::Number;
use crate::model::{Direction, Model};
use crate::report::status::{self, Measure};
use crate::report::{Console, ResultRecord};
use crate::testcase::{TestCase, Verdict};
use crate::text::Diagnostic;
use crate::trace::{EventKind, TraceReader, call};

const PURPOSE: [&str; 4] = ["tr1", "tr2", "tr3", "tr4"];
/// How often each run is tried, since a busy machine can make one inconclusive.
const ATTEMPTS: u64 = 3;

const EXAMPLES: &str = "Examples:
  tioco demo
  tioco demo bank --listen 7401
  tioco demo atm --listen 7400 --bank 7401 --fault slow-cash

The demo exits with 0 if the correct ATM passes and the faulty one fails.";

#[derive(Args)]
#[command(after_help = EXAMPLES, args_conflicts_with_subcommands = true, mut_args = hide(&["strict", "uncontrollable"]))]
pub(super) struct Arguments {
    #[command(subcommand)]
    service: Option<Service>,
    #[command(flatten)]
    common: Common,
}

#[derive(Subcommand)]
enum Service {
    Atm(AtmArgs),
    Bank(BankArgs),
}

pub(super) fn execute(arguments: Arguments, console: &mut Console) -> Result<(), Diagnostic> {
    match arguments.service {
        Some(Service::Atm(arguments)) => tioco_atm::run_atm(arguments).map_err(Diagnostic::new),
        Some(Service::Bank(arguments)) => tioco_atm::run_bank(arguments).map_err(Diagnostic::new),
        None => {
            console.json = arguments.common.json;
            let mut settings = arguments.common.settings();
            settings.time_out.get_or_insert(5.into());
            block_on(&settings.cancel, demonstrate(&arguments.common.out(), &settings, console))?
        }
    }
}

async fn demonstrate(
    out: &Path,
    settings: &Settings,
    console: &mut Console,
) -> Result<(), Diagnostic> {
    let case =
        Model::from_xlia(MODEL)?.with_uncontrollable(["Auth"])?.generate_path(&PURPOSE)?.case;
    console.say(format_args!(
        "From the ATM's model, tioco has generated the test case for a withdrawal: {}.\n\
         It plays the client over TCP, and watches the ATM talk to its bank through a tap.",
        PURPOSE.join(" ")
    ));
    let mut verdicts = Vec::new();
    for (name, fault, title) in [
        ("demo-correct", "none", "The correct ATM:"),
        (
            "demo-faulty",
            "wrong-cash",
            "An ATM that pays one too much (tioco demo atm --fault wrong-cash):",
        ),
    ] {
        console.say(format_args!("\n{title}\n"));
        let folder = RunFolder::claim(out, name)?;
        status::show(format!("running {name}"), Measure::Time);
        let record = test(&case, name, fault, &folder, settings).await?;
        narrate(&case, &record.trace, console)?;
        console.record(&record);
        if settings.cancel.is_cancelled() {
            console.is_incomplete = true;
            return Ok(());
        }
        verdicts.push(record.outcome.verdict);
    }
    if verdicts == [Verdict::Pass, Verdict::FailOutput] {
        // The faulty ATM's FAIL is the demo's success, so it must not make the exit code 1.
        console.verdicts.clear();
        console.say(
            "\nBoth verdicts are right. To test a system of your own, start with `tioco init`.",
        );
    } else if verdicts == [Verdict::Pass; 2] {
        console.verdicts = vec![Verdict::Error];
    } else {
        console.verdicts.pop_if(|faulty| faulty.is_fail());
    }
    Ok(())
}

async fn test(
    case: &TestCase,
    name: &str,
    fault: &str,
    folder: &RunFolder,
    settings: &Settings,
) -> Result<ResultRecord, Diagnostic> {
    let file = folder.write("testcase.json", &case.to_json())?;
    let specification = Specification::from(case);
    let mut attempt = 0;
    let outcome = loop {
        let settings = Settings {
            folder: Some(folder.path.clone()),
            seed: settings.seed.wrapping_add(attempt),
            ..settings.clone()
        };
        let system = services(fault, settings.unit())
            .map_err(|error| Diagnostic::new(format!("cannot start the ATM: {error}")))?;
        let outcome = executor::run(&specification, &system, &settings).await;
        attempt += 1;
        if !outcome.verdict.is_inconclusive()
            || attempt == ATTEMPTS
            || settings.cancel.is_cancelled()
        {
            break outcome;
        }
    };
    Ok(ResultRecord {
        name: name.to_owned(),
        outcome,
        specification: file,
        trace: folder.path.join(TRACE_FILE),
        replay_flags: Vec::new(),
    })
}

/// The bank and the ATM as processes of their own, with a tap between them.
fn services(fault: &str, unit: Duration) -> std::io::Result<System> {
    let [atm, tap, bank] =
        [free_port()?, free_port()?, free_port()?].map(|port| format!("127.0.0.1:{port}"));
    let (tioco, unit) = (std::env::current_exe()?, humantime::format_duration(unit).to_string());
    let listening = regex::Regex::new("^listening").map_err(std::io::Error::other)?;
    let service = |name: &str, options: &[&str]| {
        let words = ["demo", name, "--unit", &unit]
            .into_iter()
            .chain(options.iter().copied())
            .map(Into::into);
        let mut process =
            Process::argv(name, [tioco.clone().into_os_string()].into_iter().chain(words));
        process.ready = Some(Ready::Line(listening.clone()));
        process
    };
    let mut system = System::tcp(&atm).tap(&tap, &bank);
    system.plan.processes = vec![
        service("bank", &["--listen", &bank]),
        service("atm", &["--listen", &atm, "--bank", &tap, "--fault", fault]),
    ];
    Ok(system)
}

/// Prints the recording, each event with its time and its way.
fn narrate(case: &TestCase, trace: &Path, console: &mut Console) -> Result<(), Diagnostic> {
    let mut reader = TraceReader::open(trace, &case.ports)?;
    let mut time = Number::ZERO;
    while let Some(event) = reader.next_event()? {
        time = time + &event.delay;
        let EventKind::Message { port, args } = &event.kind else { continue };
        let way = match case.ports.position(port).map(|port| case.ports[port].direction) {
            Some(Direction::Input) => "tioco -> ATM  ",
            Some(Direction::Uncontrollable) => " bank -> ATM  ",
            _ if event.link.as_deref() == Some("main") => "  ATM -> tioco",
            _ => "  ATM -> bank ",
        };
        let at = time.round_to(&Number::ratio(1, 1000)).to_string();
        console.say(format_args!("  {at:<5}  {way}  {}", call(port, args)));
    }
    console.say("");
    Ok(())
}
