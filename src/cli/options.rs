//! The options that several commands share.

use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use tioco_adapters::Transport;

use crate::campaign::Overrides;
use crate::executor::{Settings, System, Tolerance};
use crate::logic::Number;
use crate::model::{Constants, Direction, InterfaceText, Ports};
use crate::text::{Diagnostic, as_argument, parse_duration, same_name, suggestion};

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Common options")]
pub(super) struct Common {
    /// The time-out: how long to wait for an event, in model units
    #[arg(long, value_name = "N", value_parser = positive)]
    pub(super) tm: Option<Number>,
    /// The length of one model unit [default: 1s]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration_above_zero)]
    pub(super) unit: Option<Duration>,
    /// How far a timestamp may be from the truth, in model units or as a duration
    /// [default: 10ms on a real clock, else 0]
    #[arg(long, value_name = "N|DURATION")]
    pub(super) tolerance: Option<Tolerance>,
    /// The inputs of a model that a third party sends
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub(super) uncontrollable: Vec<String>,
    /// With a model, keep every doubt about an input for ever, so that a FAIL assumes nothing
    #[arg(long)]
    pub(super) strict: bool,
    /// Decides every random choice [default: a new one, which is printed]
    #[arg(long, value_name = "N")]
    pub(super) seed: Option<u64>,
    /// The folder for results [default: results]
    #[arg(long, value_name = "DIR")]
    pub(super) out: Option<PathBuf>,
    /// Print one line of JSON for each result, and nothing else on stdout
    #[arg(long)]
    pub(super) json: bool,
}

/// Leaves out of a command's help the common options that mean nothing to it. It still takes them,
/// so that a script can pass one set of options to every command.
pub(super) fn hide(unused: &'static [&str]) -> impl FnMut(clap::Arg) -> clap::Arg {
    move |option| {
        let is_unused = unused.contains(&option.get_id().as_str());
        if is_unused { option.hide(true) } else { option }
    }
}

/// The common options on time and chance, for a command that has neither. See [`hide`].
#[derive(Args)]
pub(super) struct Untimed {
    #[arg(long, hide = true, value_parser = positive)]
    tm: Option<Number>,
    #[arg(long, hide = true, value_parser = parse_duration_above_zero)]
    unit: Option<Duration>,
    #[arg(long, hide = true)]
    tolerance: Option<Tolerance>,
    #[arg(long, hide = true)]
    seed: Option<u64>,
}

