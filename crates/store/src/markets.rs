//! Markets and their settings.

use clearband_market::{Channel, Schedule, Settings, Time, Zone};
use clearband_record::{Digest, Hashed};
use sqlx::{PgExecutor, query, query_scalar};

use crate::codec::{digest, from_json, to_json};
use crate::{Db, Page, Result, Tx};

/// A market as it is stored.
#[derive(Debug, Clone)]
pub struct StoredMarket {
    /// Its current settings, without the lists that can be large, and with a box for a boundary's polygons.
    pub summary: Settings,
    /// The digest of its full settings.
    pub settings: Digest,
    /// When its rounds run.
    pub schedule: Option<Schedule>,
    /// When the next window to be scheduled starts. `None` if there will be none.
    pub scheduled_until: Option<Time>,
    /// All its rounds are practice rounds.
    pub practice: bool,
    /// No round opens.
    pub paused: bool,
    /// It may be read with no key.
    pub public: bool,
}

/// A market whose lock is held. Every change of state of its rounds needs one.
#[derive(Debug)]
pub struct LockedMarket {
    /// The market. Changes are kept by [`save`].
    pub market: StoredMarket,
    /// The database's clock once the lock was held.
    pub now: Time,
}

impl StoredMarket {
    /// A market with `settings` and no schedule.
    pub fn new(settings: &Settings, practice: bool) -> Self {
        let channel = |channel: &Channel| Channel { licence_area: Vec::new(), ..channel.clone() };
        let mut summary = Settings {
            prior: None,
            channels: settings.channels.iter().map(channel).collect(),
            ..settings.clone()
        };
        (summary.areas, summary.protections, summary.class_priors) = Default::default();
        (summary.conflicts, summary.sites, summary.domains, summary.landmarks) = Default::default();
        if let Some(radio) = &mut summary.radio {
            (radio.terrain, radio.receivers) = Default::default();
        }
        if let Some(polygons @ Zone::Polygons(_)) = &summary.boundary {
            summary.boundary = polygons.bounds(settings.coordinates).map(Zone::rectangle);
        }
        Self {
            summary,
            settings: settings.digest(),
            schedule: None,
            scheduled_until: None,
            practice,
            paused: false,
            public: false,
        }
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.summary.name
    }
}

/// Keeps the full `settings` of `market` for good, under their digest.
pub async fn keep_settings(tx: &mut Tx, market: &StoredMarket, settings: &Settings) -> Result<()> {
    let insert = query!(
        "INSERT INTO settings VALUES ($1, $2::text::json, $3::text::json) ON CONFLICT DO NOTHING",
        &market.settings.0,
        to_json(settings),
        to_json(&market.summary)
    );
    insert.execute(&mut **tx).await?;
    Ok(())
}

/// The full settings with this digest.
pub async fn settings(db: &Db, digest: Digest) -> Result<Settings> {
    let body =
        query_scalar!(r#"SELECT body::text AS "body!" FROM settings WHERE digest = $1"#, &digest.0);
    from_json("settings", &body.fetch_one(&db.0).await?)
}

/// The summaries of all the settings that any market has had, but for those that are `known`.
pub async fn summaries(db: &Db, known: &[Digest]) -> Result<Vec<(Digest, Settings)>> {
    let known: Vec<_> = known.iter().map(|digest| digest.0.to_vec()).collect();
    let select = query!(
        r#"SELECT digest, summary::text AS "summary!" FROM settings WHERE digest <> ALL($1)"#,
        &known
    );
    let rows = select.fetch_all(&db.0).await?;
    rows.iter()
        .map(|row| Ok((digest(&row.digest)?, from_json("settings", &row.summary)?)))
        .collect()
}

/// Adds a market whose settings are kept, unless its name is taken.
pub async fn insert(tx: &mut Tx, market: StoredMarket) -> Result<Option<LockedMarket>> {
    let insert = query_scalar!(
        r#"INSERT INTO markets (name, settings, practice) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING
           RETURNING clock_timestamp() AS "now!""#,
        market.name(),
        &market.settings.0,
        market.practice
    );
    Ok(insert.fetch_optional(&mut **tx).await?.map(|now| LockedMarket { market, now }))
}

/// Waits for a market's lock.
pub async fn lock(tx: &mut Tx, name: &str) -> Result<Option<LockedMarket>> {
    query!("SELECT name FROM markets WHERE name = $1 FOR NO KEY UPDATE", name)
        .fetch_optional(&mut **tx)
        .await?;
    read_locked(tx, name).await
}

/// Takes a market's lock if nobody has it.
pub async fn try_lock(tx: &mut Tx, name: &str) -> Result<Option<LockedMarket>> {
    let row =
        query!("SELECT name FROM markets WHERE name = $1 FOR NO KEY UPDATE SKIP LOCKED", name);
    if row.fetch_optional(&mut **tx).await?.is_some() {
        read_locked(tx, name).await
    } else {
        Ok(None)
    }
}

async fn read_locked(tx: &mut Tx, name: &str) -> Result<Option<LockedMarket>> {
    let market = select(&mut **tx, Which::Named(name), &Page::ALL).await?.pop();
    let now = crate::db::now(&mut **tx).await?;
    Ok(market.map(|market| LockedMarket { market, now }))
}

/// Waits until no other transaction is giving a market its frequencies, and then lists the settings
/// that hold any: those of each binding market, and of each binding round that is under way or has
/// leases still to run. Take this before a market's lock.
pub async fn lock_spectrum(tx: &mut Tx) -> Result<Vec<Settings>> {
    const SPECTRUM_LOCK: i64 = 0x7370_6563_7472;
    sqlx::query("SELECT pg_advisory_xact_lock($1)").bind(SPECTRUM_LOCK).execute(&mut **tx).await?;
    let select = query_scalar!(
        r#"SELECT summary::text AS "summary!" FROM settings WHERE digest IN (
               SELECT settings FROM markets WHERE NOT practice
               UNION
               SELECT settings FROM rounds WHERE NOT practice AND window_end > now()
                 AND state NOT IN ('scheduled', 'cancelled', 'missed'))
           ORDER BY digest"#
    );
    select.fetch_all(&mut **tx).await?.iter().map(|json| from_json("settings", json)).collect()
}

