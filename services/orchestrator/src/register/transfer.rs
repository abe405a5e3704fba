//! A transfer: the holder offers, the buyer accepts, and the regulator approves.

use clearband_api::convert::given;
use clearband_api::status::{denied, invalid, not_found, wrong_state};
use clearband_api::v1;
use clearband_market::{Invalid, check_reason, check_remark, quoted};
use clearband_register::{Change, RegisteredLease, Transfer};
use clearband_server::paging;
use clearband_store::bidders::{self, Bidder, BidderState};
use clearband_store::keys::{Caller, Role};
use clearband_store::leases::{self, LeaseFilter};
use clearband_store::letters::{Audience, LeaseNews};
use clearband_store::transfers::{self, Offer};
use clearband_store::{Db, Error, Page};
use clearband_views::leases::Price;
use tonic::Status;

use super::edit::{Edit, decide, near, refused};
use crate::Shared;
use crate::bidding::check_may_bid;
use crate::call::Call;

pub(super) async fn offer(
    call: &mut Call<'_>,
    asked: v1::OfferTransferRequest,
) -> Result<v1::OfferTransferResponse, Status> {
    let (edit, lease) = Edit::of_own_lease(call, &asked.reference).await?;
    lease.left_at(edit.register.now).map_err(refused)?;
    let (seller, buyer) =
        (lease.holder.name().to_owned(), approved(&call.shared.db, &asked.buyer).await?.id);
    if buyer == seller {
        return Err(invalid(Invalid::new("buyer", "holds the lease already")));
    }
    let offer = Offer {
        lease: lease.reference,
        seller,
        buyer,
        offered_at: edit.register.now,
        accepted_at: None,
    };
    transfers::save(&mut call.tx, &edit.register, &offer).await?;
    call.log("offer_transfer", &lease.market, &in_words(&offer), "").await?;
    let news = LeaseNews::Offered { seller: offer.seller.clone(), buyer: offer.buyer.clone() };
    call.tell(&[Audience::Bidder(&offer.buyer)], &lease, news, "").await?;
    Ok(v1::OfferTransferResponse { transfer: Some(show(call.shared, offer, &lease).await?) })
}

pub(super) async fn accept(
    call: &mut Call<'_>,
    asked: v1::AcceptTransferRequest,
) -> Result<v1::AcceptTransferResponse, Status> {
    let (edit, lease) = Edit::of_lease(call, &asked.reference).await?;
    let buyer = call.caller.bidder.clone().ok_or_else(|| denied("only a bidder may accept"))?;
    let offer = transfers::get(&call.shared.db, lease.reference)
        .await?
        .filter(|offer| offer.buyer == buyer.id);
    let offer =
        offer.ok_or_else(|| not_found(format!("offer of lease {} to you", lease.reference)))?;
    check_may_bid(&buyer, call.caller.overdue.as_deref())?;
    let offer = Offer { accepted_at: offer.accepted_at.or(Some(edit.register.now)), ..offer };
    transfers::save(&mut call.tx, &edit.register, &offer).await?;
    call.log("accept_transfer", &lease.market, &in_words(&offer), "").await?;
    let told = [Audience::Bidder(&offer.seller), Audience::Role(Role::Regulator)];
    call.tell(&told, &lease, LeaseNews::Accepted { buyer: offer.buyer.clone() }, "").await?;
    Ok(v1::AcceptTransferResponse { transfer: Some(show(call.shared, offer, &lease).await?) })
}

pub(super) async fn cancel(
    call: &mut Call<'_>,
    asked: v1::CancelTransferRequest,
) -> Result<v1::CancelTransferResponse, Status> {
    let party = call.caller.key.bidder.clone();
    let reason = if party.is_some() {
        check_remark("reason", &asked.reason)
    } else {
        check_reason(&asked.reason)
    };
    reason.map_err(invalid)?;
    let (edit, lease) = Edit::of_lease(call, &asked.reference).await?;
    let is_theirs = |offer: &Offer| {
        party.as_ref().is_none_or(|party| [&offer.seller, &offer.buyer].contains(&party))
    };
    let offer = transfers::get(&call.shared.db, lease.reference).await?.filter(is_theirs);
    let offer = offer.ok_or_else(|| no_transfer(&lease))?;
    transfers::remove(&mut call.tx, &edit.register, lease.reference).await?;
    call.log("cancel_transfer", &lease.market, &in_words(&offer), &asked.reason).await?;
    let parties = [Audience::Bidder(&offer.seller), Audience::Bidder(&offer.buyer)];
    call.tell(&parties, &lease, LeaseNews::CalledOff, &asked.reason).await?;
    Ok(v1::CancelTransferResponse {})
}

