//! What all the sessions of a log have in common, and what those of one thread share.

use std::cell::OnceCell;
use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::time::Duration;

use rustc_hash::FxHashSet;
use tokio_util::sync::CancellationToken;

use super::options::ReplayOptions;
use super::results::{Gauge, JudgedSession, ReplayNews};
use crate::executor::settings::Settings;
use crate::executor::specification::Specification;
use crate::judge::{Anywhere, Arithmetic, Judge, Lifetime, MAX_STARTS, Policy, Timing};
use crate::logic::Number;
use crate::logs::Source;
use crate::solver::{Budget, Solver};
use crate::testcase::Verdict;
use crate::text::Diagnostic;
use crate::trace::Event;

/// For how many sessions that fail, and how many others, a thread works out what was expected at
/// each of their last events.
const EXPLAINED: usize = 50;

/// How the sessions of one log are judged.
pub(super) struct ReplaySetup<'a> {
    pub(super) specification: Specification,
    pub(super) settings: &'a Settings,
    pub(super) options: &'a ReplayOptions,
    pub(super) files: &'a [PathBuf],
    /// `None` for a test case.
    pub(super) lifetime: Option<Lifetime>,
    pub(super) timing: Timing,
    pub(super) unit: Duration,
    policy: Policy,
    /// How much earlier than time zero the system may have started.
    stall: Number,
    pub(super) seed: Option<u64>,
    pub(super) is_recording: bool,
    /// Whether an event may have been earlier than its timestamp by more than the tolerance.
    pub(super) has_stalls: bool,
    /// How much later an event's timestamp may be than that of one which it truly came before.
    pub(super) reach: Number,
    /// Whether an event waits for the next, which may turn out to have come before it.
    pub(super) holds_events: bool,
}

impl<'a> ReplaySetup<'a> {
    /// A recording brings its own settings, which `settings` override.
    pub(super) fn new(
        specification: &Specification,
        (source, files): (&dyn Source, &'a [PathBuf]),
        settings: &'a Settings,
        options: &'a ReplayOptions,
    ) -> Result<Self, Diagnostic> {
        let header = source.header().cloned().unwrap_or_default();
        let specification = specification.with_uncontrollable(&header.uncontrollable)?;
        let policy = Policy { strict: header.strict || settings.strict, ..Policy::of(&header) };
        let time_out = settings.time_out.clone().or(header.time_out).filter(Number::is_positive);
        if time_out.is_none() && !specification.is_model() {
            return Err(Diagnostic::new(
                "the trace has no header that gives TM, so give the time-out with --tm",
            ));
        }
        let unit = header.unit.filter(|_| settings.unit.is_none()).unwrap_or(settings.unit());
        let tolerance =
            settings.tolerance.as_ref().map_or(header.tolerance, |it| it.in_units(unit));
        let lifetime = specification.model().map(Lifetime::of);
        if options.midway && !lifetime.as_ref().is_some_and(Lifetime::can_start_midway) {
            return Err(Diagnostic::new(format!(
                "--midway needs a model whose machines have at most {MAX_STARTS} combinations of states"
            )));
        }
        let is_recording = source.header().is_some();
        Ok(Self {
            holds_events: !is_recording && (files.len() > 1 || tolerance.is_positive()),
            reach: &tolerance * &Number::from(3),
            timing: Timing { time_out: time_out.filter(|_| !specification.is_model()), tolerance },
            specification,
            settings,
            options,
            files,
            lifetime,
            unit,
            policy,
            stall: header.stall,
            seed: header.seed,
            is_recording,
            has_stalls: source.has_stalls(),
        })
    }
}

/// What a thread has judged, in all. The threads' totals are added up at the end.
#[derive(Default)]
pub(super) struct Totals<G> {
    pub(super) events: usize,
    /// How many sessions got each verdict, in the order of [`Verdict::ALL`].
    pub(super) verdicts: [usize; Verdict::ALL.len()],
    pub(super) covered: FxHashSet<String>,
    pub(super) gauge: G,
}

impl<G: Gauge> Totals<G> {
    pub(super) fn and(mut self, other: Self) -> Self {
        self.events += other.events;
        self.verdicts.iter_mut().zip(other.verdicts).for_each(|(count, more)| *count += more);
        self.covered.extend(other.covered);
        self.gauge.merge(other.gauge);
        self
    }
}

/// What the sessions of one thread share: a solver, a budget, and the results.
///
/// Sessions get their judges from [`Worker::judge`], and hand in their results with
/// [`Worker::report`]. Those wait in `found` until the thread's loop takes them.
pub(super) struct Worker<'a, G> {
    pub(super) setup: &'a ReplaySetup<'a>,
    solver: &'a Solver,
    pub(super) budget: Budget,
    /// A token of its own, since asking one takes a lock.
    pub(super) cancel: CancellationToken,
    anywhere: OnceCell<Anywhere>,
    /// How many sessions have been explained: those that did not fail, and those that did.
    explained: [usize; 2],
    pub(super) totals: Totals<G>,
    pub(super) found: Vec<ReplayNews>,
}

