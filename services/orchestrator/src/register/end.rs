//! Returning a lease, and revoking or shortening one.

use chrono::SubsecRound;
use clearband_api::convert::optional_time;
use clearband_api::status::invalid;
use clearband_api::v1;
use clearband_market::check_reason;
use tonic::Status;

use super::edit::{Edit, refused};
use crate::call::Call;

pub(super) async fn give_back(
    call: &mut Call<'_>,
    asked: v1::ReturnLeaseRequest,
) -> Result<v1::ReturnLeaseResponse, Status> {
    call.validate_only = asked.validate_only;
    let (edit, before) = Edit::of_own_lease(call, &asked.reference).await?;
    let market = call.shared.markets.get(before.settings).await?;
    let change = before.returned(&market, edit.register.now).map_err(refused)?;
    let refund = change.owed.abs().to_string();
    let (lease, credit_note) = edit.settle(call, change, before.holder.bidder(), "").await?;
    Ok(v1::ReturnLeaseResponse { lease, refund, credit_note })
}

pub(super) async fn revoke(
    call: &mut Call<'_>,
    asked: v1::RevokeLeaseRequest,
) -> Result<v1::RevokeLeaseResponse, Status> {
    check_reason(&asked.reason).map_err(invalid)?;
    let from =
        optional_time("from", asked.from).map_err(invalid)?.map(|from| from.trunc_subsecs(6));
    let (edit, before) = Edit::of_lease(call, &asked.reference).await?;
    let market = call.shared.markets.get(before.settings).await?;
    let change = before.revoked(&market, from, edit.register.now).map_err(refused)?;
    let (lease, credit_note) =
        edit.settle(call, change, before.holder.bidder(), &asked.reason).await?;
    Ok(v1::RevokeLeaseResponse { lease, credit_note })
}
