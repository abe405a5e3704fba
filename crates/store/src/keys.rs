//! API keys, of which only hashes are kept, and the public halves of signing keys.

use clearband_market::Time;
use clearband_record::{Digest, PublicKey};
use sqlx::{query, query_as};

use crate::bidders::{Bidder, BidderState};
use crate::codec::digest;
use crate::{Db, Page, Result, Tx, people};

/// What a key may do.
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
pub enum Role {
    Regulator,
    Bidder,
    Auditor,
}

/// An API key, without its secret.
#[derive(Debug, Clone)]
pub struct Key {
    /// Its public name.
    pub id: String,
    /// What it may do.
    pub role: Role,
    /// For a bidder's key, whose it is.
    pub bidder: Option<String>,
    /// The id of the first key of the line that its holder made it from.
    pub family: String,
    /// What it is for.
    pub label: String,
    /// When it was issued.
    pub created_at: Time,
    /// When it was revoked.
    pub revoked_at: Option<Time>,
}

/// A key to issue.
#[derive(Debug, Clone, Copy)]
pub struct NewKey<'a> {
    /// What it may do.
    pub role: Role,
    /// For a bidder's key, whose it is.
    pub bidder: Option<&'a str>,
    /// The family that it joins. `None` starts a new one.
    pub family: Option<&'a str>,
    /// What it is for.
    pub label: &'a str,
}

/// Whoever presented a live key.
#[derive(Debug, Clone)]
pub struct Caller {
    /// The key.
    pub key: Key,
    /// For a bidder's key, the bidder as it is now.
    pub bidder: Option<Bidder>,
    /// The id of the person whose session the key is, if it is one.
    pub person: Option<String>,
    /// What the log calls the caller: its person, or else its key's id.
    pub actor: String,
    /// The number of an overdue invoice of that bidder's, if the regulator refuses its bids for one.
    pub overdue: Option<String>,
}

/// What is stored of a secret. It has 256 random bits, so a fast hash is enough.
pub fn hash(secret: &str) -> Digest {
    Digest::of("api-key", secret)
}

/// Issues a key, and gives its secret for the only time.
pub async fn issue(tx: &mut Tx, new: NewKey<'_>) -> Result<(Key, String)> {
    let id = Digest::random().to_string()[..16].to_owned();
    let secret = format!("cb_{id}_{}", Digest::random());
    let insert = query_as!(
        Key,
        r#"INSERT INTO api_keys (id, hash, role, bidder, family, label) VALUES ($1, $2, $3, $4, $5, $6)
           RETURNING id, role AS "role: _", bidder, family, label, created_at, revoked_at"#,
        id,
        &hash(&secret).0,
        new.role.to_string(),
        new.bidder,
        new.family.unwrap_or(&id),
        new.label
    );
    Ok((insert.fetch_one(&mut **tx).await?, secret))
}

/// Makes the key with this `id` a session of `person`, which ends after so many `seconds`.
pub async fn make_session(tx: &mut Tx, id: &str, person: &str, seconds: u32) -> Result<()> {
    let update = query!(
        "UPDATE api_keys SET person = $2, expires_at = now() + make_interval(secs => $3) WHERE id = $1",
        id,
        person,
        f64::from(seconds)
    );
    Ok(update.execute(&mut **tx).await.map(drop)?)
}

/// Revokes a live key, which must be `bidder`'s if that is given.
pub async fn revoke(tx: &mut Tx, id: &str, bidder: Option<&str>) -> Result<Option<Key>> {
    let update = query_as!(
        Key,
        r#"UPDATE api_keys SET revoked_at = now()
           WHERE id = $1 AND revoked_at IS NULL AND ($2::text IS NULL OR bidder = $2)
           RETURNING id, role AS "role: _", bidder, family, label, created_at, revoked_at"#,
        id,
        bidder
    );
    Ok(update.fetch_optional(&mut **tx).await?)
}

/// Waits until nobody else is adding to the family of `key`, and says whether `key` is still live.
pub async fn hold_family(tx: &mut Tx, key: &Key) -> Result<bool> {
    let lock = sqlx::query("SELECT pg_advisory_xact_lock(hashtextextended($1, 0))");
    lock.bind(&key.family).execute(&mut **tx).await?;
    let live = query!("SELECT id FROM api_keys WHERE id = $1 AND revoked_at IS NULL", key.id);
    Ok(live.fetch_optional(&mut **tx).await?.is_some())
}

