//! Runs a plan: several runs at a time, each until it has a verdict that stands.

use std::collections::{HashMap, HashSet, VecDeque};
use std::convert::Infallible;
use std::fs;
use std::path::{Path, PathBuf};

use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use tracing::Instrument;

use super::attempt::{Attempt, CASE_FILE, Finished, attempt_folder};
use super::folder::{RunFolder, cannot_hold, entries};
use super::plan::{Plan, PlannedRun};
use super::scenario::{Purpose, Test};
use super::store::CampaignStore;
use crate::executor::{Outcome, Settings, TRACE_FILE};
use crate::testcase::Verdict;
use crate::text::Diagnostic;

/// How to go through the runs of a shard. Runs start in the order of the plan, except that those
/// which share an endpoint wait for each other, while later ones may pass them.
pub(crate) struct Schedule {
    /// The most runs at a time.
    pub(crate) jobs: usize,
    /// Whether to start no more runs after a FAIL.
    pub(crate) fail_fast: bool,
    /// Interrupts the runs under way, and starts no more.
    pub(crate) cancel: CancellationToken,
}

/// News for whoever shows progress. A run is known by its position among those of the shard.
pub(crate) enum ScheduleEvent {
    Started(usize),
    /// A run has this result. An interrupted run has one too, although that is not stored.
    Ended(usize, Box<Finished>),
    /// The files that an interrupted run had left were moved to this folder.
    SetAside(PathBuf),
    /// Something could not be written.
    Trouble(Diagnostic),
}

struct Job {
    position: usize,
    run: PlannedRun,
    folder: String,
}

impl Job {
    fn is_walk(&self) -> bool {
        matches!(self.run.subject.purpose.test, Test::Walk(_))
    }

    fn is_shared(&self) -> bool {
        self.run.subject.purpose.setup.is_shared
    }
}

impl Schedule {
    /// Reports the runs that the store already has, and makes the others, calling `tell` with each
    /// event.
    pub(crate) async fn run(
        &self,
        plan: &Plan,
        store: &CampaignStore,
        mut tell: impl FnMut(ScheduleEvent),
    ) {
        let folders: HashMap<_, _> = store
            .manifest
            .runs
            .iter()
            .filter_map(|it| Some((&it.name, it.folder.clone()?)))
            .collect();
        let mut stored: HashMap<_, _> = store
            .results()
            .runs
            .into_iter()
            .filter_map(|it| Some((it.name, it.finished?)))
            .collect();
        let (mut waiting, mut failed) = (VecDeque::new(), false);
        for (position, run) in plan.own_runs().enumerate() {
            match stored.remove(&run.name) {
                Some(finished) => tell(ScheduleEvent::Ended(position, Box::new(finished))),
                None => {
                    let folder = folders.get(&run.name).cloned().unwrap_or_default();
                    waiting.push_back(Job { position, run: run.clone(), folder });
                }
            }
        }

        let (mut running, mut sharing) = (JoinSet::new(), HashSet::new());
        loop {
            let may_start = !(self.cancel.is_cancelled() || self.fail_fast && failed);
            while may_start
                && running.len() < self.jobs
                && let Some(next) =
                    waiting.iter().position(|it| sharing.is_empty() || !it.is_shared())
                && let Some(job) = waiting.remove(next)
            {
                tell(ScheduleEvent::Started(job.position));
                let (is_shared, span) =
                    (job.is_shared(), tracing::info_span!("run", name = job.run.name));
                let task = running
                    .spawn(job.execute(store.root.clone(), self.cancel.clone()).instrument(span));
                sharing.extend(is_shared.then(|| task.id()));
            }
            let (task, events) = match running.join_next_with_id().await {
                None => return,
                Some(Ok(ended)) => ended,
                Some(Err(error)) => {
                    let trouble = Diagnostic::new("a run stopped: this is a bug in tioco");
                    (error.id(), vec![ScheduleEvent::Trouble(trouble)])
                }
            };
            sharing.remove(&task);
            for event in events {
                failed |= matches!(&event, ScheduleEvent::Ended(_, it) if it.last.outcome.verdict.is_fail());
                tell(event);
            }
        }
    }
}

