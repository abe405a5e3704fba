//! Bidders.

use clearband_market::Decimal;
use sqlx::{query, query_as, query_scalar};

use crate::{Db, Page, Result, Tx};

/// Whether a bidder may bid.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    sqlx::Type,
    strum::Display,
    strum::EnumString,
    strum::VariantNames,
)]
#[sqlx(type_name = "text", rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
#[expect(missing_docs, reason = "the names say it")]
pub enum BidderState {
    Pending,
    Approved,
    Suspended,
}

/// Someone who may ask for channels.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Bidder {
    /// The name that it is known by.
    pub id: String,
    /// Its full name.
    pub display_name: String,
    /// Whether it may bid.
    pub state: BidderState,
    /// Selects its prior. Empty for none.
    pub class: String,
    /// Its limit on requests in a round.
    pub max_requests: Option<i32>,
    /// Its limit on the sum of its bids in a round.
    pub max_total: Option<Decimal>,
}

/// Adds `bidder`, unless its id is taken. Returns whether it did.
pub async fn insert(tx: &mut Tx, bidder: &Bidder) -> Result<bool> {
    let Bidder { id, display_name, state, class, max_requests, max_total } = bidder;
    let insert = query!(
        "INSERT INTO bidders VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING",
        id,
        display_name,
        state.to_string(),
        class,
        *max_requests,
        *max_total
    );
    Ok(insert.execute(&mut **tx).await?.rows_affected() == 1)
}

/// Reads a bidder, and holds it against other changes until the transaction ends.
pub async fn lock(tx: &mut Tx, id: &str) -> Result<Option<Bidder>> {
    let select = query_as!(
        Bidder,
        r#"SELECT id, display_name, state AS "state: _", class, max_requests, max_total
           FROM bidders WHERE id = $1 FOR NO KEY UPDATE"#,
        id
    );
    Ok(select.fetch_optional(&mut **tx).await?)
}

/// Saves changes to a bidder that [`lock`] gave.
pub async fn update(tx: &mut Tx, bidder: &Bidder) -> Result<()> {
    let Bidder { id, display_name, state, class, max_requests, max_total } = bidder;
    let update = query!(
        "UPDATE bidders SET display_name = $2, state = $3, class = $4, max_requests = $5, max_total = $6
         WHERE id = $1",
        id, display_name, state.to_string(), class, *max_requests, *max_total
    );
    update.execute(&mut **tx).await?;
    Ok(())
}

/// Bidders by id: the one with `id`, those in `state`, or all.
pub async fn list(
    db: &Db,
    id: Option<&str>,
    state: Option<BidderState>,
    page: &Page<String>,
) -> Result<Vec<Bidder>> {
    let select = query_as!(
        Bidder,
        r#"SELECT id, display_name, state AS "state: _", class, max_requests, max_total FROM bidders
           WHERE ($1::text IS NULL OR id = $1) AND ($2::text IS NULL OR state = $2)
             AND ($3::text IS NULL OR id > $3)
           ORDER BY id LIMIT $4"#,
        id,
        state.map(|state| state.to_string()),
        page.after,
        page.limit()
    );
    Ok(select.fetch_all(&db.0).await?)
}

/// How many applications await a decision.
pub async fn count_pending(db: &Db) -> Result<i64> {
    Ok(query_scalar!(r#"SELECT count(*) AS "count!" FROM bidders WHERE state = 'pending'"#)
        .fetch_one(&db.0)
        .await?)
}

/// Those of `ids` that are of bidders whom the regulator has admitted.
pub async fn admitted(db: &Db, ids: &[String]) -> Result<Vec<String>> {
    let select =
        query_scalar!("SELECT id FROM bidders WHERE id = ANY($1) AND state <> 'pending'", ids);
    Ok(select.fetch_all(&db.0).await?)
}
