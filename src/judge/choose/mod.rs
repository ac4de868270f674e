//! Choosing events: a test case's stimuli, a walk's, and those of a model that is played.

mod explore;
mod pace;
mod player;
mod purpose;
mod room;
mod route;
mod stimulus;
mod suggest;

pub(crate) use explore::{Explore, Limits};
pub(crate) use pace::Pace;
pub(crate) use player::Player;
pub(crate) use purpose::FollowPurpose;
pub(crate) use stimulus::Stimulus;

use super::Judge;
use super::automaton::{Automaton, Edge};
use crate::logic::Number;
use crate::model::Direction;
use crate::solver::Undecided;

/// What the tester does next.
#[derive(Debug, PartialEq)]
pub(crate) enum Move {
    /// Unless an observation comes first.
    Send(Stimulus),
    /// Listen until this time, and then record a silence.
    Wait(Number),
    /// Only a stimulus could go on, and none is possible.
    Stuck,
    /// The run has done what it set out to do.
    Stop,
}

pub(crate) trait Strategy {
    /// The next move. No stimulus can be sent before `not_before`.
    fn next(&mut self, judge: &Judge<'_>, not_before: &Number) -> Result<Move, Undecided>;
}

impl Automaton {
    fn direction(&self, edge: &Edge) -> Option<Direction> {
        edge.port.map(|port| self.ports[port].direction)
    }

    /// The stimuli that advance from `place`: each with its position and its port.
    fn stimuli(&self, place: usize) -> impl Iterator<Item = (usize, &Edge, usize)> {
        let edges = self.places[place].edges.iter().enumerate();
        let stimuli = edges.filter(|(_, edge)| {
            edge.target.advances() && self.direction(edge) == Some(Direction::Input)
        });
        stimuli.filter_map(|(index, edge)| Some((index, edge, edge.port?)))
    }
}
