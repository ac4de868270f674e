//! Links on the real clock.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tioco_adapters::{ARRIVAL_LIMIT, Arrival, Links, Stamp, What};

use super::link_names::LinkNames;
use super::wire::{Heard, Routing, Wire};
use crate::judge::Stimulus;
use crate::logic::Number;
use crate::trace::EventKind;

/// tokio's timer is good to a millisecond or two, so it hands over this long before a stimulus.
const TIMER_SLACK: Duration = Duration::from_micros(2500);
/// The thread's own sleep is accurate to about this. The last of the wait is spent spinning.
const SLEEP_SLACK: Duration = Duration::from_micros(150);

/// Converts between the real clock's instants and model time.
pub(super) struct Scale {
    start: Instant,
    unit: Duration,
    /// The largest power of ten, in model units, that is at most a microsecond. Timestamps are
    /// multiples of it, so they are plain decimals whatever the unit.
    grain: Number,
    tolerance: Number,
}

impl Scale {
    pub(super) fn new(start: Instant, unit: Duration, tolerance: Number) -> Self {
        let grain = Number::of_duration(Duration::from_micros(1), unit).power_of_ten_below();
        Self { start, unit, grain, tolerance }
    }

    fn exact(&self, instant: Instant) -> Number {
        let units = |duration| Number::of_duration(duration, self.unit);
        instant
            .checked_duration_since(self.start)
            .map_or_else(|| -&units(self.start - instant), units)
    }

    /// Bounds on the stamp's model time. The tolerance is there for ordinary jitter, so only a
    /// stamp wider than a quarter of it counts as a stall.
    pub(super) fn bounds(&self, stamp: Stamp) -> (Number, Number) {
        let earliest = (self.exact(stamp.earliest) / &self.grain).floor() * &self.grain;
        let latest = (self.exact(stamp.latest) / &self.grain).ceil() * &self.grain;
        let is_jitter = (&latest - &earliest) * &Number::from(4) <= self.tolerance;
        (if is_jitter { latest.clone() } else { earliest }, latest)
    }

    fn instant(&self, time: &Number) -> Instant {
        self.start + time.to_duration(self.unit)
    }
}

/// A wire to a system's links on the real clock. The links are read and stamped on another thread,
/// so a timestamp does not depend on how long the judge takes.
pub(super) struct RealWire<'a> {
    links: &'a mut Links,
    routing: Routing<'a>,
    names: LinkNames<'a>,
    scale: Scale,
    /// The most that the tester has been late, in sending or in reading.
    pub(super) lateness: Duration,
}

impl<'a> RealWire<'a> {
    pub(super) fn new(links: &'a mut Links, routing: Routing<'a>, scale: Scale) -> Self {
        let names = LinkNames::new(&routing.system.plan);
        Self { links, routing, names, scale, lateness: Duration::ZERO }
    }

    fn stamped(&mut self, stamp: Stamp, link: Arc<str>, relayed: bool, kind: EventKind) -> Heard {
        self.lateness = self.lateness.max(stamp.width());
        let (earliest, latest) = self.scale.bounds(stamp);
        Heard { earliest, latest, link: Some(link), relayed, kind, is_close: false }
    }

    /// The `arrivals` as events in model time.
    fn hear(&mut self, arrivals: Vec<Arrival>) -> Vec<Heard> {
        // Beyond this the system is held back, and its times would no longer be its own.
        let flood = (arrivals.len() >= ARRIVAL_LIMIT).then(|| {
            let reason = format!(
                "the system is {ARRIVAL_LIMIT} messages ahead of the judge, which is the limit"
            );
            Heard::error(self.now(), reason)
        });
        let hear = |Arrival { link, connection, stamp, what, process, is_fault, .. }| {
            let (received, relayed) = match what {
                What::FromSystem(received) => (received, false),
                What::ToSystem(received) => (received, true),
                What::Closed(reason) if is_fault => {
                    return Heard::error(self.scale.bounds(stamp).1, reason);
                }
                What::Closed(reason) => return Heard::close(self.scale.bounds(stamp).1, reason),
                other => return Heard::error(self.now(), format!("the link reported {other:?}")),
            };
            let (name, kind) = match process {
                Some(process) => (self.names.of_exit(process), self.routing.exit(received, link)),
                None => (
                    self.names.of(link, connection),
                    self.routing.incoming(received, link, relayed),
                ),
            };
            self.stamped(stamp, name, relayed, kind)
        };
        arrivals.into_iter().map(hear).chain(flood).collect()
    }

