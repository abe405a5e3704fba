//! The registry: bidders, their approval, API keys, and people and their mail.

mod bidders;
mod keys;
mod mail;
mod people;

use clearband_api::status::invalid;
use clearband_api::v1;
use clearband_api::v1::people_service_server::{self, PeopleServiceServer};
use clearband_api::v1::registry_service_server::{
    RegistryService, RegistryServiceServer, SERVICE_NAME,
};
use clearband_market::Invalid;
use clearband_server::{
    Callers, DatabaseFlags, ListenFlags, Reply, Service, paging, reply, shutdown_signal, split,
};
use clearband_store::Db;
use clearband_views::own_bidder;
use futures::FutureExt;
use tonic::Request;
use tonic::service::Routes;

pub use self::keys::bootstrap;
use self::mail::Mail;
use self::people::People;
pub use self::people::invite_first_regulator;

/// Run the registry
#[derive(clap::Args)]
pub struct Config {
    #[command(flatten)]
    listen: ListenFlags,
    #[command(flatten)]
    database: DatabaseFlags,
    #[command(flatten)]
    mail: mail::Flags,
}

/// Serves until told to stop.
pub async fn run(Config { listen, database, mail }: Config) -> anyhow::Result<()> {
    let (stop, db) = (shutdown_signal(listen.stop_with_stdin)?, database.connect(&listen)?);
    let sender = Mail::new(mail, listen.allow_plaintext)?;
    let mail = sender.as_ref().map(Mail::describe).unwrap_or_default();
    let routes = Routes::new(RegistryServiceServer::new(Registry { db: db.clone(), mail }))
        .add_service(PeopleServiceServer::new(People::new(db.clone(), mail)));
    let (sending_db, stop_sending) = (db.clone(), stop.clone());
    let work = async move {
        if let Some(sender) = sender {
            stop_sending.run_until_cancelled(sender.run(&sending_db)).await;
        }
    };
    let names = &[SERVICE_NAME, people_service_server::SERVICE_NAME];
    let service = Service::new(7401, names, routes, database.gate(Callers::new(db.clone())));
    Service {
        startup: database.prepared(db.clone()).boxed(),
        work: work.boxed(),
        db: Some(db),
        ..service
    }
    .run(&listen, stop)
    .await
}

struct Registry {
    db: Db,
    mail: v1::DescribeMailResponse,
}

#[tonic::async_trait]
impl RegistryService for Registry {
    async fn apply_as_bidder(
        &self,
        request: Request<v1::ApplyAsBidderRequest>,
    ) -> Reply<v1::ApplyAsBidderResponse> {
        reply(bidders::apply(&self.db, self.mail, request.into_inner()).await?)
    }

    async fn register_bidder(
        &self,
        request: Request<v1::RegisterBidderRequest>,
    ) -> Reply<v1::RegisterBidderResponse> {
        let (caller, request) = split(request)?;
        let (bidder, key) =
            bidders::register(&self.db, &caller, request.bidder.unwrap_or_default()).await?;
        reply(v1::RegisterBidderResponse { bidder: Some(bidder), key: Some(key) })
    }

    async fn decide_bidder(
        &self,
        request: Request<v1::DecideBidderRequest>,
    ) -> Reply<v1::DecideBidderResponse> {
        let (caller, request) = split(request)?;
        reply(v1::DecideBidderResponse {
            bidder: Some(bidders::decide(&self.db, &caller, request).await?),
        })
    }

    async fn update_bidder(
        &self,
        request: Request<v1::UpdateBidderRequest>,
    ) -> Reply<v1::UpdateBidderResponse> {
        let (caller, request) = split(request)?;
        reply(v1::UpdateBidderResponse {
            bidder: Some(bidders::update(&self.db, &caller, request).await?),
        })
    }

    async fn get_bidder(
        &self,
        request: Request<v1::GetBidderRequest>,
    ) -> Reply<v1::GetBidderResponse> {
        let (caller, request) = split(request)?;
        let id = own_bidder(&caller, &request.id)?
            .ok_or_else(|| invalid(Invalid::new("id", "is required")))?;
        reply(v1::GetBidderResponse { bidder: Some(bidders::get(&self.db, id).await?) })
    }

    async fn list_bidders(
        &self,
        request: Request<v1::ListBiddersRequest>,
    ) -> Reply<v1::ListBiddersResponse> {
        let (bidders, next_page_token) = bidders::list(&self.db, request.into_inner()).await?;
        reply(v1::ListBiddersResponse { bidders, next_page_token })
    }

    async fn issue_key(
        &self,
        request: Request<v1::IssueKeyRequest>,
    ) -> Reply<v1::IssueKeyResponse> {
        let (caller, request) = split(request)?;
        reply(v1::IssueKeyResponse { key: Some(keys::issue(&self.db, &caller, request).await?) })
    }

    async fn rotate_key(
        &self,
        request: Request<v1::RotateKeyRequest>,
    ) -> Reply<v1::RotateKeyResponse> {
        reply(v1::RotateKeyResponse {
            key: Some(keys::rotate(&self.db, &split(request)?.0).await?),
        })
    }

    async fn revoke_key(
        &self,
        request: Request<v1::RevokeKeyRequest>,
    ) -> Reply<v1::RevokeKeyResponse> {
        let (caller, request) = split(request)?;
        reply(v1::RevokeKeyResponse {
            key: Some(keys::revoke(&self.db, &caller, &request.id).await?),
        })
    }

    async fn list_keys(
        &self,
        request: Request<v1::ListKeysRequest>,
    ) -> Reply<v1::ListKeysResponse> {
        let (caller, request) = split(request)?;
        let page = paging::page(request.page_size, &request.page_token)?;
        let found =
            clearband_store::keys::list(&self.db, own_bidder(&caller, &request.bidder)?, &page)
                .await?;
        let (keys, next_page_token) =
            paging::finish(&page, found.into_iter().map(|key| (key.id.clone(), keys::wire(key))));
        reply(v1::ListKeysResponse { keys, next_page_token })
    }

    async fn get_caller(
        &self,
        request: Request<v1::GetCallerRequest>,
    ) -> Reply<v1::GetCallerResponse> {
        reply(v1::GetCallerResponse { key: Some(keys::wire(split(request)?.0.key)) })
    }
}
