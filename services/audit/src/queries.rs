//! `AuditService`: the handlers.

use std::sync::Arc;

use clearband_api::convert::given;
use clearband_api::status::{invalid, not_found};
use clearband_api::v1::audit_service_server::AuditService;
use clearband_api::{MESSAGE_BUDGET_BYTES, v1};
use clearband_market::Invalid;
use clearband_record::RegulatorAction;
use clearband_server::{Reply, Stream, compute, paging, reply, split};
use clearband_store::entries;
use clearband_store::keys::{self, Role};
use clearband_store::results::{self, ResultFilter};
use clearband_store::rounds::{self, RoundFilter};
use clearband_store::{Page, actions, publications, seals, terrain};
use clearband_views::rounds::{
    Needed, describe, filter, find, find_published, not_in_state, search,
};
use clearband_views::{Reader, messages, own_bidder};
use futures::StreamExt;
use tokio::sync::{Mutex, MutexGuard, Semaphore};
use tonic::{Request, Status};

use crate::archive::{Archive, Heights};
use crate::radio::Reliefs;

const ENQUIRIES_AT_ONCE: usize = 4;
/// An export is in memory until it has been read. Those under way may come to this many MiB.
const EXPORTS_MIB: u32 = 1024;

pub(crate) struct Audit {
    archive: Arc<Archive>,
    reliefs: Reliefs,
    /// Bidders' explanations go one at a time, so that they never crowd out auditors.
    bidders_turn: Mutex<()>,
    /// Anyone may ask what is available, so only a few such questions are worked on at once.
    enquiries: Semaphore,
    exports: Arc<Semaphore>,
}

impl Audit {
    pub(crate) fn new(archive: Arc<Archive>) -> Self {
        let enquiries = Semaphore::new(ENQUIRIES_AT_ONCE);
        let exports = Arc::new(Semaphore::new(EXPORTS_MIB as usize));
        Self {
            archive,
            reliefs: Reliefs::default(),
            bidders_turn: Mutex::default(),
            enquiries,
            exports,
        }
    }

    /// The chunks of `file`, which takes room among the exports until they are dropped.
    async fn in_chunks(&self, file: Vec<u8>) -> impl futures::Stream<Item = Vec<u8>> + use<> {
        let mib = EXPORTS_MIB.min(file.len().div_ceil(1 << 20) as u32);
        let room = Arc::clone(&self.exports).acquire_many_owned(mib).await;
        let starts = futures::stream::iter((0..file.len()).step_by(MESSAGE_BUDGET_BYTES));
        starts.map(move |start: usize| {
            let _ = &room;
            file[start..file.len().min(start + MESSAGE_BUDGET_BYTES)].to_vec()
        })
    }

    /// Restoring a round is dear, so it is only done for a bidder that took part.
    async fn wait_as_bidder(
        &self,
        bidder: &str,
        market: &str,
        round: u32,
    ) -> Result<MutexGuard<'_, ()>, Status> {
        let (round, _) = find_published(&self.archive.db, market, round).await?;
        let own = ResultFilter {
            round_ids: Some(&[round.id]),
            bidder: Some(bidder),
            ..Default::default()
        };
        if results::list(&self.archive.db, own, &Page { after: None, size: 1 }).await?.is_empty() {
            return Err(not_found("request of yours in this round"));
        }
        Ok(self.bidders_turn.lock().await)
    }
}

fn needed<'a>(field: &str, text: &'a str) -> Result<Option<&'a str>, Status> {
    given(text).map(Some).ok_or_else(|| invalid(Invalid::new(field, "is required")))
}

#[tonic::async_trait]
impl AuditService for Audit {
    type ExportRoundStream = Stream<v1::ExportRoundResponse>;
    type ExportTerrainStream = Stream<v1::ExportTerrainResponse>;

    async fn search_rounds(
        &self,
        request: Request<v1::SearchRoundsRequest>,
    ) -> Reply<v1::SearchRoundsResponse> {
        let (reader, request) = Reader::split(request);
        let (rounds, next_page_token) = search(
            &self.archive.db,
            reader,
            request.filter,
            request.page_size,
            &request.page_token,
        )
        .await?;
        reply(v1::SearchRoundsResponse { rounds, next_page_token })
    }

