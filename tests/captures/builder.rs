//! Builds captures packet by packet. The unit tests of `src/capture` use it too.
#![allow(dead_code, reason = "each of its users needs only a part")]

use std::net::{IpAddr, SocketAddr};

use etherparse::PacketBuilder;

pub const PORT: u16 = 7000;
/// In seconds since 1970.
const START: u64 = 1_700_000_000;

pub const FIN: u8 = 1;
pub const SYN: u8 = 2;
pub const RST: u8 = 4;
pub const ACK: u8 = 16;

/// An IP packet.
#[derive(Clone, Debug)]
pub struct Packet {
    pub micros: u64,
    pub ip: Vec<u8>,
    pub interface: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Client,
    Server,
}

/// A TCP connection or two UDP sockets, and what has been sent between them.
pub struct Wire {
    sockets: [SocketAddr; 2],
    /// The next sequence number of each end.
    pub next: [u32; 2],
    pub window: u16,
    micros: u64,
    pub packets: Vec<Packet>,
}

fn ip(from: IpAddr, to: IpAddr) -> etherparse::PacketBuilderStep<etherparse::IpHeaders> {
    match (from, to) {
        (IpAddr::V4(from), IpAddr::V4(to)) => PacketBuilder::ipv4(from.octets(), to.octets(), 64),
        (IpAddr::V6(from), IpAddr::V6(to)) => PacketBuilder::ipv6(from.octets(), to.octets(), 64),
        _ => panic!("{from} and {to} are of different families"),
    }
}

impl Wire {
    pub fn between(client: &str, server: &str) -> Self {
        let sockets = [client, server].map(|it| it.parse().unwrap());
        Self { sockets, next: [1000, 5000], window: 500, micros: 0, packets: Vec::new() }
    }

    pub fn from_port(port: u16) -> Self {
        Self::between(&format!("10.0.0.1:{port}"), &format!("10.0.0.2:{PORT}"))
    }

    /// What follows is sent at this many milliseconds.
    pub fn at(mut self, millis: u64) -> Self {
        self.micros = 1000 * millis;
        self
    }

    fn ends(&self, from: End) -> (SocketAddr, SocketAddr) {
        (self.sockets[from as usize], self.sockets[1 - from as usize])
    }

    /// A segment that starts at `sequence`, with a wrong checksum as offloading leaves it.
    pub fn segment(&self, from: End, sequence: u32, flags: u8, bytes: &[u8]) -> Packet {
        let (source, target) = self.ends(from);
        let mut tcp =
            etherparse::TcpHeader::new(source.port(), target.port(), sequence, self.window);
        [tcp.fin, tcp.syn, tcp.rst, tcp.ack] = [FIN, SYN, RST, ACK].map(|it| flags & it != 0);
        tcp.acknowledgment_number = self.next[1 - from as usize];
        let mut packet = Vec::new();
        ip(source.ip(), target.ip()).tcp_header(tcp).write(&mut packet, bytes).unwrap();
        let checksum = packet.len() - bytes.len() - 4;
        packet[checksum] ^= 0xff;
        Packet { micros: self.micros, ip: packet, interface: 0 }
    }

    pub fn send(mut self, from: End, flags: u8, bytes: &[u8]) -> Self {
        let sequence = self.next[from as usize];
        self.packets.push(self.segment(from, sequence, flags, bytes));
        let length = bytes.len() as u32 + u32::from(flags & (SYN | FIN) != 0);
        self.next[from as usize] = sequence.wrapping_add(length);
        self
    }

    pub fn open(self) -> Self {
        self.send(End::Client, SYN, b"").send(End::Server, SYN | ACK, b"").ask("")
    }

    pub fn ask(self, bytes: impl AsRef<[u8]>) -> Self {
        self.send(End::Client, ACK, bytes.as_ref())
    }

    pub fn answer(self, bytes: impl AsRef<[u8]>) -> Self {
        self.send(End::Server, ACK, bytes.as_ref())
    }

    pub fn close(self, first: End) -> Self {
        let second = if first == End::Client { End::Server } else { End::Client };
        self.send(first, FIN | ACK, b"").send(second, FIN | ACK, b"").send(first, ACK, b"")
    }

    /// Leaves the latest packet out of the capture.
    pub fn dropped(mut self) -> Self {
        self.packets.pop();
        self
    }

    pub fn datagram(mut self, from: End, bytes: impl AsRef<[u8]>) -> Self {
        let ((source, target), mut packet) = (self.ends(from), Vec::new());
        let builder = ip(source.ip(), target.ip()).udp(source.port(), target.port());
        builder.write(&mut packet, bytes.as_ref()).unwrap();
        self.packets.push(Packet { micros: self.micros, ip: packet, interface: 0 });
        self
    }

    pub fn pcap(&self) -> Vec<u8> {
        Format::default().pcap(&self.packets)
    }
}

/// The packets of several connections as one pcap file.
pub fn merged(wires: impl IntoIterator<Item = Wire>) -> Vec<u8> {
    let mut packets: Vec<Packet> = wires.into_iter().flat_map(|it| it.packets).collect();
    packets.sort_by_key(|it| it.micros);
    Format::default().pcap(&packets)
}

impl Packet {
    fn is_v4(&self) -> bool {
        self.ip[0] >> 4 == 4
    }

