//! The queue of mail. A letter is queued in the transaction that causes it, for each person who is
//! to get it, and the registry sends it later. So a mail server never holds anything else up.

mod letter;
mod occasions;

use clearband_market::Time;
use sqlx::{query, query_scalar};

pub use self::letter::{Audience, LeaseNews, Letter, RoundNews, Topic};
pub use self::occasions::remind;
pub(crate) use self::occasions::{of_postings, of_round};
use crate::codec::{from_json, to_json};
use crate::keys::Role;
use crate::{Db, Result, Tx};

/// A letter is tried for so long, and then remembered for as long again.
const KEPT_DAYS: i32 = 7;

/// A letter that one sender has taken.
#[derive(Debug)]
pub struct Outgoing {
    /// Its place in the queue.
    pub id: i64,
    /// What it says.
    pub letter: Letter,
    /// When it was caused.
    pub queued_at: Time,
    /// How often it has been taken, this time included.
    pub attempts: i32,
    /// Its reader.
    pub to: Reader,
}

/// Whom one letter goes to.
#[derive(Debug)]
#[expect(missing_docs, reason = "as in `Person`")]
pub struct Reader {
    pub id: String,
    pub name: String,
    pub email: String,
    pub role: Role,
    pub bidder: Option<String>,
}

/// Queues `letter` for each person in `audience` who may and would be sent it.
pub async fn queue(tx: &mut Tx, audience: Audience<'_>, letter: &Letter) -> Result<()> {
    queue_once(tx, audience, letter, None).await
}

/// The same, but not for anyone who has had a letter on this `occasion`.
async fn queue_once(
    tx: &mut Tx,
    audience: Audience<'_>,
    letter: &Letter,
    occasion: Option<&str>,
) -> Result<()> {
    let (mut person, mut address, mut bidder, mut role, mut market) =
        (None, None, None, None, None);
    match audience {
        Audience::Person(id) => person = Some(id),
        Audience::Address(email) => address = Some(email),
        Audience::Bidder(id) => bidder = Some(id),
        Audience::Role(whose) => role = Some(whose.to_string()),
        Audience::Followers(name) => market = Some(name),
    }
    let insert = query!(
        "INSERT INTO letters (person, document, has_link, occasion)
         SELECT id, $1::text::json, $2, $3 FROM people
         WHERE (id = $4 OR lower(email) = lower($5) OR bidder = $6 OR role = $7 OR $8 = ANY(follows))
           AND removed_at IS NULL
           AND (confirmed_at IS NOT NULL OR $2 OR $9 AND invited_by = '')
           AND ($10::text IS NULL OR $10 <> ALL(muted))
         ORDER BY created_at ON CONFLICT DO NOTHING",
        to_json(letter),
        letter.has_link(),
        occasion,
        person,
        address,
        bidder,
        role,
        market,
        letter.answers_an_application(),
        letter.topic().map(|topic| topic.to_string())
    );
    Ok(insert.execute(&mut **tx).await.map(drop)?)
}

/// Takes the next letter that is due. The least tried come first, so that those which keep failing
/// hold up no others, and then those with links. Unless it is [`sent`] or [`put_off`], it is due again
/// in so many `seconds`.
pub async fn take(db: &Db, seconds: f64) -> Result<Option<Outgoing>> {
    let update = query!(
        r#"UPDATE letters SET due_at = now() + make_interval(secs => $1), attempts = attempts + 1
           FROM people
           WHERE people.id = person
             AND letters.id = (SELECT id FROM letters WHERE sent_at IS NULL AND due_at <= now()
                               ORDER BY attempts, has_link DESC, id LIMIT 1 FOR UPDATE SKIP LOCKED)
           RETURNING letters.id, document::text AS "document!", queued_at, attempts, person, name, email,
                     role AS "role: Role", bidder"#,
        seconds
    );
    let Some(row) = update.fetch_optional(&db.0).await? else { return Ok(None) };
    Ok(Some(Outgoing {
        id: row.id,
        letter: from_json("letter", &row.document)?,
        queued_at: row.queued_at,
        attempts: row.attempts,
        to: Reader {
            id: row.person,
            name: row.name,
            email: row.email,
            role: row.role,
            bidder: row.bidder,
        },
    }))
}

/// Notes that a mail server has accepted the letter.
pub async fn sent(db: &Db, id: i64) -> Result<()> {
    Ok(query!("UPDATE letters SET sent_at = now() WHERE id = $1", id)
        .execute(&db.0)
        .await
        .map(drop)?)
}

/// Has the letter tried again in so many `seconds`.
pub async fn put_off(db: &Db, id: i64, seconds: f64) -> Result<()> {
    let update = query!(
        "UPDATE letters SET due_at = now() + make_interval(secs => $2) WHERE id = $1",
        id,
        seconds
    );
    Ok(update.execute(&db.0).await.map(drop)?)
}

/// Forgets old letters, and gives how many of them were never sent.
pub async fn tidy(db: &Db) -> Result<usize> {
    let delete = query_scalar!(
        "DELETE FROM letters WHERE coalesce(sent_at, queued_at) < now() - make_interval(days => $1)
         RETURNING sent_at",
        KEPT_DAYS
    );
    Ok(delete.fetch_all(&db.0).await?.iter().filter(|sent_at| sent_at.is_none()).count())
}

/// How many seconds the oldest unsent letter has waited, or 0.
pub async fn longest_wait_s(db: &Db) -> Result<f64> {
    let select = query_scalar!(
        "SELECT extract(epoch FROM now() - min(queued_at))::float8 FROM letters WHERE sent_at IS NULL"
    );
    Ok(select.fetch_one(&db.0).await?.unwrap_or_default())
}
