//! From a bidder's call to stored entries, or to the answer that the same call got before.

use std::sync::Arc;

use clearband_api::convert::given;
use clearband_api::status::{denied, invalid};
use clearband_api::v1;
use clearband_market::{Market, check_name};
use clearband_record::{Ledger, Receipt};
use clearband_server::compute;
use clearband_store::bidders::{Bidder, BidderState};
use clearband_store::entries::{self, EntryFilter, StoredEntry};
use clearband_store::keys::Caller;
use clearband_store::{Db, Page};
use clearband_views::messages;
use clearband_views::rounds::find;
use tonic::{Code, Status};

use super::call::{Call, Operation};
use clearband_store::rounds::StoredRound;

use super::open_round::OpenRounds;
use super::policy::{Change, Refusal, RoundLimits, Step};
use crate::Shared;

const MAX_WARNINGS: usize = 10;

/// What a call did.
pub(super) struct Accepted {
    ledger: Ledger,
    /// The entries that it made, now or the first time.
    pub(super) entries: Vec<StoredEntry>,
    pub(super) warnings: Vec<String>,
}

impl Accepted {
    /// The receipt of a call that has one step, unless it only validated.
    pub(super) fn receipt(&mut self) -> Option<v1::Receipt> {
        let stored = self.entries.pop()?;
        Some(messages::receipt(Receipt::new(&self.ledger, &stored.bidder, stored.signed)))
    }
}

/// Refuses a bidder that is not approved, or that has an `overdue` invoice.
pub(crate) fn check_may_bid(bidder: &Bidder, overdue: Option<&str>) -> Result<(), Status> {
    if bidder.state != BidderState::Approved {
        return Err(Refusal::may_not_bid(bidder).into());
    }
    overdue.map_or(Ok(()), |invoice| Err(Refusal::Overdue(invoice.to_owned()).into()))
}

pub(super) struct Intake {
    db: Db,
    open_rounds: OpenRounds,
}

impl Intake {
    pub(super) fn new(shared: Arc<Shared>, limits: RoundLimits) -> Self {
        Self { db: shared.db.clone(), open_rounds: OpenRounds::new(shared, limits) }
    }

    /// Carries out `call`, unless it has been already.
    pub(super) async fn take(&self, caller: Caller, call: Call) -> Result<Accepted, Status> {
        let bidder = caller.bidder.ok_or_else(|| denied("only a bidder may bid"))?;
        let has_key = !call.idempotency_key.is_empty();
        if has_key {
            check_name("idempotency_key", &call.idempotency_key).map_err(invalid)?;
        }
        let call = Arc::new(call);
        // A bidder that may not bid may still take its requests back.
        let allowed = match call.operation {
            Operation::Withdraw(_) => Ok(()),
            _ => check_may_bid(&bidder, caller.overdue.as_deref()),
        };
        let stored = match allowed {
            Ok(()) => self.store(&bidder, &caller.key.family, &call).await,
            Err(refusal) => Err(refusal),
        };
        match stored {
            // Whatever stands in the way now, a call that was once accepted must never seem refused.
            Err(refusal) if has_key && refusal.code() != Code::Unavailable => {
                self.earlier_answer(&bidder, &caller.key.family, &call).await?.ok_or(refusal)
            }
            answer => answer,
        }
    }

    async fn store(
        &self,
        bidder: &Bidder,
        key_family: &str,
        call: &Arc<Call>,
    ) -> Result<Accepted, Status> {
        let open = self.open_rounds.get(&call.market, call.round).await?;
        let steps = admit(call, &open.log.market, bidder).await?;
        let warnings = warnings(&open.log.market, &steps);
        let change = Change {
            bidder: bidder.clone(),
            key_family: key_family.to_owned(),
            idempotency_key: given(&call.idempotency_key).map(str::to_owned),
            validate_only: call.validate_only,
            steps,
        };
        let entries = open.store(change).await?;
        Ok(Accepted { ledger: open.log.round.ledger.clone(), entries, warnings })
    }

    /// Withdraws those of `bidder`'s requests that `family` cannot see. Each withdrawal goes under the
    /// family that sent the request, so that its receipt too is seen only by them.
    pub(super) async fn withdraw_unseen(
        &self,
        bidder: &Bidder,
        family: &str,
        round: &StoredRound,
    ) -> Result<(), Status> {
        let open = self.open_rounds.get(&round.ledger.market, round.ledger.round).await?;
        let unseen = entries::of_other_families(&self.db, round.id, &bidder.id, family).await?;
        for of_one_family in unseen.chunk_by(|a, b| a.0 == b.0) {
            let change = Change {
                bidder: bidder.clone(),
                key_family: of_one_family[0].0.clone(),
                idempotency_key: None,
                validate_only: false,
                steps: of_one_family.iter().map(|(_, id)| Step::withdrawal(id.clone())).collect(),
            };
            // The refusal itself could name a request.
            open.store(change)
                .await
                .map_err(|_| Status::unavailable("the round changed meanwhile; try again"))?;
        }
        Ok(())
    }

    /// What this very call did when it was first made, if it was.
    async fn earlier_answer(
        &self,
        bidder: &Bidder,
        key_family: &str,
        call: &Call,
    ) -> Result<Option<Accepted>, Status> {
        let round = find(&self.db, &call.market, call.round).await?;
        let filter = EntryFilter {
            bidder: Some(&bidder.id),
            idempotency_key: Some(&call.idempotency_key),
            key_family: Some(key_family),
            request_id: None,
        };
        let entries = entries::list(&self.db, &round, filter, &Page::ALL).await?;
        let earlier: Vec<_> = entries.iter().map(|stored| &stored.signed.entry).collect();
        if earlier.is_empty() || !call.operation.made(&earlier) {
            return Ok(None);
        }
        Ok(Some(Accepted { ledger: round.ledger, entries, warnings: Vec::new() }))
    }
}

/// An upload may be large, so it is admitted off the threads that serve calls.
async fn admit(
    call: &Arc<Call>,
    market: &Arc<Market>,
    bidder: &Bidder,
) -> Result<Vec<Step>, Status> {
    if !matches!(call.operation, Operation::Upload(..)) {
        return Ok(call.operation.steps(market, bidder)?);
    }
    let call = Arc::clone(call);
    let market = Arc::clone(market);
    let bidder = bidder.clone();
    Ok(compute(move || call.operation.steps(&market, &bidder)).await??)
}

fn warnings(market: &Market, steps: &[Step]) -> Vec<String> {
    let requests = steps.iter().filter_map(|step| step.request.as_ref());
    requests.filter_map(|request| market.warn_of(request)).take(MAX_WARNINGS).collect()
}
