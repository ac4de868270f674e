//! Drives the stages, from the bytes of files to records.

use std::io::Read;
use std::path::PathBuf;
use std::time::Duration;

use etherparse::IpNumber;

use super::endpoints::{Endpoints, ServerAddress};
use super::file::{Nanos, Packet, SECOND};
use super::flows::Flows;
use super::fragments::Fragments;
use super::interpreter::Interpreter;
use super::layers::{IpPayload, UnknownLinkType, ip_payload};
use super::links::CaptureLinks;
use super::order::Packets;
use super::piece::Loss;
use super::session::Outbox;
use crate::logic::Number;
use crate::logs::{ReadingTally, Record, Source};
use crate::text::{Diagnostic, counted};

/// How long a gap, or a packet in fragments, may wait for what it lacks.
const PATIENCE: Nanos = 5 * SECOND;
/// How long pieces are held back: [`PATIENCE`] for a gap to show itself, and as long again for it
/// to be filled.
const HOLD: Nanos = 2 * PATIENCE;
/// How many bytes are held back. Beyond that, gaps get less time.
const MAX_HELD: usize = 64 << 20;

/// What the command line says of a capture.
#[derive(Clone, Debug)]
pub(crate) struct CaptureOptions {
    /// The length of a model unit.
    pub(crate) unit: Duration,
    pub(crate) by_connection: bool,
    pub(crate) midway: bool,
    pub(crate) servers: Vec<ServerAddress>,
}

/// The files of one capture, read by a scenario's links.
///
/// The records lag the packets by [`HOLD`] of the capture's own time. So by the time that a piece
/// is interpreted, it is usually known whether bytes before it are missing.
pub(crate) struct Capture {
    packets: Packets,
    fragments: Fragments,
    flows: Flows,
    interpreter: Interpreter,
    stage: Stage,
    /// How many packets there have been, and how many of those belong to connections of the links.
    count: usize,
    judged: usize,
    unknown_link_type: Option<UnknownLinkType>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Reading,
    /// The files have ended, and the backlog is being given out.
    Draining,
    Done,
}

impl Capture {
    pub(crate) fn new(
        inputs: Vec<(PathBuf, Box<dyn Read + Send>)>,
        links: CaptureLinks,
        CaptureOptions { unit, by_connection, midway, servers }: CaptureOptions,
    ) -> Result<Self, Diagnostic> {
        Ok(Self {
            flows: Flows::new(Endpoints::new(links.endpoints(&servers)?)),
            packets: Packets::open(inputs)?,
            fragments: Fragments::default(),
            interpreter: Interpreter::new(links, Outbox::new(unit, midway), by_connection),
            stage: Stage::Reading,
            count: 0,
            judged: 0,
            unknown_link_type: None,
        })
    }

    /// Does one step, which may make some records: it interprets a piece that has been held long
    /// enough, or else reads a packet.
    fn advance(&mut self) -> Result<(), Diagnostic> {
        let (now, backlog) = (self.packets.now, &self.flows.backlog);
        let is_due = |time: Nanos| {
            self.stage == Stage::Draining || time + HOLD <= now.time || backlog.bytes > MAX_HELD
        };
        if let Some(first) = backlog.first().filter(|it| is_due(it.time)) {
            self.give_up_what_is_missing(first.time);
            if let Some((connection, at, piece)) = self.flows.backlog.pop() {
                if self.packets.cut_at.is_some_and(|cut| at.time > cut) {
                    self.interpreter.note_missing_connections(at);
                }
                self.interpreter.take(connection, at, &piece, &self.flows.backlog);
            }
        } else if self.stage == Stage::Draining {
            self.stage = Stage::Done;
            self.interpreter.finish(now);
            return self.require_events();
        } else if let Some(packet) = self.packets.next()? {
            self.count += 1;
            self.interpreter.outbox.zero.get_or_insert(packet.time);
            self.give_up_what_is_missing(packet.time - PATIENCE);
            self.receive(&packet).map_err(|error| self.packets.about(error))?;
        } else {
            self.stage = Stage::Draining;
            self.give_up_what_is_missing(now.time);
            self.flows.finish_all(now, (!self.packets.cuts.is_empty()).then_some(Loss::FileCut));
        }
        Ok(())
    }

