//! Recording money that has moved. No card or bank is ever handled.

use chrono::SubsecRound;
use clearband_api::convert::{amount, given, optional_time};
use clearband_api::status::{invalid, not_found};
use clearband_api::v1;
use clearband_market::Invalid;
use clearband_register::accounts::PostingKind;
use clearband_store::accounts::{self, PostingFilter};
use tonic::Status;

use super::issue::stored;
use super::number;
use crate::call::Call;

pub(super) async fn record(
    call: &mut Call<'_>,
    asked: v1::RecordPaymentRequest,
) -> Result<v1::RecordPaymentResponse, Status> {
    let number = number("number", &asked.number)?;
    let amount =
        given(&asked.amount).map(|text| amount("amount", text)).transpose().map_err(invalid)?;
    let received_at = optional_time("received_at", asked.received_at).map_err(invalid)?;

    let tx = &mut call.tx;
    let locked = accounts::lock(tx).await?;
    if received_at.is_some_and(|at| at > locked.now) {
        return Err(invalid(Invalid::new("received_at", "has not come yet")));
    }
    let document =
        accounts::find(tx, &locked, PostingFilter { number: Some(number), ..Default::default() })
            .await?;
    let document = document.ok_or_else(|| not_found(format!("document {number}")))?;
    let count = accounts::next_count(tx, &locked, PostingKind::Payment).await?;
    let at = received_at.map_or(locked.now, |at| at.trunc_subsecs(6));
    let payment = document.posting.payment(
        count,
        [document.outstanding, document.paid],
        amount,
        &asked.note,
        at,
    );
    let payment = payment.map_err(invalid)?;
    accounts::post(tx, &locked, std::slice::from_ref(&payment)).await?;

    let answer = v1::RecordPaymentResponse {
        payment: Some(stored(tx, &locked, payment.number).await?),
        outstanding: stored(tx, &locked, number).await?.outstanding,
    };
    let subject = format!("{} of {} against {number}", payment.number, -payment.total());
    call.log("record_payment", "", &subject, &asked.note).await?;
    Ok(answer)
}