    /// Whatever arrives first, or nothing at `deadline` or a little later.
    async fn recv_until(&mut self, deadline: Instant) -> Vec<Arrival> {
        if Instant::now() >= deadline {
            return self.links.try_recv().arrivals;
        }
        tokio::time::timeout_at(deadline.into(), self.links.recv())
            .await
            .map_or_else(|_| Vec::new(), |batch| batch.arrivals)
    }

    /// As `recv_until`, but on time to some microseconds.
    async fn recv_until_exactly(&mut self, deadline: Instant) -> Vec<Arrival> {
        let arrivals = self.recv_until(deadline.checked_sub(TIMER_SLACK).unwrap_or(deadline)).await;
        if !arrivals.is_empty() {
            return arrivals;
        }
        // This thread is the run's own, and reads no link, so it may block.
        std::thread::sleep(deadline.saturating_duration_since(Instant::now() + SLEEP_SLACK));
        while Instant::now() < deadline {
            std::hint::spin_loop();
        }
        self.links.try_recv().arrivals
    }
}

impl Wire for RealWire<'_> {
    fn now(&self) -> Number {
        let now = Instant::now();
        self.scale.bounds(Stamp { earliest: now, latest: now }).1
    }

    async fn listen(&mut self, until: &Number) -> Vec<Heard> {
        let deadline = self.scale.instant(until);
        let mut arrivals = self.recv_until(deadline).await;
        // Our timer may have fired while the reader was held up. Only the reader can prove a
        // silence.
        while arrivals.is_empty() {
            let batch = self.links.sync().await;
            arrivals = batch.arrivals;
            if batch.quiet_until >= deadline {
                break;
            }
        }
        self.hear(arrivals)
    }

    async fn send(&mut self, stimulus: &Stimulus) -> Vec<Heard> {
        // Everything is encoded before the wait, so that nothing delays the write after it.
        let mut burst = Vec::new();
        for stimulus in [stimulus].into_iter().chain(&stimulus.followers) {
            let (link, message) = self.routing.outgoing(stimulus);
            match self.links.encode(link, &message) {
                Ok(outgoing) => burst.push((link, message, outgoing)),
                Err(error) => return vec![Heard::error(self.now(), error)],
            }
        }
        let planned = self.scale.instant(&stimulus.at);
        let expires =
            stimulus.expires.as_ref().map(|it| self.scale.instant(&(it + &self.scale.tolerance)));
        let arrivals = self.recv_until_exactly(planned).await;
        if !arrivals.is_empty() {
            return self.hear(arrivals);
        }
        if expires.is_some_and(|expires| Instant::now() > expires) {
            self.lateness = self.lateness.max(planned.elapsed());
            return Vec::new();
        }

        let (mut sent, mut failure) = (Vec::new(), None);
        for (link, message, outgoing) in burst {
            match self.links.send(link, &outgoing).await {
                Ok(stamp) => sent.push((
                    stamp,
                    self.names.of(link, self.links.last_connection(link)),
                    message,
                )),
                Err(error) => {
                    failure = Some(error);
                    break;
                }
            }
        }
        if let Some((first, ..)) = sent.first() {
            self.lateness = self.lateness.max(first.latest.saturating_duration_since(planned));
        }
        // What had arrived unnoticed came before a stimulus, and is judged before it.
        let mut arrivals = self.links.sync().await.arrivals;
        // If the system has just closed the connection, the stimulus is chosen again after that
        // news.
        let failure = failure.filter(|error| !error.is_closed() || arrivals.is_empty());
        let mut heard = Vec::new();
        for (stamp, name, message) in sent {
            let is_earlier = |it: &&Arrival| {
                it.stamp.latest < stamp.earliest && !matches!(it.what, What::Closed(_))
            };
            let later = arrivals.split_off(arrivals.iter().take_while(is_earlier).count());
            heard.extend(self.hear(std::mem::replace(&mut arrivals, later)));
            let kind = EventKind::Message { port: message.port, args: message.args };
            heard.push(self.stamped(stamp, name, false, kind));
        }
        heard.extend(self.hear(arrivals));
        heard.extend(failure.map(|error| Heard::error(self.now(), error)));
        heard
    }

    fn may_reorder(&self) -> bool {
        self.names.may_be_several()
    }

    async fn has_stalled_in_a_message(&mut self) -> bool {
        self.links.has_stalled_in_a_message().await
    }
}
