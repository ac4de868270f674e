//! Opens the files of one log as one source, whatever each of them is.

use std::path::PathBuf;

use tokio_util::sync::CancellationToken;

use super::arguments::Arguments;
use super::specification::ReplayBasis;
use crate::capture::{self, Capture, CaptureLinks, is_capture};
use crate::logs::{Follow, Input, Merge, Source, name_of};
use crate::text::Diagnostic;

/// The open files of one log.
pub(super) struct Log<'a> {
    pub(super) source: Box<dyn Source + 'a>,
    /// The names of the files, in the order in which its records number them: captures last.
    pub(super) files: Vec<PathBuf>,
    /// The files from this one on are packet captures.
    pub(super) first_capture: usize,
    pub(super) is_endless: bool,
    /// Whether its records name their sessions.
    pub(super) is_split: bool,
}

pub(super) fn open<'a>(
    paths: &[PathBuf],
    arguments: &Arguments,
    judged: &'a ReplayBasis,
    stop: &CancellationToken,
) -> Result<Log<'a>, Diagnostic> {
    refuse_repeated(paths)?;
    if arguments.follow {
        paths
            .iter()
            .filter(|it| it.is_file())
            .try_for_each(|path| refuse_capture(&Input::open(path, stop)?))?;
        let source = Box::new(Follow::new(
            paths,
            &judged.dialect,
            (arguments.lag, judged.settings.unit()),
            stop,
        )?);
        let files = paths.iter().map(|it| name_of(it).to_owned()).collect();
        return Ok(Log {
            source,
            files,
            first_capture: paths.len(),
            is_endless: true,
            is_split: judged.is_split(),
        });
    }
    let inputs = paths.iter().map(|path| Input::open(path, stop)).collect::<Result<Vec<_>, _>>()?;
    let is_endless = inputs.iter().any(|it| it.is_endless);
    let (captures, texts): (Vec<_>, Vec<_>) =
        inputs.into_iter().partition(|it| is_capture(&it.start));
    let files: Vec<PathBuf> = texts.iter().chain(&captures).map(|it| it.name.clone()).collect();
    let first_capture = texts.len();
    let mut sources =
        texts.into_iter().map(|it| judged.dialect.read(it)).collect::<Result<Vec<_>, _>>()?;
    // The sessions that a [log] table names are those of its own lines.
    let is_mapped = sources.iter().any(|it| it.header().is_none());
    if !captures.is_empty() {
        sources.push(Box::new(read_captures(captures, arguments, judged)?));
    }
    let source = match sources.len() {
        1 => sources.remove(0),
        _ => Box::new(Merge::new(files.iter().map(PathBuf::as_path).zip(sources).collect())?),
    };
    let is_split = arguments.by.is_some() || (is_mapped && judged.is_split());
    if is_split && arguments.by.is_none() && first_capture < files.len() {
        return Err(Diagnostic::new(
            "a capture does not have the sessions of [log], so they cannot be merged",
        )
        .in_file(&files[first_capture])
        .note("--each judges the files one by one"));
    }
    Ok(Log { source, files, first_capture, is_endless, is_split })
}

/// A file that is merged with itself would have each event twice.
fn refuse_repeated(paths: &[PathBuf]) -> Result<(), Diagnostic> {
    let mut seen = std::collections::HashSet::new();
    match paths.iter().find(|it| !seen.insert(it.canonicalize().unwrap_or_else(|_| (*it).clone())))
    {
        Some(path) => {
            Err(Diagnostic::new("this file is given twice, so it cannot be merged").in_file(path))
        }
        None => Ok(()),
    }
}

fn refuse_capture(input: &Input) -> Result<(), Diagnostic> {
    match is_capture(&input.start) {
        true => Err(Diagnostic::new("--follow reads logs, and this is a packet capture")
            .in_file(&input.name)),
        false => Ok(()),
    }
}

/// A connection may span rotated files, so they are all read as one capture.
fn read_captures(
    inputs: Vec<Input>,
    arguments: &Arguments,
    judged: &ReplayBasis,
) -> Result<Capture, Diagnostic> {
    if let Some(key) = arguments.by.as_ref().filter(|it| *it != "connection") {
        let error =
            Diagnostic::new(format!("a capture has no `{key}`: it is split with --by connection"));
        return Err(error.in_file(&inputs[0].name));
    }
    let links = match &judged.scenario {
        Some(scenario) => scenario.links()?,
        None => CaptureLinks::json_lines(&judged.dialect.ports)?,
    };
    let options = capture::CaptureOptions {
        unit: judged.settings.unit(),
        by_connection: arguments.by.is_some(),
        midway: judged.midway,
        servers: arguments.server.clone(),
    };
    Capture::new(inputs.into_iter().map(|it| (it.name, it.bytes)).collect(), links, options)
}
