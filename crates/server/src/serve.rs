//! Runs a service from binding its ports to draining its calls.

use std::io::Write;
use std::net::SocketAddr;
use std::time::Duration;

use anyhow::{Context, Result};
use clearband_store::Db;
use futures::FutureExt;
use futures::future::BoxFuture;
use serde::{Deserialize, Serialize};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use tonic::service::Routes;
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Identity, Server, ServerTlsConfig};
use tonic_health::ServingStatus;
use tonic_health::server::HealthReporter;

use crate::http::{TlsListener, ops_routes};
use crate::{Gate, ListenFlags, gate};

/// How long work in hand may take after SIGTERM. Kubernetes allows 30 s by default.
pub const DRAIN: Duration = Duration::from_secs(20);
/// Fixed, because an adaptive window costs a ping for nearly every small call.
const WINDOW_BYTES: u32 = 4 << 20;
const PROBE_EVERY: Duration = Duration::from_millis(500);

/// What a service prints, as one line of JSON, once its ports are bound.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Addresses {
    /// gRPC.
    pub grpc: SocketAddr,
    /// Probes and metrics.
    pub ops: Option<SocketAddr>,
    /// The public pages.
    pub web: Option<SocketAddr>,
}

/// A service that is ready to run.
pub struct Service {
    /// The port for gRPC unless another is given.
    pub default_port: u16,
    /// The full names of its gRPC services, for health checks and reflection.
    pub names: &'static [&'static str],
    /// Their handlers.
    pub routes: Routes,
    /// Who may call them.
    pub gate: Gate,
    /// The database that it is not ready without.
    pub db: Option<Db>,
    /// What must finish before it is first ready.
    pub startup: BoxFuture<'static, ()>,
    /// Its own work from then on, which must end once the service is told to stop.
    pub work: BoxFuture<'static, ()>,
    /// Pages to serve, where, and whether to leave out TLS.
    pub web: Option<(axum::Router, SocketAddr, bool)>,
}

/// A token that is cancelled by SIGTERM, SIGINT or SIGHUP, or if asked by the end of input.
pub fn shutdown_signal(with_stdin: bool) -> Result<CancellationToken> {
    let token = CancellationToken::new();
    for kind in [SignalKind::terminate(), SignalKind::interrupt(), SignalKind::hangup()] {
        let (mut signals, token) = (signal(kind)?, token.clone());
        tokio::spawn(async move { signals.recv().await.map(|()| token.cancel()) });
    }
    if with_stdin {
        let token = token.clone();
        std::thread::spawn(move || {
            let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
            token.cancel();
        });
    }
    Ok(token)
}

