//! The append-only log of submissions, amendments and withdrawals.

use std::collections::HashMap;

use clearband_market::{Draft, Time};
use clearband_record::{Digest, Entry, Hashed, Signature, SignedEntry};
use futures::TryStreamExt;
use futures::stream::BoxStream;
use sqlx::{PgExecutor, query, query_as, query_scalar};

use crate::codec::{digest, from_json, int, parse, to_json};
use crate::rounds::{LockedRound, RoundState, StoredRound};
use crate::{Db, Error, Page, Result, Tx};

/// An entry with what only the platform knows about it.
#[derive(Debug, Clone)]
pub struct StoredEntry {
    /// The entry and its signature.
    pub signed: SignedEntry,
    /// The entry's digest.
    pub digest: Digest,
    /// Who is behind its pseudonym.
    pub bidder: String,
    /// The family of the key that sent it.
    pub key_family: String,
    /// The key of the call that sent it.
    pub idempotency_key: Option<String>,
}

/// Selects a round's entries. What is `None` selects all.
#[derive(Debug, Clone, Copy, Default)]
pub struct EntryFilter<'a> {
    /// Only this bidder's.
    pub bidder: Option<&'a str>,
    /// Only for this request id.
    pub request_id: Option<&'a str>,
    /// Only those sent with a key of this family.
    pub key_family: Option<&'a str>,
    /// Only those of the call with this key.
    pub idempotency_key: Option<&'a str>,
}

/// A round whose lock is held for adding entries. The seal needs the same lock, so each entry is
/// either committed before the seal or never stored.
#[derive(Debug, Clone, Copy)]
pub struct LockedLog {
    round_id: i64,
    /// The round is open, and its close has not come by the database's clock.
    pub is_open: bool,
    /// How many entries it has.
    pub entries: u32,
    /// The database's clock.
    pub now: Time,
}

/// Waits for a round's lock.
pub async fn lock(tx: &mut Tx, round_id: i64) -> Result<LockedLog> {
    let select = query!(
        r#"WITH locked AS MATERIALIZED (
               SELECT state, closes_at, entries FROM rounds WHERE id = $1 FOR NO KEY UPDATE)
           SELECT state, closes_at, entries, clock_timestamp() AS "now!" FROM locked"#,
        round_id
    );
    let row = select.fetch_one(&mut **tx).await?;
    let is_open = parse::<RoundState>("round", &row.state)?.takes_bids(row.closes_at, row.now);
    Ok(LockedLog { round_id, is_open, entries: row.entries as u32, now: row.now })
}

/// Adds `entries`, which are numbered on from the log's last.
pub async fn append(tx: &mut Tx, log: LockedLog, entries: &[&StoredEntry]) -> Result<()> {
    fn column<T>(entries: &[&StoredEntry], value: impl Fn(&StoredEntry, &Entry) -> T) -> Vec<T> {
        entries.iter().map(|stored| value(stored, &stored.signed.entry)).collect()
    }
    let insert = query!(
        "WITH counted AS (UPDATE rounds SET entries = entries + cardinality($3::integer[]) WHERE id = $1)
         INSERT INTO entries (round_id, accepted_at, sequence, action, bidder, class, request_id, request,
                              salt, digest, public_key, signature, key_family, idempotency_key)
         SELECT $1, $2, * FROM unnest($3, $4::text[], $5::text[], $6::text[], $7::text[],
             $8::text[]::json[], $9::bytea[], $10::bytea[], $11::bytea[], $12::bytea[], $13::text[],
             $14::text[])",
        log.round_id,
        log.now,
        &column(entries, |_, entry| int(entry.sequence)),
        &column(entries, |_, entry| entry.action.to_string()),
        &column(entries, |stored, _| stored.bidder.clone()),
        &column(entries, |_, entry| entry.class.clone()),
        &column(entries, |_, entry| entry.id.clone()),
        column(entries, |_, entry| entry.request.as_ref().map(to_json)) as _,
        column(entries, |_, entry| entry.salt.0) as _,
        column(entries, |stored, _| stored.digest.0) as _,
        column(entries, |stored, _| stored.signed.signature.public_key.0) as _,
        column(entries, |stored, _| stored.signed.signature.bytes) as _,
        &column(entries, |stored, _| stored.key_family.clone()),
        column(entries, |stored, _| stored.idempotency_key.clone()) as _,
    );
    insert.execute(&mut **tx).await?;
    Ok(())
}

