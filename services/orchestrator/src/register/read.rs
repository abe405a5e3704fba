//! Reading the register, as far as each caller may.

use clearband_api::convert::given;
use clearband_api::status::denied;
use clearband_api::v1;
use clearband_register::{LicenceFile, RegisteredLease};
use clearband_server::paging;
use clearband_store::keys::Caller;
use clearband_store::leases::{self, LeaseFilter};
use clearband_store::{markets, register, transfers};
use clearband_views::leases::{Price, event, find};
use clearband_views::{Reader, own_bidder};
use tonic::Status;

use super::transfer;
use crate::Shared;

pub(super) async fn list(
    shared: &Shared,
    caller: &Caller,
    asked: v1::ListRegisterRequest,
) -> Result<v1::ListRegisterResponse, Status> {
    let page = paging::page(asked.page_size, &asked.page_token)?;
    let filter = LeaseFilter {
        market: given(&asked.market),
        bidder: own_bidder(caller, &asked.bidder)?,
        standing_only: asked.current_only,
        ends_after: if asked.current_only { Some(shared.db.now().await?) } else { None },
        newest_first: true,
        ..LeaseFilter::default()
    };
    let found = leases::list(&shared.db, filter, &page).await?;
    let shown = shared.markets.show_all(&found, Price::Shown).await?;
    let (leases, next_page_token) = paging::finish(&page, found.iter().map(leases::key).zip(shown));
    Ok(v1::ListRegisterResponse { leases, next_page_token })
}

pub(super) async fn get(
    shared: &Shared,
    caller: &Caller,
    reference: &str,
) -> Result<v1::GetLeaseResponse, Status> {
    let lease = find(&shared.db, reference).await?;
    let offer = transfers::get(&shared.db, lease.reference).await?;
    let is_offered_to_caller =
        offer.as_ref().is_some_and(|offer| Some(&offer.buyer) == caller.key.bidder.as_ref());
    let price = match is_offered_to_caller {
        true => Price::Hidden,
        false => check_may_see(caller, &lease).map(|()| Price::Shown)?,
    };
    Ok(v1::GetLeaseResponse {
        lease: Some(shared.markets.show(&lease, price).await?),
        history: register::history(&shared.db, lease.reference)
            .await?
            .into_iter()
            .map(event)
            .collect(),
        transfer: match offer {
            Some(offer) => Some(transfer::show(shared, offer, &lease).await?),
            None => None,
        },
    })
}

pub(super) async fn check(
    shared: &Shared,
    reader: Reader,
    reference: &str,
) -> Result<v1::CheckLeaseResponse, Status> {
    let lease = find(&shared.db, reference).await?;
    let mut shown = shared.markets.show(&lease, Price::Hidden).await?;
    // A reference is easy to guess, so it must not open a private market to the public.
    let is_public =
        markets::get(&shared.db, &lease.market).await?.is_some_and(|market| market.public);
    if reader == Reader::Public && !is_public {
        let v1::RegisteredLease { reference, state, interval, ended_at, .. } = shown;
        shown = v1::RegisteredLease { reference, state, interval, ended_at, ..Default::default() };
    }
    Ok(v1::CheckLeaseResponse { lease: Some(shown) })
}

pub(super) async fn licence(
    shared: &Shared,
    caller: &Caller,
    reference: &str,
) -> Result<v1::GetLicenceResponse, Status> {
    // The clock is read first, so the licence is never dated after a change that it does not show.
    let now = shared.db.now().await?;
    let lease = find(&shared.db, reference).await?;
    check_may_see(caller, &lease)?;
    let document = serde_json::to_string_pretty(&LicenceFile::issue(lease, now, &shared.signer));
    Ok(v1::GetLicenceResponse {
        document: document.map_err(|error| Status::internal(error.to_string()))?,
    })
}

fn check_may_see(caller: &Caller, lease: &RegisteredLease) -> Result<(), Status> {
    match caller.key.bidder.as_deref() {
        Some(own) if lease.holder.bidder() != Some(own) => {
            Err(denied(format!("lease {} is not yours", lease.reference)))
        }
        _ => Ok(()),
    }
}
