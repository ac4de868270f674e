//! Puts one blatant fault into a correct execution.
//!
//! A change is a fault only if no other execution explains it. So each is chosen from what holds
//! whatever the data, the hidden steps and the order of close events were.

use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::interpreter::{Event, Message};
use crate::network::{Network, PORTS, Template, Ticks, UNIT};
use crate::recording::{Behaviour, CLOSE};

/// How many events are left as they were, at least.
pub const SOUND_EVENTS: usize = 200;
/// After how many outputs a doubt ends.
const OUTPUTS_TO_END: usize = 3;
/// More than all the deadlines of a template together.
const FAR_TOO_LONG: Ticks = 40 * UNIT;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    /// An output carries a negative number, which no variable ever holds.
    Value,
    /// A machine gives an output that it has in none of the locations where it may be.
    Impossible,
    /// The whole system pauses while an output is due.
    Late,
    /// The whole system stops while an output is due.
    Never,
}

/// An execution with a fault.
pub struct Faulty {
    pub behaviour: Behaviour,
    /// Whether the fault comes within three outputs of an input that may have missed its window, for
    /// all that timestamps with jitter can show. The judge must then excuse it.
    pub is_in_doubt: bool,
}

impl Fault {
    pub const ALL: [Self; 4] = [Self::Value, Self::Impossible, Self::Late, Self::Never];

    /// The faulty behaviour, unless the execution has no place where this is surely a fault.
    pub fn placed(self, network: &Network, events: &[Event], seed: u64) -> Option<Faulty> {
        let mut rng = Pcg64::seed_from_u64(seed * Self::ALL.len() as u64 + self as u64);
        let first = rng.random_range(SOUND_EVENTS..events.len() - 1);
        let mut places = (first..events.len() - 1).chain(SOUND_EVENTS..first);
        places.find_map(|place| self.placed_at(network, events, place))
    }

    /// Spoils the event at `place`, or what follows it.
    fn placed_at(self, network: &Network, events: &[Event], place: usize) -> Option<Faulty> {
        let (event, next) = (events[place], events[place + 1]);
        let template = network.template_of(event.machine);
        let locations = || possible_locations(template, event.machine, &events[..=place]);
        let is_due = || locations().iter().all(|&it| owes_an_event(template, it));
        let is_in_doubt = is_in_doubt(events, place, self == Self::Value);
        let mut events = events.to_vec();
        let mut silent_until = None;
        match self {
            Self::Value if matches!(event.message, Message::Output(_)) => events[place].value = -7,
            Self::Impossible if next.time - event.time > 2 * (CLOSE + 1) => {
                let locations = locations();
                let mut outputs = (0..PORTS).map(Message::Output);
                let message = outputs.find(|&it| targets(template, &locations, it).is_empty())?;
                let time = event.time.midpoint(next.time);
                events.insert(place + 1, Event { time, message, value: 0, ..event });
            }
            Self::Late if is_due() && matches!(next.message, Message::Output(_)) => {
                events[place + 1..].iter_mut().for_each(|it| it.time += FAR_TOO_LONG);
            }
            Self::Never if is_due() => {
                events.truncate(place + 1);
                silent_until = Some(event.time + FAR_TOO_LONG);
            }
            _ => return None,
        }
        Some(Faulty { behaviour: Behaviour { events, silent_until }, is_in_doubt })
    }
}

/// Whether a borderline input comes less than three outputs before a fault that follows the event
/// at `place`, or `is_that_event`. An input that may have overtaken the faulty event counts too.
fn is_in_doubt(events: &[Event], place: usize, is_that_event: bool) -> bool {
    let is_output = |it: &&Event| matches!(it.message, Message::Output(_));
    let (before, after) = events.split_at(place + usize::from(!is_that_event));
    let mut outputs = 0;
    let recent = before.iter().rev().take_while(|it| {
        outputs += usize::from(is_output(it));
        outputs < OUTPUTS_TO_END
    });
    let close =
        after.iter().take_while(|it| is_that_event && it.time - events[place].time <= CLOSE);
    recent.chain(close).any(|it| !is_output(&it) && it.is_near_an_edge)
}

/// Every location where the machine may be after these events, and perhaps more: guards are not
/// read, and a run of close events may come in any order and any number of times.
fn possible_locations(template: &Template, machine: usize, events: &[Event]) -> BTreeSet<usize> {
    let own: Vec<&Event> = events.iter().filter(|it| it.machine == machine).collect();
    let mut locations = closure(template, BTreeSet::from([0]), &[]);
    for run in own.chunk_by(|a, b| b.time - a.time <= CLOSE) {
        let messages: Vec<Message> = run.iter().map(|it| it.message).collect();
        if run.len() > 1 {
            locations = closure(template, locations, &messages);
        }
        let reached = messages.iter().flat_map(|&last| targets(template, &locations, last));
        locations = closure(template, reached.collect(), &[]);
    }
    assert!(!locations.is_empty(), "the true location is among them");
    locations
}

/// Adds the locations to which hidden steps and these messages lead.
fn closure(template: &Template, mut found: BTreeSet<usize>, free: &[Message]) -> BTreeSet<usize> {
    for _ in &template.locations {
        let edges = found.iter().flat_map(|&it| &template.locations[it].edges);
        let taken = edges.filter(|it| it.action.message().is_none_or(|it| free.contains(&it)));
        found.extend(taken.map(|it| it.target).collect::<Vec<_>>());
    }
    found
}

fn targets(template: &Template, locations: &BTreeSet<usize>, message: Message) -> Vec<usize> {
    let edges = locations.iter().flat_map(|&it| &template.locations[it].edges);
    edges.filter(|it| it.action.message() == Some(message)).map(|it| it.target).collect()
}

/// Whether a machine in this location cannot stay unseen for long.
fn owes_an_event(template: &Template, location: usize) -> bool {
    let location = &template.locations[location];
    let mut hidden = location.edges.iter().filter(|it| it.action.message().is_none());
    location.has_deadline && hidden.all(|it| owes_an_event(template, it.target))
}
