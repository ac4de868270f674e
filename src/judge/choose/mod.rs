//! Choosing events: a test case's stimuli, a walk's, and those of a model that is played.

mod aim;
mod coverage;
mod deadlines;
mod ending;
mod explore;
mod goal;
mod lookahead;
mod observed_behaviour;
mod pace;
mod player;
mod purpose;
mod readiness;
mod repeat;
mod route;
mod search;
mod steering;
mod stimulus;
mod suggest;
mod waiting;

pub use coverage::CoverageFigure;
pub(crate) use explore::{Explore, WalkLimits};
pub(crate) use pace::Pace;
pub(crate) use player::Player;
pub(crate) use purpose::FollowPurpose;
pub(crate) use repeat::{Repeat, StimulusScript};
pub(crate) use stimulus::Stimulus;

use super::Judge;
use super::automaton::{Automaton, AutomatonEdge, Label, PlaceId};
use crate::logic::Number;
use crate::model::Direction;
use crate::solver::Undecided;

/// What the tester does next.
#[derive(Debug, PartialEq)]
pub(crate) enum Decision {
    /// Unless an observation comes first.
    Send(Stimulus),
    /// Listen until this time, and then record a silence.
    Wait(Number),
    /// Only a stimulus could go on, and none is possible.
    Stuck,
    /// The run has done what it set out to do.
    Stop,
    /// The run ends short of what it set out to do, for this reason.
    GiveUp(String),
    /// Stop the system, and go on with a fresh one.
    Restart,
}

/// Decides the tester's moves, from what the judge knows.
pub(crate) trait Strategy {
    /// The next move. No stimulus can be sent before `not_before`.
    fn next(&mut self, judge: &Judge<'_>, not_before: &Number) -> Result<Decision, Undecided>;

    /// What to do now that the system has come to its end and left: to stop, give up or restart.
    fn system_is_done(&mut self, _: &Judge<'_>) -> Decision {
        Decision::Stop
    }

    /// How much the run has covered by each criterion, if it keeps count.
    fn figures(&mut self, _: &Judge<'_>) -> Vec<CoverageFigure> {
        Vec::new()
    }
}

impl Automaton {
    /// Whether the edge is an event or a hidden move that is not the tester's to bring about.
    pub(super) fn is_spontaneous(&self, edge: &AutomatonEdge) -> bool {
        edge.label != Label::Silence && self.direction(edge) != Some(Direction::Input)
    }

    /// Whether the edge is an output or a hidden move, and so no third party's either.
    fn is_the_systems(&self, edge: &AutomatonEdge) -> bool {
        edge.label == Label::Hidden || self.direction(edge) == Some(Direction::Output)
    }

    /// The stimuli that advance from `place`, each with its position among the edges.
    fn stimuli(&self, place: PlaceId) -> impl Iterator<Item = (usize, &AutomatonEdge)> {
        let edges = self.place(place).edges.iter().enumerate();
        edges.filter(|(_, edge)| edge.advances() && self.direction(edge) == Some(Direction::Input))
    }
}
