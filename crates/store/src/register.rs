//! The register's chain of signed events.

use clearband_market::{Bounds, Settings, Time};
use clearband_record::{Digest, Hashed, Signed};
use clearband_register::{Event, LeaseState, Reference};
use sqlx::{query, query_scalar};

use crate::codec::{from_json, int, to_json};
use crate::markets::LockedMarket;
use crate::{Db, Error, Page, Result, Tx};

/// The register, whose lock is held. Meanwhile no lease changes and no round is sealed, in any market.
#[derive(Debug)]
pub struct LockedRegister {
    /// That of its last event, or 0.
    pub position: u32,
    /// The digest of that event.
    pub head: Option<Digest>,
    /// The database's clock once the lock was held.
    pub now: Time,
}

/// Waits for the register's lock. That of the market comes first, since each change is logged in one.
pub async fn lock(tx: &mut Tx, _market: &LockedMarket) -> Result<LockedRegister> {
    let position =
        query_scalar!(r#"SELECT lock_register() AS "position!""#).fetch_one(&mut **tx).await?;
    let select = query_scalar!(
        r#"SELECT document::text AS "document!" FROM register_events WHERE position = $1"#,
        position
    );
    let last: Option<Signed<Event>> =
        select.fetch_optional(&mut **tx).await?.map(|json| read(&json)).transpose()?;
    // Should the database's clock have stepped back, the events are still in order of time.
    let now = crate::db::now(&mut **tx)
        .await?
        .max(last.as_ref().map_or(Time::MIN_UTC, |last| last.statement.at));
    Ok(LockedRegister {
        position: position as u32,
        head: last.map(|last| last.statement.digest()),
        now,
    })
}

/// A summary of each version of settings under which a bought or imported lease has yet to end. A
/// round need not have held those.
pub async fn settings_of_direct_leases(tx: &mut Tx) -> Result<Vec<Settings>> {
    let select = query_scalar!(
        r#"SELECT summary::text AS "summary!" FROM settings WHERE digest IN (
               SELECT settings FROM (
                   SELECT DISTINCT ON (number) settings, is_standing, ends_at FROM register_events
                   WHERE series = $1 ORDER BY number, position DESC) AS latest
               WHERE is_standing AND ends_at > now())
           ORDER BY digest"#,
        Reference::DIRECT
    );
    select.fetch_all(&mut **tx).await?.iter().map(|json| from_json("settings", json)).collect()
}

pub(crate) fn read(document: &str) -> Result<Signed<Event>> {
    from_json("event of the register", document)
}

/// Adds the next `events`, each with the footprint of its lease, and ends any transfer of those leases.
pub async fn append(
    tx: &mut Tx,
    _locked: &LockedRegister,
    events: &[(Signed<Event>, Option<Bounds>)],
) -> Result<()> {
    const ROWS_AT_ONCE: usize = 4096;
    for some in events.chunks(ROWS_AT_ONCE) {
        append_some(tx, some).await?;
    }
    Ok(())
}

async fn append_some(tx: &mut Tx, events: &[(Signed<Event>, Option<Bounds>)]) -> Result<()> {
    fn column<T>(
        events: &[(Signed<Event>, Option<Bounds>)],
        value: impl Fn(&Event) -> T,
    ) -> Vec<T> {
        events.iter().map(|(signed, _)| value(&signed.statement)).collect()
    }
    let spans: Option<Vec<_>> =
        column(events, |event| event.lease.grant.span()).into_iter().collect();
    let spans = spans.ok_or(Error::Damaged("lease"))?;
    let side = |corner: usize, axis: usize| -> Vec<_> {
        events.iter().map(|(_, footprint)| footprint.map(|corners| corners[corner][axis])).collect()
    };
    let insert = query!(
        "WITH added AS (
             INSERT INTO register_events
             SELECT position, document::json, series, number, at, market, settings, bidder, is_standing,
                    starts_at, ends_at, box(point(west, south), point(east, north))
             FROM unnest($1::integer[], $2::text[], $3::bigint[], $4::integer[], $5::timestamptz[],
                         $6::text[], $7::bytea[], $8::text[], $9::boolean[], $10::timestamptz[],
                         $11::timestamptz[], $12::float8[], $13::float8[], $14::float8[], $15::float8[])
               AS e (position, document, series, number, at, market, settings, bidder, is_standing,
                     starts_at, ends_at, west, south, east, north)
             RETURNING series, number)
         DELETE FROM transfers WHERE (series, number) IN (SELECT * FROM added)",
        &column(events, |event| int(event.position)),
        &events.iter().map(|(signed, _)| to_json(signed)).collect::<Vec<_>>(),
        &column(events, |event| event.lease.reference.series),
        &column(events, |event| int(event.lease.reference.number)),
        &column(events, |event| event.at),
        &column(events, |event| event.lease.market.clone()),
        &column(events, |event| event.lease.settings.0.to_vec()),
        column(events, |event| event.lease.holder.bidder().map(str::to_owned)) as _,
        &column(events, |event| event.lease.state == LeaseState::Standing),
        &spans.iter().map(|span| span.start()).collect::<Vec<_>>(),
        &spans.iter().map(|span| span.end()).collect::<Vec<_>>(),
        side(0, 0) as _,
        side(0, 1) as _,
        side(1, 0) as _,
        side(1, 1) as _,
    );
    Ok(insert.execute(&mut **tx).await.map(drop)?)
}

/// The position of the last event, or of the last that had happened `at` some time. 0 if none had.
pub async fn position(db: &Db, at: Option<Time>) -> Result<u32> {
    let next = query_scalar!(
        r#"SELECT coalesce((SELECT position - 1 FROM register_events WHERE at > $1 ORDER BY at, position LIMIT 1),
                           (SELECT max(position) FROM register_events), 0) AS "position!""#,
        at
    );
    Ok(next.fetch_one(&db.0).await? as u32)
}

/// The events in order, each with its position and just as it is stored.
pub async fn documents(db: &Db, page: &Page<u32>) -> Result<Vec<(u32, String)>> {
    let select = query!(
        r#"SELECT position, document::text AS "document!" FROM register_events
           WHERE position > $1 ORDER BY position LIMIT $2"#,
        int(page.after.unwrap_or(0)),
        page.limit()
    );
    Ok(select
        .fetch_all(&db.0)
        .await?
        .into_iter()
        .map(|row| (row.position as u32, row.document))
        .collect())
}

/// The last events of one lease, in order.
pub async fn history(db: &Db, lease: Reference) -> Result<Vec<Event>> {
    let select = query_scalar!(
        r#"SELECT document::text AS "document!" FROM register_events
           WHERE (series, number) = ($1, $2) ORDER BY position DESC LIMIT 100"#,
        lease.series,
        int(lease.number)
    );
    select.fetch_all(&db.0).await?.iter().rev().map(|json| Ok(read(json)?.statement)).collect()
}
