//! Joins the fragments of IP packets.

use std::collections::VecDeque;
use std::net::IpAddr;

use etherparse::IpNumber;
use etherparse::defrag::IpDefragBuf;

use super::file::Nanos;
use super::layers::{Fragment, IpPayload, Vantage};
use super::order::Moment;

/// How many packets may be in pieces at once. Each has at most 64 KiB.
const MAX_UNFINISHED: usize = 1024;

/// A packet that came in fragments.
pub(super) struct Fragmented {
    pub(super) from: IpAddr,
    pub(super) to: IpAddr,
    pub(super) protocol: IpNumber,
    id: u32,
    vantage: Vantage,
    /// When its first fragment came.
    pub(super) since: Moment,
    /// How many fragments have come.
    pub(super) count: usize,
    buffer: IpDefragBuf,
    /// Its first bytes, which have the ports, once those have come.
    start: Option<[u8; 4]>,
    /// Whether a fragment was cut, or contradicted another.
    is_damaged: bool,
}

impl Fragmented {
    /// The packet's payload. If it is not whole, that is only its ports, marked as cut.
    pub(super) fn payload(&self) -> IpPayload<'_> {
        let is_whole = self.buffer.is_complete() && !self.is_damaged;
        let start = self.start.as_ref().map_or(&[][..], |it| it);
        IpPayload {
            from: self.from,
            to: self.to,
            protocol: self.protocol,
            bytes: if is_whole { self.buffer.data() } else { start },
            is_cut: !is_whole,
            fragment: None,
            vantage: self.vantage,
        }
    }
}

/// The packets that are still in pieces, the oldest first.
#[derive(Default)]
pub(super) struct Fragments(VecDeque<Fragmented>);

impl Fragments {
    /// Gives the packet that `fragment` completes, if it does.
    pub(super) fn add(
        &mut self,
        ip: &IpPayload,
        fragment: Fragment,
        now: Moment,
    ) -> Option<Fragmented> {
        let &IpPayload { from, to, protocol, vantage, .. } = ip;
        let is_its_own = |it: &Fragmented| {
            (it.id, it.from, it.to, it.protocol, it.vantage)
                == (fragment.id, from, to, protocol, vantage)
        };
        let position = self.0.iter().rposition(is_its_own).unwrap_or_else(|| {
            self.0.push_back(Fragmented {
                from,
                to,
                protocol,
                id: fragment.id,
                vantage,
                since: now,
                count: 0,
                buffer: IpDefragBuf::new(protocol, Vec::new(), Vec::new()),
                start: None,
                is_damaged: false,
            });
            self.0.len() - 1
        });
        let packet = &mut self.0[position];
        packet.count += 1;
        if fragment.offset.value() == 0 {
            packet.start = ip.bytes.first_chunk().copied();
        }
        packet.is_damaged |=
            ip.is_cut || packet.buffer.add(fragment.offset, fragment.has_more, ip.bytes).is_err();
        packet.buffer.is_complete().then(|| self.0.remove(position))?
    }

    /// Takes a packet that has been in pieces since `time` or longer, or that there is no room for.
    pub(super) fn give_up(&mut self, time: Nanos) -> Option<Fragmented> {
        let is_due = self.0.front()?.since.time <= time || self.0.len() > MAX_UNFINISHED;
        is_due.then(|| self.0.pop_front())?
    }
}
