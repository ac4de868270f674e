//! Links to a system under test: TCP, stdio and taps, with child processes and honest timestamps.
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
mod child;
#[cfg(fuzzing)]
pub mod fuzzing;
mod json;
mod lines;
mod links;
mod logs;
mod mapping;
mod message;
mod net;
mod open;
mod plan;
mod pump;

pub use arrival::{Arrival, Batch, Stamp, What};
pub use lines::LINE_LIMIT;
pub use links::{Links, SendError};
pub use mapping::{Gives, Mapping};
pub use message::{Content, Message, Outgoing, Received};
pub use net::free_port;
pub use open::Error;
pub use plan::{Command, Link, Plan, Process, Ready, Transport};
pub use pump::ARRIVAL_LIMIT;
