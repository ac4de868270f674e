//! Carrying out a plan: bind, start, connect, set up.
//!
//! The order is that which [`Plan`] describes. `processes` starts the processes, and `sockets` does
//! the rest. Each thing is handed to the I/O thread as soon as it is open, so that what a system
//! says early is stamped too.

mod processes;
mod sockets;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};
use tokio::time::sleep;

use crate::arrival::Stamp;
use crate::connections::{Connections, SetupReply, UnexpectedFrame};
use crate::io_thread::{Awaited, Handle, Mailbox};
use crate::link::{Conflict, Transport};
use crate::links::Links;
use crate::logs::{LogFile, WireLog};
use crate::plan::Plan;
use crate::send::{SendError, Sender};

/// Why the links could not be opened. Each message is complete, with its cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what the fields are")]
pub enum Error {
    #[error("link `{link}` needs a process of its own")]
    NoProcess { link: String },
    #[error("link `{link}` is a tap, which only observes, so it can have no set-up")]
    TapSetup { link: String },
    #[error("in link `{link}`, {cause}")]
    Conflict { link: String, cause: Conflict },
    #[error("in entry {entry} of its set-up, link `{link}` got the unexpected line `{line}`")]
    Setup { link: String, entry: usize, line: String },
    #[error(transparent)]
    Send(#[from] SendError),
    #[error("cannot create {}: {cause}", path.display())]
    Log { path: PathBuf, cause: io::Error },
    #[error("cannot run the I/O thread: {cause}")]
    Thread { cause: io::Error },
    #[error("cannot listen on {endpoint}: {cause}")]
    Listen { endpoint: String, cause: io::Error },
    #[error("cannot connect to {endpoint}: {cause}")]
    Connect { endpoint: String, cause: io::Error },
    #[error("cannot start `{process}`: {cause}")]
    Spawn { process: String, cause: io::Error },
    #[error("gave up after {waited:?} waiting for {awaited}{output}")]
    TimedOut { awaited: String, waited: Duration, output: String },
    #[error("while waiting for {awaited}, {reason}")]
    Closed { awaited: String, reason: String },
}

impl Links {
    /// Starts and connects everything in `plan`. Dropping the future stops what it has started.
    pub async fn open(plan: Plan) -> Result<Self, Error> {
        open(plan).await
    }
}

async fn open(plan: Plan) -> Result<Links, Error> {
    check(&plan)?;
    let mut opening = Opening::new(&plan)?;
    match opening.run().await {
        Ok(()) => Ok(opening.links),
        Err(mut error) => {
            let has_timed_out = matches!(error, Error::TimedOut { .. });
            let explanation = opening.links.stop(has_timed_out.then_some(Awaited::Line)).await;
            // The process started last is the one that the wait was most likely for.
            let last_words = opening.mailbox.lock().last_words.pop().unwrap_or_default();
            match &mut error {
                Error::TimedOut { output, .. } => match explanation {
                    Some(explanation) => *output = format!("; {explanation}{last_words}"),
                    None if !last_words.is_empty() => *output = last_words,
                    None => {}
                },
                Error::Connect { cause, .. } if !last_words.is_empty() => {
                    let told = format!("{cause}; the process was still running{last_words}");
                    *cause = io::Error::new(cause.kind(), told);
                }
                _ => {}
            }
            Err(error)
        }
    }
}

fn check(plan: &Plan) -> Result<(), Error> {
    for (index, link) in plan.links.iter().enumerate() {
        if let Some(process) = link.transport.process()
            && (process >= plan.processes.len() || link_of(plan, process) != Some(index))
        {
            let link = link.name.clone();
            return Err(Error::NoProcess { link });
        }
        if matches!(link.transport, Transport::Tap { .. }) && link.mapping.has_setup() {
            let link = link.name.clone();
            return Err(Error::TapSetup { link });
        }
        link.check().map_err(|cause| Error::Conflict { link: link.name.clone(), cause })?;
    }
    Ok(())
}

fn link_of(plan: &Plan, process: usize) -> Option<usize> {
    plan.links.iter().position(|link| link.transport.process() == Some(process))
}

fn create_log(path: Option<&Path>) -> Result<Option<LogFile>, Error> {
    let create = |path: &Path| {
        LogFile::create(path).map_err(|cause| Error::Log { path: path.to_owned(), cause })
    };
    path.map(create).transpose()
}

fn thread_lost() -> Error {
    let cause = io::Error::other("it ended early");
    Error::Thread { cause }
}

/// A plan that is being carried out. The I/O thread runs from the start, and `links` is complete
/// once [`Opening::run`] has succeeded.
struct Opening<'a> {
    plan: &'a Plan,
    links: Links,
    mailbox: Arc<Mailbox>,
    /// For each link, where the I/O thread reports the replies to its set-up.
    setup_replies: Vec<UnboundedReceiver<SetupReply>>,
}

