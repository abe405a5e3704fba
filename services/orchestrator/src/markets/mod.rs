//! `MarketService`: the handlers.

mod manage;
mod overlap;
mod steer;
mod terrain;
mod watch;

use std::sync::Arc;

use clearband_api::status::not_found;
use clearband_api::v1;
use clearband_api::v1::market_service_server::MarketService;
use clearband_market::{Interval, RulesVersion};
use clearband_record::Digest;
use clearband_server::{Callers, Gate, Recent, Reply, Stream, compute, paging, reply, split};
use clearband_store::keys::Caller;
use clearband_store::markets::{self, StoredMarket};
use clearband_store::rounds::{RoundState, StoredRound};
use clearband_views::Reader;
use clearband_views::rounds::{describe, find, no_market, search};
use futures::StreamExt;
use tokio::sync::Mutex;
use tonic::{Request, Status, Streaming};

use self::manage::{Kind, Manner, Proposal};
use self::steer::Order;
use crate::Shared;

pub(crate) struct Markets {
    shared: Arc<Shared>,
    callers: Callers,
    /// Changes whenever some market may have a new event.
    hints: tokio::sync::watch::Sender<()>,
    /// As messages, by their digest and their round's window. All who read them share one copy.
    settings: Recent<(Digest, Option<Interval>), Arc<[v1::Settings]>, 8>,
    /// Reading a terrain file may take a gibibyte, so they go one at a time.
    uploading: Mutex<()>,
}

impl Markets {
    pub(crate) fn new(shared: Arc<Shared>, callers: Callers) -> Self {
        Self {
            shared,
            callers,
            hints: tokio::sync::watch::Sender::new(()),
            settings: Recent::default(),
            uploading: Mutex::default(),
        }
    }

    async fn market(&self, name: &str) -> Result<StoredMarket, Status> {
        markets::get(&self.shared.db, name).await?.ok_or_else(|| no_market(name))
    }

    /// The digest of settings that `market` has had.
    async fn had_by(&self, market: &str, digest: &str) -> Result<Digest, Status> {
        let summaries = self.shared.markets.summaries().await?;
        let is_its_own =
            |digest: &Digest| summaries.get(digest).is_some_and(|summary| summary.name == market);
        digest
            .parse()
            .ok()
            .filter(is_its_own)
            .ok_or_else(|| not_found("such digest among this market's settings"))
    }

    async fn show(&self, caller: &Caller, round: StoredRound) -> Result<Option<v1::Round>, Status> {
        Ok(describe(&self.shared.db, caller.into(), vec![round]).await?.pop())
    }
}

fn wire(market: StoredMarket) -> v1::Market {
    v1::Market {
        name: market.name().to_owned(),
        settings: Some((&market.summary).into()),
        schedule: market.schedule.map(Into::into),
        practice: market.practice,
        paused: market.paused,
        public: market.public,
        settings_digest: market.settings.to_string(),
    }
}

#[tonic::async_trait]
impl MarketService for Markets {
    type StreamSettingsStream = Stream<v1::StreamSettingsResponse>;
    type WatchMarketStream = Stream<v1::WatchMarketResponse>;

    async fn create_market(
        &self,
        request: Request<v1::CreateMarketRequest>,
    ) -> Reply<v1::CreateMarketResponse> {
        let (caller, request) = split(request)?;
        let manner =
            Manner { validate_only: request.validate_only, allow_overlap: request.allow_overlap };
        let proposal =
            Proposal::read(request.settings, request.schedule, RulesVersion::NEWEST, manner)
                .await?;
        let kind = Kind { practice: request.practice, public: request.public };
        let market = proposal.create(&self.shared.db, &caller, kind).await?;
        reply(v1::CreateMarketResponse { market: Some(wire(market)) })
    }

