//! Starting the processes.

use std::io;
use std::process::Stdio;
use std::time::Instant;

use rustix::io::ioctl_fionbio;
use tokio::sync::oneshot;

use super::{Error, Opening, create_log, thread_lost};
use crate::child::Child;
use crate::links::Writer;
use crate::logs::OutputLog;
use crate::pump::{Gate, HOW_TO_FLUSH, Reader, Source, Supervised, Watched};
use crate::{Process, Ready, Stamp};

impl Opening<'_> {
    /// Starts `process`, and tells when it was ready.
    pub(super) async fn start(
        &mut self,
        process: &Process,
        link: Option<usize>,
    ) -> Result<Stamp, Error> {
        let log = OutputLog::new(create_log(process.log.as_deref())?);
        let before = Instant::now();
        let supervised = self.spawn(process, link, log);
        let mut supervised =
            supervised.map_err(|cause| Error::Spawn { process: process.name.clone(), cause })?;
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

    fn spawn(
        &mut self,
        process: &Process,
        link: Option<usize>,
        log: OutputLog,
    ) -> io::Result<Supervised> {
        let since = Instant::now();
        let (output, stderr) = io::pipe()?;
        ioctl_fionbio(&output, true)?;
        let mut readers = [Stdio::null(), output.try_clone()?.into()];
        let (stdin, stdout, link) = match link {
            None => (Stdio::null(), stderr.try_clone()?, None),
            Some(link) => {
                let ((stdin, pipe), (lines, stdout)) = (io::pipe()?, io::pipe()?);
                ioctl_fionbio(&pipe, true)?;
                ioctl_fionbio(&lines, true)?;
                readers[0] = lines.try_clone()?.into();
                let _reader = stdin.try_clone()?;
                self.links.writers[link] = Some(Writer::Pipe { pipe, _reader });
                let description = format!("the stdout of `{}`", process.name);
                let stream = self.stream(link, Source::Pipe(lines), description, since);
                (stdin.into(), stdout, Some(stream))
            }
        };
        Ok(Supervised {
            name: process.name.clone(),
            child: Child::spawn(process, [stdin, stdout.into(), stderr.into()], readers)?,
            output: Reader::new(Source::Pipe(output), b'\n', since),
            log,
            link,
            gate: None,
            alive_at: Some(since),
        })
    }
}
