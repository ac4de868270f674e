//! The strategy that sends the stimuli of an earlier run again, as far as the model allows them.

use std::collections::VecDeque;

use rand::SeedableRng;

use super::deadlines::Duty;
use super::ending::LastAnswers;
use super::pace::Pace;
use super::readiness::{is_offered_by_all, is_welcome, resting};
use super::stimulus::{Choice, Stimulus};
use super::strategy::{Decision, Strategy};
use super::suggest::Random;
use super::waiting::Patience;
use crate::judge::Judge;
use crate::judge::automaton::Timing;
use crate::judge::place::Label;
use crate::judge::retrace::Retraced;
use crate::judge::state::State;
use crate::judge::variables::DELAY;
use crate::logic::{Number, Relation, Term};
use crate::model::{Direction, EdgeId, Network, PortId};
use crate::solver::Undecided;

/// How often the run waits for the system to be ready for a stimulus, before it leaves that one
/// out.
const MAX_WAITS: usize = 8;

/// Stimuli to send, and how long to listen after the last.
#[derive(Clone, Debug)]
pub(crate) struct StimulusScript {
    pub(crate) cues: Vec<Cue>,
    pub(crate) tail: Number,
    /// How many stimuli of its recording it lacks. A run that lacks some cannot pass.
    pub(crate) left_out: usize,
}

/// One stimulus of a script.
#[derive(Clone, Debug)]
pub(crate) struct Cue {
    /// The edge that took it. Its values are chosen anew if the old ones no longer lead there, as
    /// when the system has handed out another id.
    edge: EdgeId,
    port: PortId,
    args: Vec<Term>,
    /// The time since the stimulus before.
    pub(crate) pause: Number,
    /// Whether the system said nothing in that time.
    pub(crate) is_unanswered: bool,
}

impl StimulusScript {
    /// The stimuli of a retraced run, with the pauses between them.
    pub(crate) fn of(walked: &Retraced, network: &Network) -> Self {
        let (mut cues, mut pause, mut is_unanswered) = (Vec::new(), Number::ZERO, false);
        for step in &walked.steps {
            pause = pause + &step.delay;
            let input =
                Some(step.port).filter(|it| network.ports[*it].direction == Direction::Input);
            if let Some(port) = input {
                let (edge, args, pause) =
                    (step.transition, step.args.clone(), std::mem::take(&mut pause));
                cues.push(Cue { edge, port, args, pause, is_unanswered });
            }
            is_unanswered = input.is_some();
        }
        let left_out = walked.stimuli.saturating_sub(cues.len());
        Self { cues, tail: pause + &walked.delay, left_out }
    }
}

/// Follows a [`StimulusScript`]. Each cue is sent after its pause, with its old values if the model
/// still allows them. A cue that the system is not ready for is waited for, and at last left out,
/// after which the run may fail but not pass.
pub(crate) struct Repeat {
    cues: VecDeque<Cue>,
    tail: Number,
    left_out: usize,
    /// What is still awaited, once the tail is over.
    closing: Option<LastAnswers>,
    patience: Patience,
    random: Random,
    /// When the last stimulus was sent, and how many the judge had seen by then.
    sent: (Number, usize),
    /// The earliest time at which a stimulus can be sent.
    not_before: Number,
    /// How often the run has waited for the system to be ready for the first cue.
    waits: usize,
}

impl Repeat {
    pub(crate) fn new(script: StimulusScript, timing: Timing, exact_time: bool, seed: u64) -> Self {
        // The event that failed may come a little later this time.
        let tail = &script.tail * &Number::ratio(5, 4)
            + &(&timing.tolerance * &Number::from(8))
            + &Number::ONE;
        Self {
            cues: script.cues.into(),
            tail,
            left_out: script.left_out,
            closing: None,
            patience: Patience { timing, exact_time, longest_timer: None },
            random: Random::seed_from_u64(seed),
            sent: (Number::ZERO, 0),
            not_before: Number::ZERO,
            waits: 0,
        }
    }

