//! The leases in the register. One is a binding round's winner until an event changes it, and from
//! then on it is as its last event says.

use clearband_market::{Bounds, Time};
use clearband_record::Digest;
use clearband_register::{Reference, RegisteredLease};
use sqlx::query_scalar;

use crate::codec::int;
use crate::results::{self, ResultFilter, ResultKey, StoredResult};
use crate::{Db, Error, Page, Result, register};

/// Selects leases. What is `None` selects all.
#[derive(Debug, Clone, Copy, Default)]
pub struct LeaseFilter<'a> {
    /// As they were after the event at this position. `None` means now.
    pub as_of: Option<u32>,
    /// Only this one.
    pub reference: Option<Reference>,
    /// Only in this market.
    pub market: Option<&'a str>,
    /// Only this bidder's.
    pub bidder: Option<&'a str>,
    /// Only those that were neither returned nor revoked.
    pub standing_only: bool,
    /// Only those that end after this.
    pub ends_after: Option<Time>,
    /// Only those that run at some time from the first of these and before the second.
    pub during: Option<[Time; 2]>,
    /// Only those whose footprint meets this box.
    pub near: Option<Bounds>,
    /// Of those that no event has changed, only the winners of these rounds.
    pub round_ids: Option<&'a [i64]>,
    /// Of the others, only those that were granted under these settings.
    pub settings: Option<&'a [Digest]>,
    /// List the latest first.
    pub newest_first: bool,
}

/// A lease's place in a list.
pub fn key(lease: &RegisteredLease) -> ResultKey {
    (lease.reference.series, lease.reference.number)
}

/// One lease as it is now.
pub async fn get(db: &Db, reference: Reference) -> Result<Option<RegisteredLease>> {
    let filter = LeaseFilter { reference: Some(reference), ..LeaseFilter::default() };
    Ok(list(db, filter, &Page::ALL).await?.pop())
}

/// Leases in order of reference, or in the reverse.
pub async fn list(
    db: &Db,
    filter: LeaseFilter<'_>,
    page: &Page<ResultKey>,
) -> Result<Vec<RegisteredLease>> {
    // Both halves must be of one moment, or a lease that changes between them would be in neither.
    let as_of = match filter.as_of {
        Some(position) => position,
        None => register::position(db, None).await?,
    };
    let filter = LeaseFilter { as_of: Some(as_of), ..filter };
    let unchanged = results::list(db, filter.of_winners(), page).await?.into_iter().map(as_lease);
    let mut leases = unchanged.collect::<Result<Vec<_>>>()?;
    leases.extend(changed(db, filter, page).await?);
    leases.sort_unstable_by_key(key);
    if filter.newest_first {
        leases.reverse();
    }
    leases.truncate(page.limit() as usize);
    Ok(leases)
}

impl<'a> LeaseFilter<'a> {
    /// The same, for the winners that no event has changed.
    fn of_winners(self) -> ResultFilter<'a> {
        ResultFilter {
            round_ids: self.round_ids,
            market: self.market,
            bidder: self.bidder,
            key: self.reference.map(|reference| (reference.series, reference.number)),
            won_only: true,
            binding_only: true,
            unchanged_until: self.as_of,
            ends_after: self.ends_after,
            during: self.during,
            near: self.near,
            newest_first: self.newest_first,
            ..ResultFilter::default()
        }
    }
}

/// The lease that a winner had when its round was published.
pub fn as_lease(stored: StoredResult) -> Result<RegisteredLease> {
    let StoredResult { round_id, market, round, settings, bidder, request, result, .. } = stored;
    let lease =
        RegisteredLease::won((market, settings), (round_id, round), bidder, &request, result);
    lease.map_err(|_| Error::Damaged("lease"))
}

/// Those that some event has made or changed.
pub async fn changed(
    db: &Db,
    filter: LeaseFilter<'_>,
    page: &Page<ResultKey>,
) -> Result<Vec<RegisteredLease>> {
    let LeaseFilter { during, near, newest_first, .. } = filter;
    let (after_series, after_number) = page.after.unzip();
    let settings: Option<Vec<_>> =
        filter.settings.map(|all| all.iter().map(|digest| digest.0.to_vec()).collect());
    let select = query_scalar!(
        r#"SELECT document::text AS "document!" FROM register_events e
           WHERE position <= $1
             AND NOT EXISTS (SELECT FROM register_events later
                             WHERE (later.series, later.number) = (e.series, e.number)
                               AND later.position > e.position AND later.position <= $1)
             AND ($2::bigint IS NULL OR (series, number) = ($2, $3))
             AND ($4::text IS NULL OR market = $4) AND ($5::text IS NULL OR bidder = $5)
             AND (is_standing OR NOT $6) AND ($7::timestamptz IS NULL OR ends_at > $7)
             AND ($8::timestamptz IS NULL OR tstzrange(starts_at, ends_at) && tstzrange($8, $9))
             AND ($10::float8 IS NULL OR footprint && box(point($10, $11), point($12, $13)))
             AND ($14::bytea[] IS NULL OR settings = ANY($14))
             AND ($16::bigint IS NULL OR CASE WHEN $15 THEN (series, number) < ($16, $17)
                                              ELSE (series, number) > ($16, $17) END)
           ORDER BY CASE WHEN $15 THEN series END DESC, CASE WHEN $15 THEN number END DESC, series, number
           LIMIT $18"#,
        int(filter.as_of.unwrap_or(u32::MAX)),
        filter.reference.map(|reference| reference.series),
        filter.reference.map(|reference| int(reference.number)),
        filter.market,
        filter.bidder,
        filter.standing_only,
        filter.ends_after,
        during.map(|[from, _]| from),
        during.map(|[_, until]| until),
        near.map(|[[west, _], _]| west),
        near.map(|[[_, south], _]| south),
        near.map(|[_, [east, _]]| east),
        near.map(|[_, [_, north]]| north),
        settings.as_deref(),
        newest_first,
        after_series,
        after_number.map(int),
        page.limit()
    );
    let mut tx = db.begin_page(during.is_none() && near.is_none()).await?;
    let documents = select.fetch_all(&mut *tx).await?;
    tx.commit().await?;
    documents.iter().map(|json| Ok(register::read(json)?.statement.lease)).collect()
}
