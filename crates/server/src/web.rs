//! Serves pages, with a bound on connections and on how long each may take over anything.

use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use axum::Router;
use axum::serve::Listener;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{ServerConfig, crypto};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tower::ServiceExt;

use crate::listen::{HANDSHAKE_TIME, Pems};

const MAX_CONNECTIONS: usize = 2000;
/// For a request's headers, and so also for a connection that is idle.
const HEADER_TIME: Duration = Duration::from_secs(20);
/// What a connection may hold of its input, headers included.
const BUFFER_BYTES: usize = 64 << 10;
/// After this long a connection takes no new request, and has as long again to finish its last.
const LIFETIME: Duration = Duration::from_secs(600);

/// Pages, and where to serve them.
pub struct Web {
    /// The pages.
    pub pages: Router,
    /// Where.
    pub address: SocketAddr,
    /// Leave out TLS, even if the service has a certificate.
    pub plaintext: bool,
}

/// The other end of a request's connection. Every request has this among its extensions.
#[derive(Debug, Clone, Copy)]
pub struct Peer {
    /// Its address.
    pub address: SocketAddr,
    /// The connection has TLS.
    pub is_encrypted: bool,
}

pub(crate) fn acceptor(pems: &Pems) -> Result<TlsAcceptor> {
    let chain = CertificateDer::pem_slice_iter(&pems.cert)
        .collect::<Result<_, _>>()
        .context("--tls-cert is not PEM")?;
    let key = PrivateKeyDer::from_pem_slice(&pems.key).context("--tls-key is not PEM")?;
    #[allow(
        deprecated,
        reason = "it lacks post-quantum key exchange, but is what gRPC and Postgres use here"
    )]
    let config = ServerConfig::builder_with_provider(Arc::new(crypto::ring::default_provider()));
    let config = config
        .with_safe_default_protocol_versions()?
        .with_no_client_auth()
        .with_single_cert(chain, key)?;
    Ok(Arc::new(config).into())
}

/// Serves until `stop`, and then until the requests in hand are answered.
pub(crate) async fn serve(
    mut listener: TcpListener,
    tls: Option<TlsAcceptor>,
    pages: Router,
    stop: CancellationToken,
) {
    let (slots, connections) = (Arc::new(Semaphore::new(MAX_CONNECTIONS)), TaskTracker::new());
    loop {
        let next = async {
            (Arc::clone(&slots).acquire_owned().await, Listener::accept(&mut listener).await)
        };
        let Some((slot, (stream, address))) = stop.run_until_cancelled(next).await else { break };
        let _ = stream.set_nodelay(true);
        let (tls, pages, stop) = (tls.clone(), pages.clone(), stop.clone());
        connections.spawn(async move {
            let peer = Peer { address, is_encrypted: tls.is_some() };
            match tls {
                None => converse(stream, peer, pages, stop).await,
                Some(tls) => {
                    if let Ok(Ok(stream)) = timeout(HANDSHAKE_TIME, tls.accept(stream)).await {
                        converse(stream, peer, pages, stop).await;
                    }
                }
            }
            drop(slot);
        });
    }
    connections.close();
    connections.wait().await;
}

async fn converse(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    peer: Peer,
    pages: Router,
    stop: CancellationToken,
) {
    let answer = hyper::service::service_fn(move |mut request| {
        request.extensions_mut().insert(peer);
        pages.clone().oneshot(request)
    });
    let mut settings = http1::Builder::new();
    settings.timer(TokioTimer::new()).header_read_timeout(HEADER_TIME).max_buf_size(BUFFER_BYTES);
    let mut connection = pin!(settings.serve_connection(TokioIo::new(stream), answer));
    tokio::select! {
        _ = connection.as_mut() => return,
        _ = stop.run_until_cancelled(sleep(LIFETIME)) => connection.as_mut().graceful_shutdown(),
    }
    let _ = timeout(LIFETIME, connection).await;
}
