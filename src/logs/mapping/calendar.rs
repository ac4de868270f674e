//! Timestamps as programs write them: in any format, in local time, and with no year or no date.

use std::sync::OnceLock;

use jiff::civil::{Date, DateTime, date};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use crate::text::shortened;
use crate::trace::{Times, When};

/// The formats that need not be given: those of syslog, of Apache's and nginx's access logs, of Go
/// and nginx's error log, of Redis, of `ctime`, and a time of day.
const USUAL: [&str; 6] = [
    "%b %e %H:%M:%S%.f",
    "%d/%b/%Y:%H:%M:%S%.f %z",
    "%Y/%m/%d %H:%M:%S%.f",
    "%d %b %Y %H:%M:%S%.f",
    "%a %b %e %H:%M:%S%.f %Y",
    "%H:%M:%S%.f",
];
const ISO: &str = r"[0-9]{4}-[0-9]{2}-[0-9]{2}[Tt ][0-9]{2}:[0-9]{2}:[0-9]{2}(?:[.,][0-9]+)?(?:[Zz]| UTC| ?[-+][0-9]{2}(?::?[0-9]{2})?)?";
const NUMBER: &str = r"[0-9]+(?:\.[0-9]+)?";
/// The first day of a log that has no dates. Neither its year nor those beside it are leap years.
const SOME_DAY: Date = date(2002, 1, 1);
/// A time that is this little before the last has stepped back, and has not gone round the clock.
const STEP_BACK: SignedDuration = SignedDuration::from_mins(10);
/// The longest gap over midnight that is taken for one, before an event and before any other line. A
/// longer one is as likely to be a step back within the day.
const LONGEST_NIGHT: SignedDuration = SignedDuration::from_hours(18);
const LONGEST_IDLE_NIGHT: SignedDuration = SignedDuration::from_hours(1);

#[derive(Debug, thiserror::Error)]
pub(crate) enum CalendarError {
    #[error("this format cannot be read back: {0}")]
    Format(jiff::Error),
    #[error("a format needs the hour, the minute and the second, as in \"%d.%m.%Y %H:%M:%S%.f\"")]
    NoSeconds,
    #[error(
        "`{0}` is no time zone: give a name such as \"Europe/Paris\", or an offset such as \"+02:00\""
    )]
    Zone(String),
    #[error("the time `{}` cannot be read: say how it is written, with `time_format` under [log]", shortened(.0, 40))]
    Unknown(String),
    #[error("the time `{}` does not fit the `time_format`: {}", shortened(.0, 40), .1)]
    Unfit(String, jiff::Error),
    #[error("the time `{}` has no year, which {} needs: give `year` under [log]", shortened(.0, 40), .1)]
    NoYear(String, &'static str),
    #[error("the time `{}` is not in the calendar", shortened(.0, 40))]
    Impossible(String),
    #[error("the time `{}` is before that of the line above, and has no date to say whether a day has passed", shortened(.0, 40))]
    WhichDay(String),
}

/// How the timestamps of a log are written, and what they leave out.
///
/// What is left out is inferred from the line before, so each file is read in order with a
/// [`Lately`] of its own. After `Dec 31 23:59:59`, the time `Jan 1 00:00:01` is in the next year.
#[derive(Debug, Default)]
pub(crate) struct Calendar {
    /// The formats that were given, as `strftime` takes them. With none, numbers, ISO dates and the
    /// usual formats are read.
    formats: Vec<String>,
    /// What the timestamps count, if they are numbers.
    pub(crate) times: Option<Times>,
    zone: Option<TimeZone>,
    /// The year of the first line that is read, for timestamps that have none.
    pub(crate) year: Option<i16>,
    /// The date of the first line of any file. Each file begins as near to it as it can, so that
    /// they agree on the year.
    first: OnceLock<DateTime>,
}

/// What the lines of one file have shown so far.
#[derive(Default)]
pub(super) struct Lately {
    local: Option<DateTime>,
    instant: Option<Timestamp>,
    /// What the timestamps leave out, so that it had to be made up: "a year" or "a date".
    pub(super) lacks: Option<&'static str>,
    /// Whether the first time was in the hour that autumn repeats.
    pub(super) starts_ambiguously: bool,
    /// Set while the time of a line that is no event is read. What looks like one there may not be.
    pub(super) is_no_event: bool,
}

