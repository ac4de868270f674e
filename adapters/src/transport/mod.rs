//! Transports: bytes, and connections that open and close. They know nothing of messages.
//!
//! A [`Dialler`] or a [`Listener`] gives a [`Channel`], which is the same to read and write
//! whatever carries it.
//!
//! `tcp`, `udp` and `terminal` open the descriptors, and `tls` and `trust` add encryption.
//! `receive_timestamps` gets the kernel's time of arrival.

mod channel;
mod dial;
mod free_port;
mod listener;
pub(crate) mod receive_timestamps;
pub(crate) mod tcp;
pub(crate) mod terminal;
mod tls;
mod trust;
mod udp;

pub(crate) use channel::{Channel, Medium};
pub(crate) use dial::{Dialled, Dialler, Dialling, in_background};
pub use free_port::free_port;
pub(crate) use listener::Listener;
pub(crate) use udp::Datagrams;
