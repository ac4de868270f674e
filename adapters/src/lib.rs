//! Links to a system under test: sockets, pipes, terminals and taps, with child processes and
//! honest timestamps.
//!
//! A link has three layers. Its [`Transport`] carries bytes, on connections that open and close. A
//! framer cuts those into frames, and a codec makes messages of the frames. The last two are
//! declared by its [`Mapping`], and do no I/O.
//!
//! [`Links::open`] carries out a [`Plan`]. From then on one thread of its own reads, stamps and
//! relays, so the caller's runtime may block without distorting a timestamp. Unix only.
//!
//! ```
//! use tioco_adapters::{Link, Links, Message, Plan, Process, Transport, What};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let mut links = Links::open(Plan {
//!     processes: vec![Process::shell("echo", "cat")],
//!     links: vec![Link::new("main", Transport::Stdio { process: 0 })],
//!     ..Plan::default()
//! })
//! .await?;
//! let ping = links.encode(0, &Message::new("Ping", vec![1.into()]))?;
//! let sent = links.send(0, &ping).await?;
//! let answer = links.recv().await.arrivals.remove(0);
//! assert!(matches!(answer.what, What::FromSystem(_)));
//! assert!(sent.earliest <= answer.stamp.latest);
//! links.close().await;
//! # Ok(())
//! # }
//! ```

mod arrival;
#[doc(hidden)]
pub mod captured;
mod child;
mod connections;
mod framing;
#[cfg(any(fuzzing, test))]
pub mod fuzzing;
mod integer;
mod io_thread;
mod json;
mod link;
mod links;
mod logs;
mod mapping;
mod message;
mod open;
mod plan;
mod send;
mod transport;

pub use arrival::{Arrival, Batch, Stamp, What};
pub use framing::LINE_LIMIT;
pub use io_thread::ARRIVAL_LIMIT;
pub use link::{Conflict, Events, Link, Parity, Serial, Tls, Transport};
pub use links::Links;
pub use mapping::{Gives, Mapping, syntax};
pub use message::{Content, Message, Outgoing, Received};
pub use open::Error;
pub use plan::{Command, Plan, Process, Ready};
pub use send::SendError;
pub use transport::free_port;