pub(super) async fn approve(
    call: &mut Call<'_>,
    asked: v1::ApproveTransferRequest,
) -> Result<v1::ApproveTransferResponse, Status> {
    check_reason(&asked.reason).map_err(invalid)?;
    let (edit, lease) = Edit::of_lease(call, &asked.reference).await?;
    let offer = transfers::get(&call.shared.db, lease.reference)
        .await?
        .ok_or_else(|| no_transfer(&lease))?;
    if given(&asked.buyer).is_some_and(|expected| expected != offer.buyer) {
        return Err(wrong_state(
            "OTHER_BUYER",
            format!("the lease is now offered to {}", quoted(&offer.buyer)),
        ));
    }
    if offer.accepted_at.is_none() {
        return Err(wrong_state(
            "TRANSFER_NOT_ACCEPTED",
            format!("{} has yet to accept this transfer", quoted(&offer.buyer)),
        ));
    }
    let change =
        judge(call.shared, &edit, lease, approved(&call.shared.db, &offer.buyer).await?).await?;
    let (lease, invoice) = edit.settle(call, change, Some(&offer.seller), &asked.reason).await?;
    Ok(v1::ApproveTransferResponse { lease, invoice })
}

async fn judge(
    shared: &Shared,
    edit: &Edit,
    lease: RegisteredLease,
    buyer: Bidder,
) -> Result<Change, Status> {
    let (market, now) = (&edit.market.market, edit.register.now);
    let left = lease.left_at(now).map_err(refused)?.span().ok_or(Error::Damaged("lease"))?;
    let granted_by = shared.markets.over_its_terrain(lease.settings).await?;
    let holding = lease.holding(&granted_by).map_err(|_| Error::Damaged("lease"))?;
    let buyers = LeaseFilter {
        market: Some(market.name()),
        bidder: Some(&buyer.id),
        standing_only: true,
        during: Some([left.start(), left.end()]),
        ..LeaseFilter::default()
    };
    let transfer = Transfer {
        buyers_leases: match market.summary.max_mhz_per_bidder {
            Some(_) => leases::list(&shared.db, buyers, &Page::ALL).await?,
            None => Vec::new(),
        },
        unpublished: shared.markets.unpublished_rounds(left).await?,
        nearby: near(shared, &granted_by, &holding).await?,
        current: market.summary.clone().into(),
        lease,
        granted_by,
        buyer: buyer.id,
        class: buyer.class,
    };
    decide(move || transfer.make(now)).await
}

pub(super) async fn list(
    shared: &Shared,
    caller: &Caller,
    asked: v1::ListTransfersRequest,
) -> Result<v1::ListTransfersResponse, Status> {
    let (page, mut keyed) = (paging::page(asked.page_size, &asked.page_token)?, Vec::new());
    for offer in transfers::list(&shared.db, caller.key.bidder.as_deref(), &page).await? {
        let lease =
            leases::get(&shared.db, offer.lease).await?.ok_or(Error::Damaged("transfer"))?;
        keyed.push((leases::key(&lease), show(shared, offer, &lease).await?));
    }
    let (transfers, next_page_token) = paging::finish(&page, keyed);
    Ok(v1::ListTransfersResponse { transfers, next_page_token })
}

pub(super) async fn show(
    shared: &Shared,
    offer: Offer,
    lease: &RegisteredLease,
) -> Result<v1::Transfer, Status> {
    Ok(v1::Transfer {
        lease: Some(shared.markets.show(lease, Price::Hidden).await?),
        buyer: offer.buyer,
        offered_at: Some(offer.offered_at.into()),
        accepted_at: offer.accepted_at.map(Into::into),
    })
}

/// It does not say whether a bidder that is not approved exists.
async fn approved(db: &Db, id: &str) -> Result<Bidder, Status> {
    let found = bidders::list(db, Some(id), Some(BidderState::Approved), &Page::ALL).await?.pop();
    found.ok_or_else(|| {
        invalid(Invalid::new(
            "buyer",
            format!("{} is not the id of an approved bidder", quoted(id)),
        ))
    })
}

fn no_transfer(lease: &RegisteredLease) -> Status {
    not_found(format!("transfer of lease {} under way", lease.reference))
}

fn in_words(offer: &Offer) -> String {
    format!("lease {} from {} to {}", offer.lease, quoted(&offer.seller), quoted(&offer.buyer))
}
