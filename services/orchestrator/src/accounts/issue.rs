//! Issuing invoices and credit notes, each in the transaction that causes it.

use std::time::Duration;

use clearband_api::v1;
use clearband_market::{Decimal, quoted};
use clearband_record::Totals;
use clearband_register::accounts::{BillingTerms, Number, Posting, PostingKind, Subject};
use clearband_register::{Change, ChangeKind, Origin, RegisteredLease};
use clearband_store::accounts::{self, LockedAccounts, PostingFilter};
use clearband_store::invoices::{self, Owed};
use clearband_store::rounds::{self, StoredRound};
use clearband_store::{Db, Error, Result, Tx, billing, commit, publications};
use clearband_views::postings::posting;

/// A release before the register may publish rounds for as long as a rolling upgrade lasts.
const LOOK_EVERY: Duration = Duration::from_secs(15);

/// Gives each winner of a binding round that `tx` is publishing its invoice.
pub(crate) async fn invoice_round(tx: &mut Tx, round: &StoredRound, totals: &Totals) -> Result<()> {
    let locked = accounts::lock(tx).await?;
    let terms = billing::terms(tx).await?;
    let invoices = invoices_of(tx, &locked, round, totals, &terms, locked.now).await?;
    accounts::post(tx, &locked, &invoices).await
}

/// Numbers the invoices of the rounds that an earlier release published. They keep their dates and
/// their totals, so they have no tax. They have no due date either, since they may well be paid.
pub(crate) async fn invoice_earlier_rounds(db: &Db) {
    let invoice_all = async {
        for id in accounts::uninvoiced_rounds(db).await? {
            let round = rounds::get(db, id).await?;
            let published =
                publications::get(db, id).await?.ok_or(Error::Damaged("publication"))?;
            let mut tx = db.begin().await?;
            let locked = accounts::lock(&mut tx).await?;
            let terms =
                BillingTerms { tax_percent: Decimal::ZERO, ..billing::terms(&mut tx).await? };
            let at = published.publication.statement.published_at;
            let invoices =
                invoices_of(&mut tx, &locked, &round, &published.totals, &terms, at).await?;
            let invoices: Vec<_> = invoices.into_iter().map(Posting::without_due_date).collect();
            accounts::post(&mut tx, &locked, &invoices).await?;
            commit(tx).await?;
        }
        Ok::<_, Error>(())
    };
    if let Err(error) = invoice_all.await {
        tracing::warn!(%error, "cannot number the invoices of earlier rounds");
    }
}

/// Does that for ever.
pub(crate) async fn keep_invoicing(db: &Db) {
    loop {
        tokio::time::sleep(LOOK_EVERY).await;
        invoice_earlier_rounds(db).await;
    }
}

/// One for each winner, in order of their ids. There are none if the round has had its invoices.
async fn invoices_of(
    tx: &mut Tx,
    locked: &LockedAccounts,
    round: &StoredRound,
    totals: &Totals,
    terms: &BillingTerms,
    at: clearband_market::Time,
) -> Result<Vec<Posting>> {
    if !accounts::mark_invoiced(tx, locked, round.id).await? {
        return Ok(Vec::new());
    }
    let owed = invoices::all_owed(tx, round.id).await?;
    let bidders: Vec<_> = owed.iter().map(|owed| owed.bidder.clone()).collect();
    let mut customers = billing::customers(tx, &bidders).await?;
    let first = accounts::next_count(tx, locked, PostingKind::Invoice).await?;
    let (market, number) = (&round.ledger.market, round.ledger.round);
    let invoice = |(Owed { bidder, mut total, leases, .. }, count): (Owed, u32)| {
        total.rescale(totals.revenue.scale());
        let customer = customers.remove(&bidder).unwrap_or_default();
        let subject = Subject {
            bidder,
            currency: totals.currency.clone(),
            market: market.clone(),
            round: Some(number),
            lease: None,
            description: format!(
                "{leases} lease{} won in round {number} of market {}",
                if leases == 1 { "" } else { "s" },
                quoted(market)
            ),
        };
        Posting::invoice(count, subject, total, customer, terms, at)
    };
    Ok(owed.into_iter().zip(first..).map(invoice).collect())
}

