//! The audit service: reads the record for auditors, and shows the public its leases and prices.
//! It connects in a role that cannot write, and cannot see the bids of a round before its seal.

mod archive;
mod availability;
mod explain;
mod holders;
mod in_the_way;
mod leases;
mod pages;
mod queries;
mod radio;

use std::net::SocketAddr;
use std::sync::Arc;

use clearband_api::v1::audit_service_server::{AuditServiceServer, SERVICE_NAME};
use clearband_server::{Callers, DatabaseFlags, ListenFlags, Service, Web, shutdown_signal};
use tonic::service::Routes;

/// Run the audit service
#[derive(clap::Args)]
pub struct Config {
    #[command(flatten)]
    listen: ListenFlags,
    #[command(flatten)]
    database: DatabaseFlags,
    /// The address for the public pages, which need no key [default: none are served]
    #[arg(long, env = "CLEARBAND_WEB_LISTEN", value_name = "ADDRESS")]
    web_listen: Option<SocketAddr>,
    /// Serve the public pages in plain HTTP even when gRPC has TLS
    #[arg(long, env = "CLEARBAND_WEB_PLAINTEXT")]
    web_plaintext: bool,
}

/// Serves until told to stop.
pub async fn run(
    Config { listen, database, web_listen, web_plaintext }: Config,
) -> anyhow::Result<()> {
    let (stop, db) =
        (shutdown_signal(listen.stop_with_stdin)?, database.connect_read_only(&listen)?);
    let archive = Arc::new(archive::Archive::new(db.clone()));
    let web = web_listen.map(|address| Web {
        pages: pages::routes(Arc::clone(&archive)),
        address,
        plaintext: web_plaintext,
    });
    let routes = Routes::new(AuditServiceServer::new(queries::Audit::new(archive)));
    let service =
        Service::new(7403, &[SERVICE_NAME], routes, database.gate(Callers::new(db.clone())));
    Service { db: Some(db), web, ..service }.run(&listen, stop).await
}