/// A round's entries, in order.
pub async fn list(
    db: &Db,
    round: &StoredRound,
    filter: EntryFilter<'_>,
    page: &Page<u32>,
) -> Result<Vec<StoredEntry>> {
    select(&db.0, round, filter, page).await
}

/// The entry with this number, if `filter` selects it.
pub async fn get(
    db: &Db,
    round: &StoredRound,
    filter: EntryFilter<'_>,
    sequence: u32,
) -> Result<Option<StoredEntry>> {
    let next = Page { after: Some(sequence.saturating_sub(1)), size: 0 };
    let found = select(&db.0, round, filter, &next).await?.pop();
    Ok(found.filter(|stored| stored.signed.entry.sequence == sequence))
}

/// A page of a round's entries, read by the transaction that holds its lock.
pub async fn list_locked(
    tx: &mut Tx,
    round: &StoredRound,
    page: &Page<u32>,
) -> Result<Vec<StoredEntry>> {
    select(&mut **tx, round, EntryFilter::default(), page).await
}

async fn select(
    executor: impl PgExecutor<'_>,
    round: &StoredRound,
    filter: EntryFilter<'_>,
    page: &Page<u32>,
) -> Result<Vec<StoredEntry>> {
    let select = query_as!(
        Row,
        r#"SELECT sequence AS "sequence!", action AS "action!", bidder AS "bidder!", class AS "class!",
                  request_id AS "request_id!", request::text, accepted_at AS "accepted_at!",
                  salt AS "salt!", digest AS "digest!", public_key AS "public_key!",
                  signature AS "signature!", key_family AS "key_family!", idempotency_key
           FROM entries
           WHERE round_id = $1 AND sequence > $2 AND ($3::text IS NULL OR bidder = $3)
             AND ($4::text IS NULL OR request_id = $4) AND ($5::text IS NULL OR key_family = $5)
             AND ($6::text IS NULL OR idempotency_key = $6)
           ORDER BY sequence LIMIT $7"#,
        round.id,
        int(page.after.unwrap_or(0)),
        filter.bidder,
        filter.request_id,
        filter.key_family,
        filter.idempotency_key,
        page.limit()
    );
    read(select.fetch(executor), round).await
}

/// The entries of one request id in a sealed round, in order. Unlike [`list`], this is quick for
/// the audit role too, which can reach an index only through a function.
pub async fn history(
    db: &Db,
    round: &StoredRound,
    request_id: &str,
    bidder: Option<&str>,
    page: &Page<u32>,
) -> Result<Vec<StoredEntry>> {
    let select = query_as!(
        Row,
        r#"SELECT sequence AS "sequence!", action AS "action!", bidder AS "bidder!", class AS "class!",
                  request_id AS "request_id!", request::text, accepted_at AS "accepted_at!",
                  salt AS "salt!", digest AS "digest!", public_key AS "public_key!",
                  signature AS "signature!", key_family AS "key_family!", idempotency_key
           FROM sealed_history($1, $2) WHERE sequence > $3 AND ($4::text IS NULL OR bidder = $4)
           ORDER BY sequence LIMIT $5"#,
        round.id,
        request_id,
        int(page.after.unwrap_or(0)),
        bidder,
        page.limit()
    );
    read(select.fetch(&db.0), round).await
}

struct Row {
    sequence: i32,
    action: String,
    bidder: String,
    class: String,
    request_id: String,
    request: Option<String>,
    accepted_at: Time,
    salt: Vec<u8>,
    digest: Vec<u8>,
    public_key: Vec<u8>,
    signature: Vec<u8>,
    key_family: String,
    idempotency_key: Option<String>,
}

async fn read(
    mut rows: BoxStream<'_, sqlx::Result<Row>>,
    round: &StoredRound,
) -> Result<Vec<StoredEntry>> {
    let (mut pseudonyms, mut entries) = (HashMap::new(), Vec::new());
    while let Some(row) = rows.try_next().await? {
        let party = pseudonyms.entry(row.bidder.clone());
        let entry = Entry {
            sequence: row.sequence as u32,
            action: parse("entry", &row.action)?,
            party: *party.or_insert_with(|| round.ledger.identity(&row.bidder).digest()),
            class: row.class,
            id: row.request_id,
            request: row.request.map(|json| from_json("request", &json)).transpose()?,
            accepted_at: row.accepted_at,
            salt: digest(&row.salt)?,
        };
        let bytes = row.signature.try_into().map_err(|_| Error::Damaged("signature"))?;
        let signed = SignedEntry {
            entry,
            signature: Signature { public_key: digest(&row.public_key)?, bytes },
        };
        entries.push(StoredEntry {
            signed,
            digest: digest(&row.digest)?,
            bidder: row.bidder,
            key_family: row.key_family,
            idempotency_key: row.idempotency_key,
        });
    }
    Ok(entries)
}