/// Issues the invoice or the credit note for what `payer` owes for `change`. A purchase always has
/// its invoice, and no other change has a document for nothing.
pub(crate) async fn bill_change(
    tx: &mut Tx,
    change: &Change,
    payer: &str,
    currency: &str,
) -> Result<Option<v1::Posting>> {
    if change.owed.is_zero() && change.kind != ChangeKind::Bought {
        return Ok(None);
    }
    let (lease, locked) = (&change.lease, accounts::lock(tx).await?);
    let customer =
        billing::customers(tx, &[payer.to_owned()]).await?.remove(payer).unwrap_or_default();
    let mut terms = billing::terms(tx).await?;
    let subject = Subject {
        bidder: payer.to_owned(),
        currency: currency.to_owned(),
        market: lease.market.clone(),
        round: None,
        lease: Some(lease.reference),
        description: describe(change),
    };
    let document = if change.owed < Decimal::ZERO {
        // A refund gives back the tax that was charged, whatever the rate is now and whoever paid it.
        let first_sale = invoice_for(tx, &locked, lease, None).await?;
        if let Some(charged) = first_sale.and_then(|sale| sale.document) {
            (terms.tax_name, terms.tax_percent) = (charged.tax_name, charged.tax_percent);
        }
        let own = invoice_for(tx, &locked, lease, Some(payer)).await?;
        let count = accounts::next_count(tx, &locked, PostingKind::CreditNote).await?;
        Posting::invoice(count, subject, change.owed.abs(), customer, &terms, locked.now)
            .into_credit_note(own.map(|invoice| invoice.number))
    } else {
        let count = accounts::next_count(tx, &locked, PostingKind::Invoice).await?;
        Posting::invoice(count, subject, change.owed, customer, &terms, locked.now)
    };
    accounts::post(tx, &locked, std::slice::from_ref(&document)).await?;
    stored(tx, &locked, document.number).await.map(Some)
}

/// The first invoice of the round or the purchase that `lease` came from: that of `payer`, or anyone's.
async fn invoice_for(
    tx: &mut Tx,
    locked: &LockedAccounts,
    lease: &RegisteredLease,
    payer: Option<&str>,
) -> Result<Option<Posting>> {
    let mut filter = PostingFilter { kind: Some(PostingKind::Invoice), ..PostingFilter::default() };
    match lease.origin {
        Origin::Won(round) => filter.round = Some((&lease.market, round)),
        Origin::Bought | Origin::Imported => filter.lease = Some(lease.reference),
    }
    let payers = payer.map(|payer| vec![payer.to_owned()]);
    Ok(accounts::find(tx, locked, PostingFilter { bidders: payers.as_deref(), ..filter })
        .await?
        .map(|found| found.posting))
}

fn describe(Change { kind, lease, .. }: &Change) -> String {
    let what = match kind {
        ChangeKind::Transferred => {
            "Bidding credit charged back on the transfer of lease".to_owned()
        }
        ChangeKind::Bought => "Direct sale of lease".to_owned(),
        ended => format!("Refund for the {ended} lease"),
    };
    format!("{what} {} ({}, {})", lease.reference, quoted(&lease.grant.id), lease.grant.label())
}

/// The posting with this `number`, as `tx` has left it.
pub(super) async fn stored(
    tx: &mut Tx,
    locked: &LockedAccounts,
    number: Number,
) -> Result<v1::Posting> {
    let found =
        accounts::find(tx, locked, PostingFilter { number: Some(number), ..Default::default() })
            .await?;
    Ok(posting(found.ok_or(Error::Damaged("posting"))?, locked.now))
}
