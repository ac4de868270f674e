//! The arguments of `tioco replay`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

use crate::capture::ServerAddress;
use crate::cli::options::{Common, Variables};
use crate::text::parse_duration;
use crate::trace::Times;

const EXAMPLES: &str = "Examples:
  tioco replay results/withdraw/testcase.json results/withdraw/trace.jsonl
  tioco replay withdraw.json logs/*.jsonl --tm 5 --tolerance 0.01
  tioco replay atm.xlia day.csv --uncontrollable Auth --keep-going
  tioco replay shop.xlia orders.csv.gz --by session --skip-unknown --midway
  tioco replay scenario.toml app.log app.log.1 app.log.2.gz
  tioco replay scenario.toml app.log --follow
  tioco replay scenario.toml traffic.pcap --by connection --out report";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("out", |it| it.help("Write report.html and junit.xml into this folder")))]
pub(in crate::cli) struct Arguments {
    /// A test case; a whole model; or a scenario, whose [log] table and links say how to read the files
    #[arg(value_name = "CASE.json|MODEL|SCENARIO.toml")]
    pub(super) specification: PathBuf,
    /// Traces, logs or packet captures, perhaps under gzip or zstd; - is standard input
    #[arg(value_name = "FILE", required = true)]
    pub(super) traces: Vec<PathBuf>,
    /// With a model: find its state again after a violation, and report later ones too
    #[arg(long)]
    pub(super) keep_going: bool,
    /// What a time that is a number counts: model, epoch-s, epoch-ms, epoch-us or epoch-ns
    /// [default: told from its size]
    #[arg(long, value_name = "KIND")]
    pub(super) times: Option<Times>,
    /// Judge each value of this column, key or field as a system of its own; in a capture, `connection`
    #[arg(long, value_name = "KEY", help_heading = "Logs")]
    pub(super) by: Option<String>,
    /// Judge only the session with this value
    #[arg(long, value_name = "VALUE", help_heading = "Logs")]
    pub(super) only: Option<String>,
    /// Pass over, and count, what is on no port of the model
    #[arg(long, help_heading = "Logs")]
    pub(super) skip_unknown: bool,
    /// The log, and each session, may begin in any state of the model
    #[arg(long, help_heading = "Logs")]
    pub(super) midway: bool,
    /// Merge the files by time, as one log [default: with --by, --follow or a [log] table]
    #[arg(long, help_heading = "Logs")]
    merge: bool,
    /// Judge each file alone [default: otherwise]
    #[arg(long, help_heading = "Logs", conflicts_with_all = ["merge", "follow"])]
    each: bool,
    /// Wait for the files to grow, and report a missed deadline when it passes; Ctrl-C ends it
    #[arg(long, help_heading = "Logs")]
    pub(super) follow: bool,
    /// With --follow, how late a line may be written after its timestamp
    #[arg(long, value_name = "DURATION", value_parser = parse_duration, default_value = "1s")]
    #[arg(help_heading = "Logs", requires = "follow")]
    pub(super) lag: Duration,
    /// In a capture, the system is the end with this port; may be given for each link
    #[arg(long, value_name = "[LINK=][ADDRESS:]PORT", help_heading = "Logs")]
    pub(super) server: Vec<ServerAddress>,
    /// Write the results here, as JUnit XML
    #[arg(long, value_name = "FILE")]
    pub(super) junit: Option<PathBuf>,
    #[command(flatten)]
    pub(super) variables: Variables,
    #[command(flatten)]
    pub(super) common: Common,
}

impl Arguments {
    /// Whether the files are one log.
    pub(super) fn is_merged(&self, has_mapping: bool) -> bool {
        !self.each && (self.merge || self.follow || self.by.is_some() || has_mapping)
    }

    /// The options that bear on a verdict, as they were given.
    pub(super) fn flags(&self, has_several_files: bool) -> Vec<String> {
        let mut flags = self.common.flags();
        flags.extend(self.variables.flags());
        flags.extend(self.times.map(|times| format!("--times={times}")));
        flags.extend(self.by.iter().flat_map(|key| ["--by".to_owned(), key.clone()]));
        flags.extend(self.server.iter().flat_map(|it| ["--server".to_owned(), it.to_string()]));
        let is_merged = self.merge || (self.follow && has_several_files);
        let switches = [
            (self.skip_unknown, "--skip-unknown"),
            (self.midway, "--midway"),
            (is_merged, "--merge"),
        ];
        flags.extend(switches.into_iter().filter(|(is_set, _)| *is_set).map(|it| it.1.to_owned()));
        flags
    }
}
