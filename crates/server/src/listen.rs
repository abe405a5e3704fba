//! Where a service listens, and with what protection.

use std::net::SocketAddr;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use tokio::net::TcpListener;

/// How long a client may take over its TLS handshake.
pub(crate) const HANDSHAKE_TIME: Duration = Duration::from_secs(10);

/// The flags that every service takes.
#[derive(Debug, Clone, clap::Args)]
pub struct ListenFlags {
    /// The address for gRPC, or for the console's pages [default: 127.0.0.1, port 7401 registry, 7402 orchestrator, 7403 audit, 7404 solver, 7405 console]
    #[arg(long, env = "CLEARBAND_LISTEN", value_name = "ADDRESS")]
    listen: Option<SocketAddr>,
    /// An address for /healthz, /readyz and /metrics, in plain HTTP. They hold no secret
    #[arg(long, env = "CLEARBAND_OPS_LISTEN", value_name = "ADDRESS")]
    pub(crate) ops_listen: Option<SocketAddr>,
    /// The certificate chain to serve, in PEM
    #[arg(long, env = "CLEARBAND_TLS_CERT", value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// Its private key, in PEM
    #[arg(long, env = "CLEARBAND_TLS_KEY", value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Allow unencrypted connections beyond this machine, as behind a mesh that encrypts them
    #[arg(long, env = "CLEARBAND_ALLOW_PLAINTEXT")]
    pub allow_plaintext: bool,
    /// The most gRPC connections that have made no call with an approved key. The oldest is closed
    #[arg(long, env = "CLEARBAND_STRANGER_CONNECTIONS", value_name = "N", default_value = "1000")]
    pub(crate) stranger_connections: NonZeroUsize,
    /// Stop when standard input closes, so as never to outlive a supervisor
    #[arg(long, hide = true)]
    pub stop_with_stdin: bool,
}

/// A certificate chain and its key, in PEM.
pub(crate) struct Pems {
    pub(crate) cert: Vec<u8>,
    pub(crate) key: Vec<u8>,
}

impl ListenFlags {
    /// The address that was given, or else `default_port` on loopback.
    pub fn address(&self, default_port: u16) -> SocketAddr {
        self.listen.unwrap_or(([127, 0, 0, 1], default_port).into())
    }

    pub(crate) fn pems(&self) -> Result<Option<Pems>> {
        let read = |path: &PathBuf| {
            std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))
        };
        let paths = self.tls_cert.as_ref().zip(self.tls_key.as_ref());
        paths.map(|(cert, key)| Ok(Pems { cert: read(cert)?, key: read(key)? })).transpose()
    }

    /// Binds `address`, unless that would serve plaintext beyond loopback without leave.
    pub(crate) async fn bind(&self, address: SocketAddr, is_safe: bool) -> Result<TcpListener> {
        ensure!(
            is_safe || address.ip().is_loopback() || self.allow_plaintext,
            "{address} would serve plaintext beyond this machine; give --tls-cert and --tls-key, or --allow-plaintext"
        );
        TcpListener::bind(address).await.with_context(|| format!("cannot listen on {address}"))
    }
}
