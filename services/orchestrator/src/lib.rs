//! The orchestrator: runs markets, takes bids, seals rounds, hands their tasks to solvers, publishes,
//! and keeps the register of leases and the accounts. All its state is in Postgres, so any number of replicas may run.

mod accounts;
mod bidding;
mod call;
mod clearing;
mod markets;
mod metrics;
mod register;
mod scheduler;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use clearband_api::v1::account_service_server::{self, AccountServiceServer};
use clearband_api::v1::bidding_service_server::{self, BiddingServiceServer};
use clearband_api::v1::market_service_server::{self, MarketServiceServer};
use clearband_api::v1::register_service_server::{self, RegisterServiceServer};
use clearband_record::Signer;
use clearband_server::{
    Callers, DatabaseFlags, ListenFlags, MAX_BIDDING_BYTES, MAX_SETTINGS_BYTES, Service,
    shutdown_signal,
};
use clearband_store::{Db, keys};
use clearband_views::Markets;
use futures::FutureExt;
use tokio_util::sync::CancellationToken;
use tonic::service::Routes;

/// Run an orchestrator
#[derive(clap::Args)]
pub struct Config {
    #[command(flatten)]
    listen: ListenFlags,
    #[command(flatten)]
    database: DatabaseFlags,
    /// The key that signs receipts, seals and outcomes, from `clearband keygen`
    #[arg(long, env = "CLEARBAND_SIGNING_KEY_FILE", value_name = "FILE")]
    signing_key_file: PathBuf,
    #[command(flatten)]
    limits: bidding::RoundLimits,
    #[command(flatten)]
    clearing: clearing::Flags,
}

/// What every part of the orchestrator shares.
struct Shared {
    db: Db,
    signer: Signer,
    markets: Markets,
    /// Changes to the register and the accounts queue here, and not for a database connection each.
    changing: tokio::sync::Mutex<()>,
    stop: CancellationToken,
}

/// Serves until told to stop.
pub async fn run(config: Config) -> anyhow::Result<()> {
    let Config { listen, database, signing_key_file: path, limits, clearing } = config;
    let (stop, db) = (shutdown_signal(listen.stop_with_stdin)?, database.connect(&listen)?);
    let seed = std::fs::read_to_string(&path)
        .map_err(anyhow::Error::from)
        .and_then(|hex| hex.parse().map_err(anyhow::Error::msg));
    let signer = Signer::new(
        seed.with_context(|| format!("cannot read the signing key {}", path.display()))?,
    );
    let shared = Arc::new(Shared {
        db: db.clone(),
        signer,
        markets: Markets::new(db.clone()),
        changing: tokio::sync::Mutex::default(),
        stop: stop.clone(),
    });
    let clearing = clearing::Clearer::new(Arc::clone(&shared), clearing, listen.allow_plaintext)?;

    let callers = Callers::new(db.clone());
    let markets = markets::Markets::new(Arc::clone(&shared), callers.clone());
    let hints = markets.relay_hints();
    let bidding = bidding::Bidding::new(Arc::clone(&shared), callers.clone(), limits);
    let routes = Routes::new(
        MarketServiceServer::new(markets).max_decoding_message_size(MAX_SETTINGS_BYTES),
    )
    .add_service(BiddingServiceServer::new(bidding).max_decoding_message_size(MAX_BIDDING_BYTES))
    .add_service(
        RegisterServiceServer::new(register::Register(Arc::clone(&shared)))
            .max_decoding_message_size(MAX_SETTINGS_BYTES),
    )
    .add_service(AccountServiceServer::new(accounts::Accounts(Arc::clone(&shared))));

    let (prepared, public_key, startup_db) =
        (database.prepared(db.clone()), shared.signer.public_key(), db.clone());
    let startup = async move {
        prepared.await;
        while keys::note_signing_key(&startup_db, public_key).await.is_err() {
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
        tracing::info!(%public_key, "signing");
        accounts::invoice_earlier_rounds(&startup_db).await;
    };
    let work = async move {
        let chores = async {
            tokio::join!(
                hints,
                scheduler::run(&shared),
                metrics::refresh(&shared.db),
                accounts::keep_invoicing(&shared.db)
            )
        };
        tokio::join!(shared.stop.run_until_cancelled(chores), clearing.run());
    };
    let names = &[
        market_service_server::SERVICE_NAME,
        bidding_service_server::SERVICE_NAME,
        register_service_server::SERVICE_NAME,
        account_service_server::SERVICE_NAME,
    ];
    let service = Service::new(7402, names, routes, database.gate(callers));
    Service { db: Some(db), startup: startup.boxed(), work: work.boxed(), ..service }
        .run(&listen, stop)
        .await
}