impl<'a> Opening<'a> {
    fn new(plan: &'a Plan) -> Result<Self, Error> {
        let wire_file = create_log(plan.wire_log.as_deref())?;
        let names = plan.links.iter().map(|link| link.name.clone()).collect();
        let thread = Mailbox::new(wire_file.is_some().then(|| WireLog::new(names)))
            .and_then(|mailbox| Handle::spawn(mailbox, wire_file))
            .map_err(|cause| Error::Thread { cause })?;
        let (mailbox, mut senders, mut setup_replies) =
            (thread.mailbox.clone(), Vec::new(), Vec::new());
        for (index, link) in plan.links.iter().enumerate() {
            let (replies, awaited) = unbounded_channel();
            setup_replies.push(awaited);
            senders.push(Sender {
                connections: Arc::new(Connections::new(index, link.clone(), replies)),
                mailbox: mailbox.clone(),
                dialler: None,
                connect_timeout: plan.connect_timeout,
                send_timeout: plan.send_timeout,
            });
        }
        let links = Links { senders, thread, start: Stamp::since(Instant::now()) };
        Ok(Self { plan, links, mailbox, setup_replies })
    }

    async fn run(&mut self) -> Result<(), Error> {
        let plan = self.plan;
        (0..plan.links.len()).try_for_each(|link| self.bind(link))?;
        for index in 0..plan.processes.len() {
            let ready = self.start(index, link_of(plan, index)).await?;
            self.reached(ready);
        }
        for link in 0..plan.links.len() {
            self.connect(link).await?;
        }
        for (link, replies) in std::mem::take(&mut self.setup_replies).into_iter().enumerate() {
            self.set_up(link, replies).await?;
        }
        if let Some(log) = &self.mailbox.wire_log {
            log.start_at(self.links.started());
        }
        // From here on, `quiet_until` speaks for every link.
        self.mailbox.fresh_round().await;
        Ok(())
    }

    /// Notes that a step of the opening is done. Model time starts with the latest such step.
    fn reached(&mut self, milestone: Stamp) {
        self.links.start = self.links.start.max(milestone);
    }

    /// Runs `step`, unless a process or a link ends first or the time is up.
    async fn wait<T>(
        &self,
        awaited: String,
        waited: Duration,
        step: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, Error> {
        tokio::select! {
            biased;
            outcome = step => outcome,
            reason = self.mailbox.until(|state| state.first_closed.clone()) => {
                Err(Error::Closed { awaited, reason })
            }
            () = sleep(waited) => Err(Error::TimedOut { awaited, waited, output: String::new() }),
        }
    }

    /// Sends each entry of a link's set-up, and waits for its replies before the next.
    async fn set_up(
        &mut self,
        link: usize,
        mut replies: UnboundedReceiver<SetupReply>,
    ) -> Result<(), Error> {
        let name = &self.plan.links[link].name;
        for ((send, expected), entry) in self.links.senders[link].setup()?.into_iter().zip(1..) {
            if send.frames().next().is_some() {
                let sent = self.links.send(link, &send).await?;
                self.reached(sent);
            }
            for _ in 0..expected {
                let awaited = format!("the reply to set-up entry {entry} of link `{name}`");
                let reply = async { replies.recv().await.ok_or_else(thread_lost) };
                let reply = self.wait(awaited, self.plan.start_timeout, reply).await?;
                let link = name.clone();
                self.reached(reply.map_err(|UnexpectedFrame(line)| Error::Setup {
                    link,
                    entry,
                    line,
                })?);
            }
        }
        Ok(())
    }
}
