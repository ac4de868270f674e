//! Carrying out a plan: bind, start, connect.

use std::io;
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rustix::io::ioctl_fionbio;
use tokio::sync::oneshot;
use tokio::time::sleep;

use crate::child::Child;
use crate::links::Writer;
use crate::logs::{LogFile, OutputLog, WireLog};
use crate::pump::{Gate, Handle, Inbox, Mailbox, Reader, Source, Stream, Supervised, Tap, Watched};
use crate::{Links, Plan, Process, Ready, Stamp, Transport, net};

/// Why the links could not be opened. Each message is complete, with its cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what the fields are")]
pub enum Error {
    #[error("link `{link}` needs a process of its own")]
    NoProcess { link: String },
    #[error("cannot create {}: {cause}", path.display())]
    Log { path: PathBuf, cause: io::Error },
    #[error("cannot start the I/O thread: {cause}")]
    Thread { cause: io::Error },
    #[error("cannot listen on {endpoint}: {cause}")]
    Listen { endpoint: String, cause: io::Error },
    #[error("cannot connect to {endpoint}: {cause}")]
    Connect { endpoint: String, cause: io::Error },
    #[error("cannot start `{process}`: {cause}")]
    Spawn { process: String, cause: io::Error },
    #[error("gave up after {waited:?} waiting for {awaited}{output}")]
    TimedOut {
        awaited: String,
        waited: Duration,
        output: String,
    },
    #[error("while waiting for {awaited}, {reason}")]
    Closed { awaited: String, reason: String },
}

