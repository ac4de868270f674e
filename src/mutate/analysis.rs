//! Examines the mutants of a model, several at a time.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::{fs, thread};

use tokio::runtime::Runtime;
use tokio_util::sync::CancellationToken;
use tracing::debug;

use super::conformance::{Class, Oracle};
use super::finding::{DecidingRun, Fate, MutantResult};
use super::mutants::{self, Mutant};
use super::trial::Trial;
use crate::campaign::{run_seed, write_atomically};
use crate::executor::{Settings, Specification};
use crate::logic::STACK_BYTES;
use crate::model::Model;
use crate::solver::{Budget, Solver};
use crate::testcase::Verdict;
use crate::text::{Diagnostic, file_name};

/// The trace that shows a missed fault, in the folder of its mutant.
const WITNESS_FILE: &str = "witness.jsonl";

pub(crate) struct MutationOptions {
    pub(crate) jobs: usize,
    /// The seed of each run comes from this and the mutant's number, whichever other mutants are
    /// examined.
    pub(crate) seed: u64,
    /// Whether a mutant that is proved to conform goes untested.
    pub(crate) faults_only: bool,
    /// Where each mutant gets a folder for its recordings.
    pub(crate) out: Option<PathBuf>,
    pub(crate) cancel: CancellationToken,
}

/// A model, its mutants, and the trials that each of them gets.
///
/// Make it with [`MutationAnalysis::new`], and call [`MutationAnalysis::check_original`] first.
/// Then pick among [`MutationAnalysis::mutants`], and give those to [`MutationAnalysis::examine`].
pub(crate) struct MutationAnalysis {
    /// The model itself comes first, and then the model as read with each other set of constants
    /// that a trial has.
    originals: Vec<Original>,
    /// The trials, each with the position of its original.
    trials: Vec<(usize, Trial)>,
}

/// The unmutated model under one set of constants, with its mutants.
struct Original {
    model: Model,
    text: String,
    specification: Specification,
    oracle: Oracle,
    mutants: Vec<Mutant>,
}

impl Original {
    fn new(model: &Model, text: &str) -> Self {
        let specification = Specification::from(model);
        Self {
            oracle: Oracle::new(model, &specification),
            mutants: mutants::of(model, text),
            model: model.clone(),
            text: text.to_owned(),
            specification,
        }
    }

    /// This original with the same edit as `fault`. `None` if its constants leave no room for that.
    fn with(&self, fault: &Mutant) -> Option<Model> {
        let own = self.mutants.iter().find(|it| it.corresponds_to(fault))?;
        Some(own.applied_to(&self.model))
    }
}

/// What one thread needs to examine mutants, one after another.
struct Worker<'a> {
    analysis: &'a MutationAnalysis,
    options: &'a MutationOptions,
    runtime: Runtime,
}

impl MutationAnalysis {
    /// `text` is that of `model`, with the values of its constants.
    pub(crate) fn new(model: &Model, text: &str, trials: Vec<Trial>) -> Self {
        let mut originals = vec![Original::new(model, text)];
        let mut original_of = |trial: &Trial| {
            let Some((model, text)) = &trial.varied else { return 0 };
            originals.iter().position(|it| it.text == *text).unwrap_or_else(|| {
                originals.push(Original::new(model, text));
                originals.len() - 1
            })
        };
        let trials = trials.into_iter().map(|trial| (original_of(&trial), trial)).collect();
        Self { originals, trials }
    }

    pub(crate) fn mutants(&self) -> &[Mutant] {
        &self.originals[0].mutants
    }

    /// Requires that the tests accept the model itself. If they did not, they would catch every mutant.
    pub(crate) fn check_original(&self, options: &MutationOptions) -> Result<(), Diagnostic> {
        let models: Vec<_> = self.originals.iter().map(|it| Some(it.model.clone())).collect();
        let Some((_, DecidingRun { run, outcome })) =
            Worker::new(self, options)?.test(0, &models)?
        else {
            return Ok(());
        };
        Err(Diagnostic::new(format!("the model itself, with no fault, does not pass `{run}`"))
            .note(outcome))
    }

    /// Tells what becomes of each of `picked`, in their order. It stops early if it is cancelled.
    pub(crate) fn examine(
        &self,
        picked: &[&Mutant],
        options: &MutationOptions,
        mut tell: impl FnMut(MutantResult),
    ) -> Result<(), Diagnostic> {
        let (next, (sender, findings)) = (&AtomicUsize::new(0), mpsc::channel());
        thread::scope(|scope| {
            for _ in 0..options.jobs.min(picked.len()) {
                let sender = sender.clone();
                let work = move || {
                    let _budget = Budget::open(&options.cancel, None);
                    let worker = Worker::new(self, options);
                    loop {
                        let position = next.fetch_add(1, Ordering::Relaxed);
                        let Some(&mutant) = picked.get(position) else { return };
                        let fate =
                            worker.as_ref().map_err(Clone::clone).and_then(|it| it.fate_of(mutant));
                        // An interrupted test proves nothing, so its mutant gets no finding.
                        if options.cancel.is_cancelled() || sender.send((position, fate)).is_err() {
                            return;
                        }
                    }
                };
                let builder = thread::Builder::new().name("mutants".into()).stack_size(STACK_BYTES);
                builder.spawn_scoped(scope, work).map_err(cannot_start)?;
            }
            drop(sender);
            let (mut waiting, mut told) = (BTreeMap::new(), 0);
            for (position, fate) in findings {
                waiting.insert(
                    position,
                    MutantResult { mutant: picked[position].clone(), fate: fate? },
                );
                while let Some(finding) = waiting.remove(&told) {
                    tell(finding);
                    told += 1;
                }
            }
            waiting.into_values().for_each(tell);
            Ok(())
        })
    }
}