/// Saves changes to a market.
pub async fn save(tx: &mut Tx, LockedMarket { market, .. }: &LockedMarket) -> Result<()> {
    let update = query!(
        "UPDATE markets SET settings = $2, schedule = $3::text::json, scheduled_until = $4,
                            paused = $5, public = $6
         WHERE name = $1",
        market.name(),
        &market.settings.0,
        market.schedule.as_ref().map(to_json),
        market.scheduled_until,
        market.paused,
        market.public
    );
    update.execute(&mut **tx).await?;
    Ok(())
}

/// One market.
pub async fn get(db: &Db, name: &str) -> Result<Option<StoredMarket>> {
    Ok(select(&db.0, Which::Named(name), &Page::ALL).await?.pop())
}

/// Markets by name.
pub async fn list(db: &Db, page: &Page<String>) -> Result<Vec<StoredMarket>> {
    select(&db.0, Which::All, page).await
}

/// Public markets by name.
pub async fn list_public(db: &Db, page: &Page<String>) -> Result<Vec<StoredMarket>> {
    select(&db.0, Which::Public, page).await
}

#[derive(Clone, Copy, PartialEq)]
enum Which<'a> {
    All,
    Public,
    Named(&'a str),
}

async fn select(
    executor: impl PgExecutor<'_>,
    which: Which<'_>,
    page: &Page<String>,
) -> Result<Vec<StoredMarket>> {
    let name = if let Which::Named(name) = which { Some(name) } else { None };
    let select = query!(
        r#"SELECT summary::text AS "summary!", settings, schedule::text, scheduled_until, practice, paused,
                  public
           FROM markets JOIN settings ON digest = markets.settings
           WHERE ($1::text IS NULL OR name = $1) AND ($2::text IS NULL OR name > $2)
             AND (public OR NOT $4)
           ORDER BY name LIMIT $3"#,
        name,
        page.after,
        page.limit(),
        which == Which::Public
    );
    let markets = select.fetch_all(executor).await?.into_iter().map(|row| {
        Ok(StoredMarket {
            summary: from_json("settings", &row.summary)?,
            settings: digest(&row.settings)?,
            schedule: row.schedule.map(|json| from_json("schedule", &json)).transpose()?,
            scheduled_until: row.scheduled_until,
            practice: row.practice,
            paused: row.paused,
            public: row.public,
        })
    });
    markets.collect()
}

/// The markets that have a round to schedule, open, miss or seal.
pub async fn due(db: &Db) -> Result<Vec<String>> {
    let select = query_scalar!(
        r#"SELECT market AS "market!" FROM rounds JOIN markets ON name = market
           WHERE state IN ('scheduled', 'open')
             AND (closes_at <= now() OR state = 'scheduled' AND opens_at <= now() AND NOT paused)
           UNION
           SELECT name FROM markets WHERE scheduled_until IS NOT NULL
             AND NOT EXISTS (SELECT FROM rounds WHERE market = name AND state = 'scheduled')"#
    );
    Ok(select.fetch_all(&db.0).await?)
}
