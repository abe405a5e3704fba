//! Bidders' accounts: their invoices, credit notes and payments.

use clearband_market::{Decimal, Time};
use clearband_register::Reference;
use clearband_register::accounts::{Number, Posting, PostingKind};
use sqlx::{PgExecutor, query, query_as, query_scalar};

use crate::codec::{from_json, int, to_json};
use crate::{Db, Page, Result, Tx};

/// The accounts, whose lock is held. A number that is not committed is then simply used again.
#[derive(Debug)]
pub struct LockedAccounts {
    /// The database's clock once the lock was held.
    pub now: Time,
}

/// A posting, with where its account and it stand.
#[derive(Debug, Clone)]
pub struct StoredPosting {
    /// Its place among all postings.
    pub id: i64,
    /// The posting.
    pub posting: Posting,
    /// What its bidder owed in its currency, once it was made.
    pub balance: Decimal,
    /// Its total, with all that has been set against it.
    pub outstanding: Decimal,
    /// How much of that was payments.
    pub paid: Decimal,
}

/// Selects postings. What is `None` selects all.
#[derive(Debug, Clone, Copy, Default)]
pub struct PostingFilter<'a> {
    /// Only this one.
    pub number: Option<Number>,
    /// Only those that are set against this one.
    pub against: Option<Number>,
    /// Only of this kind.
    pub kind: Option<PostingKind>,
    /// Only in the accounts of these bidders.
    pub bidders: Option<&'a [String]>,
    /// Only in this currency.
    pub currency: Option<&'a str>,
    /// Only for the round with this market and number.
    pub round: Option<(&'a str, u32)>,
    /// Only for this lease.
    pub lease: Option<Reference>,
    /// Only invoices on which something is owed.
    pub unpaid_only: bool,
    /// List the latest first.
    pub newest_first: bool,
}

/// Waits for the lock of all accounts.
pub async fn lock(tx: &mut Tx) -> Result<LockedAccounts> {
    const ACCOUNTS_LOCK: i64 = 0x6163_636f_756e;
    sqlx::query("SELECT pg_advisory_xact_lock($1)").bind(ACCOUNTS_LOCK).execute(&mut **tx).await?;
    Ok(LockedAccounts { now: crate::db::now(&mut **tx).await? })
}

/// The count that the next posting of this `kind` is to have.
pub async fn next_count(tx: &mut Tx, _locked: &LockedAccounts, kind: PostingKind) -> Result<u32> {
    let last = query_scalar!("SELECT max(count) FROM postings WHERE kind = $1", kind.to_string());
    Ok(last.fetch_one(&mut **tx).await?.unwrap_or(0) as u32 + 1)
}

/// Adds `postings`, of which no two may be in one account.
pub async fn post(tx: &mut Tx, _locked: &LockedAccounts, postings: &[Posting]) -> Result<()> {
    fn column<T>(postings: &[Posting], value: impl Fn(&Posting) -> T) -> Vec<T> {
        postings.iter().map(value).collect()
    }
    let insert = query!(
        "INSERT INTO postings (number, kind, count, bidder, currency, at, total, balance, against,
                               market, round, lease, document)
         SELECT number, kind, count, bidder, currency, at, total,
                total + coalesce((SELECT balance FROM postings p
                                  WHERE (p.bidder, p.currency) = (new.bidder, new.currency)
                                  ORDER BY id DESC LIMIT 1), 0),
                against, market, round, lease, document::json
         FROM unnest($1::text[], $2::text[], $3::integer[], $4::text[], $5::text[], $6::timestamptz[],
                     $7::numeric[], $8::text[], $9::text[], $10::integer[], $11::text[], $12::text[])
           AS new (number, kind, count, bidder, currency, at, total, against, market, round, lease, document)
         ORDER BY count",
        &column(postings, |one| one.number.to_string()),
        &column(postings, |one| one.number.kind.to_string()),
        &column(postings, |one| int(one.number.count)),
        &column(postings, |one| one.subject.bidder.clone()),
        &column(postings, |one| one.subject.currency.clone()),
        &column(postings, |one| one.at),
        &column(postings, Posting::total),
        column(postings, |one| one.against.map(String::from)) as _,
        &column(postings, |one| one.subject.market.clone()),
        column(postings, |one| one.subject.round.map(int)) as _,
        column(postings, |one| one.subject.lease.map(String::from)) as _,
        &column(postings, to_json),
    );
    insert.execute(&mut **tx).await?;
    crate::letters::of_postings(tx, postings).await?;
    note_unpaid(tx, &column(postings, |one| one.against.unwrap_or(one.number).to_string())).await
}

/// Brings `unpaid` up to date for the documents with these `numbers`.
async fn note_unpaid(tx: &mut Tx, numbers: &[String]) -> Result<()> {
    query!("DELETE FROM unpaid WHERE number = ANY($1)", numbers).execute(&mut **tx).await?;
    let insert = query!(
        "INSERT INTO unpaid
         SELECT number, bidder, (document -> 'document' ->> 'due_at')::timestamptz FROM postings p
         WHERE number = ANY($1) AND kind = 'invoice'
           AND total + (SELECT coalesce(sum(total), 0) FROM postings WHERE against = p.number) > 0",
        numbers
    );
    Ok(insert.execute(&mut **tx).await.map(drop)?)
}

