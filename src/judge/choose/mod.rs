//! Choosing events: a test case's stimuli, a walk's, and those of a model that is played.
//!
//! The driver asks a [`Strategy`] for each [`Decision`]. A strategy reads the judge's states and
//! never changes them, so a poor choice can waste a run but cannot fail a correct system. There are
//! three: `purpose` follows a test case, `repeat` sends the stimuli of an earlier run, and
//! `explore` walks a model. One decision of a walk goes through:
//!
//! 1. `aim`, which is `coverage` or `goal`, and picks a target.
//! 2. `search`, which finds a `route` to it, with the costs in `observed_behaviour`.
//! 3. `steering`, which makes a stimulus of the route's head, once `readiness` agrees. Where the
//!    system is to move instead, `in_flight` and `waiting` say whether and how long to listen.
//! 4. `deadlines`, which cuts a wait short if an input is due.
//! 5. `ending`, which waits for the last answers before the walk stops or restarts.
//!
//! All three get their values and times from `stimulus`, which has Z3 solve the guard. `lookahead`
//! gives it wishes, and `suggest` and `pace` give it variety from the seed. `player` uses the same
//! means to choose a system's moves.

mod aim;
mod coverage;
mod deadlines;
mod ending;
mod explore;
mod figure;
mod goal;
mod in_flight;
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
mod strategy;
mod suggest;
mod waiting;

pub(crate) use explore::{Explore, WalkLimits};
pub use figure::CoverageFigure;
pub(crate) use pace::Pace;
pub(crate) use player::Player;
pub(crate) use purpose::FollowPurpose;
pub(crate) use repeat::{Repeat, StimulusScript};
pub(crate) use stimulus::Stimulus;
pub(crate) use strategy::{Decision, Strategy};

use super::automaton::Automaton;
use super::place::{AutomatonEdge, Label, PlaceId};
use crate::model::Direction;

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
