//! The open sessions of one thread, by their keys.

use std::collections::hash_map::Entry;
use std::mem::take;

use rustc_hash::{FxHashMap, FxHashSet};

use super::queue::LogEnd;
use super::results::Gauge;
use super::session::OpenSession;
use super::worker::Worker;
use crate::logic::Number;
use crate::logs::{Key, Record, RecordContent, RecordOrigin};

/// With this many sessions awake, those that have gone quiet are finished or put to sleep.
const TIDY_AT: usize = 512;
/// At least this many keys of sessions that have ended are remembered, where that matters.
const ENDED_REMEMBERED: usize = 4096;

/// The open sessions of one thread.
///
/// Call [`SessionTable::take`] and [`SessionTable::tidy_if_due`] for each record, and
/// [`SessionTable::close`] at the end of the log. Tidying keeps few judges in memory, however many
/// sessions are open.
#[derive(Default)]
pub(super) struct SessionTable<'a> {
    open: FxHashMap<Key, OpenSession<'a>>,
    /// The sessions that may have a judge, each with its last event when it was last looked at.
    awake: Vec<(Key, Option<RecordOrigin>)>,
    /// How many sessions must be awake for the next tidying.
    tidy_at: usize,
    /// The latest time so far.
    time: Option<Number>,
    /// Whether the sessions follow each other in the log, each with times of its own.
    is_by_session: bool,
    /// Whether lines have been lost, so that any session may have begun unseen.
    has_gap: bool,
    /// The keys of sessions that have ended, in two generations, the newer first. A later session
    /// with such a key surely did not begin before the log.
    ended: [FxHashSet<Key>; 2],
}

impl<'a> SessionTable<'a> {
    pub(super) fn len(&self) -> usize {
        self.open.len()
    }

    /// Gives `record` to its session. It opens one if the key is new, or if the old session of that
    /// key is over.
    pub(super) fn take(&mut self, record: Record, worker: &mut Worker<'a, impl Gauge>) {
        let Some(key) = &record.session else { return self.take_for_all(&record, worker) };
        self.note_time(&record.time, worker);
        if let Some(session) = self.open.get_mut(key) {
            let is_superseded = matches!(record.what, RecordContent::Begin { .. })
                || session.ends_before(&record, worker);
            if !is_superseded && !matches!(record.what, RecordContent::End) {
                // An event may wake it.
                let sleeper = (!session.is_awake() && !session.is_decided()).then(|| key.clone());
                session.take(record, worker);
                return self.awake.extend(sleeper.map(|key| (key, None)));
            }
            if let Some(session) = self.open.remove(key) {
                session.close(Some(key.clone()), (&record.time, record.origin), worker);
                self.note_ended(key, worker);
            }
        }
        let midway = match record.what {
            RecordContent::End => return,
            RecordContent::Begin { midway } => midway,
            _ => {
                self.has_gap
                    || (worker.setup.options.midway
                        && !self.ended.iter().any(|it| it.contains(key)))
            }
        };
        self.awake.push((key.clone(), None));
        let session = OpenSession::new((&record.time, record.origin), midway, worker);
        self.open.entry(key.clone()).insert_entry(session).get_mut().take(record, worker);
    }

    fn note_time(&mut self, time: &Number, worker: &Worker<'a, impl Gauge>) {
        match &self.time {
            Some(latest) if time < latest => {
                self.is_by_session = self.is_by_session || *latest > time + &worker.setup.reach;
            }
            _ => self.time = Some(time.clone()),
        }
    }

    fn note_ended(&mut self, key: &Key, worker: &Worker<'a, impl Gauge>) {
        if worker.setup.options.midway {
            if self.ended[0].len() >= ENDED_REMEMBERED {
                self.ended.swap(0, 1);
                self.ended[0].clear();
            }
            self.ended[0].insert(key.clone());
        }
    }

    /// Gives a record with no key, such as a gap, to every session that it concerns.
    fn take_for_all(&mut self, record: &Record, worker: &mut Worker<'a, impl Gauge>) {
        let for_key = |key: &Key| Record { session: Some(key.clone()), ..record.clone() };
        if matches!(record.what, RecordContent::Clock) {
            for (key, _) in &self.awake {
                self.open.get_mut(key).into_iter().for_each(|it| it.take(for_key(key), worker));
            }
            return self.tidy(&record.time, worker);
        }
        self.has_gap |= matches!(record.what, RecordContent::Gap);
        let is_event = matches!(record.what, RecordContent::Event(_));
        for (key, session) in &mut self.open {
            let was_awake = session.is_awake();
            if !is_event || *session.latest().0 <= record.time {
                session.take(for_key(key), worker);
            }
            self.awake.extend((session.is_awake() && !was_awake).then(|| (key.clone(), None)));
        }
    }

    /// Tidies up, if enough sessions have woken since the last time.
    pub(super) fn tidy_if_due(&mut self, worker: &mut Worker<'a, impl Gauge>) {
        if let Some(time) =
            self.time.clone().filter(|_| self.awake.len() >= self.tidy_at.max(TIDY_AT))
        {
            self.tidy(&time, worker);
        }
    }

    /// Looks at each session that has had no event since the last look, nor any close to `time`.
    fn tidy(&mut self, time: &Number, worker: &mut Worker<'a, impl Gauge>) {
        let quiet_before = time - &worker.setup.reach;
        // A key that was used again may be listed twice.
        let mut listed = FxHashSet::default();
        for (key, looked_at) in take(&mut self.awake) {
            let Entry::Occupied(mut entry) = self.open.entry(key.clone()) else { continue };
            let session = entry.get_mut();
            let (latest, last) = session.latest();
            let is_quiet =
                looked_at == Some(last) && (*latest < quiet_before || self.is_by_session);
            let now = if self.is_by_session { &latest.clone() } else { time };
            if is_quiet && session.tidy(&Some(key.clone()), now, worker) {
                entry.remove();
                self.note_ended(&key, worker);
            } else if session.is_awake() && listed.insert(key.clone()) {
                self.awake.push((key, Some(last)));
            }
        }
        // Those that stay awake may be busy, so the next look waits for a share of new ones.
        self.tidy_at = self.awake.len() + self.awake.len() / 2 + TIDY_AT / 2;
    }

    /// Ends all the sessions, in the order in which they began. `flush` is called after each.
    pub(super) fn close<G: Gauge>(
        self,
        ending: &LogEnd,
        worker: &mut Worker<'a, G>,
        mut flush: impl FnMut(&mut Worker<'a, G>),
    ) {
        let Self { mut open, time, .. } = self;
        let mut keys: Vec<(RecordOrigin, Key)> =
            open.iter().map(|(key, it)| (it.first, key.clone())).collect();
        keys.sort_unstable_by_key(|(first, _)| *first);
        for (key, session) in keys.into_iter().filter_map(|(_, key)| open.remove_entry(&key)) {
            match ending.last.as_ref().filter(|_| ending.is_whole) {
                Some((time, origin)) => session.close(Some(key), (time, *origin), worker),
                None => session.abandon(&Some(key), &time.clone().unwrap_or_default(), worker),
            }
            flush(worker);
        }
    }
}
