//! In a few words, what was wrong with the event that failed a run.

use super::expectation::{Expectation, MAX_LISTED};
use super::occurrence::Action;
use crate::logic::{Interval, Number};
use crate::model::{Direction, Ports};
use crate::testcase::Verdict;

/// `None` where the windows do not show it beyond doubt. `slack` is how uncertain the delay is.
pub(super) fn diagnose(
    verdict: Verdict,
    action: &Action,
    (delay, slack): (&Number, &Number),
    expected: &[Expectation],
    ports: &Ports,
) -> Option<String> {
    match (verdict, action) {
        _ if expected.len() >= MAX_LISTED => None,
        (Verdict::FailDuration, _) => overdue(expected),
        (Verdict::FailOutput, Action::Message { port, .. }) => {
            let port = &ports[*port].name;
            let own: Vec<_> = expected.iter().filter(|it| it.port == *port).collect();
            if own.is_empty() {
                return Some(format!("{port} is not allowed here"));
            }
            Some(format!("{port} {}", mistimed(delay, &intervals(&own)?, slack)?))
        }
        _ => None,
    }
}

/// `None` if there is no window, or one is not known.
fn intervals<'a>(expected: &[&'a Expectation]) -> Option<Vec<&'a Interval>> {
    let windows: Option<Vec<_>> = expected.iter().map(|it| it.window.as_ref()).collect();
    Some(windows?.into_iter().flat_map(|it| &it.0).collect::<Vec<_>>()).filter(|it| !it.is_empty())
}

fn closing<'a>(intervals: &[&'a Interval]) -> Option<&'a Number> {
    intervals.iter().map(|it| it.high()).collect::<Option<Vec<_>>>()?.into_iter().max()
}

fn overdue(expected: &[Expectation]) -> Option<String> {
    let outputs: Vec<_> = expected.iter().filter(|it| it.direction == Direction::Output).collect();
    let deadline = in_units(closing(&intervals(&outputs)?)?);
    let mut ports: Vec<&str> = outputs.iter().map(|it| it.port.as_str()).collect();
    ports.sort_unstable();
    ports.dedup();
    Some(format!("{} was due within {deadline}, and did not come", ports.join(" or ")))
}

fn mistimed(delay: &Number, intervals: &[&Interval], slack: &Number) -> Option<String> {
    if intervals.iter().any(|it| it.contains(delay)) {
        return Some("came in time, but not with allowed values".to_owned());
    }
    let late = closing(intervals).map(|high| (delay - high, "late"));
    let early = intervals.iter().map(|it| it.low()).min().flatten().map(|it| (it - delay, "early"));
    let (by, how) = late.into_iter().chain(early).find(|(by, _)| by > slack)?;
    Some(format!("came {} too {how}", in_units(&by)))
}

fn in_units(time: &Number) -> String {
    let number = time.rounded();
    format!("{number} unit{}", if number.is_one() { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use std::ops::Bound::Included;

    use super::*;

    #[test]
    fn time_is_blamed_only_beyond_the_tolerance() {
        let window =
            |from: i64, to: i64| Interval { from: Included(from.into()), to: Included(to.into()) };
        let (first, second) = (window(2, 3), window(6, 7));
        for (delay, expected) in [
            ("0.5", Some("came 1.5 units too early")),
            ("1.9", None),
            ("3", Some("came in time, but not with allowed values")),
            ("4.5", None),
            ("7.2", None),
            ("7.25", Some("came 0.25 units too late")),
        ] {
            let found = mistimed(&delay.parse().unwrap(), &[&first, &second], &Number::ratio(1, 5));
            assert_eq!(found.as_deref(), expected, "{delay}");
        }
    }
}
