//! TLS, with the links of one plan as the server of another's.

use std::path::PathBuf;

use rcgen::{BasicConstraints, CertificateParams, IsCa, KeyPair, date_time_ymd};
use tempfile::TempDir;
use tioco_adapters::{Error, Tls, free_port};

use super::*;

/// Writes a self-signed certificate for `localhost` that is an authority, as `openssl req -x509`
/// makes one, and its key.
fn identity(folder: &TempDir, name: &str, is_ca: bool, expires: i32) -> (PathBuf, PathBuf) {
    let (key, mut certificate) =
        (KeyPair::generate().unwrap(), CertificateParams::new(["localhost".into()]).unwrap());
    certificate.not_after = date_time_ymd(expires, 1, 1);
    if is_ca {
        certificate.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    }
    let paths =
        (folder.path().join(format!("{name}.pem")), folder.path().join(format!("{name}.key")));
    std::fs::write(&paths.0, certificate.self_signed(&key).unwrap().pem()).unwrap();
    std::fs::write(&paths.1, key.serialize_pem()).unwrap();
    paths
}

fn settings(change: impl FnOnce(&mut Tls)) -> Tls {
    let mut tls = Tls::default();
    change(&mut tls);
    tls
}

async fn pair(server: Tls, client: Tls) -> (Links, Result<Links, Error>) {
    let port = free_port().unwrap().to_string();
    let (mut listening, mut dialling) =
        (plan(Transport::Listen(port.clone())), plan(Transport::Connect(port)));
    listening.links[0].events.on_accept = Some("Accepted".into());
    listening.links[0].events.on_close = Some("Closed".into());
    dialling.links[0].events.disconnect = vec!["Drop".into()];
    dialling.connect_timeout = PATIENCE;
    (listening.links[0].tls, dialling.links[0].tls) = (Some(server), Some(client));
    (Links::open(listening).await.unwrap(), Links::open(dialling).await)
}

#[tokio::test]
async fn messages_and_a_close_pass_through_tls() {
    let folder = tempfile::tempdir().unwrap();
    let (own, clients) =
        (identity(&folder, "server", true, 4000), identity(&folder, "client", false, 4000));
    let server = settings(|it| (it.identity, it.ca) = (Some(own.clone()), Some(clients.0.clone())));
    let client = settings(|it| (it.identity, it.ca) = (Some(clients), Some(own.0)));
    let (mut server, client) = pair(server, client).await;
    let mut client = client.unwrap();
    assert_eq!(events(&mut server, 1).await, ["Accepted![]"]);
    let large = "x".repeat(500_000);
    let message = server.encode(0, &Message::new("A", vec![large.as_str().into()])).unwrap();
    server.send(0, &message).await.unwrap();
    assert!(events(&mut client, 1).await == [format!(r#"A!["{large}"]"#)]);
    send(&client, 0, "B").await.unwrap();
    send(&client, 0, "Drop").await.unwrap();
    assert_eq!(events(&mut server, 2).await, ["B![]", "Closed![]"]);
}

#[tokio::test]
async fn a_certificate_is_verified_unless_told_otherwise() {
    let folder = tempfile::tempdir().unwrap();
    let [good, other, old] = [("good", 4000), ("other", 4000), ("old", 2001)]
        .map(|(name, year)| identity(&folder, name, true, year));
    let trusting = |ca: &PathBuf| settings(|it| it.ca = Some(ca.clone()));
    let misnamed =
        settings(|it| (it.ca, it.name) = (Some(good.0.clone()), Some("other.test".into())));
    for (own, client, is_accepted) in [
        (&good, trusting(&good.0), true),
        (&good, Tls::default(), false),
        (&good, trusting(&other.0), false),
        (&good, misnamed, false),
        (&old, trusting(&old.0), false),
        (&old, settings(|it| it.verify = false), true),
    ] {
        let server = settings(|it| it.identity = Some(own.clone()));
        match pair(server, client.clone()).await.1 {
            Ok(_) => assert!(is_accepted, "{client:?}"),
            Err(error) => {
                assert!(!is_accepted, "{error}");
                assert_mentions(
                    &error.to_string(),
                    &["invalid peer certificate", "verify = false"],
                );
            }
        }
    }
}

#[tokio::test]
async fn a_client_without_the_required_certificate_is_a_fault() {
    let folder = tempfile::tempdir().unwrap();
    let own = identity(&folder, "server", false, 4000);
    let server = settings(|it| (it.identity, it.ca) = (Some(own.clone()), Some(own.0.clone())));
    let (mut server, _client) = pair(server, settings(|it| it.verify = false)).await;
    let end = arrivals(&mut server, 2).await.remove(1);
    assert_mentions(&show(&end), &["closed: ", "TLS", "no certificates"]);
    assert!(end.is_fault);
}
