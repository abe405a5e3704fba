//! The people who act for a bidder, the regulator or an auditor.

use clearband_market::Time;
use clearband_record::Digest;
use sqlx::{PgExecutor, query, query_as, query_scalar};

use crate::keys::Role;
use crate::{Db, Page, Result, Tx};

/// Someone who signs in by a link.
#[derive(Debug, Clone)]
pub struct Person {
    /// Names them in calls.
    pub id: String,
    /// What they may do.
    pub role: Role,
    /// For a bidder's person, whose they are.
    pub bidder: Option<String>,
    /// Their name.
    pub name: String,
    /// Their address.
    pub email: String,
    /// The family of keys whose open bids they see.
    pub family: String,
    /// Empty for the one who applied.
    pub invited_by: String,
    /// The topics that they are not told of.
    pub muted: Vec<String>,
    /// The markets whose rounds they are told of.
    pub follows: Vec<String>,
    /// When they first signed in.
    pub confirmed_at: Option<Time>,
}

impl Person {
    /// Someone new, in a family of their own.
    pub fn new(role: Role, bidder: Option<&str>, name: &str, email: &str) -> Self {
        let random = || Digest::random().to_string()[..16].to_owned();
        Self {
            id: random(),
            role,
            bidder: bidder.map(str::to_owned),
            name: name.to_owned(),
            email: email.to_owned(),
            family: random(),
            invited_by: String::new(),
            muted: Vec::new(),
            follows: Vec::new(),
            confirmed_at: None,
        }
    }

    /// What the log and letters call them.
    pub fn in_words(&self) -> String {
        in_words(&self.name, &self.email)
    }
}

pub(crate) fn in_words(name: &str, email: &str) -> String {
    format!("{name} <{email}>").trim_start().to_owned()
}

/// Selects people who have not been removed. What is `None` selects all.
#[derive(Debug, Clone, Copy, Default)]
#[expect(missing_docs, reason = "as in `Person`")]
pub struct PeopleFilter<'a> {
    pub id: Option<&'a str>,
    pub role: Option<Role>,
    pub bidder: Option<&'a str>,
}

/// Adds `person`, unless their account has that address already. Returns whether it did.
pub async fn insert(tx: &mut Tx, person: &Person) -> Result<bool> {
    let insert = query!(
        "INSERT INTO people (id, role, bidder, name, email, family, first_family, invited_by)
         VALUES ($1, $2, $3, $4, $5, $6, $6, $7) ON CONFLICT DO NOTHING",
        person.id,
        person.role.to_string(),
        person.bidder,
        person.name,
        person.email,
        person.family,
        person.invited_by
    );
    Ok(insert.execute(&mut **tx).await?.rows_affected() == 1)
}

/// People by id.
pub async fn list(db: &Db, filter: PeopleFilter<'_>, page: &Page<String>) -> Result<Vec<Person>> {
    select(&db.0, filter, page).await
}

/// All of them, as `tx` sees them.
pub async fn all(tx: &mut Tx, filter: PeopleFilter<'_>) -> Result<Vec<Person>> {
    select(&mut **tx, filter, &Page::ALL).await
}

/// Reads a person, and holds them against any other change until the transaction ends.
pub async fn lock(tx: &mut Tx, id: &str) -> Result<Option<Person>> {
    query!("SELECT id FROM people WHERE id = $1 FOR NO KEY UPDATE", id)
        .fetch_optional(&mut **tx)
        .await?;
    Ok(all(tx, PeopleFilter { id: Some(id), ..PeopleFilter::default() }).await?.pop())
}

async fn select(
    executor: impl PgExecutor<'_>,
    filter: PeopleFilter<'_>,
    page: &Page<String>,
) -> Result<Vec<Person>> {
    let select = query_as!(
        Person,
        r#"SELECT id, role AS "role: _", bidder, name, email, family, invited_by, muted, follows,
                  confirmed_at
           FROM people
           WHERE removed_at IS NULL AND ($1::text IS NULL OR id = $1) AND ($2::text IS NULL OR role = $2)
             AND ($3::text IS NULL OR bidder = $3) AND ($4::text IS NULL OR id > $4)
           ORDER BY id LIMIT $5"#,
        filter.id,
        filter.role.map(|role| role.to_string()),
        filter.bidder,
        page.after,
        page.limit()
    );
    Ok(select.fetch_all(executor).await?)
}

/// Notes that a person has shown that the address is theirs.
pub async fn confirm(tx: &mut Tx, id: &str) -> Result<()> {
    let update =
        query!("UPDATE people SET confirmed_at = coalesce(confirmed_at, now()) WHERE id = $1", id);
    Ok(update.execute(&mut **tx).await.map(drop)?)
}

/// Saves which letters `person` wants.
pub async fn save_choices(tx: &mut Tx, person: &Person) -> Result<()> {
    let update = query!(
        "UPDATE people SET muted = $2, follows = $3 WHERE id = $1",
        person.id,
        &person.muted,
        &person.follows
    );
    Ok(update.execute(&mut **tx).await.map(drop)?)
}

/// Removes a person whose lock is held, with their sessions and any link that is yet to be sent.
pub async fn remove(tx: &mut Tx, id: &str) -> Result<()> {
    query!("UPDATE people SET removed_at = now() WHERE id = $1", id).execute(&mut **tx).await?;
    query!("DELETE FROM api_keys WHERE person = $1", id).execute(&mut **tx).await?;
    let delete = query!("DELETE FROM letters WHERE person = $1 AND has_link", id);
    Ok(delete.execute(&mut **tx).await.map(drop)?)
}

/// The family that `email` was first given at `bidder`, even if that person has been removed.
pub async fn first_family(tx: &mut Tx, bidder: &str, email: &str) -> Result<Option<String>> {
    let select = query_scalar!(
        "SELECT first_family FROM people WHERE bidder = $1 AND lower(email) = lower($2)
         ORDER BY created_at LIMIT 1",
        bidder,
        email
    );
    Ok(select.fetch_optional(&mut **tx).await?)
}

/// Waits for all the people of `family`, and gives each a new family of their own. Returns their ids.
pub async fn part_from(tx: &mut Tx, family: &str) -> Result<Vec<String>> {
    let lock =
        query!("SELECT id FROM people WHERE family = $1 ORDER BY id FOR NO KEY UPDATE", family);
    lock.fetch_all(&mut **tx).await?;
    let update = query_scalar!(
        "UPDATE people SET family = gen_random_uuid()
         WHERE family = $1 AND removed_at IS NULL RETURNING id",
        family
    );
    Ok(update.fetch_all(&mut **tx).await?)
}

/// Whether `bidder` has ever had a key or a person outside `family`.
pub async fn has_other_families(db: &Db, bidder: &str, family: &str) -> Result<bool> {
    let select = query_scalar!(
        r#"SELECT EXISTS (SELECT FROM api_keys WHERE bidder = $1 AND family <> $2)
               OR EXISTS (SELECT FROM people WHERE bidder = $1 AND family <> $2) AS "has!""#,
        bidder,
        family
    );
    Ok(select.fetch_one(&db.0).await?)
}