    async fn update_market(
        &self,
        request: Request<v1::UpdateMarketRequest>,
    ) -> Reply<v1::UpdateMarketResponse> {
        let (caller, request) = split(request)?;
        let name = request.settings.as_ref().map_or("", |settings| &settings.name);
        let stored = markets::get(&self.shared.db, name).await?;
        let rules = stored.map_or(RulesVersion::NEWEST, |market| market.summary.rules_version);
        let manner =
            Manner { validate_only: request.validate_only, allow_overlap: request.allow_overlap };
        let proposal = Proposal::read(request.settings, request.schedule, rules, manner).await?;
        let v1::ListDisturbedLeasesResponse { leases: disturbed, total: disturbed_total } =
            proposal.disturbed(&self.shared).await?;
        let market = proposal.update(&self.shared.db, &caller, &request.reason).await?;
        reply(v1::UpdateMarketResponse { market: Some(wire(market)), disturbed, disturbed_total })
    }

    async fn upload_terrain(
        &self,
        request: Request<Streaming<v1::UploadTerrainRequest>>,
    ) -> Reply<v1::UploadTerrainResponse> {
        let (caller, stream) = split(request)?;
        let _turn = self.uploading.lock().await;
        reply(v1::UploadTerrainResponse {
            files: terrain::upload(&self.shared.db, &caller, stream).await?,
        })
    }

    async fn get_terrain(
        &self,
        request: Request<v1::GetTerrainRequest>,
    ) -> Reply<v1::GetTerrainResponse> {
        let lattice = terrain::get(&self.shared.db, &request.into_inner().digest).await?;
        reply(v1::GetTerrainResponse { lattice: Some(lattice) })
    }

    async fn set_market_paused(
        &self,
        request: Request<v1::SetMarketPausedRequest>,
    ) -> Reply<v1::SetMarketPausedResponse> {
        let (caller, request) = split(request)?;
        let market = manage::set_paused(&self.shared.db, &caller, &request).await?;
        reply(v1::SetMarketPausedResponse { market: Some(wire(market)) })
    }

    async fn set_market_public(
        &self,
        request: Request<v1::SetMarketPublicRequest>,
    ) -> Reply<v1::SetMarketPublicResponse> {
        let (caller, request) = split(request)?;
        let market = manage::set_public(&self.shared.db, &caller, &request).await?;
        reply(v1::SetMarketPublicResponse { market: Some(wire(market)) })
    }

    async fn get_market(
        &self,
        request: Request<v1::GetMarketRequest>,
    ) -> Reply<v1::GetMarketResponse> {
        let (reader, request) = Reader::split(request);
        reader.may_read(&self.shared.db, &request.market).await?;
        reply(v1::GetMarketResponse { market: Some(wire(self.market(&request.market).await?)) })
    }

    async fn list_markets(
        &self,
        request: Request<v1::ListMarketsRequest>,
    ) -> Reply<v1::ListMarketsResponse> {
        let (reader, request) = Reader::split(request);
        let page = paging::page(request.page_size, &request.page_token)?;
        let found = match reader {
            Reader::Public => markets::list_public(&self.shared.db, &page).await?,
            _ => markets::list(&self.shared.db, &page).await?,
        };
        let (markets, next_page_token) =
            paging::finish(&page, found.into_iter().map(|m| (m.name().to_owned(), wire(m))));
        reply(v1::ListMarketsResponse { markets, next_page_token })
    }

    async fn stream_settings(
        &self,
        request: Request<v1::StreamSettingsRequest>,
    ) -> Reply<Self::StreamSettingsStream> {
        let db = &self.shared.db;
        let (reader, v1::StreamSettingsRequest { market, round, digest }) = Reader::split(request);
        reader.may_read(db, &market).await?;
        let round = if round == 0 { None } else { Some(find(db, &market, round).await?) };
        let digest = match round.as_ref().filter(|round| round.state != RoundState::Scheduled) {
            _ if !digest.is_empty() => self.had_by(&market, &digest).await?,
            Some(frozen) => frozen.settings,
            None => self.market(&market).await?.settings,
        };
        let window = round.map(|round| round.window);
        let load = async {
            let mut settings = markets::settings(db, digest).await?;
            settings.window = window.or(settings.window);
            compute(move || Arc::from(v1::Settings::from(&settings).into_parts())).await
        };
        let parts = self.settings.get_or((digest, window), load).await?;
        let positions = futures::stream::iter(0..parts.len());
        reply(
            positions
                .map(move |at| Ok(v1::StreamSettingsResponse { part: Some(parts[at].clone()) }))
                .boxed(),
        )
    }

