//! `BiddingService`: the handlers.

mod call;
mod entry_writer;
mod failure;
mod intake;
mod open_round;
mod owed;
mod policy;
mod precheck;
mod round_log;
mod unseen;
mod upload;

use std::sync::Arc;

use clearband_api::convert::given;
use clearband_api::status::{invalid, not_found};
use clearband_api::v1;
use clearband_api::v1::bidding_service_server::BiddingService;
use clearband_market::Invalid;
use clearband_record::{Receipt, Tree};
use clearband_server::{Callers, Gate, Recent, Reply, compute, paging, reply, split};
use clearband_store::bidders::BidderState;
use clearband_store::entries::{self, EntryFilter};
use clearband_store::keys::Caller;
use clearband_store::results::{self, ResultFilter};
use clearband_store::rounds::StoredRound;
use clearband_store::seals;
use clearband_views::rounds::{Needed, find, find_published, not_in_state};
use clearband_views::{messages, own_bidder};
use tonic::{Request, Status, Streaming};

use self::call::{Call, Operation};
use self::intake::Intake;
pub(crate) use self::intake::check_may_bid;
use self::owed::Sums;
use self::policy::Refusal;
pub(crate) use self::policy::RoundLimits;
use self::upload::Uploads;
use crate::Shared;

pub(crate) struct Bidding {
    shared: Arc<Shared>,
    callers: Callers,
    intake: Intake,
    uploads: Uploads,
    sums: Sums,
    /// By round. One of a million entries takes about 100 MB.
    trees: Recent<i64, Arc<Tree>, 4>,
}

impl Bidding {
    pub(crate) fn new(shared: Arc<Shared>, callers: Callers, limits: RoundLimits) -> Self {
        let intake = Intake::new(Arc::clone(&shared), limits);
        let sums = Sums::new(shared.db.clone());
        Self {
            shared,
            callers,
            intake,
            sums,
            uploads: Uploads::default(),
            trees: Recent::default(),
        }
    }

    /// The entries of `round` that `caller` may read: its own, and before the seal only those that
    /// came from its key's family. The regulator can issue a key for any bidder, and this keeps
    /// such a key from reading sealed bids.
    async fn visible<'a>(
        &self,
        caller: &'a Caller,
        round: &StoredRound,
    ) -> Result<EntryFilter<'a>, Status> {
        let is_sealed = seals::get(&self.shared.db, round.id).await?.is_some();
        let bidder = Some(caller.key.bidder.as_deref().unwrap_or_default());
        Ok(EntryFilter {
            bidder,
            key_family: (!is_sealed).then_some(&*caller.key.family),
            ..EntryFilter::default()
        })
    }
}

#[tonic::async_trait]
impl BiddingService for Bidding {
    async fn submit_request(
        &self,
        request: Request<v1::SubmitRequestRequest>,
    ) -> Reply<v1::SubmitRequestResponse> {
        let (
            caller,
            v1::SubmitRequestRequest { market, round, request, idempotency_key, validate_only },
        ) = split(request)?;
        let call = Call {
            market,
            round,
            idempotency_key,
            validate_only,
            operation: Operation::Submit(request),
        };
        let mut stored = self.intake.take(caller, call).await?;
        reply(v1::SubmitRequestResponse { receipt: stored.receipt(), warnings: stored.warnings })
    }

    async fn amend_request(
        &self,
        request: Request<v1::AmendRequestRequest>,
    ) -> Reply<v1::AmendRequestResponse> {
        let (
            caller,
            v1::AmendRequestRequest { market, round, request, idempotency_key, validate_only },
        ) = split(request)?;
        let call = Call {
            market,
            round,
            idempotency_key,
            validate_only,
            operation: Operation::Amend(request),
        };
        let mut stored = self.intake.take(caller, call).await?;
        reply(v1::AmendRequestResponse { receipt: stored.receipt(), warnings: stored.warnings })
    }

    async fn withdraw_request(
        &self,
        request: Request<v1::WithdrawRequestRequest>,
    ) -> Reply<v1::WithdrawRequestResponse> {
        let (
            caller,
            v1::WithdrawRequestRequest { market, round, id, idempotency_key, validate_only },
        ) = split(request)?;
        let call = Call {
            market,
            round,
            idempotency_key,
            validate_only,
            operation: Operation::Withdraw(id),
        };
        reply(v1::WithdrawRequestResponse {
            receipt: self.intake.take(caller, call).await?.receipt(),
        })
    }

    async fn withdraw_unseen(
        &self,
        request: Request<v1::WithdrawUnseenRequest>,
    ) -> Reply<v1::WithdrawUnseenResponse> {
        let (caller, request) = split(request)?;
        self.withdraw_all_unseen(caller, request).await?;
        reply(v1::WithdrawUnseenResponse {})
    }

