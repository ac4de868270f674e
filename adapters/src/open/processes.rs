//! Starting the processes.

use std::io;
use std::os::fd::AsFd;
use std::process::Stdio;
use std::sync::Arc;
use std::time::Instant;

use rustix::io::ioctl_fionbio;
use tokio::sync::oneshot;

use super::{Error, Opening, create_log, thread_lost};
use crate::arrival::Stamp;
use crate::child::Child;
use crate::io_thread::{Gate, HOW_TO_FLUSH, Reader, Stream, Supervised, Task};
use crate::link::Transport;
use crate::logs::OutputLog;
use crate::plan::Ready;
use crate::transport::{Channel, Medium, terminal};

/// The two sides of a link to a process.
struct Ends {
    /// The process's stdin and stdout.
    theirs: [Stdio; 2],
    input: Arc<Channel>,
    output: Arc<Channel>,
}

impl Ends {
    fn of_pipes() -> io::Result<Self> {
        let ((stdin, pipe), (output, stdout)) = (io::pipe()?, io::pipe()?);
        ioctl_fionbio(&pipe, true)?;
        ioctl_fionbio(&output, true)?;
        Ok(Self {
            input: Arc::new(Medium::Input { pipe, _reader: stdin.try_clone()? }.into()),
            output: Arc::new(Medium::Output(output).into()),
            theirs: [stdin.into(), stdout.into()],
        })
    }

    fn of_terminal(is_for_text: bool) -> io::Result<Self> {
        let (ours, theirs) = terminal::pair(is_for_text)?;
        let ours = Arc::new(Channel::from(Medium::Terminal(ours)));
        Ok(Self {
            theirs: [theirs.try_clone()?.into(), theirs.into()],
            input: ours.clone(),
            output: ours,
        })
    }
}

impl Opening<'_> {
    /// Starts a process of the plan, and tells when it was ready.
    pub(super) async fn start(
        &mut self,
        index: usize,
        link: Option<usize>,
    ) -> Result<Stamp, Error> {
        let process = &self.plan.processes[index];
        let log = OutputLog::new(create_log(process.log.as_deref())?);
        let before = Instant::now();
        let supervised = self.spawn(index, link, log);
        let mut supervised =
            supervised.map_err(|cause| Error::Spawn { process: process.name.clone(), cause })?;
        let spawned = Stamp::since(before);
        tracing::debug!(process = process.name, command = ?process.command, "started");
        let (opened, ready) = oneshot::channel();
        if let Some(Ready::Line(pattern)) = &process.ready {
            supervised.gate = Some(Gate::new(pattern.clone(), opened));
        }
        self.mailbox.hand_over(Task::Supervise(Box::new(supervised)));
        let timeout = self.plan.start_timeout;
        match &process.ready {
            None => Ok(spawned),
            Some(Ready::Port(endpoint)) => self.probe(endpoint).await,
            Some(Ready::Line(pattern)) => {
                let awaited = format!("a line like /{pattern}/ from `{}`", process.name);
                let step = async { ready.await.map_err(|_| thread_lost()) };
                let mut outcome = self.wait(awaited, timeout, step).await;
                if let Err(Error::TimedOut { output, .. }) = &mut outcome {
                    // This stands unless the process turns out to have printed something.
                    *output = format!("; it has printed nothing. {HOW_TO_FLUSH}");
                }
                outcome
            }
        }
    }

    fn spawn(&self, index: usize, link: Option<usize>, log: OutputLog) -> io::Result<Supervised> {
        let (process, since) = (&self.plan.processes[index], Instant::now());
        let (output, stderr) = io::pipe()?;
        ioctl_fionbio(&output, true)?;
        let mut readers = [Stdio::null(), output.try_clone()?.into()];
        let connections = link.map(|link| &self.links.senders[link].connections);
        let is_on_terminal =
            connections.is_some_and(|it| matches!(it.link.transport, Transport::Pty { .. }));
        let ([stdin, stdout], link) = match connections {
            None => ([Stdio::null(), stderr.try_clone()?.into()], None),
            Some(connections) => {
                let (Ends { theirs, input, output }, source) = match is_on_terminal {
                    true => (Ends::of_terminal(connections.link.mapping.is_text())?, "terminal"),
                    false => (Ends::of_pipes()?, "stdout"),
                };
                readers[0] = output.as_fd().try_clone_to_owned()?.into();
                let (opened, description) =
                    (Stamp::since(since), format!("the {source} of `{}`", process.name));
                let connection = connections.add(input, "the process", opened);
                let mut stream = Stream::new(connections, &connection, output, description, opened);
                stream.ends_with_its_process = process.on_exit.is_some();
                (theirs, Some(stream))
            }
        };
        Ok(Supervised {
            index,
            name: process.name.clone(),
            child: Child::spawn(process, [stdin, stdout, stderr.into()], readers, is_on_terminal)?,
            output: Reader::of_lines(Medium::Output(output), since),
            log,
            link,
            gate: None,
            alive_at: Some(since),
            on_exit: process.on_exit.clone(),
            unreported_exit: None,
        })
    }
}
