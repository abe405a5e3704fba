//! Transfers that a holder has offered, and that the regulator has yet to approve.

use clearband_market::Time;
use clearband_register::Reference;
use sqlx::query;

use crate::codec::int;
use crate::register::LockedRegister;
use crate::results::ResultKey;
use crate::{Db, Page, Result, Tx};

/// A lease has at most one.
#[derive(Debug, Clone)]
#[expect(missing_docs, reason = "the names say it")]
pub struct Offer {
    pub lease: Reference,
    pub seller: String,
    pub buyer: String,
    pub offered_at: Time,
    pub accepted_at: Option<Time>,
}

/// Puts `offer` in place of any other for its lease.
pub async fn save(tx: &mut Tx, _locked: &LockedRegister, offer: &Offer) -> Result<()> {
    let upsert = query!(
        "INSERT INTO transfers VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (series, number)
         DO UPDATE SET seller = $3, buyer = $4, offered_at = $5, accepted_at = $6",
        offer.lease.series,
        int(offer.lease.number),
        offer.seller,
        offer.buyer,
        offer.offered_at,
        offer.accepted_at
    );
    Ok(upsert.execute(&mut **tx).await.map(drop)?)
}

/// Ends the offer for `lease`.
pub async fn remove(tx: &mut Tx, _locked: &LockedRegister, lease: Reference) -> Result<()> {
    let delete = query!(
        "DELETE FROM transfers WHERE (series, number) = ($1, $2)",
        lease.series,
        int(lease.number)
    );
    Ok(delete.execute(&mut **tx).await.map(drop)?)
}

/// The offer for `lease`, if there is one.
pub async fn get(db: &Db, lease: Reference) -> Result<Option<Offer>> {
    let just_before = Page { after: Some((lease.series, lease.number.saturating_sub(1))), size: 0 };
    Ok(list(db, None, &just_before).await?.pop().filter(|offer| offer.lease == lease))
}

/// Offers by lease: those from or to one `bidder`, or all.
pub async fn list(db: &Db, bidder: Option<&str>, page: &Page<ResultKey>) -> Result<Vec<Offer>> {
    let (after_series, after_number) = page.after.unwrap_or_default();
    let select = query!(
        "SELECT * FROM transfers
         WHERE ($1::text IS NULL OR $1 IN (seller, buyer)) AND (series, number) > ($2, $3)
         ORDER BY series, number LIMIT $4",
        bidder,
        after_series,
        int(after_number),
        page.limit()
    );
    let offers = select.fetch_all(&db.0).await?.into_iter().map(|row| Offer {
        lease: Reference { series: row.series, number: row.number as u32 },
        seller: row.seller,
        buyer: row.buyer,
        offered_at: row.offered_at,
        accepted_at: row.accepted_at,
    });
    Ok(offers.collect())
}
