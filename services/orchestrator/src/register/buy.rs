//! A direct sale.

use clearband_api::convert::{amount, given, required};
use clearband_api::status::{denied, invalid, wrong_state};
use clearband_api::v1;
use clearband_market::{Interval, Invalid, Market, Request, Vicinity, quoted};
use clearband_register::{Buyer, PublishedRound, Sale};
use clearband_store::Page;
use clearband_store::bidders::Bidder;
use clearband_store::leases::{self, LeaseFilter};
use clearband_store::rounds::RoundState;
use clearband_views::Search;
use tonic::Status;

use super::edit::{Edit, decide};
use crate::Shared;
use crate::bidding::check_may_bid;
use crate::call::Call;

pub(super) async fn buy(
    call: &mut Call<'_>,
    asked: v1::BuyLeaseRequest,
) -> Result<v1::BuyLeaseResponse, Status> {
    call.validate_only = asked.validate_only;
    let bidder = call.caller.bidder.clone().ok_or_else(|| denied("only a bidder may buy"))?;
    check_may_bid(&bidder, call.caller.overdue.as_deref())?;
    let max_price = given(&asked.max_price)
        .map(|text| amount("max_price", text))
        .transpose()
        .map_err(invalid)?;

    let (shared, edit) = (call.shared, Edit::of_market(call, &asked.market).await?);
    if edit.market.market.paused {
        return Err(wrong_state(
            "MARKET_PAUSED",
            format!("market {} is paused", quoted(&asked.market)),
        ));
    }
    let terms = shared.markets.terms(edit.market.market.settings).await?;
    let request = admit(&terms.market, asked.request, &bidder).map_err(invalid)?;
    let unpublished = shared.markets.unpublished_rounds(request.span()).await?;
    let published = published_rounds(shared, &asked.market, request.span()).await?;
    let nearby = match Vicinity::of_requests([&request]) {
        Some(vicinity) => shared.markets.nearby(Search::new(&terms.market, vicinity)).await?,
        None => Default::default(),
    };
    let windows = published.iter().map(|round| round.window).fold(request.span(), Interval::joined);
    let buyer = buyer(shared, &terms.market, &bidder, windows).await?;

    let sale = Sale { terms, request, max_price, buyer, published, unpublished, nearby };
    let (reference, now) = (edit.next_reference(), edit.register.now);
    let change = decide(move || sale.make(reference, now)).await?;
    let price = change.owed.to_string();
    let (mut lease, invoice) = edit.settle(call, change, Some(&bidder.id), "").await?;
    if call.validate_only {
        lease.iter_mut().for_each(|lease| lease.reference.clear());
    }
    Ok(v1::BuyLeaseResponse { lease, price, invoice })
}

fn admit(
    market: &Market,
    message: Option<v1::Request>,
    bidder: &Bidder,
) -> Result<Request, Invalid> {
    let request = required("request", message)?.without_its_bid().and_then(|draft| {
        if draft.one_of.is_some() {
            return Err(Invalid::new("one_of", "has no meaning in a purchase"));
        }
        let request = market.admit(draft, &bidder.id, "")?;
        market.check_paths_from(&request).map(|()| request)
    });
    request.map_err(|fault| v1::Request::locate(fault).within("request"))
}

async fn published_rounds(
    shared: &Shared,
    market: &str,
    during: Interval,
) -> Result<Vec<PublishedRound>, Status> {
    let mut published = Vec::new();
    for round in shared.markets.binding_rounds(during).await? {
        if round.ledger.market == market && round.state == RoundState::Published {
            let terms = shared.markets.terms(round.settings).await?;
            published.push(PublishedRound { window: round.window, terms });
        }
    }
    Ok(published)
}

/// Its leases are read only if some limit counts them, since they may be many.
async fn buyer(
    shared: &Shared,
    market: &Market,
    bidder: &Bidder,
    windows: Interval,
) -> Result<Buyer, Status> {
    let (max_requests, max_total) =
        (bidder.max_requests.map(|most| most as usize), bidder.max_total);
    if max_requests.is_none()
        && max_total.is_none()
        && market.settings().max_mhz_per_bidder.is_none()
    {
        return Ok(Buyer::default());
    }
    let own = LeaseFilter {
        market: Some(&market.settings().name),
        bidder: Some(&bidder.id),
        standing_only: true,
        during: Some([windows.start(), windows.end()]),
        ..LeaseFilter::default()
    };
    Ok(Buyer { leases: leases::list(&shared.db, own, &Page::ALL).await?, max_requests, max_total })
}
