//! Waiting for the system's connections, on TCP or on a Unix socket.

use std::io::{self, ErrorKind};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::FileTypeExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};

use super::channel::{Channel, Medium};
use super::{tcp, tls};
use crate::link::{Link, Transport};

/// It never blocks. Dropping it removes the file of a Unix socket.
pub(crate) struct Listener {
    sockets: Sockets,
    tls: Option<tls::Server>,
}

enum Sockets {
    Tcp(tcp::Listeners, String),
    Unix(UnixListener, PathBuf),
}

impl Listener {
    pub fn bind(link: &Link) -> io::Result<Self> {
        let tls = link.tls.as_ref().map(tls::Server::new).transpose()?;
        let sockets = match &link.transport {
            Transport::Listen(endpoint) => {
                Sockets::Tcp(tcp::Listeners::bind(endpoint)?, endpoint.clone())
            }
            Transport::UnixListen(path) => Sockets::Unix(bind_unix(path)?, path.clone()),
            _ => return Err(io::Error::new(ErrorKind::InvalidInput, "this link does not listen")),
        };
        Ok(Self { sockets, tls })
    }

    pub fn fds(&self) -> Vec<BorrowedFd<'_>> {
        match &self.sockets {
            Sockets::Tcp(listeners, _) => listeners.fds().collect(),
            Sockets::Unix(listener, _) => vec![listener.as_fd()],
        }
    }

    /// The next waiting connection, if there is one, and its endpoint for messages.
    pub fn accept(&self) -> io::Result<Option<(Channel, String)>> {
        let (medium, endpoint) = match &self.sockets {
            Sockets::Tcp(listeners, endpoint) => {
                let Some(stream) = listeners.accept()? else { return Ok(None) };
                let endpoint = tcp::name_as_connected(endpoint, &stream);
                (Medium::Tcp(stream), endpoint)
            }
            Sockets::Unix(listener, path) => {
                let Some((stream, _)) = tcp::unless_empty(|| listener.accept())? else {
                    return Ok(None);
                };
                stream.set_nonblocking(true)?;
                (Medium::Unix(stream), path.display().to_string())
            }
        };
        let tls = self.tls.as_ref().map(tls::Server::session).transpose()?;
        Ok(Some((Channel { medium, tls }, endpoint)))
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        if let Sockets::Unix(_, path) = &self.sockets {
            let _ = std::fs::remove_file(path);
        }
    }
}

/// Replaces a socket that a killed listener has left behind, and no other kind of file.
fn bind_unix(path: &Path) -> io::Result<UnixListener> {
    let is_socket = path.symlink_metadata().is_ok_and(|it| it.file_type().is_socket());
    if is_socket
        && UnixStream::connect(path).is_err_and(|it| it.kind() == ErrorKind::ConnectionRefused)
    {
        std::fs::remove_file(path)?;
    }
    let listener = UnixListener::bind(path)?;
    listener.set_nonblocking(true)?;
    Ok(listener)
}