impl Job {
    async fn execute(self, root: PathBuf, cancel: CancellationToken) -> Vec<ScheduleEvent> {
        let mut events = Vec::new();
        let finished = match self.claim(&root) {
            Ok(mut folder) => {
                events.extend(folder.earlier.take().map(ScheduleEvent::SetAside));
                let (finished, stored) = self.persist(&folder, &cancel).await;
                events.extend(stored.err().map(ScheduleEvent::Trouble));
                finished
            }
            Err(error) => {
                Attempt::untimed(&root.join(&self.folder), self.is_walk(), Outcome::error(error))
                    .into()
            }
        };
        events.push(ScheduleEvent::Ended(self.position, Box::new(finished)));
        events
    }

    /// Claims the folder that the manifest promises. No other will do, since reports look only
    /// there.
    fn claim(&self, root: &Path) -> Result<RunFolder, Diagnostic> {
        let (folder, promised) = (RunFolder::claim(root, &self.folder)?, root.join(&self.folder));
        if folder.path == promised {
            return Ok(folder);
        }
        Err(Diagnostic::new("something else has taken this run's folder").in_file(&promised))
    }

    /// Makes attempts until one is not INCONCLUSIVE or the retries are used up, stores the result,
    /// and shrinks a failed walk. It returns the result, and whether it could be stored. A run that
    /// was interrupted with no PASS or FAIL is not stored, so that `--resume` makes it again.
    async fn persist(
        &self,
        folder: &RunFolder,
        cancel: &CancellationToken,
    ) -> (Finished, Result<(), Diagnostic>) {
        let retries = self.run.subject.purpose.retries as usize;
        let mut earlier = Vec::new();
        loop {
            let number = earlier.len() + 1;
            let settings = Settings {
                seed: self.run.seed_of(number),
                folder: Some(folder.path.clone()),
                cancel: cancel.clone(),
                ..self.run.subject.purpose.settings.clone()
            };
            let run = async {
                Ok::<_, Infallible>(
                    self.attempt(folder, &settings).await.unwrap_or_else(Outcome::error),
                )
            };
            let Ok(last) = Attempt::timed(&folder.path, self.is_walk(), run).await;
            let verdict = last.outcome.verdict;
            // The signal that stopped us may have stopped the system too, and so caused an ERROR.
            if cancel.is_cancelled() && verdict != Verdict::Pass && !verdict.is_fail() {
                return (Finished { last, earlier }, Ok(()));
            }
            if !verdict.is_inconclusive() || number > retries {
                let mut finished = Finished { last, earlier };
                // The verdict is stored before the search, which may be long and may be cut short.
                let mut stored = finished.write(&self.run.name);
                let Purpose { test, setup, .. } = &self.run.subject.purpose;
                if let Test::Walk(walk) = test
                    && walk.shrinks
                    && verdict.is_fail()
                    && let Ok(short) = walk.shrink(setup, &settings, folder).await
                {
                    finished.last.short = Some(short);
                    stored = finished.write(&self.run.name);
                }
                return (finished, stored);
            }
            match make_room(&folder.path, number) {
                Ok(folder) => earlier.push(Attempt { folder, ..last }),
                Err(error) => return (Finished { last, earlier }, Err(error)),
            }
        }
    }

    async fn attempt(
        &self,
        folder: &RunFolder,
        settings: &Settings,
    ) -> Result<Outcome, Diagnostic> {
        let purpose = &self.run.subject.purpose;
        match &purpose.test {
            Test::Case(_, text) => _ = folder.write(CASE_FILE, text)?,
            Test::Walk(walk) => walk.keep_model(folder)?,
        }
        purpose.run(self.run.subject.specification(), settings).await
    }
}

/// Moves the files of attempt `number` into a folder of their own.
fn make_room(run: &Path, number: usize) -> Result<PathBuf, Diagnostic> {
    let mut files = entries(run)?;
    files.retain(|path| !(1..number).any(|earlier| *path == attempt_folder(run, earlier)));
    let kept = attempt_folder(run, number);
    let move_all = || {
        fs::create_dir(&kept)?;
        for file in &files {
            fs::rename(file, kept.join(file.file_name().unwrap_or_default()))?;
        }
        fs::write(run.join(TRACE_FILE), "")
    };
    move_all().map_err(cannot_hold(run))?;
    Ok(kept)
}
