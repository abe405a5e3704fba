//! The gRPC side of a service: its handlers behind the gate, with health checks and reflection.

use std::time::Duration;

use anyhow::{Context, Result};
use futures::future::BoxFuture;
use futures::{FutureExt, TryFutureExt};
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;
use tonic::service::Routes;
use tonic::transport::{Identity, Server, ServerTlsConfig};
use tonic_health::pb::health_server::HealthServer;
use tonic_health::server::{HealthReporter, HealthService};

use crate::listen::{HANDSHAKE_TIME, Pems};
use crate::{Gate, ListenFlags, connections, gate};

/// Fixed, because an adaptive window costs a ping for nearly every small call.
const WINDOW_BYTES: u32 = 4 << 20;
/// A client holds back any more calls until one of these ends.
const CALLS_PER_CONNECTION: u32 = 1024;

/// Handlers, and who may call them.
pub struct Grpc {
    /// The port unless another is given.
    pub default_port: u16,
    /// The full names of its services, for health checks and reflection.
    pub names: &'static [&'static str],
    /// Their handlers.
    pub routes: Routes,
    /// Who may call them.
    pub gate: Gate,
}

impl Grpc {
    /// What serves until `stop`, and then until the calls in hand are answered.
    pub(crate) fn serve(
        self,
        listener: TcpListener,
        flags: &ListenFlags,
        pems: Option<&Pems>,
        health: HealthReporter,
        stop: CancellationToken,
    ) -> Result<BoxFuture<'static, Result<()>>> {
        let mut server = Server::builder()
            .http2_keepalive_interval(Some(Duration::from_secs(10)))
            .http2_keepalive_timeout(Some(Duration::from_secs(15)))
            .max_concurrent_streams(CALLS_PER_CONNECTION)
            .initial_stream_window_size(WINDOW_BYTES)
            .initial_connection_window_size(WINDOW_BYTES);
        if let Some(pems) = pems {
            let identity = Identity::from_pem(&pems.cert, &pems.key);
            let tls = ServerTlsConfig::new().identity(identity).timeout(HANDSHAKE_TIME);
            server = server.tls_config(tls).context("cannot use --tls-cert and --tls-key")?;
        }
        let health = HealthServer::new(HealthService::from_health_reporter(health));
        let routes = with_reflection(self.routes.add_service(health), self.names)?;
        let guard = axum::middleware::from_fn_with_state(self.gate, gate::guard);
        let router = server.add_routes(routes.into_axum_router().layer(guard).into());
        let incoming = connections::accept(listener, flags.stranger_connections.get());
        Ok(router.serve_with_incoming_shutdown(incoming, stop.cancelled_owned()).err_into().boxed())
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
