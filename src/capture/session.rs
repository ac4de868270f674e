//! One run that a capture shows: all its connections, or with `--by connection` a single one.
//!
//! It knows when its time starts, and on which links an output could not have been seen.
//!
//! A live tester always listens, but a captured client may close its connection or stop reading.
//! The link is then *blind*: the absence of an output proves nothing about the system. Before each
//! event, a session names the outputs that no link could have shown, so that the judge does not
//! fail the system for those.

use std::collections::VecDeque;
use std::time::Duration;

use super::file::Nanos;
use super::links::CaptureLinks;
use super::order::Moment;
use super::piece::{ConnectionId, End};
use crate::logic::Number;
use crate::logs::{Key, Record, RecordContent};
use crate::model::{Direction, PortId};
use crate::trace::Event;

/// Why an output such as `on_exit` is never seen.
pub(super) const ON_NO_LINK: &str = "an output was possible that no capture shows";

/// The records that are ready, and what it takes to make one.
pub(super) struct Outbox {
    pub(super) records: VecDeque<Record>,
    /// The time of the first packet.
    pub(super) zero: Option<Nanos>,
    unit: Duration,
    /// Whether a session may begin in any state of the model.
    pub(super) is_midway: bool,
    /// Whether any session has begun.
    pub(super) has_begun: bool,
}

impl Outbox {
    pub(super) fn new(unit: Duration, is_midway: bool) -> Self {
        Self { records: VecDeque::new(), zero: None, unit, is_midway, has_begun: false }
    }

    pub(super) fn in_units(&self, nanos: Nanos) -> Number {
        Number::of_duration(Duration::from_nanos(nanos.max(0).unsigned_abs()), self.unit)
    }

    fn push(&mut self, session: &Option<Key>, at: Moment, what: RecordContent) {
        let time = self.in_units(at.time - self.zero.unwrap_or(0));
        self.records.push_back(Record {
            time,
            session: session.clone(),
            origin: at.origin(),
            what,
        });
    }
}

/// What a session knows of one link.
#[derive(Clone, Default)]
pub(super) struct LinkState {
    /// How many connections it has had, and how many of those are open.
    pub(super) count: usize,
    pub(super) open: usize,
    /// The connection on which it had its latest event.
    pub(super) speaker: Option<ConnectionId>,
    /// Since when the link has been blind: the capture shows nobody to whom the system could send.
    blind_since: Option<Moment>,
    /// Whether it has been blind at some time since the session's latest event.
    was_blind: bool,
}

impl LinkState {
    /// Notes that one of its connections, which may be the last, takes no outputs from `at` on.
    pub(super) fn go_blind(&mut self, at: Moment) {
        if self.open > 1 {
            self.was_blind = true;
        } else {
            self.blind_since.get_or_insert(at);
        }
    }

    /// Notes an output. A peer that has only stopped sending still takes those.
    pub(super) fn note_output(&mut self, at: Moment) {
        self.blind_since = self.blind_since.and(Some(at));
    }

    /// Notes that outputs can be seen again.
    pub(super) fn see(&mut self) {
        self.was_blind |= self.blind_since.take().is_some();
    }

    fn is_blind_before(&self, at: Moment) -> bool {
        self.was_blind || self.blind_since.is_some_and(|since| since.time < at.time)
    }
}

/// Writes the records of one session: one `Begin`, its events, and one `End`.
///
/// Call [`CapturedSession::note_ready`] as its links come up, [`CapturedSession::event`] with each
/// event, and last [`CapturedSession::end`] or [`CapturedSession::lose`]. It writes nothing after
/// either of those.
pub(super) struct CapturedSession {
    key: Option<Key>,
    /// The state of each link, by the link's index.
    pub(super) watches: Vec<LinkState>,
    /// When the latest link became ready, which is when time starts unless an event came before.
    start: Option<Moment>,
    pub(super) has_begun: bool,
    pub(super) is_over: bool,
    /// Whether it is over because one of its connections could not be followed.
    pub(super) is_lost: bool,
}

