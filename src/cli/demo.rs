//! `tioco demo`

use clap::{Args, Subcommand};
use tioco_atm::{AtmArgs, BankArgs};

use crate::report::Console;
use crate::text::Diagnostic;

#[derive(Args)]
pub(super) struct Arguments {
    #[command(subcommand)]
    service: Service,
}

#[derive(Subcommand)]
enum Service {
    Atm(AtmArgs),
    Bank(BankArgs),
}

pub(super) fn execute(arguments: Arguments, _: &mut Console) -> Result<(), Diagnostic> {
    match arguments.service {
        Service::Atm(arguments) => tioco_atm::run_atm(arguments).map_err(Diagnostic::new),
        Service::Bank(arguments) => tioco_atm::run_bank(arguments).map_err(Diagnostic::new),
    }
}