fn cannot_start(error: std::io::Error) -> Diagnostic {
    Diagnostic::new(format!("cannot start: {error}"))
}

impl<'a> Worker<'a> {
    fn new(
        analysis: &'a MutationAnalysis,
        options: &'a MutationOptions,
    ) -> Result<Self, Diagnostic> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        Ok(Self { analysis, options, runtime: runtime.map_err(cannot_start)? })
    }

    /// Tries to prove that `mutant` conforms, and runs the trials against it. Only if neither
    /// settles its fate is a witness searched for.
    fn fate_of(&self, mutant: &Mutant) -> Result<Fate, Diagnostic> {
        let originals = &self.analysis.originals;
        let models: Vec<Option<Model>> = originals.iter().map(|it| it.with(mutant)).collect();
        let prove = |(original, model): (&Original, &Option<Model>)| match model {
            Some(model) => Solver::shared(|solver| original.oracle.prove(model, solver)),
            None => Class::Conforms,
        };
        let classes: Vec<Class> = originals.iter().zip(&models).map(prove).collect();
        debug!("mutant {}: {classes:?}", mutant.number);
        let conforms = classes.iter().all(|it| *it != Class::Undecided);
        if conforms && self.options.faults_only {
            return Ok(Fate::Conforms);
        }
        let ending = self.test(mutant.number, &models)?;
        debug!("mutant {}: tested", mutant.number);
        Ok(match ending {
            Some((_, ending)) if !ending.outcome.verdict.is_fail() => Fate::Error(ending),
            Some((of, ending)) if classes[of] == Class::Conforms => Fate::WronglyFailed(ending),
            Some((_, ending)) => Fate::Caught(ending),
            None if conforms => Fate::Conforms,
            None => {
                let mut open = (0..originals.len()).filter(|it| classes[*it] == Class::Undecided);
                let refute = |at: usize| {
                    Solver::shared(|solver| {
                        originals[at].oracle.refute(models[at].as_ref()?, solver)
                    })
                };
                let Some(witness) = open.find_map(refute) else { return Ok(Fate::Undecided) };
                if let Some(folder) = self.folder(mutant.number, "")? {
                    write_atomically(&folder.join(WITNESS_FILE), &witness.trace())?;
                }
                Fate::Missed(witness)
            }
        })
    }

    /// Runs the trials against a mutant, which has one of `models` for each original. Gives the
    /// first FAIL, or else the first ERROR, with the position of its original.
    fn test(
        &self,
        number: usize,
        models: &[Option<Model>],
    ) -> Result<Option<(usize, DecidingRun)>, Diagnostic> {
        let Self { analysis, options, runtime } = self;
        let played: Vec<_> = models.iter().map(|it| it.as_ref().map(Specification::from)).collect();
        let mut error = None;
        for (of, trial) in &analysis.trials {
            let Some(mutant) = &played[*of] else { continue };
            for round in (1..=trial.repeat).take_while(|_| !options.cancel.is_cancelled()) {
                let run =
                    if round == 1 { trial.name.clone() } else { format!("{}#{round}", trial.name) };
                let settings = Settings {
                    // Each mutant has its own seeds, so that one lucky seed does not count many times.
                    seed: run_seed(options.seed, &run, number),
                    virtual_time: true,
                    folder: self.folder(number, &file_name(&run.replace(['#', '/'], "-")))?,
                    cancel: options.cancel.clone(),
                    ..trial.settings.clone()
                };
                let original = &analysis.originals[*of].specification;
                let outcome = Box::new(runtime.block_on(trial.run(original, mutant, &settings)));
                match outcome.verdict {
                    verdict if verdict.is_fail() => {
                        return Ok(Some((*of, DecidingRun { run, outcome })));
                    }
                    Verdict::Error => error = error.or(Some((*of, DecidingRun { run, outcome }))),
                    _ => {}
                }
            }
        }
        Ok(error)
    }

    /// Makes the folder `inner` within that of a mutant, if recordings are kept.
    fn folder(&self, number: usize, inner: &str) -> Result<Option<PathBuf>, Diagnostic> {
        let Some(out) = self.options.out.as_ref().filter(|_| number > 0) else { return Ok(None) };
        let folder = out.join(format!("mutant-{number}")).join(inner);
        fs::create_dir_all(&folder).map_err(|error| {
            Diagnostic::new(format!("cannot hold results: {error}")).in_file(out)
        })?;
        Ok(Some(folder))
    }
}