/// The words for those `options` that have a value.
fn given(options: impl IntoIterator<Item = (&'static str, Option<String>)>) -> Vec<String> {
    let words = |(name, value): (&str, Option<String>)| Some([name.to_owned(), value?]);
    options.into_iter().filter_map(words).flatten().collect()
}

/// Why the value of an option is refused. `clap` names the option and quotes the value.
#[derive(Debug, thiserror::Error)]
pub(super) enum OptionError {
    #[error("expected model units above zero, such as 5, 0.5 or 1/3")]
    Positive,
    #[error("expected a duration above zero, such as 1s or 100ms")]
    Duration,
    #[error("expected NAME=VALUE")]
    Assignment,
    #[error("expected HOST:PORT, or a port on loopback")]
    Endpoint,
    #[error("expected LISTEN=UPSTREAM, such as 7402=127.0.0.1:7401")]
    Tap,
}

fn positive(text: &str) -> Result<Number, OptionError> {
    text.parse().ok().filter(Number::is_positive).ok_or(OptionError::Positive)
}

pub(super) fn parse_duration_above_zero(text: &str) -> Result<Duration, OptionError> {
    parse_duration(text).ok().filter(|it| !it.is_zero()).ok_or(OptionError::Duration)
}

impl Common {
    pub(super) fn settings(&self) -> Settings {
        Settings {
            time_out: self.tm.clone(),
            unit: self.unit,
            tolerance: self.tolerance.clone(),
            strict: self.strict,
            // Short enough to type again.
            seed: self.seed.unwrap_or_else(|| RandomState::new().hash_one(()) % 1_000_000),
            ..Settings::default()
        }
    }

    /// What the options say in the place of a scenario.
    pub(super) fn overrides(
        &self,
        link: &Link,
        variables: &Variables,
    ) -> Result<Overrides, Diagnostic> {
        let is_given = link.tcp.is_some()
            || link.listen.is_some()
            || link.exec.is_some()
            || !link.tap.is_empty();
        Ok(Overrides {
            settings: Settings { virtual_time: link.virtual_time, ..self.settings() },
            seed: self.seed,
            uncontrollable: self.uncontrollable.clone(),
            variables: variables.values(),
            interface: variables.interface()?,
            system: is_given.then(|| link.system()).transpose()?,
            ..Overrides::default()
        })
    }

    pub(super) fn uncontrollable(&self) -> impl Iterator<Item = &str> {
        self.uncontrollable.iter().map(|name| name.trim()).filter(|name| !name.is_empty())
    }

    /// The options that bear on a verdict, as they were given.
    pub(super) fn flags(&self) -> Vec<String> {
        let duration = |duration| humantime::format_duration(duration).to_string();
        let tolerance = self.tolerance.as_ref().map(|tolerance| match tolerance {
            Tolerance::Units(units) => units.to_string(),
            Tolerance::Duration(length) => duration(*length),
        });
        let mut flags = given([
            ("--tm", self.tm.as_ref().map(ToString::to_string)),
            ("--unit", self.unit.map(duration)),
            ("--tolerance", tolerance),
            ("--uncontrollable", Some(self.uncontrollable.join(",")).filter(|it| !it.is_empty())),
        ]);
        flags.extend(self.strict.then(|| "--strict".to_owned()));
        flags
    }

    pub(super) fn out(&self) -> PathBuf {
        self.out.clone().unwrap_or_else(|| "results".into())
    }

    /// Requires that each name in `--uncontrollable` is so in `ports`. A test case has settled that
    /// already, and the option can only agree.
    pub(super) fn check_against(&self, ports: &Ports) -> Result<(), Diagnostic> {
        let uncontrollable = || {
            ports
                .iter()
                .filter(|it| it.direction == Direction::Uncontrollable)
                .map(|it| it.name.as_str())
        };
        match self
            .uncontrollable
            .iter()
            .find(|name| !name.is_empty() && !uncontrollable().any(|it| same_name(it, name)))
        {
            None => Ok(()),
            Some(name) => Err(Diagnostic::new(format!(
                "--uncontrollable names `{name}`, which is not an uncontrollable input of this test case{}",
                suggestion(name, uncontrollable())
            ))),
        }
    }
}

#[derive(Args, Clone, Default)]
pub(super) struct Variables {
    /// Give a model's constant or a scenario's variable this value; may be given several times
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// The inputs and outputs of an UPPAAL model [default: MODEL.trn, or else interface.trn, beside it]
    #[arg(long, value_name = "FILE.trn")]
    interface: Option<PathBuf>,
}

impl Variables {
    pub(super) fn interface(&self) -> Result<Option<InterfaceText>, Diagnostic> {
        self.interface.as_deref().map(InterfaceText::load).transpose()
    }

    pub(super) fn values(&self) -> Constants {
        self.set.iter().cloned().collect()
    }

    /// Requires that each name that is set is among the `known` constants.
    pub(super) fn check_against(&self, known: &[String]) -> Result<(), Diagnostic> {
        let Some((name, _)) = self.set.iter().find(|it| !known.contains(&it.0)) else {
            return Ok(());
        };
        let nearest = suggestion(name, known.iter().map(String::as_str));
        Err(Diagnostic::new(format!(
            "--set names `{name}`, which is no constant of a model{nearest}"
        )))
    }

    pub(super) fn flags(&self) -> Vec<String> {
        let set = self.set.iter().map(|(name, value)| ("--set", Some(format!("{name}={value}"))));
        given(set.chain([("--interface", self.interface.as_deref().map(as_argument))]))
    }
}

fn assignment(text: &str) -> Result<(String, String), OptionError> {
    let (name, value) = text.split_once('=').ok_or(OptionError::Assignment)?;
    Ok((name.to_owned(), value.to_owned()))
}

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Link")]
pub(super) struct Link {
    /// Connect to the system here
    #[arg(long, value_name = "HOST:PORT", value_parser = endpoint, conflicts_with = "listen")]
    tcp: Option<String>,
    /// Wait here for the system to connect; a bare port is on loopback
    #[arg(long, value_name = "[HOST:]PORT", value_parser = endpoint)]
    listen: Option<String>,
    /// Start the system with this shell command. Without --tcp or --listen, speak on its stdio
    #[arg(long, value_name = "COMMAND")]
    exec: Option<String>,
    /// Start model time at the command's first matching line, on stdout or stderr
    #[arg(long, value_name = "REGEX", requires = "exec")]
    ready: Option<String>,
    /// Relay and watch the system's link to a third party: it connects to LISTEN instead of UPSTREAM
    #[arg(long, value_name = "LISTEN=UPSTREAM", value_parser = tap, conflicts_with = "virtual_time")]
    tap: Vec<(String, String)>,
    /// Own the system's clock, so that waiting costs nothing
    #[arg(long)]
    pub(super) virtual_time: bool,
}

pub(super) fn endpoint(text: &str) -> Result<String, OptionError> {
    let port = text.rsplit(':').next().unwrap_or(text);
    port.parse::<u16>().map(|_| text.to_owned()).map_err(|_| OptionError::Endpoint)
}

fn tap(text: &str) -> Result<(String, String), OptionError> {
    let (listen, upstream) = text.split_once('=').ok_or(OptionError::Tap)?;
    Ok((endpoint(listen)?, endpoint(upstream)?))
}

impl Link {
    pub(super) fn flags(&self) -> Vec<String> {
        let Self { tcp, listen, exec, ready, tap, virtual_time } = self.clone();
        let taps =
            tap.iter().map(|(listen, upstream)| ("--tap", Some(format!("{listen}={upstream}"))));
        let own = [("--tcp", tcp), ("--listen", listen), ("--exec", exec), ("--ready", ready)];
        let mut flags = given(own.into_iter().chain(taps));
        flags.extend(virtual_time.then(|| "--virtual-time".to_owned()));
        flags
    }

    pub(super) fn system(&self) -> Result<System, Diagnostic> {
        let socket =
            self.tcp.clone().map(Transport::Connect).or(self.listen.clone().map(Transport::Listen));
        let mut system = match (socket, &self.exec) {
            (Some(socket), Some(command)) => System::on(socket).starting(command),
            (Some(socket), None) => System::on(socket),
            (None, Some(command)) => System::exec(command),
            (None, None) => {
                return Err(Diagnostic::new(
                    "say where the system is, with --tcp HOST:PORT or --exec 'COMMAND'",
                ));
            }
        };
        if let Some(pattern) = &self.ready {
            system = system.ready(pattern).map_err(|error| {
                error
                    .lines()
                    .fold(Diagnostic::new("--ready is not a regular expression"), Diagnostic::note)
            })?;
        }
        Ok(self.tap.iter().fold(system, |system, (listen, upstream)| system.tap(listen, upstream)))
    }
}