/// How many keys a bidder has had.
#[derive(Debug, Clone, Copy)]
pub struct Tally {
    /// Those that are not revoked.
    pub live: i64,
    /// Those issued in the last 24 hours.
    pub recent: i64,
    /// All that are stored.
    pub ever: i64,
}

/// Counts a bidder's keys.
pub async fn tally(tx: &mut Tx, bidder: &str) -> Result<Tally> {
    let select = query_as!(
        Tally,
        r#"SELECT count(*) FILTER (WHERE revoked_at IS NULL) AS "live!",
                  count(*) FILTER (WHERE created_at > now() - interval '1 day') AS "recent!",
                  count(*) AS "ever!"
           FROM api_keys WHERE bidder = $1 AND person IS NULL"#,
        bidder
    );
    Ok(select.fetch_one(&mut **tx).await?)
}

/// Revokes every live key of a family.
pub async fn revoke_family(tx: &mut Tx, family: &str) -> Result<()> {
    let update = query!(
        "UPDATE api_keys SET revoked_at = now() WHERE family = $1 AND revoked_at IS NULL",
        family
    );
    Ok(update.execute(&mut **tx).await.map(drop)?)
}

/// Keys by id, of one bidder or all. People's sessions are left out.
pub async fn list(db: &Db, bidder: Option<&str>, page: &Page<String>) -> Result<Vec<Key>> {
    let select = query_as!(
        Key,
        r#"SELECT id, role AS "role: _", bidder, family, label, created_at, revoked_at FROM api_keys
           WHERE ($1::text IS NULL OR bidder = $1) AND ($2::text IS NULL OR id > $2) AND person IS NULL
           ORDER BY id LIMIT $3"#,
        bidder,
        page.after,
        page.limit()
    );
    Ok(select.fetch_all(&db.0).await?)
}

/// The callers behind those of `hashes` that belong to live keys.
pub async fn callers(db: &Db, hashes: &[Digest]) -> Result<Vec<(Digest, Caller)>> {
    let hashes: Vec<_> = hashes.iter().map(|hash| hash.0.to_vec()).collect();
    let select = query!(
        r#"SELECT hash, k.id, k.role AS "role: Role", k.bidder, k.family, label, k.created_at,
                  person, p.name AS "name?", p.email AS "email?",
                  display_name AS "display_name?", state AS "state?: BidderState",
                  class AS "class?", max_requests, max_total,
                  (SELECT min(number) FROM unpaid
                   WHERE unpaid.bidder = k.bidder AND due_at < now()
                     AND (SELECT refuse_overdue FROM billing)) AS overdue
           FROM api_keys k LEFT JOIN bidders b ON b.id = k.bidder LEFT JOIN people p ON p.id = person
           WHERE hash = ANY($1) AND revoked_at IS NULL AND (expires_at IS NULL OR expires_at > now())"#,
        &hashes
    );
    let callers = select.fetch_all(&db.0).await?.into_iter().map(|row| {
        let bidder = row.bidder.clone().zip(row.state).map(|(id, state)| Bidder {
            id,
            display_name: row.display_name.unwrap_or_default(),
            state,
            class: row.class.unwrap_or_default(),
            max_requests: row.max_requests,
            max_total: row.max_total,
        });
        let person = row.name.zip(row.email).map(|(name, email)| people::in_words(&name, &email));
        let actor = person.unwrap_or_else(|| row.id.clone());
        let key = Key {
            id: row.id,
            role: row.role,
            bidder: row.bidder,
            family: row.family,
            label: row.label,
            created_at: row.created_at,
            revoked_at: None,
        };
        Ok((
            digest(&row.hash)?,
            Caller { key, bidder, person: row.person, actor, overdue: row.overdue },
        ))
    });
    callers.collect()
}

/// Notes that an orchestrator signs with `key`.
pub async fn note_signing_key(db: &Db, key: PublicKey) -> Result<()> {
    query!("INSERT INTO signing_keys (public_key) VALUES ($1) ON CONFLICT DO NOTHING", &key.0)
        .execute(&db.0)
        .await?;
    Ok(())
}

/// Every signing key, with when it was first seen, the oldest first.
pub async fn signing_keys(db: &Db) -> Result<Vec<(PublicKey, Time)>> {
    let rows = query!("SELECT public_key, first_seen_at FROM signing_keys ORDER BY 2, 1")
        .fetch_all(&db.0)
        .await?;
    rows.into_iter().map(|row| Ok((digest(&row.public_key)?, row.first_seen_at))).collect()
}