impl Calendar {
    /// Takes a `strftime` format, or what numbers count, such as `epoch-ms`.
    pub(crate) fn add_format(&mut self, format: &str) -> Result<(), CalendarError> {
        if let Ok(times) = format.replace("%s", "epoch-s").parse() {
            self.times = Some(times);
            return Ok(());
        }
        let sample =
            date(2024, 11, 23).at(17, 48, 59, 125_000_000).to_zoned_datetime(TimeZone::UTC);
        let written = sample.and_then(|it| BrokenDownTime::from(&it).to_string(format));
        let read = written.and_then(|text| BrokenDownTime::parse(format, text));
        read.map_err(CalendarError::Format)?.second().ok_or(CalendarError::NoSeconds)?;
        self.formats.push(format.to_owned());
        Ok(())
    }

    /// Takes a zone's name, an offset from UTC, or a rule as POSIX's `TZ` has it.
    pub(crate) fn set_zone(&mut self, name: &str) -> Result<(), CalendarError> {
        let offset =
            ["%:::z", "%z"].iter().find_map(|it| BrokenDownTime::parse(it, name).ok()?.offset());
        // POSIX counts offsets the other way, so `UTC+2` is refused rather than misread.
        let rule = || TimeZone::posix(name).ok().filter(|_| name.contains(','));
        let zone = offset.map(TimeZone::fixed).or_else(|| TimeZone::get(name).ok()).or_else(rule);
        self.zone = Some(zone.ok_or_else(|| CalendarError::Zone(name.to_owned()))?);
        Ok(())
    }

    /// The regex that a timestamp matches.
    pub(crate) fn regex(&self) -> String {
        let mut forms: Vec<String> = self.formats.iter().map(|it| regex_of(it)).collect();
        if forms.is_empty() && self.times.is_none() {
            forms.extend([ISO.to_owned()].into_iter().chain(USUAL.map(regex_of)));
        }
        forms.extend(self.reads_numbers().then(|| NUMBER.to_owned()));
        forms.join("|")
    }

    fn reads_numbers(&self) -> bool {
        self.formats.is_empty() || self.times.is_some()
    }

    /// Reads one timestamp, and updates `lately` for the next.
    pub(super) fn read(&self, text: &str, lately: &mut Lately) -> Result<When, CalendarError> {
        let mut unfit = None;
        for format in &self.formats {
            match BrokenDownTime::parse(format, text) {
                Ok(parts) => return self.assemble(&parts, text, lately),
                Err(error) => _ = unfit.get_or_insert(error),
            }
        }
        match (unfit, self.reads_numbers().then(|| When::read_time(text).ok()).flatten()) {
            (_, Some(When::On(local, false))) => {
                self.locate(Offset::UTC.to_datetime(local), text, lately)
            }
            (_, Some(when)) => Ok(when),
            (Some(error), None) => Err(CalendarError::Unfit(text.to_owned(), error)),
            (None, None) => {
                match USUAL.iter().find_map(|it| BrokenDownTime::parse(it, text).ok()) {
                    Some(parts) => self.assemble(&parts, text, lately),
                    None => Err(CalendarError::Unknown(text.to_owned())),
                }
            }
        }
    }

