//! Compares the verdicts on histories of a register with a search for a linearisation.
//!
//! A history is linearisable if each operation can be given an instant between its call and its
//! reply, such that the replies are those of a register that runs them one at a time.

use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use serde_json::json;
use tioco::{Model, Settings, Specification, Verdict};

use crate::common::Scratch;

const CLIENTS: [&str; 3] = ["a", "b", "c"];
const VALUES: i64 = 3;
const EVENTS: usize = 30;

const MODEL: &str = "
timed system Register {
  var int held = 0;
  model statemachine Client {
    port input Read;
    port input Write( int value );
    port input Swap( int old, int value );
    port output Reply( int result );
    var int old = 0, value = 0, result = 0;
    state< start > idle {
      transition read --> reading { input Read; }
      transition write --> writing { input Write( value ); }
      transition swap --> swapping { input Swap( old, value ); }
    }
    state reading { transition load --> done { result := held; } }
    state writing { transition store --> done { held := value; result := 0; } }
    state swapping {
      transition hit --> done { guard held == old; held := value; result := 1; }
      transition miss --> done { guard held != old; result := 0; }
    }
    state done { transition reply --> idle { output Reply( result ); } }
  }
  instance statemachine< Client > a;
  instance statemachine< Client > b;
  instance statemachine< Client > c;
}";

#[test]
fn verdicts_agree_with_a_search_for_a_linearisation() {
    check_histories(0..60);
}

#[test]
#[ignore = "a large sample, for a release build"]
fn many_verdicts_agree_with_a_search_for_a_linearisation() {
    check_histories(1000..4000);
}

fn check_histories(seeds: Range<u64>) {
    let specification = Specification::from(&Model::from_xlia(MODEL).unwrap());
    let scratch = Scratch::new();
    let (mut passed, mut failed, mut harmless) = (0, 0, 0);
    for seed in seeds {
        let mut rng = Pcg64::seed_from_u64(seed);
        let mut history = correct_history(&mut rng);
        assert!(is_linearisable(&history), "seed {seed}");
        let is_corrupted = seed % 3 != 0;
        if is_corrupted {
            corrupt(&mut history, &mut rng);
        }
        let expected = match (1..=EVENTS).find(|&it| !is_linearisable(&history[..it])) {
            Some(step) => (Verdict::FailOutput, step),
            None => (Verdict::Pass, EVENTS),
        };
        // The order of the events is certain in each case: they are a unit apart, or exact.
        for (delay, tolerance) in [(1, "0"), (0, "0"), (1, "0.1")] {
            let trace = trace(&history, delay);
            scratch.write("history.jsonl", &trace);
            let mut settings = Settings::default();
            settings.tolerance = Some(tolerance.parse().unwrap());
            let outcome =
                tioco::replay(&specification, scratch.path("history.jsonl"), &settings).unwrap();
            let found = (outcome.verdict(), outcome.steps());
            assert_eq!(found, expected, "seed {seed}, tolerance {tolerance}: {outcome}\n{trace}");
        }
        match expected.0 {
            Verdict::Pass if is_corrupted => harmless += 1,
            Verdict::Pass => passed += 1,
            _ => failed += 1,
        }
    }
    println!("{passed} correct, {harmless} corrupted but linearisable, {failed} not linearisable");
    assert!(passed > 0 && harmless > 0 && failed > 0);
}

#[derive(Clone, Copy)]
enum Operation {
    Read,
    Write(i64),
    Swap { old: i64, new: i64 },
}

impl Operation {
    /// What the register holds afterwards, and the reply.
    fn applied_to(self, held: i64) -> (i64, i64) {
        match self {
            Self::Read => (held, held),
            Self::Write(new) => (new, 0),
            Self::Swap { old, new } if old == held => (new, 1),
            Self::Swap { .. } => (held, 0),
        }
    }
}

#[derive(Clone, Copy)]
enum Event {
    Call { client: usize, operation: Operation },
    Reply { client: usize, result: i64 },
}

/// What three clients see of a correct register. Some operations may be in flight at the end.
fn correct_history(rng: &mut Pcg64) -> Vec<Event> {
    let mut history = Vec::new();
    let mut held = 0;
    let (mut called, mut results) = ([None::<Operation>; 3], [None; 3]);
    while history.len() < EVENTS {
        let client = rng.random_range(0..CLIENTS.len());
        if let Some(result) = results[client].take() {
            history.push(Event::Reply { client, result });
        } else if let Some(operation) = called[client].take() {
            let (next, result) = operation.applied_to(held);
            (held, results[client]) = (next, Some(result));
        } else {
            let (old, new) = (rng.random_range(0..VALUES), rng.random_range(0..VALUES));
            let operations = [Operation::Read, Operation::Write(new), Operation::Swap { old, new }];
            let operation = operations[rng.random_range(0..operations.len())];
            called[client] = Some(operation);
            history.push(Event::Call { client, operation });
        }
    }
    history
}

/// Changes one value, in a call or in a reply. The history may still be linearisable.
fn corrupt(history: &mut [Event], rng: &mut Pcg64) {
    loop {
        match &mut history[rng.random_range(0..history.len())] {
            Event::Call { operation: Operation::Read, .. } => continue,
            Event::Call {
                operation: Operation::Write(new) | Operation::Swap { new, .. }, ..
            } => {
                *new = (*new + rng.random_range(1..VALUES)) % VALUES;
            }
            Event::Reply { result, .. } => *result = i64::from(*result == 0),
        }
        return;
    }
}

/// An operation, with the positions of its call and its reply in the history.
#[derive(Clone, Copy)]
struct Span {
    operation: Operation,
    called: usize,
    /// The position and the result, unless the operation is still in flight.
    reply: Option<(usize, i64)>,
}

fn is_linearisable(history: &[Event]) -> bool {
    let mut spans = Vec::new();
    let mut in_flight = [0; 3];
    for (position, &event) in history.iter().enumerate() {
        match event {
            Event::Call { client, operation } => {
                in_flight[client] = spans.len();
                spans.push(Span { operation, called: position, reply: None });
            }
            Event::Reply { client, result } => {
                spans[in_flight[client]].reply = Some((position, result));
            }
        }
    }
    can_be_ordered(&spans, 0)
}

/// Tries as the first operation each that was called before any was answered. One that was never
/// answered need not have taken effect.
fn can_be_ordered(spans: &[Span], held: i64) -> bool {
    let Some((first_reply, _)) = spans.iter().filter_map(|it| it.reply).min() else {
        return true;
    };
    spans.iter().enumerate().filter(|(_, it)| it.called < first_reply).any(|(index, first)| {
        let (held, result) = first.operation.applied_to(held);
        first.reply.is_none_or(|(_, replied)| replied == result)
            && can_be_ordered(&[&spans[..index], &spans[index + 1..]].concat(), held)
    })
}

fn trace(history: &[Event], delay: u32) -> String {
    let lines = history.iter().map(|&event| {
        let (client, port, values) = match event {
            Event::Call { client, operation } => match operation {
                Operation::Read => (client, "Read", vec![]),
                Operation::Write(new) => (client, "Write", vec![new]),
                Operation::Swap { old, new } => (client, "Swap", vec![old, new]),
            },
            Event::Reply { client, result } => (client, "Reply", vec![result]),
        };
        let port = format!("{}.{port}", CLIENTS[client]);
        format!("{}\n", json!({ "delay": delay, "port": port, "args": values }))
    });
    lines.collect()
}
