//! Certificates, keys, and which servers a TLS link trusts.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{CryptoProvider, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};

use crate::link::Tls;

type Certificates = Vec<CertificateDer<'static>>;

fn unreadable(what: &str, path: &Path, cause: impl ToString) -> io::Error {
    let cause = format!("cannot read {what} from {}: {}", path.display(), cause.to_string());
    io::Error::new(ErrorKind::InvalidInput, cause)
}

fn certificates(path: &Path) -> io::Result<Certificates> {
    match CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
        Ok(all) if all.is_empty() => Err(unreadable("a certificate", path, "it has none in PEM")),
        all => all.map_err(|error| unreadable("a certificate", path, error)),
    }
}

/// Our own certificates and key, if `tls` names them.
pub(super) fn identity(tls: &Tls) -> io::Result<Option<(Certificates, PrivateKeyDer<'static>)>> {
    let Some((chain, key)) = &tls.identity else { return Ok(None) };
    let key = PrivateKeyDer::from_pem_file(key).map_err(|error| unreadable("a key", key, error))?;
    Ok(Some((certificates(chain)?, key)))
}

/// The certificates in the file `ca`, as authorities and as they are.
pub(super) fn authorities(ca: &Path) -> io::Result<(RootCertStore, Certificates)> {
    let (mut roots, named) = (RootCertStore::empty(), certificates(ca)?);
    for certificate in &named {
        roots.add(certificate.clone()).map_err(|error| unreadable("a certificate", ca, error))?;
    }
    Ok((roots, named))
}

/// Judges a server's certificate as a link's settings say.
#[derive(Debug)]
pub(super) struct Verifier {
    /// `None` if any certificate will do.
    roots: Option<RootCertStore>,
    /// The certificates in `ca`.
    named: Certificates,
    provider: Arc<CryptoProvider>,
}

impl Verifier {
    pub fn new(tls: &Tls, provider: Arc<CryptoProvider>) -> io::Result<Self> {
        let (roots, named) = match &tls.ca {
            _ if !tls.verify => (None, Vec::new()),
            Some(ca) => authorities(ca).map(|(roots, named)| (Some(roots), named))?,
            None => {
                let mut roots = RootCertStore::empty();
                roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
                (Some(roots), Vec::new())
            }
        };
        Ok(Self { roots, named, provider })
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let Some(roots) = &self.roots else { return Ok(ServerCertVerified::assertion()) };
        let parsed = ParsedCertificate::try_from(certificate)?;
        let algorithms = self.provider.signature_verification_algorithms.all;
        match verify_server_cert_signed_by_trust_anchor(
            &parsed,
            roots,
            intermediates,
            now,
            algorithms,
        ) {
            // `openssl req -x509` marks a self-signed certificate as an authority, which rustls
            // refuses from a server, after it has checked the dates. The user has named this one.
            Err(Error::InvalidCertificate(CertificateError::Other(_)))
                if self.named.contains(certificate) => {}
            outcome => outcome?,
        }
        verify_server_name(&parsed, name).map(|()| ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls12_signature(
            message,
            certificate,
            signature,
            &self.provider.signature_verification_algorithms,
        )
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature(
            message,
            certificate,
            signature,
            &self.provider.signature_verification_algorithms,
        )
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.provider.signature_verification_algorithms.supported_schemes()
    }
}
