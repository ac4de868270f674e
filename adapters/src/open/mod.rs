//! Carrying out a plan: bind, start, connect, set up.

mod processes;
mod sockets;

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};
use tokio::time::sleep;

use crate::logs::{LogFile, WireLog};
use crate::pump::{Awaited, Handle, Inbox, Mailbox, Reader, SetupReply, Source, Stream};
use crate::{Link, Links, Plan, SendError, Stamp, Transport, net};

/// Why the links could not be opened. Each message is complete, with its cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what the fields are")]
pub enum Error {
    #[error("link `{link}` needs a process of its own")]
    NoProcess { link: String },
    #[error("link `{link}` is a tap, which only observes, so it can have no set-up")]
    TapSetup { link: String },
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

pub(crate) async fn open(plan: Plan) -> Result<Links, Error> {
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
        if let Transport::Stdio { process } = link.transport
            && (process >= plan.processes.len() || link_of(plan, process) != Some(index))
        {
            let link = link.name.clone();
            return Err(Error::NoProcess { link });
        }
        if matches!(link.transport, Transport::Tap { .. }) && !link.mapping.setup().is_empty() {
            let link = link.name.clone();
            return Err(Error::TapSetup { link });
        }
    }
    Ok(())
}

fn link_of(plan: &Plan, process: usize) -> Option<usize> {
    let stdio = Transport::Stdio { process };
    plan.links.iter().position(|link| link.transport == stdio)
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

struct Opening<'a> {
    plan: &'a Plan,
    links: Links,
    mailbox: Arc<Mailbox>,
    /// By link.
    setup_replies: BTreeMap<usize, UnboundedReceiver<SetupReply>>,
}

impl<'a> Opening<'a> {
    fn new(plan: &'a Plan) -> Result<Self, Error> {
        let wire_file = create_log(plan.wire_log.as_deref())?;
        let names = plan.links.iter().map(|link| link.name.clone()).collect();
        let pump = Mailbox::new(wire_file.is_some().then(|| WireLog::new(names)))
            .and_then(|mailbox| Handle::spawn(mailbox, wire_file))
            .map_err(|cause| Error::Thread { cause })?;
        let mailbox = pump.mailbox.clone();
        let links = Links {
            links: plan.links.clone(),
            writers: plan.links.iter().map(|_| None).collect(),
            pump,
            start: Stamp::since(Instant::now()),
            send_timeout: plan.send_timeout,
        };
        Ok(Self { plan, links, mailbox, setup_replies: BTreeMap::new() })
    }

    async fn run(&mut self) -> Result<(), Error> {
        let (plan, bound_at) = (self.plan, Instant::now());
        let listeners = (0..plan.links.len()).map(|link| self.bind(link));
        let listeners = listeners.collect::<Result<Vec<_>, _>>()?;
        for (index, process) in plan.processes.iter().enumerate() {
            let ready = self.start(process, link_of(plan, index)).await?;
            self.reached(ready);
        }
        for (link, listener) in listeners.into_iter().enumerate() {
            let (endpoint, (stream, stamp)) = match (&plan.links[link].transport, listener) {
                (Transport::Connect(to), _) => (to, self.dial(to, plan.connect_timeout).await?),
                (Transport::Listen(at), Some(it)) => (at, self.accept(&it, at, bound_at).await?),
                _ => continue,
            };
            let endpoint = net::name_as_connected(endpoint, &stream);
            self.attach(link, stream, endpoint, stamp.earliest);
            self.reached(stamp);
        }
        for (link, replies) in std::mem::take(&mut self.setup_replies) {
            self.set_up(link, replies).await?;
        }
        if let Some(log) = &self.mailbox.wire_log {
            log.start_at(self.links.started());
        }
        // From here on, `quiet_until` speaks for every link.
        self.mailbox.fresh_round().await;
        Ok(())
    }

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

    fn stream(
        &mut self,
        link: usize,
        source: Source,
        description: String,
        since: Instant,
    ) -> Stream {
        let mapping = &self.plan.links[link].mapping;
        let (replies, awaited) = unbounded_channel();
        self.setup_replies.insert(link, awaited);
        let reader = Reader::new(source, mapping.terminator(), since);
        Stream::new(reader, Inbox::from_system(link, mapping).after_setup(replies), description)
    }

    async fn set_up(
        &mut self,
        link: usize,
        mut replies: UnboundedReceiver<SetupReply>,
    ) -> Result<(), Error> {
        let Link { name, mapping, .. } = &self.plan.links[link];
        for (step, entry) in mapping.setup().iter().zip(1..) {
            if !step.send.text().is_empty() {
                let sent = self.links.send(link, &step.send).await?;
                self.reached(sent);
            }
            for _ in &step.expect {
                let awaited = format!("the reply to set-up entry {entry} of link `{name}`");
                let reply = async { replies.recv().await.ok_or_else(thread_lost) };
                let reply = self.wait(awaited, self.plan.start_timeout, reply).await?;
                let link = name.clone();
                self.reached(reply.map_err(|line| Error::Setup { link, entry, line })?);
            }
        }
        Ok(())
    }
}
