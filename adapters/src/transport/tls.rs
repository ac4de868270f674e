//! TLS over a stream, with rustls. The bytes are stamped as they arrive, before they are decrypted.

use std::io::{self, ErrorKind, Read, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustls::crypto::CryptoProvider;
use rustls::pki_types::ServerName;
use rustls::server::WebPkiClientVerifier;
use rustls::{ClientConfig, ClientConnection, Connection, ServerConfig, ServerConnection};

use super::trust::{Verifier, authorities, identity};
use crate::link::Tls;

/// A TLS error, as `InvalidInput`, which tells the dialler that another attempt would not help.
fn refused(cause: impl ToString) -> io::Error {
    io::Error::new(ErrorKind::InvalidInput, format!("TLS: {}", cause.to_string()))
}

#[allow(deprecated, reason = "ring has no post-quantum key exchange, but needs no CMake to build")]
fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

fn protocols(tls: &Tls) -> Vec<Vec<u8>> {
    tls.alpn.iter().map(|name| name.clone().into_bytes()).collect()
}

/// What it takes to begin sessions as a client.
#[derive(Clone)]
pub(super) struct Client {
    config: Arc<ClientConfig>,
    name: ServerName<'static>,
}

impl Client {
    /// `host` is the name that the certificate must have, unless `tls` gives another.
    pub fn new(tls: &Tls, host: &str) -> io::Result<Self> {
        let provider = provider();
        let verifier = Arc::new(Verifier::new(tls, provider.clone())?);
        let builder =
            ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
        let builder =
            builder.map_err(refused)?.dangerous().with_custom_certificate_verifier(verifier);
        let mut config = match identity(tls)? {
            Some((chain, key)) => builder.with_client_auth_cert(chain, key).map_err(refused)?,
            None => builder.with_no_client_auth(),
        };
        config.alpn_protocols = protocols(tls);
        let name = tls.name.as_deref().unwrap_or(host).to_owned().try_into().map_err(refused)?;
        Ok(Self { config: config.into(), name })
    }

    /// Makes the whole handshake on a stream that blocks.
    pub fn shake_hands(&self, stream: &mut (impl Read + Write)) -> io::Result<Session> {
        let mut client =
            ClientConnection::new(self.config.clone(), self.name.clone()).map_err(refused)?;
        while client.is_handshaking() || client.wants_write() {
            client.complete_io(stream).map_err(explain_handshake)?;
        }
        Ok(Session::new(client.into()))
    }
}

fn explain_handshake(error: io::Error) -> io::Error {
    match error.get_ref().and_then(|cause| cause.downcast_ref()) {
        Some(rustls::Error::InvalidCertificate(_)) => refused(format!(
            "{error}; give the server's authority as `ca`, its name as `name`, or verify = false"
        )),
        _ if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {
            refused("the handshake got no answer")
        }
        _ => refused(format!("the handshake failed: {error}")),
    }
}

/// What it takes to answer clients. The handshake goes on as the I/O thread reads.
pub(super) struct Server(Arc<ServerConfig>);

impl Server {
    pub fn new(tls: &Tls) -> io::Result<Self> {
        let provider = provider();
        let builder = ServerConfig::builder_with_provider(provider.clone());
        let builder = builder.with_safe_default_protocol_versions().map_err(refused)?;
        let builder = match tls.ca.as_deref().filter(|_| tls.verify) {
            Some(ca) => {
                let clients = WebPkiClientVerifier::builder_with_provider(
                    authorities(ca)?.0.into(),
                    provider,
                );
                builder.with_client_cert_verifier(clients.build().map_err(refused)?)
            }
            None => builder.with_no_client_auth(),
        };
        let (chain, key) = identity(tls)?.ok_or_else(|| refused("a server needs a certificate"))?;
        let mut config = builder.with_single_cert(chain, key).map_err(refused)?;
        config.alpn_protocols = protocols(tls);
        Ok(Self(config.into()))
    }

    pub fn session(&self) -> io::Result<Session> {
        Ok(Session::new(ServerConnection::new(self.0.clone()).map_err(refused)?.into()))
    }
}

/// The state of one encrypted connection. Each method writes to `socket` what TLS has to say.
pub(super) struct Session(Box<Mutex<Connection>>);

impl Session {
    fn new(mut connection: Connection) -> Self {
        // A stimulus is bounded already, and must be taken whole.
        connection.set_buffer_limit(None);
        Self(Box::new(Mutex::new(connection)))
    }

    fn lock(&self) -> MutexGuard<'_, Connection> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The plain bytes that `records` complete, and whether the peer has closed the session.
    pub fn decrypt(
        &self,
        mut records: &[u8],
        socket: &mut dyn Write,
    ) -> io::Result<(Vec<u8>, bool)> {
        let (mut connection, mut plain) = (self.lock(), Vec::new());
        loop {
            let state = connection.process_new_packets();
            // If an answer or an alert cannot be written, the next read shows why.
            let _ = flush(&mut connection, socket);
            let state = state.map_err(refused)?;
            let start = plain.len();
            plain.resize(start + state.plaintext_bytes_to_read(), 0);
            connection.reader().read_exact(&mut plain[start..])?;
            if records.is_empty() || state.peer_has_closed() {
                return Ok((plain, state.peer_has_closed()));
            }
            connection.read_tls(&mut records)?;
        }
    }

    /// After `WouldBlock` the bytes have been taken, and a call with none writes the rest.
    pub fn encrypt(&self, bytes: &[u8], socket: &mut dyn Write) -> io::Result<()> {
        let mut connection = self.lock();
        connection.writer().write_all(bytes)?;
        flush(&mut connection, socket)
    }

    pub fn close(&self, socket: &mut dyn Write) {
        let mut connection = self.lock();
        connection.send_close_notify();
        // The socket is closed next, whether or not the peer could be told.
        let _ = flush(&mut connection, socket);
    }
}

fn flush(connection: &mut Connection, socket: &mut dyn Write) -> io::Result<()> {
    while connection.wants_write() {
        connection.write_tls(socket)?;
    }
    Ok(())
}
