//! What is left of packets once TCP is undone: what happened on each connection, in order.

use std::net::SocketAddr;

use super::file::Nanos;

/// Identifies a connection. They are counted from 0, in the order in which they begin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct ConnectionId(pub(super) usize);

/// One end of a connection. The server is the one with the link's port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum End {
    Client,
    Server,
}

impl End {
    pub(super) fn other(self) -> Self {
        if self == Self::Client { Self::Server } else { Self::Client }
    }
}

/// A TCP connection, or all the datagrams between two UDP sockets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Sockets {
    pub(super) client: SocketAddr,
    pub(super) server: SocketAddr,
    pub(super) is_udp: bool,
}

/// What is known of a connection as it begins.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Opening {
    pub(super) sockets: Sockets,
    /// Its position among the endpoints of the links.
    pub(super) endpoint: usize,
    /// How many connections between the same sockets came just before it.
    pub(super) reuses: usize,
    /// Whether the connection was open before the capture began.
    pub(super) is_midway: bool,
}

/// One thing that happened on a connection, with nothing left of how packets carried it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Piece {
    Open(Opening),
    /// The server has refused the connection, or has not answered. Nothing else happens on it.
    Refused(Opening),
    /// The next bytes from one end, or a datagram. They may have been sent as early as `since`.
    Bytes {
        from: End,
        bytes: Vec<u8>,
        since: Nanos,
    },
    /// One end has no room for more bytes, or has room again.
    Window {
        of: End,
        is_full: bool,
    },
    /// One end sends no more, or with a reset neither does.
    Close {
        by: End,
        is_reset: bool,
    },
    /// Nothing more comes: both ends have closed, or the capture ends.
    Over,
    /// Nothing more can be known of it.
    Lost(Loss),
}

/// Why the rest of a connection cannot be followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Loss {
    #[error("bytes are missing from the capture, as packet {0} shows")]
    Gap(usize),
    #[error("packet {0} is cut short or damaged; capture whole packets, with `tcpdump -s 0`")]
    Cut(usize),
    #[error("a fragment of packet {0} is missing from the capture")]
    Fragment(usize),
    #[error("the capture lacks a part of its handshake")]
    Handshake,
    #[error("the capture lacks its close, since packet {0} opens it again")]
    Close(usize),
    #[error("the file is cut short while it is open")]
    FileCut,
    #[error("too many bytes wait behind a gap, which packet {0} shows")]
    TooManyBytes(usize),
    #[error("more than {0} connections are open at once, which is the limit")]
    TooManyConnections(usize),
}
