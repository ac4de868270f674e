//! Shows values by the names that the model gives to its ports' parameters.

use std::sync::LazyLock;

use regex::{Captures, Regex};
use serde_json::Value as Json;

use crate::judge::Expectation;
use crate::model::Ports;
use crate::trace::call;

/// Matches the judge's own name for a value, such as `value2`. It also matches a quoted string, so
/// that such a name within one is left as it is.
static PLACEHOLDER: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r#""(?:[^"\\]|\\.)*"|\bvalue([0-9]+)\b"#).expect("the pattern is valid")
});

/// The names of the parameters of `port`, if it has `count` of them and each has a name.
fn names<'a>(port: &str, count: usize, ports: &'a Ports) -> Option<Vec<&'a str>> {
    let names: Vec<_> =
        ports[ports.position(port)?].parameters.iter().map(|it| it.name.as_str()).collect();
    // A parameter with no name in the model is called `arg1` or the like, which says nothing.
    let is_named = |name: &&str| name.trim_end_matches(|it: char| it.is_ascii_digit()) != "arg";
    (names.len() == count && names.iter().all(is_named)).then_some(names)
}

/// `Publish(id: 7, size: 3)`, or `Publish(7, 3)` if the names would push a value out of `room`.
pub(super) fn label(port: &str, args: &[Json], ports: &Ports, room: usize) -> String {
    let named = names(port, args.len(), ports).map(|names| {
        let pairs: Vec<_> =
            names.iter().zip(args).map(|(name, arg)| format!("{name}: {arg}")).collect();
        call(port, &pairs)
    });
    named.filter(|label| label.chars().count() <= room).unwrap_or_else(|| call(port, args))
}

/// A copy of `expected`, in whose conditions each value has its parameter's name.
pub(super) fn in_expectations(expected: &[Expectation], ports: &Ports) -> Vec<Expectation> {
    let mut expected = expected.to_vec();
    for Expectation { port, args, delays, .. } in &mut expected {
        let Some(names) = names(port, args.len(), ports) else { continue };
        let name = |found: &Captures| {
            let index =
                found.get(1).and_then(|it| it.as_str().parse::<usize>().ok()?.checked_sub(1));
            index.and_then(|index| names.get(index).copied()).unwrap_or(&found[0]).to_owned()
        };
        for condition in args.iter_mut().chain(delays) {
            *condition = PLACEHOLDER.replace_all(condition, name).into_owned();
        }
    }
    expected
}