    async fn list_round_results(
        &self,
        request: Request<v1::ListRoundResultsRequest>,
    ) -> Reply<v1::ListRoundResultsResponse> {
        let (db, request) = (&self.archive.db, request.into_inner());
        let page = paging::page(request.page_size, &request.page_token)?;
        let (round, _) = find_published(db, &request.market, request.round).await?;
        let found = results::list(
            db,
            ResultFilter { round_ids: Some(&[round.id]), ..ResultFilter::default() },
            &page,
        )
        .await?;
        let (results, next_page_token) = messages::results(&page, found);
        reply(v1::ListRoundResultsResponse { results, next_page_token })
    }

    async fn list_bidder_history(
        &self,
        request: Request<v1::ListBidderHistoryRequest>,
    ) -> Reply<v1::ListBidderHistoryResponse> {
        let request = request.into_inner();
        let page = paging::page(request.page_size, &request.page_token)?;
        let filter = ResultFilter {
            bidder: needed("bidder", &request.bidder)?,
            newest_first: true,
            ..ResultFilter::default()
        };
        let (results, next_page_token) =
            messages::results(&page, results::list(&self.archive.db, filter, &page).await?);
        reply(v1::ListBidderHistoryResponse { results, next_page_token })
    }

    async fn list_holders(
        &self,
        request: Request<v1::ListHoldersRequest>,
    ) -> Reply<v1::ListHoldersResponse> {
        reply(crate::holders::list(&self.archive, request.into_inner()).await?)
    }

    async fn get_availability(
        &self,
        request: Request<v1::GetAvailabilityRequest>,
    ) -> Reply<v1::GetAvailabilityResponse> {
        let (db, (reader, request)) = (&self.archive.db, Reader::split(request));
        reader.may_read(db, &request.market).await?;
        let _turn = self.enquiries.acquire().await;
        reply(crate::availability::get(&self.archive, request).await?)
    }

    async fn preview_request(
        &self,
        request: Request<v1::PreviewRequestRequest>,
    ) -> Reply<v1::PreviewRequestResponse> {
        let _turn = self.enquiries.acquire().await;
        reply(crate::radio::preview(&self.archive, request.into_inner()).await?)
    }

    async fn get_relief(
        &self,
        request: Request<v1::GetReliefRequest>,
    ) -> Reply<v1::GetReliefResponse> {
        let (reader, request) = Reader::split(request);
        reader.may_read(&self.archive.db, &request.market).await?;
        reply(v1::GetReliefResponse { relief: self.reliefs.get(&self.archive, request).await? })
    }

    async fn list_leases(
        &self,
        request: Request<v1::ListLeasesRequest>,
    ) -> Reply<v1::ListLeasesResponse> {
        let (db, (reader, request)) = (&self.archive.db, Reader::split(request));
        reader.may_read(db, &request.market).await?;
        reply(crate::leases::list(db, request).await?)
    }

    async fn list_request_history(
        &self,
        request: Request<v1::ListRequestHistoryRequest>,
    ) -> Reply<v1::ListRequestHistoryResponse> {
        let (db, request) = (&self.archive.db, request.into_inner());
        let (round, page) = (
            find(db, &request.market, request.round).await?,
            paging::page(request.page_size, &request.page_token)?,
        );
        seals::get(db, round.id).await?.ok_or_else(|| not_in_state(&round, Needed::Sealed))?;
        let id = needed("id", &request.id)?.unwrap_or_default();
        let found = entries::history(db, &round, id, given(&request.bidder), &page).await?;
        let (receipts, next_page_token) = messages::receipts(&page, &round.ledger, found);
        reply(v1::ListRequestHistoryResponse { receipts, next_page_token })
    }