impl Service {
    /// A service with no database, start-up, work or pages.
    pub fn new(
        default_port: u16,
        names: &'static [&'static str],
        routes: Routes,
        gate: Gate,
    ) -> Self {
        Self {
            default_port,
            names,
            routes,
            gate,
            db: None,
            startup: async {}.boxed(),
            work: async {}.boxed(),
            web: None,
        }
    }

    /// Serves until `stop`, and then until calls and work in hand are done or [`DRAIN`] is over.
    pub async fn run(self, flags: &ListenFlags, stop: CancellationToken) -> Result<()> {
        let pems = flags.pems()?;
        let address = flags.listen.unwrap_or(([127, 0, 0, 1], self.default_port).into());
        let listener = flags.bind(address, pems.is_some()).await?;
        let mut addresses = Addresses { grpc: listener.local_addr()?, ops: None, web: None };
        let mut server = Server::builder()
            .http2_keepalive_interval(Some(Duration::from_secs(10)))
            .initial_stream_window_size(WINDOW_BYTES)
            .initial_connection_window_size(WINDOW_BYTES);
        if let Some(pems) = &pems {
            let tls = ServerTlsConfig::new().identity(Identity::from_pem(&pems.cert, &pems.key));
            server = server.tls_config(tls).context("cannot use --tls-cert and --tls-key")?;
        }

        let (ready, is_ready) = watch::channel(false);
        if let Some(address) = flags.ops_listen {
            let listener = flags.bind(address, true).await?;
            addresses.ops = Some(listener.local_addr()?);
            tokio::spawn(axum::serve(listener, ops_routes(is_ready)).into_future());
        }
        let mut web = async { Ok(()) }.boxed();
        if let Some((pages, address, plaintext)) = self.web {
            let (pems, stopped) =
                (pems.as_ref().filter(|_| !plaintext), stop.clone().cancelled_owned());
            let listener = flags.bind(address, pems.is_some()).await?;
            addresses.web = Some(listener.local_addr()?);
            web = match pems {
                Some(pems) => axum::serve(TlsListener::new(listener, pems)?, pages)
                    .with_graceful_shutdown(stopped)
                    .into_future()
                    .boxed(),
                None => axum::serve(listener, pages)
                    .with_graceful_shutdown(stopped)
                    .into_future()
                    .boxed(),
            };
        }

        let (health, health_service) = tonic_health::server::health_reporter();
        let readiness = Readiness { health, ready, names: self.names };
        readiness.set(false).await;
        let routes = with_reflection(self.routes.add_service(health_service), self.names)?;
        let routes = routes
            .into_axum_router()
            .layer(axum::middleware::from_fn_with_state(self.gate, gate::guard));
        let incoming = TcpIncoming::from(listener).with_nodelay(Some(true));
        let grpc = server
            .add_routes(routes.into())
            .serve_with_incoming_shutdown(incoming, stop.cancelled());
        let _ = writeln!(std::io::stdout(), "{}", serde_json::to_string(&addresses)?);
        tracing::info!(grpc = %addresses.grpc, tls = pems.is_some(), "listening");

        let life = async {
            if stop.run_until_cancelled(self.startup).await.is_some() {
                tokio::join!(self.work, readiness.follow(self.db, &stop));
            }
        };
        tokio::select! {
            (grpc, web, ()) = futures::future::join3(grpc.inspect(|_| stop.cancel()), web, life) => grpc.map(|()| web)??,
            () = stop.cancelled().then(|()| sleep(DRAIN)) => tracing::warn!("stopping with calls still in hand"),
        }
        tracing::info!("stopped");
        Ok(())
    }
}

fn with_reflection(routes: Routes, names: &[&str]) -> Result<Routes> {
    let builder = || {
        let builder = tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(clearband_api::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET);
        names
            .iter()
            .chain(&["grpc.health.v1.Health"])
            .fold(builder, |builder, &name| builder.with_service_name(name))
    };
    Ok(routes.add_service(builder().build_v1()?).add_service(builder().build_v1alpha()?))
}

/// Tells gRPC health checks and `/readyz` the same thing.
struct Readiness {
    health: HealthReporter,
    ready: watch::Sender<bool>,
    names: &'static [&'static str],
}

impl Readiness {
    async fn set(&self, ready: bool) {
        let status = if ready { ServingStatus::Serving } else { ServingStatus::NotServing };
        for name in self.names.iter().chain(&[""]) {
            self.health.set_service_status(name, status).await;
        }
        self.ready.send_replace(ready);
    }

    /// Ready exactly while the database answers and the service is not stopping.
    async fn follow(&self, db: Option<Db>, stop: &CancellationToken) {
        let probe = async {
            loop {
                let ready = match &db {
                    Some(db) => {
                        matches!(timeout(4 * PROBE_EVERY, db.is_migrated()).await, Ok(Ok(true)))
                    }
                    None => true,
                };
                if ready != *self.ready.borrow() {
                    tracing::info!(ready, "readiness changed");
                    self.set(ready).await;
                }
                sleep(if ready { PROBE_EVERY } else { PROBE_EVERY / 5 }).await;
            }
        };
        stop.run_until_cancelled(probe).await;
        self.set(false).await;
    }
}
