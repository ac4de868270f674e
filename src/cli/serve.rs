//! `tioco serve`: plays a model as a system, on standard input and output or on TCP.

use std::path::PathBuf;

use clap::Args;

use super::input::load_model;
use super::options::{Common, Variables, endpoint, hide};
use crate::executor::Specification;
use crate::report::{Console, status};
use crate::serve::{Server, listen};
use crate::text::Diagnostic;

const EXAMPLES: &str = "Examples:
  tioco serve atm.xlia --listen 7400 --uncontrollable Auth --unit 100ms
  tioco walk atm.xlia --steps 1000 --virtual-time --exec 'tioco serve atm.xlia --virtual-time'

With --uncontrollable, it also plays the third party, and reports those inputs on its link.";

#[derive(Args)]
#[command(after_help = EXAMPLES, mut_args = hide(&["strict", "tm", "tolerance", "out", "json"]))]
pub(super) struct Arguments {
    /// The model to play, in XLIA or from UPPAAL
    #[arg(value_name = "MODEL")]
    model: PathBuf,
    /// Listen here; each connection is a fresh system. A bare port is on loopback
    #[arg(long, visible_alias = "tcp", value_name = "[HOST:]PORT", value_parser = endpoint)]
    listen: Option<String>,
    /// Speak on standard input and output, which is the default
    #[arg(long, conflicts_with = "listen")]
    stdio: bool,
    /// Let the tester own the clock
    #[arg(long)]
    virtual_time: bool,
    #[command(flatten)]
    variables: Variables,
    #[command(flatten)]
    common: Common,
}

pub(super) fn execute(arguments: &Arguments, console: &mut Console) -> Result<(), Diagnostic> {
    let model = load_model(&arguments.model, &arguments.common, &arguments.variables, console)?;
    let mut settings = arguments.common.settings();
    settings.unit = settings.unit.or(model.unit());
    let server = Server {
        automaton: Specification::from(&model).automaton,
        seed: settings.seed,
        unit: (!arguments.virtual_time).then(|| settings.unit()),
    };
    status::hide();
    let Some(endpoint) = &arguments.listen else {
        return server
            .on_stdio(|| console.status(format_args!("ready, seed {}", server.seed)))
            .map_err(Diagnostic::new);
    };
    let address = match endpoint.rsplit_once(':') {
        Some((host, _)) if !host.is_empty() => endpoint.clone(),
        _ => format!("127.0.0.1:{}", endpoint.trim_start_matches(':')),
    };
    let failed = |error| Diagnostic::new(format!("cannot listen on {address}: {error}"));
    let listeners = listen(endpoint).map_err(failed)?;
    console.status(format_args!(
        "listening on {}, ready, seed {}",
        listeners[0].local_addr().map_err(failed)?,
        server.seed
    ));
    Err(failed(server.on_tcp(listeners)))
}
