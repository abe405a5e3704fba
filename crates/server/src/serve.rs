//! Runs a service from binding its ports to draining its calls.

use std::io::Write;
use std::net::SocketAddr;
use std::time::Duration;

use anyhow::Result;
use clearband_store::Db;
use futures::FutureExt;
use futures::future::{BoxFuture, try_join_all};
use serde::{Deserialize, Serialize};
use tokio::signal::unix::{SignalKind, signal};
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;
use tonic::service::Routes;

use crate::ops::ops_routes;
use crate::readiness::Readiness;
use crate::{Gate, Grpc, ListenFlags, Web, report_expiry, web};

/// How long work in hand may take after SIGTERM. Kubernetes allows 30 s by default.
pub const DRAIN: Duration = Duration::from_secs(20);

/// What a service prints, as one line of JSON, once its ports are bound.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Addresses {
    /// gRPC, which only the console lacks.
    pub grpc: Option<SocketAddr>,
    /// Probes and metrics.
    pub ops: Option<SocketAddr>,
    /// Its pages.
    pub web: Option<SocketAddr>,
}

/// A service that is ready to run.
pub struct Service {
    /// Its calls.
    pub grpc: Option<Grpc>,
    /// The database that it is not ready without.
    pub db: Option<Db>,
    /// What must finish before it is first ready.
    pub startup: BoxFuture<'static, ()>,
    /// Its own work from then on, which must end once the service is told to stop.
    pub work: BoxFuture<'static, ()>,
    /// Its pages.
    pub web: Option<Web>,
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

impl Default for Service {
    fn default() -> Self {
        Self { grpc: None, db: None, startup: async {}.boxed(), work: async {}.boxed(), web: None }
    }
}

impl Service {
    /// A service of calls, with no database, start-up, work or pages.
    pub fn new(
        default_port: u16,
        names: &'static [&'static str],
        routes: Routes,
        gate: Gate,
    ) -> Self {
        Self { grpc: Some(Grpc { default_port, names, routes, gate }), ..Self::default() }
    }

    /// Serves until `stop`, and then until calls and work in hand are done or [`DRAIN`] is over.
    pub async fn run(self, flags: &ListenFlags, stop: CancellationToken) -> Result<()> {
        let (pems, mut addresses, mut servers) = (flags.pems()?, Addresses::default(), Vec::new());
        pems.iter().for_each(|pems| report_expiry("tls_cert", &pems.cert));
        let names = self.grpc.as_ref().map_or(&[][..], |grpc| grpc.names);
        let gate = self.grpc.as_ref().map(|grpc| grpc.gate.clone());
        let readiness = Readiness::new(names, self.db.zip(gate)).await;

        if let Some(grpc) = self.grpc {
            let listener = flags.bind(flags.address(grpc.default_port), pems.is_some()).await?;
            addresses.grpc = Some(listener.local_addr()?);
            let health = readiness.health.clone();
            servers.push(grpc.serve(listener, flags, pems.as_ref(), health, stop.clone())?);
        }
        if let Some(Web { pages, address, plaintext }) = self.web {
            let tls = pems.as_ref().filter(|_| !plaintext).map(web::acceptor).transpose()?;
            let listener = flags.bind(address, tls.is_some()).await?;
            addresses.web = Some(listener.local_addr()?);
            servers.push(web::serve(listener, tls, pages, stop.clone()).map(Ok).boxed());
        }
        if let Some(address) = flags.ops_listen {
            let listener = flags.bind(address, true).await?;
            addresses.ops = Some(listener.local_addr()?);
            // Probes are answered to the very end, so that a draining service is not killed.
            let (probes, never) =
                (ops_routes(readiness.ready.subscribe()), CancellationToken::new());
            tokio::spawn(web::serve(listener, None, probes, never));
        }
        let _ = writeln!(std::io::stdout(), "{}", serde_json::to_string(&addresses)?);
        let [grpc, web] = [addresses.grpc, addresses.web].map(|at| at.map(tracing::field::display));
        tracing::info!(grpc, web, tls = pems.is_some(), "listening");

        let serving = try_join_all(servers).inspect(|_| stop.cancel());
        let life = async {
            if stop.run_until_cancelled(self.startup).await.is_some() {
                let probing =
                    stop.run_until_cancelled(readiness.follow()).then(|_| readiness.set(false));
                tokio::join!(self.work, probing);
            }
        };
        tokio::select! {
            (served, ()) = futures::future::join(serving, life) => drop(served?),
            () = stop.cancelled().then(|()| sleep(DRAIN)) => tracing::warn!("stopping with calls still in hand"),
        }
        tracing::info!("stopped");
        Ok(())
    }
}
