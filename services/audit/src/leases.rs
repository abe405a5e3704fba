//! Published leases, with the markets that they were granted in.

use std::sync::Arc;

use clearband_api::v1;
use clearband_market::{Lease, Market, Request, Settings, Time};
use clearband_record::Digest;
use clearband_server::{Recent, compute, paging};
use clearband_store::results::{self, ResultFilter, StoredResult};
use clearband_store::rounds::{self, RoundFilter, RoundState, StoredRound};
use clearband_store::{Db, Page, markets};
use clearband_views::messages;
use clearband_views::rounds::find_published;
use tonic::Status;

/// Checking a market's polygons takes far longer than a question about them.
const MARKETS_KEPT: usize = 8;

/// The markets last asked about, by the digest of their settings, which never change.
#[derive(Default)]
pub(crate) struct Markets(Recent<Digest, Arc<Market>, MARKETS_KEPT>);

impl Markets {
    /// The market with these settings, but no window.
    pub(crate) async fn get(&self, db: &Db, digest: Digest) -> Result<Arc<Market>, Status> {
        let build = async {
            let settings = Settings { window: None, ..markets::settings(db, digest).await? };
            let market = compute(|| Market::new(settings)).await?;
            market.map(Arc::new).map_err(|_| Status::data_loss("the stored settings are damaged"))
        };
        self.0.get_or(digest, build).await
    }
}

/// The published rounds, of one market or of all, whose windows meet `[from, until)`.
pub(crate) async fn published_rounds(
    db: &Db,
    market: Option<&str>,
    [from, until]: [Time; 2],
) -> Result<Vec<StoredRound>, Status> {
    let filter = RoundFilter {
        market,
        from: Some(from),
        until: Some(until),
        ..RoundFilter::in_state(RoundState::Published)
    };
    Ok(rounds::list(db, filter, &Page::ALL).await?)
}

/// A stored winner as `market`, which granted its lease, sees it.
pub(crate) fn holding(market: &Market, stored: &StoredResult) -> Result<(Request, Lease), Status> {
    let read = || {
        let request = market.admit(stored.request.clone(), &stored.bidder, "").ok()?;
        let lease = stored.result.claim(market, &request).ok()?.lease()?;
        Some((request, lease))
    };
    read().ok_or_else(|| Status::data_loss("a stored lease is damaged"))
}

/// A page of a round's leases, which may end in the middle of a package.
pub(crate) async fn list(
    db: &Db,
    request: v1::ListLeasesRequest,
) -> Result<v1::ListLeasesResponse, Status> {
    // A lease's key is its result's sequence number, and the position of its part.
    let page: Page<(u32, usize)> = paging::page(request.page_size, &request.page_token)?;
    let (round, _) = find_published(db, &request.market, request.round).await?;
    let winners =
        ResultFilter { round_ids: Some(&[round.id]), won_only: true, ..Default::default() };
    let after = page.after.map(|(sequence, _)| (round.id, sequence.saturating_sub(1)));
    let found = results::list(db, winners, &Page { after, size: page.size + 1 }).await?;
    let keyed = found.into_iter().flat_map(|stored| {
        let sequence = stored.result.sequence;
        messages::leases(stored)
            .into_iter()
            .enumerate()
            .map(move |(part, lease)| ((sequence, part), lease))
    });
    let (leases, next_page_token) =
        paging::finish(&page, keyed.filter(|(key, _)| Some(*key) > page.after));
    Ok(v1::ListLeasesResponse { leases, next_page_token })
}