/// Postings in the order in which they were made, or in the reverse.
pub async fn list(
    db: &Db,
    filter: PostingFilter<'_>,
    page: &Page<i64>,
) -> Result<Vec<StoredPosting>> {
    select(&db.0, filter, page).await
}

/// The first that `filter` selects, which cannot change while the lock is held.
pub async fn find(
    tx: &mut Tx,
    _locked: &LockedAccounts,
    filter: PostingFilter<'_>,
) -> Result<Option<StoredPosting>> {
    Ok(select(&mut **tx, filter, &Page { after: None, size: 0 }).await?.pop())
}

async fn select(
    executor: impl PgExecutor<'_>,
    filter: PostingFilter<'_>,
    page: &Page<i64>,
) -> Result<Vec<StoredPosting>> {
    let (market, round) = filter.round.unzip();
    let select = query!(
        r#"SELECT id, document::text AS "document!", balance, total + settled AS "outstanding!", -paid AS "paid!"
           FROM (
               SELECT * FROM postings
               WHERE ($1::text IS NULL OR number = $1) AND ($2::text IS NULL OR against = $2)
                 AND ($3::text IS NULL OR kind = $3)
                 AND CASE WHEN cardinality($4::text[]) = 1 THEN bidder = ($4::text[])[1]
                          ELSE $4 IS NULL OR bidder = ANY($4) END
                 AND ($5::text IS NULL OR currency = $5)
                 AND ($6::text IS NULL OR (market, round) = ($6, $7)) AND ($8::text IS NULL OR lease = $8)
                 AND (NOT $9 OR number IN (SELECT number FROM unpaid))
                 AND ($11::bigint IS NULL OR CASE WHEN $10 THEN id < $11 ELSE id > $11 END)
               ORDER BY CASE WHEN $10 THEN id END DESC, id LIMIT $12) p
           CROSS JOIN LATERAL (
               SELECT coalesce(sum(total), 0) AS settled,
                      coalesce(sum(total) FILTER (WHERE kind = 'payment'), 0) AS paid
               FROM postings WHERE against = p.number) s
           ORDER BY CASE WHEN $10 THEN id END DESC, id"#,
        filter.number.map(String::from),
        filter.against.map(String::from),
        filter.kind.map(|kind| kind.to_string()),
        filter.bidders,
        filter.currency,
        market,
        round.map(int),
        filter.lease.map(String::from),
        filter.unpaid_only,
        filter.newest_first,
        page.after,
        page.limit()
    );
    let rows = select.fetch_all(executor).await?.into_iter().map(|row| {
        let posting = from_json("posting", &row.document)?;
        Ok(StoredPosting {
            id: row.id,
            posting,
            balance: row.balance,
            outstanding: row.outstanding,
            paid: row.paid,
        })
    });
    rows.collect()
}

/// What one bidder owes in one currency.
#[derive(Debug, Clone)]
#[expect(missing_docs, reason = "the names say it")]
pub struct Balance {
    pub bidder: String,
    pub currency: String,
    /// As text, since the binary form of zero loses its decimal places.
    pub balance: String,
    pub is_overdue: bool,
}

/// The balances of one `bidder` or of all, by bidder and currency.
pub async fn balances(
    db: &Db,
    bidder: Option<&str>,
    page: &Page<(String, String)>,
) -> Result<Vec<Balance>> {
    let (after_bidder, after_currency) = page.after.clone().unzip();
    let select = query_as!(
        Balance,
        r#"SELECT bidder, currency,
                  (SELECT balance::text FROM postings p WHERE (p.bidder, p.currency) = (a.bidder, a.currency)
                   ORDER BY id DESC LIMIT 1) AS "balance!",
                  EXISTS (SELECT FROM unpaid u JOIN postings p USING (number)
                          WHERE (u.bidder, p.currency) = (a.bidder, a.currency) AND due_at < now()) AS "is_overdue!"
           FROM (SELECT DISTINCT bidder, currency FROM postings
                 WHERE ($1::text IS NULL OR bidder = $1) AND ($2::text IS NULL OR (bidder, currency) > ($2, $3))
                 ORDER BY bidder, currency LIMIT $4) a
           ORDER BY bidder, currency"#,
        bidder,
        after_bidder,
        after_currency,
        page.limit()
    );
    Ok(select.fetch_all(&db.0).await?)
}

/// Notes that a published round's winners are having their invoices. False if they have had them.
pub async fn mark_invoiced(tx: &mut Tx, _locked: &LockedAccounts, round_id: i64) -> Result<bool> {
    let insert = query!("INSERT INTO invoiced_rounds VALUES ($1) ON CONFLICT DO NOTHING", round_id);
    Ok(insert.execute(&mut **tx).await?.rows_affected() == 1)
}

/// The ids of the binding rounds that were published with no invoices, the first to be published first.
pub async fn uninvoiced_rounds(db: &Db) -> Result<Vec<i64>> {
    let select = query_scalar!(
        "SELECT id FROM rounds JOIN publications ON round_id = id
         WHERE NOT practice AND NOT EXISTS (SELECT FROM invoiced_rounds WHERE round_id = id)
         ORDER BY (document -> 'statement' ->> 'published_at')::timestamptz, id"
    );
    Ok(select.fetch_all(&db.0).await?)
}
