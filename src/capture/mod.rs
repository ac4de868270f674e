//! Packet captures as a source of records. See `docs/captures.md`.
//!
//! Data flows one way, and each stage holds a bounded amount of it:
//!
//! | Files | Turn |
//! | --- | --- |
//! | `file`, `order` | pcap and pcapng into packets, in the order of time |
//! | `layers`, `fragments` | Packets into TCP segments and UDP datagrams |
//! | `flows`, `tcp`, `backlog` | Those into the pieces of connections, or into the news that some are lost |
//! | `interpreter`, `binding`, `connection`, `session` | Pieces into events, by the scenario's links |
//!
//! Whatever cannot be read, or is missing, makes a session inconclusive from there on.

mod backlog;
mod binding;
mod connection;
mod endpoints;
mod file;
mod flows;
mod fragments;
#[cfg(any(fuzzing, test))]
pub(crate) mod fuzzing;
mod interpreter;
mod layers;
mod links;
mod obstacle;
mod order;
mod piece;
mod session;
mod source;
mod tcp;
#[cfg(test)]
mod tests;

pub(crate) use endpoints::ServerAddress;
pub(crate) use file::is_capture;
pub(crate) use links::{Address, CaptureLinks};
pub(crate) use source::{Capture, CaptureOptions};