/// The requests of the filter's bidder as they stand, by id, if the filter's key family made them so.
pub async fn standing(
    db: &Db,
    round_id: i64,
    filter: EntryFilter<'_>,
    page: &Page<String>,
) -> Result<Vec<Draft>> {
    let select = query_scalar!(
        r#"SELECT request::text AS "request!" FROM (
               SELECT request_id, request, key_family,
                      lead(sequence) OVER (PARTITION BY request_id ORDER BY sequence) AS next
               FROM entries
               WHERE round_id = $1 AND bidder = $2 AND ($3::text IS NULL OR request_id > $3)
                 AND ($6::text IS NULL OR request_id = $6)) own
           WHERE next IS NULL AND request IS NOT NULL AND ($4::text IS NULL OR key_family = $4)
           ORDER BY request_id LIMIT $5"#,
        round_id,
        filter.bidder,
        page.after,
        filter.key_family,
        page.limit(),
        filter.request_id
    );
    // The index in order of id holds every bidder's entries, so a small bidder's are sorted instead.
    let is_large = filter.request_id.is_none() && has_many(db, round_id, filter.bidder).await?;
    let mut tx = db.begin_page(is_large).await?;
    let requests = select.fetch_all(&mut *tx).await?;
    tx.commit().await?;
    requests.iter().map(|json| from_json("request", json)).collect()
}

async fn has_many(db: &Db, round_id: i64, bidder: Option<&str>) -> Result<bool> {
    let mut tx = db.begin_page(true).await?;
    let thousandth = query_scalar!(
        "SELECT sequence FROM entries WHERE round_id = $1 AND bidder = $2
         ORDER BY sequence OFFSET 999 LIMIT 1",
        round_id,
        bidder
    );
    let found = thousandth.fetch_optional(&mut *tx).await?;
    tx.commit().await?;
    Ok(found.is_some())
}

/// The digests of all a round's entries, in order, and the latest time that any was accepted at.
pub async fn leaves_to_seal(
    tx: &mut Tx,
    locked: &LockedRound,
) -> Result<(Vec<Digest>, Option<Time>)> {
    select_leaves(&mut **tx, locked.round.id).await
}

/// The digests of a sealed round's entries, in order.
pub async fn leaves(db: &Db, round_id: i64) -> Result<Vec<Digest>> {
    Ok(select_leaves(&db.0, round_id).await?.0)
}

async fn select_leaves(
    executor: impl PgExecutor<'_>,
    round_id: i64,
) -> Result<(Vec<Digest>, Option<Time>)> {
    let select = query!(
        "SELECT digest, accepted_at FROM entries WHERE round_id = $1 ORDER BY sequence",
        round_id
    );
    let rows = select.fetch_all(executor).await?;
    let leaves = rows.iter().map(|row| digest(&row.digest)).collect::<Result<_>>()?;
    Ok((leaves, rows.iter().map(|row| row.accepted_at).max()))
}

/// The family and the id of each standing request of `bidder` that `family` did not send.
pub async fn of_other_families(
    db: &Db,
    round_id: i64,
    bidder: &str,
    family: &str,
) -> Result<Vec<(String, String)>> {
    let select = sqlx::query!(
        r#"SELECT key_family AS "key_family!", request_id AS "request_id!"
           FROM (SELECT DISTINCT ON (request_id) request_id, action, key_family FROM entries
                 WHERE round_id = $1 AND bidder = $2 ORDER BY request_id, sequence DESC) AS latest
           WHERE action <> 'withdraw' AND key_family <> $3 ORDER BY 1, 2"#,
        round_id,
        bidder,
        family
    );
    Ok(select
        .fetch_all(&db.0)
        .await?
        .into_iter()
        .map(|row| (row.key_family, row.request_id))
        .collect())
}