    async fn list_actions(
        &self,
        request: Request<v1::ListActionsRequest>,
    ) -> Reply<v1::ListActionsResponse> {
        let request = request.into_inner();
        let page = paging::page(request.page_size, &request.page_token)?;
        let wire = |RegulatorAction { id, at, actor, action, market, subject, reason }| {
            (
                id,
                v1::RegulatorAction {
                    id,
                    at: Some(at.into()),
                    actor,
                    action,
                    market,
                    subject,
                    reason,
                },
            )
        };
        let (db, market) = (&self.archive.db, given(&request.market));
        let found = match request.newest_first {
            true => actions::list_latest(db, market, &page).await?,
            false => actions::list(db, market, &page).await?,
        };
        let (actions, next_page_token) = paging::finish(&page, found.into_iter().map(wire));
        reply(v1::ListActionsResponse { actions, next_page_token })
    }

    async fn list_statistics(
        &self,
        request: Request<v1::ListStatisticsRequest>,
    ) -> Reply<v1::ListStatisticsResponse> {
        let (db, (reader, request)) = (&self.archive.db, Reader::split(request));
        let (wanted, page) = (
            request.filter.unwrap_or_default(),
            paging::page(request.page_size, &request.page_token)?,
        );
        let published = publications::list(
            db,
            RoundFilter { market: needed("filter.market", &wanted.market)?, ..filter(&wanted)? },
            &page,
        )
        .await?;
        let ids: Vec<_> = published.iter().map(|published| published.round_id).collect();
        let mut found =
            rounds::list(db, RoundFilter { ids: Some(&ids), ..RoundFilter::default() }, &Page::ALL)
                .await?;
        found.sort_by_cached_key(|round| ids.iter().position(|&id| id == round.id));
        let positions = published.iter().map(|published| published.position);
        let (rounds, next_page_token) =
            paging::finish(&page, positions.zip(describe(db, reader, found).await?));
        reply(v1::ListStatisticsResponse { rounds, next_page_token })
    }

    async fn explain_result(
        &self,
        request: Request<v1::ExplainResultRequest>,
    ) -> Reply<v1::ExplainResultResponse> {
        let (caller, request) = split(request)?;
        let bidder = own_bidder(&caller, &request.bidder)?.map(str::to_owned);
        let _bidders_turn = match &caller.key.bidder {
            Some(own) => Some(self.wait_as_bidder(own, &request.market, request.round).await?),
            None => None,
        };
        let (restored, _turn) =
            self.archive.restore(&request.market, request.round, Heights::Loaded).await?;
        let for_bidder = caller.key.role == Role::Bidder;
        let explain =
            move || crate::explain::explain(&restored, &request.id, bidder.as_deref(), for_bidder);
        let (mut response, standing) = compute(explain).await??;
        response.standing = crate::in_the_way::as_they_are_now(&self.archive, standing).await?;
        reply(response)
    }

    async fn export_round(
        &self,
        request: Request<v1::ExportRoundRequest>,
    ) -> Reply<Self::ExportRoundStream> {
        let request = request.into_inner();
        let (mut restored, _turn) =
            self.archive.restore(&request.market, request.round, Heights::LeftOut).await?;
        restored.export.bidders.retain(|_, _| !request.pseudonyms);
        let file = compute(move || serde_json::to_vec(&restored.export))
            .await?
            .map_err(|e| Status::internal(e.to_string()))?;
        reply(self.in_chunks(file).await.map(|chunk| Ok(v1::ExportRoundResponse { chunk })).boxed())
    }

    async fn export_terrain(
        &self,
        request: Request<v1::ExportTerrainRequest>,
    ) -> Reply<Self::ExportTerrainStream> {
        let _turn = self.enquiries.acquire().await;
        let file = terrain::geotiff(&self.archive.db, &request.into_inner().digest).await?;
        let file = file.ok_or_else(|| not_found("terrain with this digest"))?;
        reply(
            self.in_chunks(file).await.map(|chunk| Ok(v1::ExportTerrainResponse { chunk })).boxed(),
        )
    }

    async fn list_signing_keys(
        &self,
        _: Request<v1::ListSigningKeysRequest>,
    ) -> Reply<v1::ListSigningKeysResponse> {
        let found = keys::signing_keys(&self.archive.db).await?.into_iter();
        let keys = found
            .map(|(key, at)| v1::SigningKey {
                public_key: key.to_string(),
                first_seen_at: Some(at.into()),
            })
            .collect();
        reply(v1::ListSigningKeysResponse { keys })
    }
}