    fn receive(&mut self, packet: &Packet) -> Result<(), Diagnostic> {
        let ip = ip_payload(packet).unwrap_or_else(|unknown| {
            self.unknown_link_type = Some(unknown);
            None
        });
        match ip.as_ref().map(|ip| (ip, ip.fragment)) {
            Some((ip, Some(fragment))) => {
                match self.fragments.add(ip, fragment, self.packets.now) {
                    Some(whole) => self.receive_whole(&whole.payload(), whole.count),
                    None => Ok(()),
                }
            }
            Some((ip, None)) => self.receive_whole(ip, 1),
            None => Ok(()),
        }
    }

    /// Takes a whole IP payload, which came in this many `packets`.
    fn receive_whole(&mut self, ip: &IpPayload, packets: usize) -> Result<(), Diagnostic> {
        let Some(sent) = ip.transmission() else { return Ok(()) };
        self.flows.endpoints.learn_from(&sent)?;
        self.judged += if self.flows.receive(&sent, self.packets.now) { packets } else { 0 };
        Ok(())
    }

    /// Gives up the connections that have lacked something since `time` or longer.
    fn give_up_what_is_missing(&mut self, time: Nanos) {
        self.flows.give_up_gaps(time);
        // TCP shows by its own numbers what it lacks.
        while let Some(packet) = self.fragments.give_up(time) {
            if packet.protocol == IpNumber::UDP {
                let sent = packet.payload().transmission();
                self.flows.lose_datagram([packet.from, packet.to], sent.as_ref(), packet.since);
            }
        }
    }

    /// A capture in which nothing could be judged is a mistake, and no PASS.
    fn require_events(&self) -> Result<(), Diagnostic> {
        let error = match (&self.unknown_link_type, self.flows.count) {
            _ if self.interpreter.outbox.has_begun => return Ok(()),
            (Some(unknown), _) => Diagnostic::new(unknown),
            _ if self.count == 0 => Diagnostic::new("the capture has no packets")
                .note("tcpdump writes them late, unless it has -U and --immediate-mode"),
            (None, 0) => self.flows.endpoints.unused(),
            (None, count) => Diagnostic::new(format!(
                "the capture has {}, and nothing in them to judge: {} refused, and the rest \
                 silent or not past `setup`",
                counted(count, "connection"),
                self.interpreter.refused,
            )),
        };
        Err(self.packets.about(error))
    }

    fn warnings(&self) -> Vec<Diagnostic> {
        let Interpreter { links, used, refused, by_connection, .. } = &self.interpreter;
        let mut causes = Vec::new();
        causes.extend(
            self.unknown_link_type.iter().map(|it| format!("an interface is passed over: {it}")),
        );
        causes.extend((*refused > 0).then(|| {
            format!("{} refused or not answered, and passed over", counted(*refused, "connection"))
        }));
        // One instance or one client that stays away is usual. A whole server is more likely
        // to have been left out by the filter.
        let has_none = |endpoint| {
            links.all.iter().zip(used).all(|(it, used)| it.endpoint != endpoint || !used)
        };
        let is_whole =
            self.stage == Stage::Done && !by_connection && !self.interpreter.has_given_up();
        causes.extend(links.all.iter().filter(|it| is_whole && has_none(it.endpoint)).map(
            |link| {
                let name = &link.name;
                format!(
                    "link `{name}` has no connection here; if it should, give --server {name}=PORT"
                )
            },
        ));
        let causes = causes.into_iter().map(|it| self.packets.about(Diagnostic::new(it)));
        self.packets.cuts.iter().cloned().chain(causes).collect()
    }
}

impl Source for Capture {
    fn next(&mut self) -> Result<Option<Record>, Diagnostic> {
        while self.interpreter.outbox.records.is_empty() && self.stage != Stage::Done {
            self.advance()?;
        }
        Ok(self.interpreter.outbox.records.pop_front())
    }

    fn zero(&self) -> Option<Number> {
        let outbox = &self.interpreter.outbox;
        outbox.zero.map(|zero| outbox.in_units(zero))
    }

    fn reading(&mut self) -> ReadingTally {
        ReadingTally {
            noun: "packet",
            judged: self.judged,
            passed_over: self.count - self.judged,
            warnings: self.warnings(),
            ..ReadingTally::default()
        }
    }
}
