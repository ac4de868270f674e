//! The command line: arguments in, a library call, an exit code out.
//!
//! Each command has a file with its `Arguments` and an `execute`. [`main`] parses the arguments,
//! takes over the `signals`, and calls that with a `Console`, from which it then reads the exit
//! code. `options` and `walk_options` hold the options that commands share, and `input` and
//! `output` their handling of files.
//!
//! The doc comments on arguments and subcommands are the text of `--help`.

mod check;
mod completions;
#[cfg(feature = "demo")]
mod demo;
mod generate;
mod init;
mod input;
mod mutate;
mod options;
mod output;
mod replay;
mod report;
mod run;
mod serve;
mod show;
mod signals;
mod walk;
mod walk_options;

use std::io::IsTerminal;
use std::process::ExitCode;

use clap::{ArgAction, CommandFactory, Parser, Subcommand};
use tracing_subscriber::EnvFilter;

use crate::report::Console;
use crate::report::status::{self, Measure};
use crate::testcase::Verdict;
use crate::text::Diagnostic;

const EXIT_CODES: &str = "Exit codes: 0 all PASS; 1 some FAIL; 2 bad usage or an unreadable file; \
    3 some INCONCLUSIVE; 4 some ERROR.\nFAIL outranks ERROR, which outranks INCONCLUSIVE.";

/// A conformance tester for systems whose behaviour depends on data and time
#[derive(Parser)]
#[command(name = "tioco", version, after_help = EXIT_CODES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Log each event to stderr; twice for each decision too. RUST_LOG overrides it
    #[arg(short, long, global = true, action = ArgAction::Count)]
    verbose: u8,
}

#[derive(Subcommand)]
enum Command {
    /// Test the bundled ATM and its bank, live, over sockets
    #[cfg(feature = "demo")]
    Demo(demo::Arguments),
    /// Write a small working scenario to start from
    Init(init::Arguments),
    /// Execute scenarios or test cases against a live system
    Run(run::Arguments),
    /// Merge results folders into one report
    Report(report::Arguments),
    /// Judge recorded traces
    Replay(replay::Arguments),
    /// Generate test cases from a model
    Gen(generate::Arguments),
    /// Draw a model or a test case
    Show(show::Arguments),
    /// Test on the fly against a whole model, with no purpose
    Walk(walk::Arguments),
    /// Find out which faults the tests would miss
    Mutate(mutate::Arguments),
    /// Play a model as a system under test
    Serve(serve::Arguments),
    /// Validate files, and warn of what is suspect in them
    Check(check::Arguments),
    /// Print completions for a shell
    Completions(completions::Arguments),
}

impl Command {
    /// What the status line says until the command says more.
    fn first_work(&self) -> Option<&'static str> {
        match self {
            Self::Run(_) | Self::Gen(_) => Some("generating test cases"),
            Self::Walk(_) | Self::Replay(_) | Self::Serve(_) => Some("preparing the guards"),
            Self::Mutate(_) => Some("making the mutants"),
            Self::Report(_) => Some("writing the reports"),
            Self::Show(_) => Some("drawing"),
            Self::Check(_) => Some("checking"),
            #[cfg(feature = "demo")]
            Self::Demo(_) => None,
            Self::Init(_) | Self::Completions(_) => None,
        }
    }
}

/// Runs the `tioco` command. This is not part of the library's API.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    crate::campaign::use_own_executable();
    log_to_stderr(cli.verbose);
    let mut console = Console::default();
    if let Err(error) = execute(cli.command, &mut console) {
        console.error(error);
    }
    status::hide();
    ExitCode::from(exit_code(&console))
}

fn execute(command: Command, console: &mut Console) -> Result<(), Diagnostic> {
    signals::listen()?;
    status::enable();
    if let Some(work) = command.first_work() {
        status::show(work, Measure::Time);
    }
    match command {
        #[cfg(feature = "demo")]
        Command::Demo(arguments) => demo::execute(arguments, console),
        Command::Init(arguments) => init::execute(&arguments, console),
        Command::Run(arguments) => run::execute(arguments, console),
        Command::Report(arguments) => report::execute(&arguments, console),
        Command::Replay(arguments) => replay::execute(arguments, console),
        Command::Gen(arguments) => generate::execute(&arguments, console),
        Command::Show(arguments) => show::execute(&arguments, console),
        Command::Walk(arguments) => walk::execute(&arguments, console),
        Command::Mutate(arguments) => mutate::execute(&arguments, console),
        Command::Serve(arguments) => serve::execute(&arguments, console),
        Command::Check(arguments) => check::execute(&arguments, console),
        Command::Completions(arguments) => {
            completions::execute(&arguments, Cli::command(), console);
            Ok(())
        }
    }
}

/// The exit code for all that the command has reported. An error of usage or of a file outranks
/// every verdict, and a missing result counts as INCONCLUSIVE.
fn exit_code(console: &Console) -> u8 {
    let any = |is: fn(Verdict) -> bool| console.verdicts.iter().copied().any(is);
    match () {
        () if console.had_error => 2,
        () if any(Verdict::is_fail) => 1,
        () if any(|verdict| verdict == Verdict::Error) => 4,
        () if any(Verdict::is_inconclusive) || console.is_incomplete => 3,
        () => 0,
    }
}

fn log_to_stderr(verbosity: u8) {
    let level = ["warn", "tioco=info", "tioco=debug", "tioco=trace"][usize::from(verbosity.min(3))];
    let colour = std::io::stderr().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|it| it.is_empty());
    tracing_subscriber::fmt()
        .with_env_filter(
            EnvFilter::try_from_default_env().unwrap_or_else(|_| EnvFilter::new(level)),
        )
        .with_writer(std::io::stderr)
        .with_ansi(colour)
        .with_timer(tracing_subscriber::fmt::time::uptime())
        .with_target(false)
        .log_internal_errors(false)
        .init();
}
