//! Entering licences that were granted elsewhere.

use std::collections::BTreeSet;

use clearband_api::convert::required;
use clearband_api::status::{invalid, wrong_state};
use clearband_api::v1;
use clearband_market::{Draft, Invalid, check_name, check_reason, quoted};
use clearband_register::{Holder, Import};
use clearband_store::{Db, Error, bidders};
use clearband_views::Search;
use tonic::Status;

use super::edit::{Edit, decide};
use crate::call::Call;

pub(super) async fn import(
    call: &mut Call<'_>,
    asked: v1::ImportLeasesRequest,
) -> Result<v1::ImportLeasesResponse, Status> {
    call.validate_only = asked.validate_only;
    check_reason(&asked.reason).map_err(invalid)?;
    let shared = call.shared;
    let licences = read(&shared.db, asked.licences).await?;

    let edit = Edit::of_market(call, &asked.market).await?;
    if edit.market.market.practice {
        let problem = "is a practice market, and an imported licence would bind every market";
        return Err(wrong_state("PRACTICE_MARKET", format!("{} {problem}", quoted(&asked.market))));
    }
    let terms = shared.markets.terms(edit.market.market.settings).await?;
    let (market, first) = (terms.market.clone(), edit.next_reference());
    let import = decide(move || Import::new(&terms, licences, first.number)).await?;
    let vicinity = import.vicinity().ok_or(Error::Damaged("lease"))?;
    let unpublished = shared.markets.unpublished_rounds(vicinity.during).await?;
    let nearby = shared.markets.nearby(Search::new(&market, vicinity)).await?;
    let changes = decide(move || import.make(&nearby, &unpublished)).await?;

    let imported = changes.len() as u32;
    if call.validate_only {
        return Ok(v1::ImportLeasesResponse { imported, first_reference: String::new() });
    }
    edit.record(call, changes, &format!("{imported} lease(s) from {first}"), &asked.reason).await?;
    Ok(v1::ImportLeasesResponse { imported, first_reference: first.to_string() })
}

async fn read(db: &Db, licences: Vec<v1::ImportedLicence>) -> Result<Vec<(Holder, Draft)>, Status> {
    let read_one = |v1::ImportedLicence { holder, request }| {
        check_name("holder", &holder)?;
        Ok::<_, Invalid>((holder, required("request", request)?.without_its_bid()?))
    };
    let read = licences.into_iter().enumerate().map(|(index, licence)| {
        read_one(licence).map_err(|fault| invalid(fault.within(&format!("licences[{index}]"))))
    });
    let (names, drafts): (Vec<_>, Vec<_>) = read.collect::<Result<_, _>>()?;
    let known: BTreeSet<_> = bidders::admitted(db, &names).await?.into_iter().collect();
    let holder = |name: String| {
        if known.contains(&name) { Holder::Bidder(name) } else { Holder::Outsider(name) }
    };
    Ok(names.into_iter().map(holder).zip(drafts).collect())
}
