//! The regulator's billing terms, and each bidder's legal details.

use clearband_api::convert::{amount, given, required};
use clearband_api::status::{invalid, not_found};
use clearband_api::v1;
use clearband_market::{Invalid, quoted};
use clearband_register::accounts::{BillingTerms, Party};
use clearband_store::keys::Caller;
use clearband_store::{Db, Tx, billing};
use clearband_views::own_bidder;
use clearband_views::postings::party;
use tonic::Status;

use crate::call::Call;

pub(super) async fn get(db: &Db) -> Result<v1::GetBillingTermsResponse, Status> {
    Ok(v1::GetBillingTermsResponse {
        terms: Some(message(billing::terms(&mut db.begin().await?).await?)),
    })
}

pub(super) async fn set(
    call: &mut Call<'_>,
    asked: v1::SetBillingTermsRequest,
) -> Result<v1::SetBillingTermsResponse, Status> {
    let terms = required("terms", asked.terms).map_err(invalid)?;
    let terms = read(terms).map_err(|fault| invalid(fault.within("terms")))?;
    billing::set_terms(&mut call.tx, &terms).await?;
    // Where money is to go is what a thief with a key would change, so the log has all of it.
    call.log("set_billing_terms", "", &serde_json::to_string(&terms).unwrap_or_default(), "")
        .await?;
    Ok(v1::SetBillingTermsResponse { terms: Some(message(terms)) })
}

pub(super) async fn get_customer(
    db: &Db,
    caller: &Caller,
    named: &str,
) -> Result<v1::GetCustomerResponse, Status> {
    let details = customer(&mut db.begin().await?, whose(caller, named)?).await?;
    Ok(v1::GetCustomerResponse { details: Some(party(details)) })
}

pub(super) async fn set_customer(
    call: &mut Call<'_>,
    asked: v1::SetCustomerRequest,
) -> Result<v1::SetCustomerResponse, Status> {
    let bidder = whose(&call.caller, &asked.bidder)?.to_owned();
    let details = read_party(required("details", asked.details).map_err(invalid)?);
    details.check().map_err(|fault| invalid(fault.within("details")))?;
    customer(&mut call.tx, &bidder).await?;
    billing::set_customer(&mut call.tx, &bidder, &details).await?;
    call.log("set_customer", "", &format!("bidder {bidder}"), "").await?;
    Ok(v1::SetCustomerResponse { details: Some(party(customer(&mut call.tx, &bidder).await?)) })
}

fn whose<'a>(caller: &'a Caller, named: &'a str) -> Result<&'a str, Status> {
    required("bidder", own_bidder(caller, named)?).map_err(invalid)
}

pub(super) async fn customer(tx: &mut Tx, bidder: &str) -> Result<Party, Status> {
    let found = billing::customers(tx, &[bidder.to_owned()]).await?.remove(bidder);
    found.ok_or_else(|| not_found(format!("bidder {}", quoted(bidder))))
}

fn read_party(v1::Party { name, address, tax_id }: v1::Party) -> Party {
    Party { name, address, tax_id }
}

fn read(wire: v1::BillingTerms) -> Result<BillingTerms, Invalid> {
    let defaults = BillingTerms::default();
    let terms = BillingTerms {
        issuer: read_party(wire.issuer.unwrap_or_default()),
        tax_name: given(&wire.tax_name).map_or(defaults.tax_name, str::to_owned),
        tax_percent: given(&wire.tax_percent)
            .map_or(Ok(defaults.tax_percent), |text| amount("tax_percent", text))?
            .normalize(),
        decimal_places: wire.decimal_places.unwrap_or(defaults.decimal_places),
        payment_days: wire.payment_days.unwrap_or(defaults.payment_days),
        how_to_pay: wire.how_to_pay,
        refuse_overdue: wire.refuse_overdue,
    };
    terms.check().map(|()| terms)
}

fn message(terms: BillingTerms) -> v1::BillingTerms {
    v1::BillingTerms {
        issuer: Some(party(terms.issuer)),
        tax_name: terms.tax_name,
        tax_percent: terms.tax_percent.to_string(),
        decimal_places: Some(terms.decimal_places),
        payment_days: Some(terms.payment_days),
        how_to_pay: terms.how_to_pay,
        refuse_overdue: terms.refuse_overdue,
    }
}
