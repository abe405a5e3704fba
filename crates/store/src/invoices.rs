//! What bidders owe for a round, summed from its results.

use clearband_market::{Decimal, Guarantee};
use sqlx::{PgExecutor, query, query_as};

use crate::codec::parse;
use crate::{Db, Page, Result, Tx};

/// What one bidder owes for one round.
#[derive(Debug, Clone)]
#[expect(missing_docs, reason = "the names say it")]
pub struct Owed {
    pub bidder: String,
    pub total: Decimal,
    pub credit: Option<Decimal>,
    pub leases: i64,
}

/// What each winning bidder of a round owes, by bidder.
pub async fn owed(
    db: &Db,
    round_id: i64,
    bidder: Option<&str>,
    page: &Page<String>,
) -> Result<Vec<Owed>> {
    select_owed(&db.0, round_id, bidder, page).await
}

/// The same for all its winners, in the transaction that may be publishing it.
pub async fn all_owed(tx: &mut Tx, round_id: i64) -> Result<Vec<Owed>> {
    select_owed(&mut **tx, round_id, None, &Page::ALL).await
}

async fn select_owed(
    executor: impl PgExecutor<'_>,
    round_id: i64,
    bidder: Option<&str>,
    page: &Page<String>,
) -> Result<Vec<Owed>> {
    let select = query_as!(
        Owed,
        r#"SELECT bidder, coalesce(sum(price), 0) AS "total!", sum(credit) AS credit,
                  count(*) AS "leases!"
           FROM results
           WHERE round_id = $1 AND channel IS NOT NULL AND ($2::text IS NULL OR bidder = $2)
             AND ($3::text IS NULL OR bidder > $3)
           GROUP BY bidder ORDER BY bidder LIMIT $4"#,
        round_id,
        bidder,
        page.after,
        page.limit()
    );
    Ok(select.fetch_all(executor).await?)
}

/// A [`clearband_market::Charge`] in currency, with whose it is and for what.
#[derive(Debug, Clone)]
#[expect(missing_docs, reason = "the names say it")]
pub struct StoredCharge {
    pub bidder: String,
    pub component: Option<u32>,
    pub guarantee: Option<Guarantee>,
    pub leases: u32,
    pub reserves: Decimal,
    pub credit: Decimal,
    pub total: Decimal,
}

/// A charge's place in a list: its bidder, and its component.
pub type ChargeKey = (String, Option<u32>);

/// The charges of a round under bidder pricing. Each bidder's peeled leases come first.
pub async fn charges(
    db: &Db,
    round_id: i64,
    bidder: Option<&str>,
    page: &Page<ChargeKey>,
) -> Result<Vec<StoredCharge>> {
    let (after_bidder, after_component) = page.after.clone().unzip();
    let select = query!(
        r#"SELECT bidder, component, min(guarantee) AS guarantee, count(*) AS "leases!",
                  sum(reserve) AS "reserves!", coalesce(sum(credit), 0) AS "credit!",
                  sum(price) AS "total!"
           FROM results
           WHERE round_id = $1 AND channel IS NOT NULL AND reserve IS NOT NULL
             AND ($2::text IS NULL OR bidder = $2)
             AND ($3::text IS NULL OR bidder >= $3
                  AND (bidder > $3 OR component > coalesce($4::bigint, -1)))
           GROUP BY bidder, component ORDER BY bidder, component NULLS FIRST LIMIT $5"#,
        round_id,
        bidder,
        after_bidder,
        after_component.flatten().map(i64::from),
        page.limit()
    );
    let charges = select.fetch_all(&db.0).await?.into_iter().map(|row| {
        Ok(StoredCharge {
            bidder: row.bidder,
            component: row.component.map(|component| component as u32),
            guarantee: row.guarantee.map(|text| parse("guarantee", &text)).transpose()?,
            leases: row.leases as u32,
            reserves: row.reserves,
            credit: row.credit,
            total: row.total,
        })
    });
    charges.collect()
}