impl CapturedSession {
    pub(super) fn new(key: Option<Key>, links: &CaptureLinks) -> Self {
        // The model expects nothing on a link that it knows to be closed. On any other, a link
        // that the capture does not show may only have been left out of it.
        let watches = links.all.iter().map(|link| LinkState {
            blind_since: link.events.connect.is_empty().then(Moment::default),
            ..LinkState::default()
        });
        Self {
            key,
            watches: watches.collect(),
            start: None,
            has_begun: false,
            is_over: false,
            is_lost: false,
        }
    }

    /// Notes that `link` has a connection, whose `setup` is done.
    pub(super) fn note_ready(&mut self, link: usize, links: &CaptureLinks, at: Moment) {
        let watch = &mut self.watches[link];
        watch.see();
        // A system that opens its own connections can always send.
        watch.was_blind &= self.has_begun && links.all[link].system == End::Server;
        self.start = Some(at);
    }

    fn begin(&mut self, at: Moment, outbox: &mut Outbox) {
        if !std::mem::replace(&mut self.has_begun, true) {
            outbox.has_begun = true;
            let start = self.start.map_or(at, |it| it.min(at));
            outbox.push(&self.key, start, RecordContent::Begin { midway: outbox.is_midway });
        }
    }

    pub(super) fn event(
        &mut self,
        event: Event,
        at: Moment,
        links: &CaptureLinks,
        outbox: &mut Outbox,
    ) {
        if !self.is_over {
            self.begin(at, outbox);
            self.report_blindness(at, links, outbox);
            outbox.push(&self.key, at, RecordContent::Event(event));
        }
    }

    /// Ends it with no verdict on what follows.
    pub(super) fn lose(&mut self, reason: String, at: Moment, outbox: &mut Outbox) {
        if !std::mem::replace(&mut self.is_over, true) {
            self.is_lost = true;
            self.begin(at, outbox);
            outbox.push(&self.key, at, RecordContent::Lost(reason));
            outbox.push(&self.key, at, RecordContent::End);
        }
    }

    /// Ends it at `at`, or earlier if by then nobody was left to see an output.
    pub(super) fn end(&mut self, at: Moment, links: &CaptureLinks, outbox: &mut Outbox) {
        if std::mem::replace(&mut self.is_over, true) || self.start.is_none() {
            return;
        }
        let used = self.watches.iter().filter(|it| it.count > 0);
        let left: Option<Vec<Moment>> = used.map(|it| it.blind_since).collect();
        let at = left.and_then(|it| it.into_iter().max()).map_or(at, |it| it.min(at));
        self.begin(at, outbox);
        self.report_blindness(at, links, outbox);
        outbox.push(&self.key, at, RecordContent::End);
    }

    /// Says which outputs could not have been seen between the latest event and `at`.
    fn report_blindness(&mut self, at: Moment, links: &CaptureLinks, outbox: &mut Outbox) {
        let watched = links.all.iter().zip(&self.watches).filter(|(_, it)| !it.is_blind_before(at));
        let is_unseen = |port: &PortId| {
            links.ports[*port].direction != Direction::Input
                && !watched.clone().any(|(link, _)| link.outputs.contains(port))
        };
        let ports: Vec<PortId> = links.ports.indices().filter(is_unseen).collect();
        if !ports.is_empty() {
            let blind =
                links.all.iter().zip(&self.watches).filter(|(_, it)| it.is_blind_before(at));
            let names: Vec<String> = blind.map(|(link, _)| format!("`{}`", link.name)).collect();
            let why = match names.join(" or ") {
                names if names.is_empty() => ON_NO_LINK.to_owned(),
                names => format!(
                    "before packet {} an output was possible on link {names}, where the capture \
                     shows nobody to take it",
                    at.number
                ),
            };
            outbox.push(
                &self.key,
                at,
                RecordContent::Unwatched { ports: ports.into(), why: why.into() },
            );
        }
        self.watches.iter_mut().for_each(|watch| watch.was_blind = false);
    }
}
