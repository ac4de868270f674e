//! Shrinks a failed walk for which there is no test case, as when several machines race: it sends
//! fewer and fewer of the walk's own stimuli, and the whole model judges each run.

use std::path::PathBuf;

use crate::executor::outcome::Outcome;
use crate::executor::run::TRACE_FILE;
use crate::executor::settings::Settings;
use crate::executor::specification::Specification;
use crate::executor::system::System;
use crate::executor::walk::repeat;
use crate::judge::StimulusScript;
use crate::logic::Number;
use crate::testcase::Verdict;
use crate::text::Diagnostic;

/// The most runs that the search may cost.
const MAX_RUNS: usize = 100;
/// A race may go the other way, so a script counts as passing only after this many runs.
const ATTEMPTS: usize = 2;

/// A short run that fails. Its files are in the settings' folder.
pub(crate) struct ShortRun {
    pub(crate) stimuli: usize,
    pub(crate) outcome: Outcome,
}

/// Paths, each with its content.
type Files = Vec<(PathBuf, Vec<u8>)>;

struct Search<'a, Fresh> {
    specification: &'a Specification,
    settings: &'a Settings,
    fresh: Fresh,
    runs: usize,
    /// The last run that failed, and the files that it left.
    failed: Option<(Outcome, Files)>,
}

/// The shortest part of `script` found with which a `fresh` system fails.
///
/// It doubles the length of a suffix until one fails. Then it drops chunks of stimuli, halving
/// their size each round, and keeps each shorter script that still fails.
pub(super) async fn shortest(
    specification: &Specification,
    script: &StimulusScript,
    settings: &Settings,
    fresh: impl Fn(&Settings) -> Result<System, Diagnostic>,
) -> Result<Option<ShortRun>, Diagnostic> {
    let mut search = Search { specification, settings, fresh, runs: 0, failed: None };
    let mut length = 1.min(script.cues.len());
    let mut shortest = loop {
        let suffix = last(script, length);
        if search.fails(&suffix).await? {
            break suffix;
        }
        if length == script.cues.len() {
            return Ok(None);
        }
        length = (2 * length).min(script.cues.len());
    };
    let mut chunk = shortest.cues.len() / 2;
    while chunk > 0 {
        let mut start = 0;
        while start + chunk <= shortest.cues.len() {
            let shorter = without(&shortest, start, chunk);
            if search.fails(&shorter).await? {
                shortest = shorter;
            } else {
                start += chunk;
            }
        }
        chunk /= 2;
    }
    let Some((outcome, files)) = search.failed else { return Ok(None) };
    for (path, bytes) in files {
        std::fs::write(&path, bytes).map_err(|error| Diagnostic::new(error).in_file(&path))?;
    }
    Ok(Some(ShortRun { stimuli: shortest.cues.len(), outcome }))
}

fn last(script: &StimulusScript, length: usize) -> StimulusScript {
    without(script, 0, script.cues.len() - length)
}

/// `script` without `count` stimuli from `start` on. Those that are left keep their distances in
/// time, since a timer may be what fails.
fn without(script: &StimulusScript, start: usize, count: usize) -> StimulusScript {
    let mut shorter = script.clone();
    let dropped: Vec<_> = shorter.cues.drain(start..start + count).collect();
    let pause = dropped.iter().fold(Number::ZERO, |sum, it| sum + &it.pause);
    match shorter.cues.get_mut(start) {
        Some(_) if start == 0 => {}
        Some(next) => {
            next.pause = pause + &next.pause;
            next.is_unanswered &= dropped.iter().all(|it| it.is_unanswered);
        }
        None => shorter.tail = pause + &shorter.tail,
    }
    shorter
}

impl<Fresh: Fn(&Settings) -> Result<System, Diagnostic>> Search<'_, Fresh> {
    /// Whether some attempt at `script` fails. It is false once the runs are used up.
    async fn fails(&mut self, script: &StimulusScript) -> Result<bool, Diagnostic> {
        for _ in 0..ATTEMPTS {
            if self.runs == MAX_RUNS || self.settings.cancel.is_cancelled() {
                break;
            }
            self.runs += 1;
            let system = (self.fresh)(self.settings)?;
            let outcome = repeat(self.specification, &system, self.settings, script.clone()).await;
            if outcome.verdict.is_fail() {
                self.failed = Some((outcome, self.files()));
                return Ok(true);
            }
            if outcome.verdict == Verdict::Error && outcome.steps == 0 {
                return Err(Diagnostic::new(outcome.reason));
            }
        }
        Ok(false)
    }

    /// The recording and the logs of the last run, which the next would overwrite.
    fn files(&self) -> Files {
        let entries = self.settings.folder.iter().flat_map(std::fs::read_dir).flatten().flatten();
        let is_ours = |path: &PathBuf| {
            path.ends_with(TRACE_FILE)
                || path.extension().is_some_and(|it| it == "log" || it == "stderr")
        };
        let read = |path: PathBuf| Some((path.clone(), std::fs::read(path).ok()?));
        entries.map(|entry| entry.path()).filter(is_ours).filter_map(read).collect()
    }
}