    /// Completes the parsed `parts` of a timestamp. A missing year is the one that brings it
    /// nearest to the line before. A missing date is the first that takes the log back by no more
    /// than [`STEP_BACK`].
    fn assemble(
        &self,
        parts: &BrokenDownTime,
        text: &str,
        lately: &mut Lately,
    ) -> Result<When, CalendarError> {
        let impossible = || CalendarError::Impossible(text.to_owned());
        let time = parts.to_time().map_err(|_| impossible())?;
        let near = lately.local.or(self.first.get().copied());
        let local = match (parts.year(), parts.month().zip(parts.day())) {
            (Some(_), _) => Some(parts.to_date().map_err(|_| impossible())?.to_datetime(time)),
            (None, Some((2, 29))) if self.year.is_none() => {
                return Err(CalendarError::NoYear(text.to_owned(), "a leap day"));
            }
            (None, Some(_)) if self.year.is_none() && self.zone.is_some() => {
                return Err(CalendarError::NoYear(text.to_owned(), "a time zone"));
            }
            (None, Some((month, day))) => {
                lately.lacks = self.year.is_none().then_some("a year");
                let on = |year| Some(Date::new(year, month, day).ok()?.to_datetime(time));
                match near {
                    None => on(self.year.unwrap_or(SOME_DAY.year())),
                    Some(near) => nearest([-1, 0, 1].map(|it| on(near.year() + it)), near),
                }
            }
            (None, None) => {
                lately.lacks = Some("a date");
                let day = near.map_or(SOME_DAY, |it| it.date());
                let days = [day.yesterday().ok(), Some(day), day.tomorrow().ok()];
                let times = days.map(|day| Some(day?.to_datetime(time)));
                match (lately.local, near) {
                    (Some(last), _) => {
                        let mut times = times.into_iter().flatten();
                        let next = times.find(|it| last.duration_since(*it) <= STEP_BACK);
                        let longest =
                            if lately.is_no_event { LONGEST_IDLE_NIGHT } else { LONGEST_NIGHT };
                        if next.is_some_and(|it| {
                            it.date() > last.date() && it.duration_since(last) > longest
                        }) {
                            return Err(CalendarError::WhichDay(text.to_owned()));
                        }
                        next
                    }
                    (None, Some(first)) => nearest(times, first),
                    (None, None) => times[1],
                }
            }
        };
        let local = local.ok_or_else(impossible)?;
        self.first.get_or_init(|| local);
        lately.local = Some(local);
        match parts.offset() {
            Some(offset) => {
                Ok(When::On(offset.to_timestamp(local).map_err(|_| impossible())?, true))
            }
            None => self.locate(local, text, lately),
        }
    }

    /// The instant of a local time. In the hour that autumn repeats, it is the first one that does not
    /// take the log backwards.
    fn locate(
        &self,
        local: DateTime,
        text: &str,
        lately: &mut Lately,
    ) -> Result<When, CalendarError> {
        let impossible = |_| CalendarError::Impossible(text.to_owned());
        let Some(zone) = &self.zone else {
            return Ok(When::On(Offset::UTC.to_timestamp(local).map_err(impossible)?, false));
        };
        let both = zone.to_ambiguous_timestamp(local);
        let (earlier, later) =
            (both.compatible().map_err(impossible)?, both.later().map_err(impossible)?);
        let is_past = |last: Timestamp| {
            let has_changed = zone.to_offset(last) == zone.to_offset(later);
            last.duration_since(earlier)
                > if has_changed { SignedDuration::from_secs(1) } else { STEP_BACK }
        };
        let instant =
            if later > earlier && lately.instant.is_some_and(is_past) { later } else { earlier };
        lately.starts_ambiguously |= later > earlier && lately.instant.is_none();
        lately.instant = Some(instant);
        Ok(When::On(instant, true))
    }
}

fn nearest(candidates: [Option<DateTime>; 3], to: DateTime) -> Option<DateTime> {
    candidates.into_iter().flatten().min_by_key(|it| it.duration_since(to).abs())
}

/// A regex for what a `strftime` format writes.
fn regex_of(format: &str) -> String {
    let (mut regex, mut characters) = (String::new(), format.chars());
    while let Some(character) = characters.next() {
        if character != '%' {
            match character {
                ' ' => regex += " +",
                _ => regex += &regex::escape(character.encode_utf8(&mut [0; 4])),
            }
            continue;
        }
        let mut has_dot = false;
        let letter = characters.by_ref().find(|it| {
            has_dot |= *it == '.';
            it.is_ascii_alphabetic() || *it == '%'
        });
        regex += match letter.unwrap_or('%') {
            '%' => "%",
            'f' if has_dot => r"(?:\.[0-9]+)?",
            'f' | 'N' => "[0-9]+",
            'Y' | 'G' => "[0-9]{4}",
            'j' => "[0-9]{1,3}",
            'e' | 'k' | 'l' => " ?[0-9]{1,2}",
            'F' => "[0-9]{4}-[0-9]{1,2}-[0-9]{1,2}",
            'D' => "[0-9]{1,2}/[0-9]{1,2}/[0-9]{2}",
            'T' => "[0-9]{1,2}:[0-9]{2}:[0-9]{2}",
            'R' => "[0-9]{1,2}:[0-9]{2}",
            'a' | 'b' | 'h' => "[A-Za-z]{3}",
            'A' | 'B' | 'p' | 'P' => "[A-Za-z]+",
            'z' => "[-+][0-9]{2}(?::?[0-9]{2}){0,2}",
            'Q' => r"\S+",
            'n' | 't' => r"\s*",
            _ => "[0-9]{1,2}",
        };
    }
    regex
}