    async fn upload_requests(
        &self,
        request: Request<Streaming<v1::UploadRequestsRequest>>,
    ) -> Reply<v1::UploadRequestsResponse> {
        let key = Gate::credential(request.metadata().as_ref())?;
        let (caller, stream) = split(request)?;
        // Anyone can become an applicant, so nothing is read from one.
        if let Some(applicant) = caller.bidder.filter(|b| b.state == BidderState::Pending) {
            return Err(Refusal::may_not_bid(&applicant).into());
        }
        let (call, _room) =
            self.uploads.read(&caller.key.bidder.unwrap_or_default(), stream).await?;
        let accepted = call.operation.len() as u32;
        // The key may have been revoked, or its bidder suspended, while the stream was open.
        let stored = self.intake.take(self.callers.find(key).await?, call).await?;
        reply(v1::UploadRequestsResponse {
            accepted,
            first_sequence: stored.entries.first().map_or(0, |first| first.signed.entry.sequence),
            warnings: stored.warnings,
        })
    }

    async fn list_requests(
        &self,
        request: Request<v1::ListRequestsRequest>,
    ) -> Reply<v1::ListRequestsResponse> {
        let db = &self.shared.db;
        let (caller, request) = split(request)?;
        let round = find(db, &request.market, request.round).await?;
        let page = paging::page(request.page_size, &request.page_token)?;
        let visible = self.visible(&caller, &round).await?;
        let wanted = EntryFilter { request_id: given(&request.id), ..visible };
        let drafts = entries::standing(db, round.id, wanted, &page).await?;
        let (requests, next_page_token) = paging::finish(
            &page,
            drafts.iter().map(|draft| (draft.id.clone(), v1::Request::from(draft))),
        );
        let may_have_unseen = self.may_have_unseen(visible).await?;
        reply(v1::ListRequestsResponse { requests, next_page_token, may_have_unseen })
    }

    async fn list_receipts(
        &self,
        request: Request<v1::ListReceiptsRequest>,
    ) -> Reply<v1::ListReceiptsResponse> {
        let db = &self.shared.db;
        let (caller, request) = split(request)?;
        let round = find(db, &request.market, request.round).await?;
        let page = paging::page(request.page_size, &request.page_token)?;
        let visible = self.visible(&caller, &round).await?;
        let found = match request.sequence {
            0 => entries::list(db, &round, visible, &page).await?,
            sequence => Vec::from_iter(entries::get(db, &round, visible, sequence).await?),
        };
        let (receipts, next_page_token) = messages::receipts(&page, &round.ledger, found);
        reply(v1::ListReceiptsResponse { receipts, next_page_token })
    }

    async fn prove_receipt(
        &self,
        request: Request<v1::ProveReceiptRequest>,
    ) -> Reply<v1::ProveReceiptResponse> {
        let db = &self.shared.db;
        let (caller, v1::ProveReceiptRequest { market, round, sequence }) = split(request)?;
        let round = find(db, &market, round).await?;
        let seal =
            seals::get(db, round.id).await?.ok_or_else(|| not_in_state(&round, Needed::Sealed))?;
        let own = entries::get(db, &round, self.visible(&caller, &round).await?, sequence)
            .await?
            .ok_or_else(|| not_found(format!("receipt {sequence} of yours in this round")))?;
        let build = async {
            let leaves = entries::leaves(db, round.id).await?;
            compute(move || Arc::new(Tree::new(&leaves))).await
        };
        let mut receipt = Receipt::new(&round.ledger, &own.bidder, own.signed);
        receipt.proof = self.trees.get_or(round.id, build).await?.prove(seal, sequence);
        reply(v1::ProveReceiptResponse { receipt: Some(messages::receipt(receipt)) })
    }

    async fn list_results(
        &self,
        request: Request<v1::ListResultsRequest>,
    ) -> Reply<v1::ListResultsResponse> {
        let db = &self.shared.db;
        let (caller, request) = split(request)?;
        let bidder = own_bidder(&caller, &request.bidder)?
            .ok_or_else(|| invalid(Invalid::new("bidder", "is required")))?;
        let round = if request.round == 0 {
            None
        } else {
            Some([find_published(db, &request.market, request.round).await?.0.id])
        };
        let filter = ResultFilter {
            round_ids: round.as_ref().map(|id| id.as_slice()),
            market: given(&request.market),
            bidder: Some(bidder),
            won_only: request.won_only,
            newest_first: true,
            ..ResultFilter::default()
        };
        let page = paging::page(request.page_size, &request.page_token)?;
        let (results, next_page_token) =
            messages::results(&page, results::list(db, filter, &page).await?);
        reply(v1::ListResultsResponse { results, next_page_token })
    }

    async fn list_invoices(
        &self,
        request: Request<v1::ListInvoicesRequest>,
    ) -> Reply<v1::ListInvoicesResponse> {
        let (caller, request) = split(request)?;
        reply(self.sums.invoices(&caller, request).await?)
    }

    async fn list_charges(
        &self,
        request: Request<v1::ListChargesRequest>,
    ) -> Reply<v1::ListChargesResponse> {
        let (caller, request) = split(request)?;
        reply(self.sums.charges(&caller, request).await?)
    }
}