impl<'a, G: Gauge> Worker<'a, G> {
    pub(super) fn new(setup: &'a ReplaySetup<'a>, solver: &'a Solver) -> Self {
        let cancel = setup.settings.cancel.child_token();
        Self {
            setup,
            solver,
            budget: Budget::open(&cancel, None),
            cancel,
            anywhere: OnceCell::new(),
            explained: [0; 2],
            totals: Totals::default(),
            found: Vec::new(),
        }
    }

    /// A new judge, in the specification's initial state.
    pub(super) fn judge(&self) -> Judge<'a> {
        let ReplaySetup { specification, timing, policy, stall, has_stalls, .. } = self.setup;
        let rules = (timing.clone(), *policy);
        let judge =
            Judge::new(&specification.automaton, self.solver, rules, Arithmetic::Own, stall);
        if *has_stalls { judge } else { judge.with_short_stalls() }
    }

    /// A judge for a system in any state, if the specification can have one.
    pub(super) fn judge_midway(&self) -> Option<Judge<'a>> {
        self.setup.lifetime.as_ref().filter(|it| it.can_start_midway())?;
        let mut judge = self.judge();
        judge.start_midway(self.anywhere.get_or_init(|| self.judge().anywhere()));
        Some(judge)
    }

    /// Counts an event of the log that is about to be judged.
    pub(super) fn count_event(&mut self) {
        const SHOWN_EVERY: usize = 64;
        self.totals.events += 1;
        if self.totals.events.is_multiple_of(SHOWN_EVERY) {
            self.setup.settings.events_judged.fetch_add(SHOWN_EVERY, Ordering::Relaxed);
        }
    }

    /// Each event is a step, with a budget of its own.
    pub(super) fn begin_step(&mut self, judge: &Judge<'_>, event: &Event) {
        self.budget.begin_step();
        self.totals.gauge.note(judge, event);
    }

    /// Whether one more session with this verdict may be explained in full.
    pub(super) fn may_explain(&mut self, verdict: Verdict) -> bool {
        let count = &mut self.explained[usize::from(verdict.is_fail())];
        *count += 1;
        *count <= EXPLAINED
    }

    /// Counts a session's verdict and coverage, and queues it to be handed over.
    pub(super) fn report(&mut self, session: JudgedSession) {
        let Totals { verdicts, covered, .. } = &mut self.totals;
        let position = Verdict::ALL.iter().position(|it| *it == session.outcome.verdict);
        verdicts[position.unwrap_or_default()] += 1;
        for name in &session.outcome.covered {
            if !covered.contains(name) {
                covered.insert(name.clone());
            }
        }
        self.found.push(ReplayNews::Session(Box::new(session)));
    }
}
