//! The links that sign a person in. Only their hashes are kept.

use clearband_record::Digest;
use sqlx::{query, query_scalar};

use crate::{Db, Result, Tx};

/// How long a link works.
pub const LIFE_MINUTES: i32 = 30;

fn hash(token: &str) -> Digest {
    Digest::of("sign-in-link", token)
}

/// Makes a link for `person`, and gives its token for the only time.
pub async fn make(db: &Db, person: &str) -> Result<String> {
    let token = Digest::random().to_string();
    let insert = query!(
        "INSERT INTO sign_in_links VALUES ($1, $2, now() + make_interval(mins => $3))",
        &hash(&token).0,
        person,
        LIFE_MINUTES
    );
    insert.execute(&db.0).await?;
    Ok(token)
}

/// Uses a link up, and gives its person's id, unless it is unknown, spent or too old.
pub async fn spend(tx: &mut Tx, token: &str) -> Result<Option<String>> {
    let delete = query_scalar!(
        "DELETE FROM sign_in_links WHERE hash = $1 AND expires_at > now() RETURNING person",
        &hash(token).0
    );
    Ok(delete.fetch_optional(&mut **tx).await?)
}

/// What a link is asked for. Each is counted alone, so that nobody is kept from signing in by a
/// stranger's applications in their name.
#[derive(Debug, Clone, Copy, strum::AsRefStr)]
pub enum Asking {
    /// With an application or an invitation.
    ToJoin,
    /// By someone who has joined.
    ToSignIn,
}

/// Counts one more link for `email`, unless it has had `most` that could still work. Returns whether it did.
pub async fn count_asking(tx: &mut Tx, asking: Asking, email: &str, most: i64) -> Result<bool> {
    let address = Digest::of("address", &(asking.as_ref(), email.to_lowercase()));
    let lock = sqlx::query("SELECT pg_advisory_xact_lock(hashtextextended($1, 0))");
    lock.bind(address.to_string()).execute(&mut **tx).await?;
    let insert = query!(
        "INSERT INTO asked_links (address) SELECT $1
         WHERE (SELECT count(*) FROM asked_links
                WHERE address = $1 AND at > now() - make_interval(mins => $3)) < $2",
        &address.0,
        most,
        LIFE_MINUTES
    );
    Ok(insert.execute(&mut **tx).await?.rows_affected() == 1)
}

/// Forgets the links, the askings and the sessions that are too old to matter.
pub async fn tidy(db: &Db) -> Result<()> {
    query!("DELETE FROM sign_in_links WHERE expires_at < now()").execute(&db.0).await?;
    query!("DELETE FROM asked_links WHERE at < now() - interval '1 hour'").execute(&db.0).await?;
    let sessions = query!("DELETE FROM api_keys WHERE person IS NOT NULL AND expires_at < now()");
    Ok(sessions.execute(&db.0).await.map(drop)?)
}
