//! A model played as the system, inside this process and in virtual time.
//!
//! It behaves as `tioco serve --virtual-time` does, with no process, pipe or JSON in between.

use super::wire::{Heard, Wire};
use crate::judge::{Automaton, JudgeError, Player, Stimulus};
use crate::logic::{Number, Value};
use crate::model::Ports;
use crate::solver::Solver;
use crate::trace::EventKind;

/// A wire to a [`Player`], which stands in for the system.
pub(super) struct PlayedWire<'a> {
    /// The tester's ports, which a test case numbers in its own way.
    ports: &'a Ports,
    /// The player, or the error with which it has broken down.
    player: Result<Player<'a>, JudgeError>,
    now: Number,
}

impl<'a> PlayedWire<'a> {
    /// A fresh system that behaves as `played` does, with the choices that `seed` makes.
    pub(super) fn new(
        played: &'a Automaton,
        ports: &'a Ports,
        solver: &'a Solver,
        seed: u64,
    ) -> Self {
        Self { ports, player: Player::new(played, solver, seed, true), now: Number::ZERO }
    }

    /// Lets the player act, unless it has broken down, now or earlier.
    fn with_player<T>(
        &mut self,
        act: impl FnOnce(&mut Player<'a>) -> Result<T, JudgeError>,
    ) -> Option<T> {
        let result = act(self.player.as_mut().ok()?);
        result.map_err(|trouble| self.player = Err(trouble)).ok()
    }

    /// Lets time pass up to the system's next message, or else up to `until`.
    fn advance(&mut self, until: &Number) -> Option<Heard> {
        let until = until.max(&self.now).clone();
        let sent = self.with_player(|player| {
            player.catch_up(&until)?;
            let due = player.due().filter(|due| **due <= until).cloned();
            let Some((due, message)) = due.zip(player.message()) else { return Ok(None) };
            player.take(&due, message.clone())?;
            Ok(Some(Heard::at(due, message)))
        });
        let heard = match &self.player {
            // To an observer, a system that is caught in a loop is merely silent.
            Ok(_) | Err(JudgeError::EndlessLoop(_)) => sent.flatten(),
            Err(trouble) => {
                Some(Heard::error(self.now(), format!("the model cannot be played: {trouble}")))
            }
        };
        self.now = heard.as_ref().map_or(until, |it| it.latest.clone());
        heard
    }
}

impl Wire for PlayedWire<'_> {
    fn now(&self) -> Number {
        self.now.clone()
    }

    async fn listen(&mut self, until: &Number) -> Vec<Heard> {
        self.advance(until).into_iter().collect()
    }

    async fn send(&mut self, stimulus: &Stimulus) -> Vec<Heard> {
        let mut heard = Vec::new();
        for next in [stimulus].into_iter().chain(&stimulus.followers) {
            // Whatever comes before a stimulus cancels it, and those behind it.
            if let Some(earlier) = self.advance(&stimulus.at) {
                heard.push(earlier);
                break;
            }
            let message = EventKind::Message {
                port: self.ports[next.port].name.clone(),
                args: next.args.iter().map(Value::to_json).collect(),
            };
            let now = self.now();
            self.with_player(|player| player.take(&now, message.clone()));
            heard.push(Heard::at(now, message));
        }
        heard
    }

    fn may_reorder(&self) -> bool {
        false
    }
}
