//! Writes an execution as a trace, with the timestamps that a tester might have given it.

use std::collections::HashMap;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use serde_json::json;

use crate::interpreter::{Event, Message};
use crate::network::{Network, Ticks, UNIT};

/// How far a timestamp may be from the truth, unless it is exact.
pub const TOLERANCE: Ticks = 5;
/// Events further apart keep their order, though both the tester and the judge move each of them.
pub const CLOSE: Ticks = 4 * TOLERANCE;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stamps {
    Exact,
    /// Each is right, but the judge is not told so.
    Lucky,
    /// Each is off in either direction, so any two close events may change places.
    Jittered,
    /// Each machine has a link with some latency, which keeps the order of what it carries one way.
    Linked,
}

/// What a system did.
pub struct Behaviour {
    pub events: Vec<Event>,
    /// The time until which it was watched in vain after its last event.
    pub silent_until: Option<Ticks>,
}

/// A time in the model's units, as a fraction.
pub fn in_units(time: Ticks) -> String {
    format!("{time}/{UNIT}")
}

/// The trace, in JSON Lines. Some of the longer gaps between events are recorded as silences.
pub fn trace(network: &Network, behaviour: &Behaviour, stamps: Stamps, seed: u64) -> String {
    let mut rng = Pcg64::seed_from_u64(seed);
    let silence = |time| json!({ "time": in_units(time), "quiescence": true });
    let mut lines = Vec::new();
    let mut previous = 0;
    for Event { time, machine, message, value, .. } in stamped(&behaviour.events, stamps, &mut rng)
    {
        if time - previous > UNIT && rng.random_bool(0.1) {
            lines.push(silence(previous.midpoint(time)));
        }
        previous = time;
        let port = network.port_name(machine, message);
        let mut line = json!({ "time": in_units(time), "port": port });
        if message != Message::Interrupt {
            line["args"] = json!([value]);
        }
        if stamps == Stamps::Linked {
            line["link"] = json!(format!("m{machine}"));
        }
        lines.push(line);
    }
    lines.extend(behaviour.silent_until.map(silence));
    lines.iter().map(|it| format!("{it}\n")).collect()
}

/// The events with their timestamps in place of their true times, and in that order.
fn stamped(events: &[Event], stamps: Stamps, rng: &mut Pcg64) -> Vec<Event> {
    let mut events = events.to_vec();
    let mut last_stamps = HashMap::new();
    for event in &mut events {
        // One error in five is as large as the tolerance allows.
        let error = if rng.random_bool(0.2) { TOLERANCE } else { rng.random_range(0..TOLERANCE) };
        event.time = match stamps {
            Stamps::Exact | Stamps::Lucky => event.time,
            Stamps::Jittered => (event.time + if rng.random() { error } else { -error }).max(0),
            Stamps::Linked => {
                // The tester writes before the system reads, and reads after the system wrote.
                let is_written = matches!(event.message, Message::Input(_));
                let last = last_stamps.entry((event.machine, is_written)).or_insert(0);
                *last = (event.time + if is_written { -error } else { error }).max(*last);
                *last
            }
        };
    }
    events.sort_by_key(|it| it.time);
    events
}