    async fn open_round(
        &self,
        request: Request<v1::OpenRoundRequest>,
    ) -> Reply<v1::OpenRoundResponse> {
        let (caller, request) = split(request)?;
        let round = steer::open(&self.shared.db, &caller, &request).await?;
        let warnings = Vec::from_iter(steer::lateness(&round));
        reply(v1::OpenRoundResponse { warnings, round: self.show(&caller, round).await? })
    }

    async fn extend_round(
        &self,
        request: Request<v1::ExtendRoundRequest>,
    ) -> Reply<v1::ExtendRoundResponse> {
        let (caller, v1::ExtendRoundRequest { market, round, reason, closes_at }) = split(request)?;
        let order = Order::extend(closes_at)?;
        let round = order.give(&self.shared, &caller, &market, round, &reason).await?;
        reply(v1::ExtendRoundResponse { round: self.show(&caller, round).await? })
    }

    async fn close_round(
        &self,
        request: Request<v1::CloseRoundRequest>,
    ) -> Reply<v1::CloseRoundResponse> {
        let (caller, v1::CloseRoundRequest { market, round, reason }) = split(request)?;
        let round = Order::Close.give(&self.shared, &caller, &market, round, &reason).await?;
        reply(v1::CloseRoundResponse { round: self.show(&caller, round).await? })
    }

    async fn cancel_round(
        &self,
        request: Request<v1::CancelRoundRequest>,
    ) -> Reply<v1::CancelRoundResponse> {
        let (caller, v1::CancelRoundRequest { market, round, reason }) = split(request)?;
        let round = Order::Cancel.give(&self.shared, &caller, &market, round, &reason).await?;
        reply(v1::CancelRoundResponse { round: self.show(&caller, round).await? })
    }

    async fn retry_round(
        &self,
        request: Request<v1::RetryRoundRequest>,
    ) -> Reply<v1::RetryRoundResponse> {
        let (caller, v1::RetryRoundRequest { market, round, reason }) = split(request)?;
        let round = Order::Retry.give(&self.shared, &caller, &market, round, &reason).await?;
        reply(v1::RetryRoundResponse { round: self.show(&caller, round).await? })
    }

    async fn get_round(
        &self,
        request: Request<v1::GetRoundRequest>,
    ) -> Reply<v1::GetRoundResponse> {
        let (db, (reader, request)) = (&self.shared.db, Reader::split(request));
        reader.may_read(db, &request.market).await?;
        let round = find(db, &request.market, request.round).await?;
        reply(v1::GetRoundResponse { round: describe(db, reader, vec![round]).await?.pop() })
    }

    async fn list_rounds(
        &self,
        request: Request<v1::ListRoundsRequest>,
    ) -> Reply<v1::ListRoundsResponse> {
        let (reader, request) = Reader::split(request);
        let (rounds, next_page_token) =
            search(&self.shared.db, reader, request.filter, request.page_size, &request.page_token)
                .await?;
        reply(v1::ListRoundsResponse { rounds, next_page_token })
    }

    async fn watch_market(
        &self,
        request: Request<v1::WatchMarketRequest>,
    ) -> Reply<Self::WatchMarketStream> {
        let (metadata, _, request) = request.into_parts();
        self.market(&request.market).await?;
        self.watch(Gate::credential(metadata.as_ref())?, request).await
    }
}
