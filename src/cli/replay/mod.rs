//! `tioco replay`: judges traces, logs and packet captures.
//!
//! `specification` reads the first argument. The other files are then one log, or a log each. For
//! each log, `sources` opens its files as one source, the executor judges that, and the results go
//! to the console and to any reports as they are found.

mod arguments;
mod sources;
mod specification;

use std::collections::HashMap;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

pub(super) use self::arguments::Arguments;
use self::specification::ReplayBasis;
use super::signals::block_on;
use crate::executor::replay::{ReplayNews, ReplayOptions, replay_log};
use crate::executor::{Gauge, REAL_CLOCK_TOLERANCE, Settings, Summary, Tolerance};
use crate::judge::Delays;
use crate::logs::name_of;
use crate::report::status::{self, Measure};
use crate::report::{Console, ReplayReport, SessionPrinter};
use crate::text::{Diagnostic, as_argument};

pub(super) fn execute(arguments: Arguments, console: &mut Console) -> Result<(), Diagnostic> {
    console.json = arguments.common.json;
    let judged = ReplayBasis::load(&arguments, console)?;
    let is_merged = arguments.is_merged(judged.dialect.mapping.is_some());
    let logs = arguments.traces.chunks(if is_merged { arguments.traces.len() } else { 1 });
    let Arguments { specification, common, junit, .. } = &arguments;
    let mut report = ReplayReport::new((&common.out, junit), specification, &judged.dialect.ports)?;
    let mut seen = HashMap::new();
    for paths in logs {
        let mut name =
            paths.iter().map(|it| it.display().to_string()).collect::<Vec<_>>().join(" + ");
        if let count @ 2.. = seen.entry(paths).and_modify(|count| *count += 1).or_insert(1) {
            name += &format!(" ({count})");
        }
        let replay = Replay { arguments: &arguments, judged: &judged, paths, name };
        replay.run(console, &mut report)?;
    }
    if !judged.is_split() && !is_merged {
        console.summarise();
    }
    report.map_or(Ok(()), |it| it.write(console))
}

/// The replay of one log, which may be in several files.
struct Replay<'a> {
    arguments: &'a Arguments,
    judged: &'a ReplayBasis,
    paths: &'a [PathBuf],
    name: String,
}

impl Replay<'_> {
    fn run(
        &self,
        console: &mut Console,
        report: &mut Option<ReplayReport>,
    ) -> Result<(), Diagnostic> {
        let Self { arguments, judged, paths, .. } = *self;
        let options = ReplayOptions {
            only: arguments.only.clone(),
            midway: judged.midway,
            follows: arguments.follow,
            history: if arguments.common.out.is_some() { ReplayReport::HISTORY } else { 0 },
            ..ReplayOptions::default()
        };
        let mut words: Vec<String> =
            [&arguments.specification].into_iter().chain(paths).map(|it| as_argument(it)).collect();
        words.extend(arguments.flags(paths.len() > 1));
        let can_repeat = !paths.iter().any(|it| it == Path::new("-"));
        let mut printer =
            SessionPrinter::new((&self.name, paths), can_repeat.then_some(words), &options);
        printer.shows_counts = judged.reads_logs() || arguments.follow || paths.len() > 1;
        let stop = options.stop.clone();
        let judge = || match arguments.common.out {
            Some(_) => self.judge::<Delays>(options, &mut printer, console, report),
            None => {
                self.judge::<()>(options, &mut printer, console, report).map(Summary::unmeasured)
            }
        };
        // Ctrl-C is how following ends, and the results are still wanted.
        let summary = if arguments.follow { block_on(&stop, async { judge() })? } else { judge() };
        report.iter_mut().for_each(|it| it.close_log(&self.name, summary.as_ref()));
        match summary {
            Ok(summary) => printer.conclude(&summary, console),
            Err(error) => printer.refuse(&error, console),
        }
        Ok(())
    }

    fn judge<G: Gauge>(
        &self,
        mut options: ReplayOptions,
        printer: &mut SessionPrinter,
        console: &mut Console,
        files: &mut Option<ReplayReport>,
    ) -> Result<Summary<G>, Diagnostic> {
        let Self { arguments, judged, paths, .. } = *self;
        let events_judged = std::sync::Arc::default();
        let doing = if arguments.follow { "following" } else { "judging" };
        status::show(
            format!("{doing} {}", name_of(Path::new(&self.name)).display()),
            Measure::Events(Clone::clone(&events_judged)),
        );
        if paths.iter().any(|it| it == Path::new("-")) && std::io::stdin().is_terminal() {
            // The line would be drawn over what the user types.
            status::hide();
        }
        let log = sources::open(paths, arguments, judged, &options.stop)?;
        (options.is_endless, options.is_split) = (log.is_endless, log.is_split);
        printer.begin((&log.files, log.first_capture), log.is_split);
        let mut settings = Settings { events_judged, ..judged.settings_for(&*log.source).clone() };
        // A capture is stamped on the wire, as a live run is, and not by the system itself.
        if log.first_capture < log.files.len() && log.source.header().is_none() {
            settings.tolerance.get_or_insert(Tolerance::Duration(REAL_CLOCK_TOLERANCE));
        }
        let mut report = |found: Vec<ReplayNews>| {
            files.iter_mut().for_each(|it| it.note(&found, printer));
            printer.print(found, console);
        };
        replay_log(
            &judged.specification,
            (log.source, &log.files),
            &settings,
            &options,
            &mut report,
        )
    }
}
