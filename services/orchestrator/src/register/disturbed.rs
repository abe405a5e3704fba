//! The standing leases that a market's protections and receivers would now refuse.

use std::sync::Arc;

use clearband_api::{MESSAGE_BUDGET_BYTES, v1};
use clearband_market::{Interval, Market, Vicinity};
use clearband_register::RegisteredLease;
use clearband_server::compute;
use clearband_store::markets;
use clearband_views::Search;
use clearband_views::leases::Price;
use clearband_views::rounds::no_market;
use tonic::Status;

use crate::Shared;

const MOST_LISTED: usize = 200;

pub(super) async fn list(
    shared: &Shared,
    name: &str,
) -> Result<v1::ListDisturbedLeasesResponse, Status> {
    let stored = markets::get(&shared.db, name).await?.ok_or_else(|| no_market(name))?;
    disturbed(shared, shared.markets.over_its_terrain(stored.settings).await?).await
}

/// The leases of `market` that must move or end if it has these settings, which need not be stored.
pub(crate) async fn disturbed(
    shared: &Shared,
    market: Arc<Market>,
) -> Result<v1::ListDisturbedLeasesResponse, Status> {
    let now = shared.db.now().await?;
    let Some((ground, during)) = market.incumbents_ground().zip(Interval::ever_after(now)) else {
        return Ok(Default::default());
    };
    let search = Search::new(&market, Vicinity { ground: Some(ground), during });
    // What a lease has already done cannot be helped.
    let what_is_left = |lease: &RegisteredLease| {
        Some(RegisteredLease { grant: lease.left_at(now).ok()?, ..lease.clone() })
    };
    let mut found = shared.markets.leases_near(search).await?;
    found.retain(|lease| lease.left_at(now).is_ok());
    let (own, others): (Vec<_>, Vec<_>) =
        found.into_iter().partition(|lease| lease.market == market.settings().name);
    let ours = shared.markets.holdings(own.iter().filter_map(what_is_left).collect()).await?;
    let theirs = shared.markets.holdings(others.iter().filter_map(what_is_left).collect()).await?;
    let disturbances = compute(move || market.disturbances(&ours, &theirs)).await?;

    let (total, mut leases, mut bytes) = (disturbances.len() as u32, Vec::new(), 0);
    for disturbance in disturbances.into_iter().take(MOST_LISTED) {
        let lease = shared.markets.show(&own[disturbance.position], Price::Shown).await?;
        bytes += prost::Message::encoded_len(&lease);
        leases.push(v1::DisturbedLease { lease: Some(lease), cause: disturbance.cause });
        if bytes > MESSAGE_BUDGET_BYTES {
            break;
        }
    }
    Ok(v1::ListDisturbedLeasesResponse { leases, total })
}
