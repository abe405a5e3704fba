//! Who holds a channel at a place and time.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use chrono::TimeDelta;
use clearband_api::convert::{required, time};
use clearband_api::status::invalid;
use clearband_api::v1;
use clearband_market::{Invalid, Market, Model, Settings};
use clearband_server::rounds::no_market;
use clearband_server::wire::{self, given};
use clearband_server::{compute, paging};
use clearband_store::results::{self, ResultFilter, StoredResult};
use clearband_store::rounds::{self, RoundFilter, RoundState};
use clearband_store::{Db, Page, markets};
use tonic::Status;

/// The index finds leases by time and bounding box, and the market's own geometry then decides.
pub(crate) async fn list(
    db: &Db,
    request: v1::ListHoldersRequest,
) -> Result<v1::ListHoldersResponse, Status> {
    let at = required("at", request.at).and_then(|stamp| time("at", stamp)).map_err(invalid)?;
    let (near, page) = (
        request.point.map(|point| [point.x, point.y]),
        paging::page(request.page_size, &request.page_token)?,
    );
    let settings =
        markets::get(db, &request.market).await?.ok_or_else(|| no_market(&request.market))?.summary;
    if near.is_some() && settings.model == Model::Graph {
        return Err(invalid(Invalid::new("point", "has no meaning in the graph model")));
    }
    near.map(|xy| clearband_market::check_position(xy, settings.coordinates))
        .transpose()
        .map_err(|e| invalid(v1::Request::locate(e)))?;

    let window = RoundFilter {
        market: Some(&request.market),
        from: Some(at),
        until: Some(at + TimeDelta::microseconds(1)),
        ..RoundFilter::default()
    };
    let mut running = rounds::list(db, window, &Page::ALL).await?;
    running.retain(|round| {
        round.state == RoundState::Published && (request.include_practice || !round.practice)
    });
    let ids: Vec<_> = running.iter().map(|round| round.id).collect();
    let filter = ResultFilter {
        round_ids: Some(&ids),
        won_only: true,
        channel: given(&request.channel),
        at: Some(at),
        near,
        ..ResultFilter::default()
    };
    let candidates = results::list(db, filter, &page).await?;

    let (mut markets, mut reaches) = (BTreeMap::new(), Vec::new());
    for (lease, xy) in candidates.iter().zip(std::iter::repeat(near).map_while(|xy| xy)) {
        let digest = running
            .iter()
            .find(|round| round.id == lease.round_id)
            .map(|round| round.settings)
            .unwrap_or_default();
        if let Entry::Vacant(vacant) = markets.entry(digest) {
            let settings = Settings { window: None, ..markets::settings(db, digest).await? };
            vacant.insert(
                compute(|| Market::new(settings))
                    .await?
                    .map_err(|_| Status::data_loss("the stored settings are damaged"))?,
            );
        }
        reaches.push(
            reach(&markets[&digest], lease, xy)
                .ok_or_else(|| Status::data_loss("a stored lease is damaged"))?,
        );
    }
    let (mut leases, next_page_token) = wire::results(&page, candidates);
    let mut reaches = reaches.into_iter();
    leases.retain(|_| reaches.next().unwrap_or(true));
    Ok(v1::ListHoldersResponse { leases, next_page_token })
}

fn reach(market: &Market, lease: &StoredResult, xy: [f64; 2]) -> Option<bool> {
    let request = market.admit(lease.request.clone(), &lease.bidder, "").ok()?;
    let lease = lease.result.claim(market, &request).ok()?.lease()?;
    Some(market.reaches(&request, lease, xy))
}