    /// In pieces that carry `size` bytes each, which is a multiple of 8.
    pub fn fragments(&self, size: usize) -> Vec<Self> {
        let (header, payload) = self.ip.split_at(if self.is_v4() { 20 } else { 40 });
        let fragment = |(index, piece): (usize, &[u8])| {
            let (offset, mut ip) = ((index * size) as u16, header.to_vec());
            let has_more = u16::from((index + 1) * size < payload.len());
            if self.is_v4() {
                ip[2..4].copy_from_slice(&(20 + piece.len() as u16).to_be_bytes());
                ip[6..8].copy_from_slice(&((has_more << 13) | (offset / 8)).to_be_bytes());
            } else {
                ip[4..6].copy_from_slice(&(8 + piece.len() as u16).to_be_bytes());
                let [high, low] = (offset | has_more).to_be_bytes();
                let protocol = std::mem::replace(&mut ip[6], 44);
                ip.extend([protocol, 0, high, low, 0, 0, 0, 9]);
            }
            ip.extend(piece);
            Self { ip, ..self.clone() }
        };
        payload.chunks(size).enumerate().map(fragment).collect()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Format {
    pub link_type: u16,
    pub has_vlan: bool,
    pub is_big_endian: bool,
    /// As in pcapng: 6 for microseconds, 9 for nanoseconds, or 0x80 plus a power of two.
    pub resolution: u8,
    pub snap_length: usize,
}

impl Default for Format {
    fn default() -> Self {
        Self {
            link_type: 1,
            has_vlan: false,
            is_big_endian: false,
            resolution: 6,
            snap_length: 1 << 18,
        }
    }
}

impl Format {
    /// What is captured of the frame, and its whole length.
    fn frame(&self, packet: &Packet) -> (Vec<u8>, u32) {
        let ether_type: &[u8] = if packet.is_v4() { &[8, 0] } else { &[0x86, 0xdd] };
        let vlan: &[u8] = if self.has_vlan { &[0x81, 0, 0, 5] } else { &[] };
        let header = match self.link_type {
            0 | 108 => self.words(&[if packet.is_v4() { 2 } else { 30 }]),
            1 => [&[0; 12], vlan, ether_type].concat(),
            113 => [&[0, 0, 3, 4, 0, 6][..], &[0; 8], vlan, ether_type].concat(),
            276 => {
                [ether_type, &[0, 0, 0, 0, 0, packet.interface as u8, 3, 4, 0, 6], &[0; 8]].concat()
            }
            _ => Vec::new(),
        };
        let mut frame = [header, packet.ip.clone()].concat();
        if self.link_type == 1 {
            frame.resize(frame.len().max(60), 0);
        }
        let length = frame.len() as u32;
        frame.truncate(self.snap_length);
        (frame, length)
    }

    fn words(&self, words: &[u32]) -> Vec<u8> {
        let bytes = |it: &u32| if self.is_big_endian { it.to_be_bytes() } else { it.to_le_bytes() };
        words.iter().flat_map(bytes).collect()
    }

    /// Two halves of a word, in this order.
    fn halves(&self, first: u16, second: u16) -> u32 {
        let (high, low) = if self.is_big_endian { (first, second) } else { (second, first) };
        u32::from(high) << 16 | u32::from(low)
    }

    pub fn pcap(&self, packets: &[Packet]) -> Vec<u8> {
        let (magic, ticks) =
            if self.resolution == 9 { (0xa1b2_3c4d, 1000) } else { (0xa1b2_c3d4, 1) };
        let header =
            [magic, self.halves(2, 4), 0, 0, self.snap_length as u32, self.link_type.into()];
        let mut file = self.words(&header);
        for packet in packets {
            let (frame, length) = self.frame(packet);
            let (seconds, micros) = (START + packet.micros / 1_000_000, packet.micros % 1_000_000);
            file.extend(self.words(&[
                seconds as u32,
                micros as u32 * ticks,
                frame.len() as u32,
                length,
            ]));
            file.extend(frame);
        }
        file
    }

    fn block(&self, kind: u32, mut body: Vec<u8>) -> Vec<u8> {
        body.resize(body.len().next_multiple_of(4), 0);
        let length = body.len() as u32 + 12;
        [self.words(&[kind, length]), body, self.words(&[length])].concat()
    }

    /// A section with an interface for each of `formats`. Timestamps count from an offset.
    pub fn pcapng(formats: &[Self], packets: &[Packet]) -> Vec<u8> {
        let it = formats[0];
        let mut file = it.block(0x0a0d_0d0a, it.words(&[0x1a2b_3c4d, it.halves(1, 0), !0, !0]));
        for own in formats {
            let offset = if it.is_big_endian { START.to_be_bytes() } else { START.to_le_bytes() };
            let body = [
                it.words(&[it.halves(own.link_type, 0), 0, it.halves(9, 1)]),
                vec![own.resolution, 0, 0, 0],
                it.words(&[it.halves(14, 8)]),
                offset.to_vec(),
                it.words(&[0]),
            ];
            file.extend(it.block(1, body.concat()));
        }
        file.extend(it.block(0xbad, vec![7; 9]));
        for packet in packets {
            let own = formats[packet.interface as usize];
            let (frame, length) = own.frame(packet);
            let base: u128 = if own.resolution < 0x80 { 10 } else { 2 };
            let ticks =
                u128::from(packet.micros) * base.pow((own.resolution & 0x7f).into()) / 1_000_000;
            let head =
                [packet.interface, (ticks >> 32) as u32, ticks as u32, frame.len() as u32, length];
            file.extend(it.block(6, [it.words(&head), frame].concat()));
        }
        file
    }
}
