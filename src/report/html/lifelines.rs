//! Who takes part in a diagram, and between whom each message goes.

use super::line;
use crate::executor::{Review, Reviewed};
use crate::model::Direction;

pub(super) const TESTER: usize = 0;
pub(super) const SYSTEM: usize = 1;
const MAX_LIFELINES: usize = 6;

#[derive(Clone, PartialEq)]
pub(super) struct Lifeline {
    pub(super) name: String,
    pub(super) role: &'static str,
}

impl Lifeline {
    fn new(name: &str, role: &'static str) -> Self {
        Self { name: line(name, 14), role }
    }
}

/// The lifelines from left to right, and for each event the one at the system's other end.
pub(super) fn of(review: &Review) -> (Vec<Lifeline>, Vec<usize>) {
    let mut lifelines =
        vec![Lifeline::new("Tester", "tioco"), Lifeline::new("System", "under test")];
    let mut place = |mut lifeline: Lifeline| {
        if !lifelines.contains(&lifeline) && lifelines.len() + 1 >= MAX_LIFELINES {
            lifeline = Lifeline::new("Others", "third parties");
        }
        lifelines.iter().position(|it| *it == lifeline).unwrap_or_else(|| {
            lifelines.push(lifeline);
            lifelines.len() - 1
        })
    };
    let peers =
        review.events.iter().map(|it| peer(it, review).map_or(TESTER, &mut place)).collect();
    (lifelines, peers)
}

/// `None` for the tester. A recording does not say which links are taps, so this goes by their use.
fn peer(Reviewed { event, direction, .. }: &Reviewed, review: &Review) -> Option<Lifeline> {
    let on_link = || review.events.iter().filter(|it| it.event.link == event.link);
    let is_stimulus = |it: &Reviewed| it.direction == Some(Direction::Input);
    let may_be_tap = || {
        !review.header.uncontrollable.is_empty()
            && review.events.iter().any(is_stimulus)
            && !on_link().any(is_stimulus)
    };
    match (direction.as_ref()?, event.link.as_deref()) {
        (Direction::Input, _) => None,
        (_, Some(link)) if on_link().any(|it| it.event.relayed) => {
            Some(Lifeline::new(link, "third party"))
        }
        (Direction::Uncontrollable, _) => Some(Lifeline::new("Third party", "as reported")),
        (Direction::Output, link) => Some(Lifeline::new(link.filter(|_| may_be_tap())?, "link")),
    }
}
