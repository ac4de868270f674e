//! In a few words, what was wrong with the event that failed a run.

use super::expectation::Expectation;
use super::occurrence::EventAction;
use crate::logic::{Interval, Number, Term};
use crate::model::{Direction, Ports};
use crate::testcase::Verdict;

const ROUNDED: &str = "; they differ only as floating-point rounding would, and a model's numbers are exact. \
    To allow an error: `newfresh( r ); guard abs( r - exact ) <= 1e-9;` and output `r`";

/// A diagnosis such as "Cash came 2 units too late". `None` where the windows do not show the fault
/// for certain. `slack` is how uncertain the delay is, and `blamed` lists the machines that are
/// overdue, if there are several.
pub(super) fn diagnose(
    verdict: Verdict,
    action: &EventAction,
    (delay, slack): (&Number, &Number),
    (expected, blamed): (&[Expectation], Option<&str>),
    ports: &Ports,
) -> Option<String> {
    match (verdict, action) {
        (Verdict::FailDuration, _) => overdue(expected, blamed),
        (Verdict::FailOutput, EventAction::Message { port, args, .. }) => {
            let port = &ports[*port].name;
            let own: Vec<_> = expected.iter().filter(|it| it.port == *port).collect();
            if own.is_empty() {
                return Some(format!("{port} is not allowed here"));
            }
            // A message with no values that is on an expected port can only have failed by its
            // time.
            let slack = if args.is_empty() { &Number::ZERO } else { slack };
            let how = mistimed(delay, &intervals(&own)?, slack)?;
            let hint = own.iter().any(|it| is_rounded(args, &it.args)).then_some(ROUNDED);
            Some(format!("{port} {how}{}", hint.unwrap_or_default()))
        }
        _ => None,
    }
}

/// Whether `observed` differs from the `expected` values, but by no more than a 32-bit float could.
fn is_rounded(observed: &[Term], expected: &[String]) -> bool {
    let error = |(observed, expected): (&Term, &String)| {
        let (observed, expected) = (observed.as_number()?, expected.parse::<Number>().ok()?);
        let are_whole = observed.is_integer() && expected.is_integer();
        let scale = expected.abs().max(Number::ratio(1, 1000)) / &Number::from(1_000_000);
        Some((observed - &expected).abs())
            .filter(Number::is_positive)
            .map(|it| !are_whole && it <= scale)
    };
    let errors: Vec<bool> = observed.iter().zip(expected).filter_map(error).collect();
    !errors.is_empty() && errors.iter().all(|is_small| *is_small)
}

/// The intervals of all the windows. `None` if there is no window, or one is not known.
fn intervals<'a>(expected: &[&'a Expectation]) -> Option<Vec<&'a Interval>> {
    let windows: Option<Vec<_>> = expected.iter().map(|it| it.window.as_ref()).collect();
    Some(windows?.into_iter().flat_map(|it| &it.0).collect::<Vec<_>>()).filter(|it| !it.is_empty())
}

/// When the last of `intervals` closes. `None` if one never does.
fn closing<'a>(intervals: &[&'a Interval]) -> Option<&'a Number> {
    intervals.iter().map(|it| it.high()).collect::<Option<Vec<_>>>()?.into_iter().max()
}

/// Names the outputs that were due, and their last deadline.
fn overdue(expected: &[Expectation], blamed: Option<&str>) -> Option<String> {
    let is_blamed = |it: &&Expectation| {
        blamed.is_none_or(|names| names.split(", ").any(|name| it.machine.as_deref() == Some(name)))
    };
    let outputs = expected.iter().filter(|it| it.direction == Direction::Output);
    let outputs: Vec<_> = outputs.filter(is_blamed).collect();
    let deadline = in_units(closing(&intervals(&outputs)?)?);
    let mut ports: Vec<&str> = outputs.iter().map(|it| it.port.as_str()).collect();
    ports.sort_unstable();
    ports.dedup();
    Some(format!("{} was due within {deadline}, and did not come", ports.join(" or ")))
}

/// Says whether a refused message had wrong values, came early or came late. `None` if it missed
/// its window by no more than `slack`, so that either its time or its values may be at fault.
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
