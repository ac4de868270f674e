//! A walk as one run: its limits, its restarts, and the search for a short failure after a FAIL.
//! `tioco walk` and the walks and goals of a campaign share all of this.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::attempt::{CASE_FILE, SHORT_FOLDER, Short};
use super::folder::RunFolder;
use super::scenario::setup::{Setup, restart_folder};
use crate::executor::{self, Outcome, Settings, Shrunk, Specification, TRACE_FILE};
use crate::judge::WalkLimits;
use crate::model::Model;
use crate::text::{Diagnostic, as_argument, command_line, composed, counted};

/// A walk or a goal, with all that it needs but the system and the settings.
///
/// Call [`Walk::keep_model`] for the run's folder, then [`Walk::run`], and after a FAIL
/// [`Walk::shrink`], which reads the recording in that folder.
pub(crate) struct Walk {
    pub(crate) model: Model,
    /// The model's text, with the values of its constants.
    pub(crate) text: String,
    pub(crate) limits: WalkLimits,
    /// The real time that it may take.
    pub(crate) duration: Option<Duration>,
    /// Whether a FAIL is followed by a search for a short one.
    pub(crate) shrinks: bool,
    pub(crate) invocation: Invocation,
}

/// The arguments with which a printed command reaches the same system as a walk did.
#[derive(Clone, Debug, Default)]
pub(crate) struct Invocation {
    /// The scenario or the model.
    pub(crate) file: PathBuf,
    pub(crate) is_scenario: bool,
    /// The options for the link and the clock, except TM and the seed.
    pub(crate) flags: Vec<String>,
    /// The options that give values to variables and constants.
    pub(crate) values: Vec<String>,
}

/// The names in a goal. A comma within parentheses, as in `P(1,2).idle`, is part of a name.
pub(crate) fn names_in(goal: &str) -> Vec<String> {
    let mut depth = 0usize;
    let separates = |it: char| {
        depth = (depth + usize::from(it == '(')).saturating_sub(usize::from(it == ')'));
        it == ',' && depth == 0
    };
    let names = goal.split(separates).map(str::trim).filter(|it| !it.is_empty());
    names.map(|name| composed(name).into()).collect()
}

impl Walk {
    /// Puts a copy of the model into `folder`.
    pub(crate) fn keep_model(&self, folder: &RunFolder) -> Result<(), Diagnostic> {
        folder
            .write(&format!("model.{}", crate::model::extension_for(&self.text)), &self.text)
            .map(drop)
    }

    /// Walks `specification`, which is that of the model, against a system from `setup`.
    pub(crate) async fn run(
        &self,
        specification: &Specification,
        setup: &Setup,
        settings: &Settings,
    ) -> Result<Outcome, Diagnostic> {
        let (system, limits) = (setup.restartable_system(settings)?, self.limits.clone());
        let outcome =
            executor::explore(specification, &system, settings, limits, self.duration).await;
        // Most systems write nothing into their folder, and only an empty one can be removed.
        for folder in (1..=outcome.restarts).filter_map(|it| restart_folder(settings, it)) {
            fs::remove_dir(folder).ok();
        }
        Ok(outcome)
    }

    /// Looks for a short way to fail as the walk in `folder` did. If there is none, the error says
    /// what stopped the search, unless it simply ran out.
    pub(crate) async fn shrink(
        &self,
        setup: &Setup,
        settings: &Settings,
        folder: &RunFolder,
    ) -> Result<Short, Option<Diagnostic>> {
        let short = folder.within(SHORT_FOLDER)?;
        let settings = Settings { folder: Some(short.path.clone()), ..settings.clone() };
        let walked = folder.path.join(TRACE_FILE);
        let found =
            match executor::shrink(&self.model, &walked, &settings, |it| setup.system(it)).await {
                Ok(Some(found)) => self.keep(found, &short, &settings).map_err(Some),
                _ if settings.cancel.is_cancelled() => {
                    Err(Some(Diagnostic::new("the search was interrupted")))
                }
                nothing => Err(nothing.err()),
            };
        if found.is_err() {
            fs::remove_dir_all(&short.path).ok();
        }
        found
    }

    /// Stores what the search has found in `folder`, and describes it for the user.
    fn keep(
        &self,
        found: Shrunk,
        folder: &RunFolder,
        settings: &Settings,
    ) -> Result<Short, Diagnostic> {
        let trace = folder.path.join(TRACE_FILE);
        Ok(match found {
            Shrunk::TestCase(found) => {
                let file = folder.write(CASE_FILE, &found.case.to_json())?;
                let purpose = &found.case.purpose;
                Short {
                    summary: format!(
                        "a test case of {} fails too: {}",
                        counted(purpose.len(), "step"),
                        purpose.join(" ")
                    ),
                    command: self.invocation.to_run(&file, &found.settings),
                    outcome: executor::replay(&(&found.case).into(), trace, &Settings::default())?,
                }
            }
            Shrunk::Run(run) => Short {
                summary: format!(
                    "a run of {} {} fails too, at step {}: {}",
                    run.stimuli,
                    if run.stimuli == 1 { "stimulus" } else { "stimuli" },
                    run.outcome.steps,
                    run.outcome.reason
                ),
                command: self.invocation.to_repeat(&trace, settings),
                outcome: run.outcome,
            },
        })
    }
}

impl Invocation {
    /// The options with the TM and the seed of `settings`.
    fn options(&self, settings: &Settings) -> Vec<String> {
        let time_out = settings.time_out.iter().flat_map(|it| ["--tm".into(), it.to_string()]);
        let seed = ["--seed".into(), settings.seed.to_string()];
        self.flags.iter().cloned().chain(time_out).chain(seed).collect()
    }

    /// The shell command that runs `case` against the walk's system.
    fn to_run(&self, case: &Path, settings: &Settings) -> String {
        let mut words = vec![as_argument(case)];
        // Without a scenario, what is set is a constant, and the test case holds its value.
        if self.is_scenario {
            words.splice(..0, [as_argument(&self.file), "--case".into()]);
            words.extend(self.values.clone());
        }
        words.extend(self.options(settings));
        command_line("run", &words)
    }

    /// The shell command that sends the stimuli of `trace` to the walk's system. Its results go
    /// beside that recording, which would otherwise be set aside with the walk's.
    fn to_repeat(&self, trace: &Path, settings: &Settings) -> String {
        let mut words = vec![as_argument(&self.file), "--stimuli".into(), as_argument(trace)];
        words.extend(self.values.iter().cloned().chain(self.options(settings)));
        words.extend(["--out".into(), as_argument(&trace.with_file_name("again"))]);
        command_line("walk", &words)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_goal_is_split_at_commas_outside_parentheses() {
        assert_eq!(names_in("a, P(1,2).idle,,b)"), ["a", "P(1,2).idle", "b)"]);
    }
}
