//! The locks under which the register changes, and the steps that every change ends with.

use clearband_api::status::{denied, invalid, over_limit, wrong_state};
use clearband_api::v1;
use clearband_market::{Holding, Interval, Invalid, Market, Vicinity};
use clearband_record::Hashed;
use clearband_register::{Change, ChangeKind, Event, Nearby, Reference, Refusal, RegisteredLease};
use clearband_server::compute;
use clearband_store::letters::{Audience, LeaseNews};
use clearband_store::markets::{self, LockedMarket};
use clearband_store::register::{self, LockedRegister};
use clearband_views::Search;
use clearband_views::leases::{Price, find};
use clearband_views::rounds::no_market;
use tonic::Status;

use crate::call::Call;
use crate::{Shared, accounts};

/// A market's lock and the register's. Whatever is read while these are held is still so at the commit.
pub(super) struct Edit {
    pub(super) market: LockedMarket,
    pub(super) register: LockedRegister,
}

impl Edit {
    pub(super) async fn of_market(call: &mut Call<'_>, name: &str) -> Result<Self, Status> {
        let market = markets::lock(&mut call.tx, name).await?.ok_or_else(|| no_market(name))?;
        let register = register::lock(&mut call.tx, &market).await?;
        Ok(Self { market, register })
    }

    /// Gives the lease as it is once the locks are held.
    pub(super) async fn of_lease(
        call: &mut Call<'_>,
        reference: &str,
    ) -> Result<(Self, RegisteredLease), Status> {
        let db = &call.shared.db;
        let edit = Self::of_market(call, &find(db, reference).await?.market).await?;
        Ok((edit, find(db, reference).await?))
    }

    /// The same for a lease that must be the caller's.
    pub(super) async fn of_own_lease(
        call: &mut Call<'_>,
        reference: &str,
    ) -> Result<(Self, RegisteredLease), Status> {
        let (edit, lease) = Self::of_lease(call, reference).await?;
        if lease.holder.bidder().is_none()
            || lease.holder.bidder() != call.caller.key.bidder.as_deref()
        {
            return Err(denied(format!("lease {} is not yours", lease.reference)));
        }
        Ok((edit, lease))
    }

    /// That of the next lease to be bought or imported.
    pub(super) fn next_reference(&self) -> Reference {
        Reference::direct(self.register.position + 1)
    }

    /// Signs `changes` onto the chain, stores them, and logs them as `what`.
    pub(super) async fn record(
        &self,
        call: &mut Call<'_>,
        changes: Vec<Change>,
        what: &str,
        reason: &str,
    ) -> Result<(), Status> {
        let Some(action) = changes.first().map(|change| action(change.kind)) else { return Ok(()) };
        let LockedRegister { mut position, head: mut previous, now: at } = self.register;
        let sign = |Change { kind, lease, footprint, .. }: Change| {
            position += 1;
            let (actor, reason) = (call.caller.actor.clone(), reason.to_owned());
            let event = Event { position, previous, at, actor, kind, reason, lease };
            previous = Some(event.digest());
            (call.shared.signer.sign(event), footprint)
        };
        let events: Vec<_> =
            tokio::task::block_in_place(|| changes.into_iter().map(sign).collect());
        register::append(&mut call.tx, &self.register, &events).await?;
        let subject = Event::log_subject(what, position);
        Ok(call.log(action, self.market.market.name(), &subject, reason).await?)
    }

    /// Records one change, and issues what `payer` is charged or refunded for it. Gives the lease
    /// afterwards, and that invoice or credit note.
    pub(super) async fn settle(
        &self,
        call: &mut Call<'_>,
        change: Change,
        payer: Option<&str>,
        reason: &str,
    ) -> Result<(Option<v1::RegisteredLease>, Option<v1::Posting>), Status> {
        let shown = call.shared.markets.show(&change.lease, Price::Shown).await?;
        if call.validate_only {
            return Ok((Some(shown), None));
        }
        self.record(
            call,
            vec![change.clone()],
            &format!("lease {}", change.lease.reference),
            reason,
        )
        .await?;
        if let Some(news) = news_of(&change) {
            let mut parties = Vec::from_iter(change.lease.holder.bidder().into_iter().chain(payer));
            parties.dedup();
            let audiences: Vec<_> = parties.into_iter().map(Audience::Bidder).collect();
            call.tell(&audiences, &change.lease, news, reason).await?;
        }
        let posting = match payer {
            Some(payer) => {
                accounts::bill_change(&mut call.tx, &change, payer, &shown.currency).await?
            }
            None => None,
        };
        Ok((Some(shown), posting))
    }
}

/// What a holder did by itself is no news to it.
fn news_of(Change { kind, lease, .. }: &Change) -> Option<LeaseNews> {
    match kind {
        ChangeKind::Bought | ChangeKind::Imported | ChangeKind::Returned => None,
        ChangeKind::Transferred => {
            Some(LeaseNews::Transferred { buyer: lease.holder.name().into() })
        }
        ChangeKind::Shortened => {
            Some(LeaseNews::Shortened { until: lease.grant.span().map(Interval::end) })
        }
        ChangeKind::Moved => Some(LeaseNews::Moved { spectrum: lease.grant.label() }),
        ChangeKind::Revoked => Some(LeaseNews::Revoked),
    }
}

fn action(kind: ChangeKind) -> &'static str {
    match kind {
        ChangeKind::Bought => "buy_lease",
        ChangeKind::Imported => "import_leases",
        ChangeKind::Returned => "return_lease",
        ChangeKind::Transferred => "approve_transfer",
        ChangeKind::Shortened => "shorten_lease",
        ChangeKind::Moved => "move_lease",
        ChangeKind::Revoked => "revoke_lease",
    }
}

/// What stands near `holding`, as `market` would judge it.
pub(super) async fn near(
    shared: &Shared,
    market: &Market,
    holding: &Holding,
) -> Result<Nearby, Status> {
    let Some(vicinity) = Vicinity::of_holdings([holding]) else { return Ok(Nearby::default()) };
    Ok(shared.markets.nearby(Search::new(market, vicinity)).await?)
}

/// Applies a rule, which may compute many paths.
pub(super) async fn decide<T: Send + 'static>(
    rule: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Status> {
    compute(rule).await?.map_err(refused)
}

pub(super) fn refused(refusal: Refusal) -> Status {
    let reason = match &refusal {
        Refusal::Invalid(fault) => return invalid(Invalid::clone(fault)),
        Refusal::OverLimit(_) => return over_limit(refusal),
        Refusal::Paths(_) => "PATHS_UNKNOWN",
        Refusal::NotStanding(..) | Refusal::RunOut(_) => "LEASE_IS_OVER",
        Refusal::NoDirectSale(_) => "NO_DIRECT_SALE",
        Refusal::NotYetOffered(_) | Refusal::NotInItsRound(..) => "NOT_YET_OFFERED",
        Refusal::RoundInTheWay(_) => "ROUND_IN_THE_WAY",
        Refusal::NotFree(_) | Refusal::SellerKeepsAClash(..) => "SPECTRUM_NOT_FREE",
        Refusal::OverMaxPrice(_) => "OVER_MAX_PRICE",
        Refusal::OldRules(_) => "RULES_TOO_OLD",
    };
    wrong_state(reason, refusal)
}
