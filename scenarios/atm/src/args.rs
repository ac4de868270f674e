//! The command lines of the two services.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum};

use crate::bank::{DEFAULT_DELAY, Mode};
use crate::fault::Fault;

/// Run the ATM, correct or with a fault.
#[derive(Args, Clone, Debug)]
pub struct AtmArgs {
    /// Where clients connect; each connection is a fresh ATM
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:7400", value_parser = address)]
    pub(crate) listen: String,
    /// Serve one client on stdin and stdout
    #[arg(long, conflicts_with = "listen")]
    pub(crate) stdio: bool,
    /// Where Debit goes and Auth comes from [default: a built-in bank that accepts, with --report]
    #[arg(long, value_name = "ADDR", value_parser = address)]
    pub(crate) bank: Option<String>,
    /// Also show Debit and Auth to the client, for testing without a tap
    #[arg(long)]
    pub(crate) report: bool,
    /// The length of one model time unit
    #[arg(long, value_name = "DURATION", default_value = "1s", value_parser = unit)]
    pub(crate) unit: Duration,
    /// What a withdrawal costs; 0 gives the model's tr11
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub(crate) fee: u64,
    /// A bug to switch on
    #[arg(long, value_name = "NAME", default_value = "none")]
    pub(crate) fault: Fault,
    /// Append to this file when each message was read or written, and each missed deadline
    #[arg(long, value_name = "FILE")]
    pub(crate) log: Option<PathBuf>,
}

/// Run the bank that the ATM asks for authorisation.
#[derive(Args, Clone, Debug)]
pub struct BankArgs {
    /// Where ATMs connect; repeat it to serve several modes at once
    #[arg(long, value_name = "ADDR[=MODE]", default_value = "127.0.0.1:7401")]
    #[arg(value_parser = counter)]
    pub(crate) listen: Vec<(String, Option<Mode>)>,
    /// How to answer, where --listen names no mode
    #[arg(long, default_value = "accept")]
    pub(crate) mode: Mode,
    /// The length of one model time unit
    #[arg(long, value_name = "DURATION", default_value = "1s", value_parser = unit)]
    pub(crate) unit: Duration,
    /// The time that an answer takes
    #[arg(long, value_name = "UNITS", default_value_t = DEFAULT_DELAY, value_parser = delay)]
    pub(crate) delay: f64,
    /// The seed of the mixed mode; every connection starts from it
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(crate) seed: u64,
}

/// Why the value of an option is refused. `clap` names the option and quotes the value.
#[derive(Debug, thiserror::Error)]
enum ArgumentError {
    #[error("expected HOST:PORT, or a port on loopback")]
    Address,
    #[error("the modes are {}", mode_names().join(", "))]
    Mode,
    #[error("expected a duration above zero, such as 1s or 100ms")]
    Unit,
    #[error("expected a number of time units, such as 0.2")]
    Delay,
}

fn mode_names() -> Vec<String> {
    let modes = Mode::value_variants().iter().filter_map(Mode::to_possible_value);
    modes.map(|mode| mode.get_name().to_owned()).collect()
}

fn address(text: &str) -> Result<String, ArgumentError> {
    let (host, port) = text.rsplit_once(':').unwrap_or(("", text));
    let host = if host.is_empty() { "127.0.0.1" } else { host };
    match port.parse::<u16>() {
        Ok(port) => Ok(format!("{host}:{port}")),
        Err(_) => Err(ArgumentError::Address),
    }
}

fn counter(text: &str) -> Result<(String, Option<Mode>), ArgumentError> {
    let Some((at, name)) = text.split_once('=') else {
        return Ok((address(text)?, None));
    };
    let mode = Mode::from_str(name, false).map_err(|_| ArgumentError::Mode)?;
    Ok((address(at)?, Some(mode)))
}

fn unit(text: &str) -> Result<Duration, ArgumentError> {
    match humantime::parse_duration(text) {
        Ok(unit) if !unit.is_zero() => Ok(unit),
        _ => Err(ArgumentError::Unit),
    }
}

fn delay(text: &str) -> Result<f64, ArgumentError> {
    match text.parse::<f64>() {
        Ok(units) if units.is_finite() && units >= 0.0 => Ok(units),
        _ => Err(ArgumentError::Delay),
    }
}

#[cfg(test)]
mod tests {
    use clap::{Command, FromArgMatches};

    use super::*;

    fn parse<T: Args + FromArgMatches>(words: &[&str]) -> Result<T, clap::Error> {
        let command = T::augment_args(Command::new("demo").no_binary_name(true));
        T::from_arg_matches(&command.try_get_matches_from(words)?)
    }

    #[test]
    fn an_empty_fault_is_none() {
        let args: AtmArgs = parse(&["--fault", "", "--unit", "0.1s", "--stdio"]).unwrap();
        assert_eq!(args.fault, Fault::None);
        assert_eq!(args.unit, Duration::from_millis(100));
    }

    #[test]
    fn bad_values_are_explained() {
        for (words, hint) in [
            (["--listen", "1=nice"], "accept, refuse"),
            (["--listen", "localhost"], "HOST:PORT"),
            (["--unit", "0s"], "above zero"),
            (["--delay", "NaN"], "such as 0.2"),
        ] {
            let error = parse::<BankArgs>(&words).unwrap_err().to_string();
            assert!(error.contains(hint), "{error}");
        }
    }
}
