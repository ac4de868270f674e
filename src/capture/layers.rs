//! Takes the headers off a frame, down to TCP or UDP.
//!
//! No checksum is checked: on the sender's own machine the network card has yet to fill them in.

use std::net::{IpAddr, SocketAddr};

use etherparse::{
    EtherType, IpFragOffset, IpNumber, Ipv6ExtensionSlice, LaxNetSlice, LaxSlicedPacket, LenSource,
    TcpSlice, UdpHeaderSlice,
};

use super::file::Packet;

const BSD_LOOPBACK: [u16; 2] = [0, 108];
const ETHERNET: u16 = 1;
const RAW_IP: [u16; 5] = [12, 14, 101, 228, 229];
const LINUX_COOKED: u16 = 113;
const LINUX_COOKED_2: u16 = 276;
const UDP_HEADER: usize = 8;

#[derive(Debug, thiserror::Error)]
#[error(
    "its frames have link type {0}, which is none of Ethernet, loopback, raw IP and Linux cooked"
)]
pub(super) struct UnknownLinkType(pub(super) u16);

/// Where a packet was seen: its interface, and what a cooked header adds. A packet that passes two
/// interfaces of a machine is captured at both, and must count once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Vantage(u32, [u8; 7]);

/// What an IP packet carries.
#[derive(Debug)]
pub(super) struct IpPayload<'a> {
    pub(super) from: IpAddr,
    pub(super) to: IpAddr,
    pub(super) protocol: IpNumber,
    pub(super) bytes: &'a [u8],
    /// Whether the capture lacks its end.
    pub(super) is_cut: bool,
    pub(super) fragment: Option<Fragment>,
    pub(super) vantage: Vantage,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Fragment {
    pub(super) id: u32,
    pub(super) offset: IpFragOffset,
    pub(super) has_more: bool,
}

/// A TCP segment or a UDP datagram.
#[derive(Debug)]
pub(super) struct Transmission<'a> {
    pub(super) from: SocketAddr,
    pub(super) to: SocketAddr,
    /// `None` for UDP.
    pub(super) tcp: Option<TcpHeader>,
    pub(super) bytes: &'a [u8],
    /// Whether the capture lacks some of the header or of the bytes.
    pub(super) is_cut: bool,
    pub(super) vantage: Vantage,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct TcpHeader {
    pub(super) sequence: u32,
    pub(super) acknowledged: Option<u32>,
    pub(super) is_syn: bool,
    pub(super) is_fin: bool,
    pub(super) is_reset: bool,
    /// Whether its sender has no room for more bytes.
    pub(super) is_full: bool,
}

/// The IP payload of `packet`, or `None` if it is no IP packet.
pub(super) fn ip_payload(packet: &Packet) -> Result<Option<IpPayload<'_>>, UnknownLinkType> {
    let bytes = &packet.bytes[..];
    let cooked = |type_at: usize, length: usize| {
        let ether_type = u16::from_be_bytes(*bytes.get(type_at..)?.first_chunk()?);
        Some(LaxSlicedPacket::from_ether_type(EtherType(ether_type), bytes.get(length..)?))
    };
    // A cooked header says which way the packet went, and in version 2 on which interface.
    let (sliced, place) = match packet.link_type {
        ETHERNET => (LaxSlicedPacket::from_ethernet(bytes).ok(), None),
        LINUX_COOKED => (cooked(14, 16), bytes.get(..4)),
        LINUX_COOKED_2 => (cooked(0, 20), bytes.get(4..11)),
        it if RAW_IP.contains(&it) => (LaxSlicedPacket::from_ip(bytes).ok(), None),
        it if BSD_LOOPBACK.contains(&it) => {
            (bytes.get(4..).and_then(|it| LaxSlicedPacket::from_ip(it).ok()), None)
        }
        other => return Err(UnknownLinkType(other)),
    };
    let place = std::array::from_fn(|at| place.and_then(|it| it.get(at).copied()).unwrap_or(0));
    let vantage = Vantage(packet.interface, place);
    Ok(sliced.and_then(|it| within(&it.net?, packet.is_cut, vantage)))
}

fn within<'a>(net: &LaxNetSlice<'a>, is_cut: bool, vantage: Vantage) -> Option<IpPayload<'a>> {
    let (from, to, payload, fragment) = match net {
        LaxNetSlice::Ipv4(ip) => {
            let header = ip.header();
            let fragment = Fragment {
                id: header.identification().into(),
                offset: header.fragments_offset(),
                has_more: header.more_fragments(),
            };
            let (from, to) = (header.source_addr(), header.destination_addr());
            (from.into(), to.into(), ip.payload(), Some(fragment))
        }
        LaxNetSlice::Ipv6(ip) => {
            let fragment = ip.extensions().clone().into_iter().find_map(|extension| {
                let Ipv6ExtensionSlice::Fragment(header) = extension else { return None };
                let (id, offset) = (header.identification(), header.fragment_offset());
                Some(Fragment { id, offset, has_more: header.more_fragments() })
            });
            let (from, to) = (ip.header().source_addr(), ip.header().destination_addr());
            (from.into(), to.into(), ip.payload(), fragment)
        }
        LaxNetSlice::Arp(_) => return None,
    };
    Some(IpPayload {
        from,
        to,
        protocol: payload.ip_number,
        bytes: payload.payload,
        // A packet that the network card has yet to split may declare no length.
        is_cut: payload.incomplete || is_cut && payload.len_source == LenSource::Slice,
        fragment: fragment.filter(|_| payload.fragmented),
        vantage,
    })
}

impl<'a> IpPayload<'a> {
    /// `None` if it is neither TCP nor UDP, or if not even its ports were captured.
    pub(super) fn transmission(&self) -> Option<Transmission<'a>> {
        let &[a, b, c, d] = self.bytes.first_chunk()?;
        let (tcp, bytes) = match self.protocol {
            IpNumber::TCP => match TcpSlice::from_slice(self.bytes) {
                Ok(segment) => (Some(TcpHeader::of(&segment)), Some(segment.payload())),
                Err(_) => (Some(TcpHeader::default()), None),
            },
            IpNumber::UDP => {
                let length = UdpHeaderSlice::from_slice(self.bytes).ok().map(|it| it.length());
                (None, length.and_then(|it| self.bytes.get(UDP_HEADER..it.into())))
            }
            _ => return None,
        };
        Some(Transmission {
            from: SocketAddr::new(self.from, u16::from_be_bytes([a, b])),
            to: SocketAddr::new(self.to, u16::from_be_bytes([c, d])),
            tcp,
            bytes: bytes.unwrap_or_default(),
            is_cut: self.is_cut || bytes.is_none(),
            vantage: self.vantage,
        })
    }
}

impl TcpHeader {
    fn of(segment: &TcpSlice) -> Self {
        Self {
            sequence: segment.sequence_number(),
            acknowledged: segment.ack().then(|| segment.acknowledgment_number()),
            is_syn: segment.syn(),
            is_fin: segment.fin(),
            is_reset: segment.rst(),
            is_full: segment.window_size() == 0,
        }
    }
}