pub(crate) async fn open(plan: Plan) -> Result<Links, Error> {
    check(&plan)?;
    let mut opening = Opening::new(&plan)?;
    match opening.run().await {
        Ok(()) => Ok(opening.links),
        Err(mut error) => {
            opening.links.writers.clear();
            opening.links.pump.stop().await;
            // The process started last is the one that the wait was most likely for.
            if let Error::TimedOut { output, .. } = &mut error {
                let last_words = opening.mailbox.lock().last_words.pop();
                *output = last_words.unwrap_or_default();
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
    }
    Ok(())
}

fn link_of(plan: &Plan, process: usize) -> Option<usize> {
    let stdio = Transport::Stdio { process };
    plan.links.iter().position(|link| link.transport == stdio)
}

fn create_log(path: Option<&Path>) -> Result<Option<LogFile>, Error> {
    let create = |path: &Path| {
        LogFile::create(path).map_err(|cause| Error::Log {
            path: path.to_owned(),
            cause,
        })
    };
    path.map(create).transpose()
}

fn cannot_listen(endpoint: &str) -> impl FnOnce(io::Error) -> Error {
    let endpoint = net::endpoint(endpoint);
    |cause| Error::Listen { endpoint, cause }
}

struct Opening<'a> {
    plan: &'a Plan,
    links: Links,
    mailbox: Arc<Mailbox>,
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
        Ok(Self {
            plan,
            links,
            mailbox,
        })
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
            self.attach(link, stream, net::endpoint(endpoint), stamp.earliest);
            self.reached(stamp);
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

    fn bind(&self, link: usize) -> Result<Option<TcpListener>, Error> {
        match &self.plan.links[link].transport {
            Transport::Listen(at) => {
                let listener = net::listen(&net::endpoint(at));
                listener.map(Some).map_err(cannot_listen(at))
            }
            Transport::Tap { listen, upstream } => {
                let (at, upstream) = (net::endpoint(listen), net::endpoint(upstream));
                let tap = Tap::bind(link, &at, upstream, self.plan.connect_timeout);
                let tap = tap.map_err(cannot_listen(listen))?;
                self.mailbox.hand_over(Watched::Tap(tap));
                Ok(None)
            }
            Transport::Connect(_) | Transport::Stdio { .. } => Ok(None),
        }
    }

    async fn dial(&self, to: &str, timeout: Duration) -> Result<(TcpStream, Stamp), Error> {
        let endpoint = net::endpoint(to);
        let awaited = format!("a connection to {endpoint}");
        let step = async {
            let dialling = async {
                net::dial(&endpoint, timeout, timeout)?
                    .await
                    .map_err(io::Error::other)?
            };
            dialling.await.map_err(|cause| Error::Connect {
                endpoint: endpoint.clone(),
                cause,
            })
        };
        // The last attempt may begin as the retries end, and its own error says more than ours.
        self.wait(awaited, timeout.saturating_mul(2), step).await
    }

    async fn accept(
        &self,
        listener: &TcpListener,
        at: &str,
        mut empty_at: Instant,
    ) -> Result<(TcpStream, Stamp), Error> {
        let awaited = format!("the system to connect to {}", net::endpoint(at));
        let step = async {
            loop {
                let before = Instant::now();
                match net::accept(listener).map_err(cannot_listen(at))? {
                    Some(stream) => return Ok((stream, Stamp::since(empty_at))),
                    None => empty_at = before,
                }
                sleep(Duration::from_millis(1)).await;
            }
        };
        self.wait(awaited, self.plan.start_timeout, step).await
    }

    fn attach(&mut self, link: usize, stream: TcpStream, endpoint: String, since: Instant) {
        let stream = Arc::new(stream);
        let description = format!("the connection at {endpoint}");
        let watched = self.stream(link, Source::Socket(stream.clone()), description, since);
        self.mailbox.hand_over(Watched::Stream(Box::new(watched)));
        self.links.writers[link] = Some(Writer::Socket { stream, endpoint });
    }

    fn stream(&self, link: usize, source: Source, description: String, since: Instant) -> Stream {
        Stream {
            reader: Reader::new(source, b'\n', since),
            inbox: Inbox::from_system(link),
            description,
        }
    }

    /// Starts `process`, and tells when it was ready.
    async fn start(&mut self, process: &Process, link: Option<usize>) -> Result<Stamp, Error> {
        let log = OutputLog::new(create_log(process.log.as_deref())?);
        let before = Instant::now();
        let supervised = self.spawn(process, link, log);
        let mut supervised = supervised.map_err(|cause| Error::Spawn {
            process: process.name.clone(),
            cause,
        })?;
        let spawned = Stamp::since(before);
        tracing::debug!(process = process.name, command = ?process.command, "started");
        let (opened, ready) = oneshot::channel();
        if let Some(Ready::Line(pattern)) = &process.ready {
            supervised.gate = Some(Gate::new(pattern.clone(), opened));
        }
        let supervised = Watched::Process(Box::new(supervised));
        self.mailbox.hand_over(supervised);
        let timeout = self.plan.start_timeout;
        match &process.ready {
            None => Ok(spawned),
            Some(Ready::Port(endpoint)) => Ok(self.dial(endpoint, timeout).await?.1),
            Some(Ready::Line(pattern)) => {
                let awaited = format!("a line like /{pattern}/ from `{}`", process.name);
                let lost = |error| Error::Thread {
                    cause: io::Error::other(error),
                };
                let step = async { ready.await.map_err(lost) };
                self.wait(awaited, timeout, step).await
            }
        }
    }

    fn spawn(
        &mut self,
        process: &Process,
        link: Option<usize>,
        log: OutputLog,
    ) -> io::Result<Supervised> {
        let since = Instant::now();
        let (output, stderr) = io::pipe()?;
        ioctl_fionbio(&output, true)?;
        let (stdin, stdout, link) = match link {
            None => (Stdio::null(), stderr.try_clone()?, None),
            Some(link) => {
                let ((stdin, pipe), (lines, stdout)) = (io::pipe()?, io::pipe()?);
                ioctl_fionbio(&pipe, true)?;
                ioctl_fionbio(&lines, true)?;
                let _reader = stdin.try_clone()?;
                self.links.writers[link] = Some(Writer::Pipe { pipe, _reader });
                let description = format!("the stdout of `{}`", process.name);
                let stream = self.stream(link, Source::Pipe(lines), description, since);
                (stdin.into(), stdout, Some(stream))
            }
        };
        Ok(Supervised {
            name: process.name.clone(),
            child: Child::spawn(process, [stdin, stdout.into(), stderr.into()])?,
            output: Reader::new(Source::Pipe(output), b'\n', since),
            log,
            link,
            gate: None,
            alive_at: Some(since),
        })
    }
}
