//! Moving a lease to another block.

use clearband_api::convert::given;
use clearband_api::status::invalid;
use clearband_api::v1;
use clearband_market::check_reason;
use clearband_register::Move;
use clearband_store::Error;
use tonic::Status;

use super::edit::{Edit, decide, near, refused};
use crate::call::Call;

pub(super) async fn move_lease(
    call: &mut Call<'_>,
    asked: v1::MoveLeaseRequest,
) -> Result<v1::MoveLeaseResponse, Status> {
    check_reason(&asked.reason).map_err(invalid)?;
    let (edit, lease) = Edit::of_lease(call, &asked.reference).await?;
    let (shared, now) = (call.shared, edit.register.now);
    let left = lease.left_at(now).map_err(refused)?.span().ok_or(Error::Damaged("lease"))?;
    let granted_by = shared.markets.over_its_terrain(lease.settings).await?;
    let current = shared.markets.over_its_terrain(edit.market.market.settings).await?;
    let holding = lease.holding(&granted_by).map_err(|_| Error::Damaged("lease"))?;

    let unpublished = shared.markets.unpublished_rounds(left).await?;
    let mut nearby = near(shared, &granted_by, &holding).await?;
    // A receiver that came later may hear leases that the market did not then have to count.
    if current.settings().can_judge(granted_by.settings()) && !current.receivers().is_empty() {
        nearby.join(near(shared, &current, &holding).await?);
    }
    let to = given(&asked.to).map(str::to_owned);
    let moving = Move { lease, granted_by, current, to, unpublished, nearby };
    let change = decide(move || moving.make(now)).await?;
    let (lease, _) = edit.settle(call, change, None, &asked.reason).await?;
    Ok(v1::MoveLeaseResponse { lease })
}
