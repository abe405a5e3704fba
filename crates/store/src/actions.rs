//! The append-only log of what the regulator did.

use clearband_record::RegulatorAction;
use sqlx::{PgExecutor, query, query_as, query_scalar};

use crate::{Db, Page, Result, Tx};

/// Something to log.
#[derive(Debug, Clone, Copy, Default)]
pub struct Deed<'a> {
    /// The person, or else the id of the key used.
    pub actor: &'a str,
    /// What was done.
    pub action: &'a str,
    /// The market concerned, or empty. Its lock must be held, so that its log has one order.
    pub market: &'a str,
    /// The round, bidder, key or settings concerned.
    pub subject: &'a str,
    /// Why.
    pub reason: &'a str,
}

/// Logs `deed` with the change that it describes.
pub async fn log(tx: &mut Tx, deed: Deed<'_>) -> Result<()> {
    let Deed { actor, action, market, subject, reason } = deed;
    query!(
        "INSERT INTO actions (actor, action, market, subject, reason) VALUES ($1, $2, $3, $4, $5)",
        actor,
        action,
        market,
        subject,
        reason
    )
    .execute(&mut **tx)
    .await?;
    Ok(())
}

/// How often anyone has done the action of `deed` to its subject.
pub async fn count_like(tx: &mut Tx, deed: Deed<'_>) -> Result<i64> {
    let select = query_scalar!(
        r#"SELECT count(*) AS "count!" FROM actions WHERE market = $1 AND action = $2 AND subject = $3"#,
        deed.market,
        deed.action,
        deed.subject
    );
    Ok(select.fetch_one(&mut **tx).await?)
}

/// Actions in order, of one market or of all.
pub async fn list(db: &Db, market: Option<&str>, page: &Page<i64>) -> Result<Vec<RegulatorAction>> {
    select(&db.0, market, Order::OldestFirst, page).await
}

/// The same, the newest first.
pub async fn list_latest(
    db: &Db,
    market: Option<&str>,
    page: &Page<i64>,
) -> Result<Vec<RegulatorAction>> {
    select(&db.0, market, Order::NewestFirst, page).await
}

#[derive(PartialEq)]
pub(crate) enum Order {
    OldestFirst,
    NewestFirst,
}

pub(crate) async fn select(
    executor: impl PgExecutor<'_>,
    market: Option<&str>,
    order: Order,
    page: &Page<i64>,
) -> Result<Vec<RegulatorAction>> {
    // A custom plan folds the direction away, and so walks the index.
    let rows = query_as!(
        RegulatorAction,
        "SELECT id, at, actor, action, market, subject, reason FROM actions
         WHERE ($1::text IS NULL OR market = $1)
           AND ($3::bigint IS NULL OR CASE WHEN $2 THEN id < $3 ELSE id > $3 END)
         ORDER BY CASE WHEN $2 THEN id END DESC, id LIMIT $4",
        market,
        order == Order::NewestFirst,
        page.after,
        page.limit()
    );
    Ok(rows.fetch_all(executor).await?)
}