    /// The cue as a stimulus at `due`, or as soon after it as the model allows, and whether it
    /// could be sent right behind another.
    fn stimulus<'s>(
        &mut self,
        judge: &Judge<'s>,
        states: &'s [State],
        cue: &Cue,
        due: &Number,
    ) -> Result<Option<(Stimulus, bool)>, Undecided> {
        let (stepper, automaton) = (&judge.stepper, judge.stepper.automaton);
        let on_port = |state: &'s State| {
            automaton
                .place(state.place)
                .edges_on(Label::Port(cue.port))
                .map(move |edge| (state, edge))
        };
        let mut ways: Vec<_> = states.iter().flat_map(on_port).collect();
        ways.sort_by_key(|(_, edge)| edge.covers.iter().all(|it| it.index() != cue.edge.index()));
        for (state, edge) in ways.into_iter().take(MAX_WAITS) {
            let not_before = judge.now().max(&self.not_before).clone();
            let choice = Choice::new(stepper, (state, edge), &not_before);
            let delay = Term::from(due.max(&not_before) - &state.last.stamp);
            let same = automaton.arguments[cue.port]
                .iter()
                .zip(&cue.args)
                .map(|(var, it)| var.term().equals(it));
            let wishes: Vec<Term> =
                same.chain([DELAY.term().compare(Relation::Ge, &delay)]).collect();
            let required = Term::and([choice.possible(), choice.sure(&stepper.timing.tolerance)]);
            let chosen = choice.solve(required, &wishes, Pace::AtOnce, &mut self.random)?;
            if let Some(stimulus) =
                chosen.map(|it| it.on(cue.port)).filter(|it| is_welcome(judge, edge, it))
            {
                return Ok(Some((stimulus, is_offered_by_all(judge, edge))));
            }
        }
        Ok(None)
    }

    /// The first cue, with those behind it that were in flight together with it.
    fn burst(
        &mut self,
        judge: &Judge<'_>,
        states: &[State],
    ) -> Result<Option<Stimulus>, Undecided> {
        let cues = self.cues.clone();
        let due = &self.sent.0 + &cues[0].pause;
        let Some((mut stimulus, _)) = self.stimulus(judge, states, &cues[0], &due)? else {
            return Ok(None);
        };
        let machine = |cue: &Cue| {
            let mut edges = states.iter().flat_map(|it| {
                judge.stepper.automaton.place(it.place).edges_on(Label::Port(cue.port))
            });
            edges.next().and_then(|edge| edge.machine)
        };
        for (position, cue) in cues.iter().enumerate().skip(1) {
            let is_close = cue.is_unanswered && cue.pause <= self.patience.timing.tolerance;
            let is_other = cues.iter().take(position).all(|it| machine(it) != machine(cue));
            match self.stimulus(judge, states, cue, &due)? {
                Some((follower, true)) if is_close && is_other => stimulus.followers.push(follower),
                _ => break,
            }
        }
        Ok(Some(stimulus))
    }

    /// Takes the cues that have been sent off the script. A stimulus that was chosen may have been
    /// cancelled, so only the judge knows which those are.
    fn note_sent(&mut self, judge: &Judge<'_>) {
        if judge.stimuli > self.sent.1 {
            self.cues.drain(..(judge.stimuli - self.sent.1).min(self.cues.len()));
            (self.sent, self.waits) = ((judge.now().clone(), judge.stimuli), 0);
        }
    }

    fn ending(&self) -> Decision {
        match self.left_out + self.cues.len() {
            0 => Decision::Stop,
            unsent => Decision::GiveUp(format!(
                "only {} of the recording's {} stimuli could be sent",
                self.sent.1,
                self.sent.1 + unsent
            )),
        }
    }
}

impl Strategy for Repeat {
    fn next(&mut self, judge: &Judge<'_>, not_before: &Number) -> Result<Decision, Undecided> {
        self.note_sent(judge);
        self.not_before = not_before.clone();
        // A model's environment may have to make hidden moves before it sends.
        let states = match judge.has_input_deadlines() {
            true => judge
                .stepper
                .automaton
                .rules
                .prospects(&judge.stepper, judge.present(), None)
                .states
                .into(),
            false => resting(judge),
        };
        let listening = |until: Number| match judge.duty(judge.now(), &until) {
            Duty::Listen(until) => Some(until),
            Duty::Send(_, end) => {
                let until = until.min(end - &judge.stepper.timing.just_beyond());
                (until > *judge.now()).then_some(until)
            }
            Duty::Impossible => None,
        };
        while let Some(cue) = self.cues.front() {
            // Invariants would cut a pause short, though an output may come and lift them.
            let due = Some(&self.sent.0 + &cue.pause)
                .filter(|it| judge.has_input_deadlines() && it > not_before);
            if let Some(until) = due.and_then(listening).filter(|it| it > not_before) {
                return Ok(Decision::Wait(until));
            }
            if let Some(stimulus) = self.burst(judge, &states)? {
                return Ok(Decision::Send(stimulus));
            }
            self.waits += 1;
            match self.patience.wait(judge, &states, &mut self.random).and_then(listening) {
                Some(until) if self.waits <= MAX_WAITS => return Ok(Decision::Wait(until)),
                _ => {
                    self.cues.pop_front();
                    (self.waits, self.left_out) = (0, self.left_out + 1);
                }
            }
        }
        let end = &self.sent.0 + &self.tail;
        let until = if *judge.now() < end {
            Some(end)
        } else {
            self.closing.get_or_insert_with(|| LastAnswers::new(Some(end))).pending_until(judge)
        };
        Ok(until.and_then(listening).map_or_else(|| self.ending(), Decision::Wait))
    }

    fn system_is_done(&mut self, judge: &Judge<'_>) -> Decision {
        self.note_sent(judge);
        self.ending()
    }
}
