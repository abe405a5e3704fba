//! A published round's leases, as they were published.

use clearband_api::v1;
use clearband_server::paging;
use clearband_store::results::{self, ResultFilter};
use clearband_store::{Db, Page};
use clearband_views::messages;
use clearband_views::rounds::find_published;
use serde::{Deserialize, Serialize};
use tonic::Status;

/// Where a page of leases ends: a round's id, a result's sequence number, and the position of a part.
/// Version 2 gave tokens with no part, and they still work.
#[derive(Clone, Copy, PartialEq, PartialOrd, Serialize, Deserialize)]
struct LeaseKey(i64, u32, #[serde(default)] usize);

/// A page of a round's leases, which may end in the middle of a package.
pub(crate) async fn list(
    db: &Db,
    request: v1::ListLeasesRequest,
) -> Result<v1::ListLeasesResponse, Status> {
    let page: Page<LeaseKey> = paging::page(request.page_size, &request.page_token)?;
    let (round, _) = find_published(db, &request.market, request.round).await?;
    let winners =
        ResultFilter { round_ids: Some(&[round.id]), won_only: true, ..Default::default() };
    let after = page.after.map(|LeaseKey(_, sequence, _)| (round.id, sequence.saturating_sub(1)));
    let found = results::list(db, winners, &Page { after, size: page.size + 1 }).await?;
    let keyed = found.into_iter().flat_map(|stored| {
        let sequence = stored.result.sequence;
        messages::leases(stored)
            .into_iter()
            .enumerate()
            .map(move |(part, lease)| (LeaseKey(round.id, sequence, part), lease))
    });
    let (leases, next_page_token) =
        paging::finish(&page, keyed.filter(|(key, _)| Some(*key) > page.after));
    Ok(v1::ListLeasesResponse { leases, next_page_token })
}
