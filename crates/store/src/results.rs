//! The append-only results of published rounds, and the questions asked of them.

use std::collections::HashMap;

use clearband_market::{
    Basis, Decimal, Draft, LeaseTerms, Outcome, Pricing, Request, Round, Time, Verdict,
};
use clearband_record::{Digest, RecordedResult};
use sqlx::query;

use crate::codec::{digest, from_json, int, parse};
use crate::entries::StoredEntry;
use crate::rounds::LockedRound;
use crate::{Db, Page, Result, Tx};

/// A row of `results`. All but the result itself is derived, for the indexes and the charges.
#[derive(Debug, Clone, PartialEq)]
pub struct ResultRow {
    /// What the publication signs.
    pub result: RecordedResult,
    entry: u32,
    bidder: String,
    /// Those of its lease, or for a loser those that it asked for.
    times: [Time; 2],
    /// West, south, east and north.
    footprint: Option<[f64; 4]>,
    /// That of a winner under bidder pricing.
    reserve: Option<Decimal>,
}

impl ResultRow {
    /// The rows of an outcome, by sequence number.
    pub fn all(
        round: &Round,
        outcome: &Outcome,
        results: Vec<RecordedResult>,
        entries: &[StoredEntry],
    ) -> Vec<Self> {
        let last_entry: HashMap<_, _> = entries
            .iter()
            .map(|e| ((e.bidder.as_str(), e.signed.entry.id.as_str()), e.signed.entry.sequence))
            .collect();
        let mut requests: Vec<_> = round.requests().iter().zip(&outcome.verdicts).collect();
        requests.sort_unstable_by_key(|(request, _)| request.sequence());
        let has_charges = round.market().settings().pricing == Pricing::Bidder;
        let row = |(result, (request, verdict)): (RecordedResult, (&Request, &Verdict))| {
            let footprint =
                verdict.lease().and_then(|lease| round.market().footprint(request, lease));
            let interval = verdict.lease().map_or(request.interval(), |lease| lease.interval);
            Self {
                result,
                entry: last_entry.get(&(request.bidder(), request.id())).copied().unwrap_or(0),
                bidder: request.bidder().to_owned(),
                times: [interval.start(), interval.end()],
                footprint: footprint
                    .map(|[[west, south], [east, north]]| [west, south, east, north]),
                reserve: (has_charges && verdict.lease().is_some())
                    .then(|| round.market().tick().amount(request.reserve())),
            }
        };
        results.into_iter().zip(requests).map(row).collect()
    }
}

/// Adds a round's results, after its publication.
pub async fn insert(tx: &mut Tx, locked: &LockedRound, rows: &[ResultRow]) -> Result<()> {
    /// Few enough that Postgres unnests them in memory.
    const ROWS_AT_ONCE: usize = 4096;
    for some in rows.chunks(ROWS_AT_ONCE) {
        insert_some(tx, locked, some).await?;
    }
    Ok(())
}

async fn insert_some(tx: &mut Tx, locked: &LockedRound, rows: &[ResultRow]) -> Result<()> {
    fn column<T>(rows: &[ResultRow], value: impl Fn(&ResultRow) -> T) -> Vec<T> {
        rows.iter().map(value).collect()
    }
    let side = |side: usize| column(rows, |row| row.footprint.map(|sides| sides[side]));
    let insert = query!(
        "INSERT INTO results
         SELECT $1, sequence, entry, bidder, id, starts_at, ends_at,
                box(point(west, south), point(east, north)), channel, price, reason,
                string_to_array(channels, chr(10)), low_mhz, high_mhz, guarantee, component, reserve,
                credit
         FROM unnest($2::integer[], $3::integer[], $4::text[], $5::text[], $6::timestamptz[],
                     $7::timestamptz[], $8::float8[], $9::float8[], $10::float8[], $11::float8[],
                     $12::text[], $13::text[]::numeric[], $14::text[], $15::text[],
                     $16::text[]::numeric[], $17::text[]::numeric[], $18::text[], $19::integer[],
                     $20::text[]::numeric[], $21::text[]::numeric[])
           AS r (sequence, entry, bidder, id, starts_at, ends_at, west, south, east, north, channel,
                 price, reason, channels, low_mhz, high_mhz, guarantee, component, reserve, credit)",
        locked.round.id,
        &column(rows, |row| int(row.result.sequence)),
        &column(rows, |row| int(row.entry)),
        &column(rows, |row| row.bidder.clone()),
        &column(rows, |row| row.result.id.clone()),
        &column(rows, |row| row.times[0]),
        &column(rows, |row| row.times[1]),
        side(0) as _,
        side(1) as _,
        side(2) as _,
        side(3) as _,
        column(rows, |row| row.result.channel.clone()) as _,
        // As text, because the binary form of zero loses its decimal places, which are signed.
        column(rows, |row| row.result.price.map(|price| price.to_string())) as _,
        column(rows, |row| row.result.reason.map(|reason| reason.to_string())) as _,
        // One to a line, since unnest would flatten an array of arrays. No id holds a line break.
        column(rows, |row| Some(row.result.terms.channels.join("\n")).filter(|ids| !ids.is_empty()))
            as _,
        column(rows, |row| row.result.terms.low_mhz.map(|mhz| mhz.to_string())) as _,
        column(rows, |row| row.result.terms.high_mhz.map(|mhz| mhz.to_string())) as _,
        column(rows, |row| row.result.basis.guarantee.map(|promise| promise.to_string())) as _,
        column(rows, |row| row.result.basis.component.map(int)) as _,
        column(rows, |row| row.reserve.map(|reserve| reserve.to_string())) as _,
        column(rows, |row| row.result.credit.map(|credit| credit.to_string())) as _,
    );
    insert.execute(&mut **tx).await?;
    Ok(())
}

/// The signed result in a row. Each query has its own type of row, with these same columns.
macro_rules! recorded {
    ($row:ident) => {{
        let (has_terms, decimal) = ($row.channels.is_some(), |what, text: Option<String>| {
            text.map(|text| parse::<Decimal>(what, &text)).transpose()
        });
        RecordedResult {
            sequence: $row.sequence as u32,
            id: $row.request_id,
            won: $row.channel.is_some(),
            channel: $row.channel,
            terms: LeaseTerms {
                channels: $row.channels.unwrap_or_default(),
                start: has_terms.then_some($row.starts_at),
                end: has_terms.then_some($row.ends_at),
                low_mhz: decimal("frequency", $row.low_mhz)?,
                high_mhz: decimal("frequency", $row.high_mhz)?,
            },
            price: decimal("price", $row.price)?,
            credit: decimal("credit", $row.credit)?,
            basis: Basis {
                guarantee: $row.guarantee.map(|text| parse("guarantee", &text)).transpose()?,
                component: $row.component.map(|component| component as u32),
            },
            reason: $row.reason.map(|text| parse("reason", &text)).transpose()?,
        }
    }};
}

/// Every row of a round, by sequence number.
pub async fn rows(db: &Db, round_id: i64) -> Result<Vec<ResultRow>> {
    let select = query!(
        "SELECT sequence, entry, bidder, request_id, starts_at, ends_at, channel, price::text, reason,
                channels, low_mhz::text, high_mhz::text, guarantee, component, reserve, credit::text,
                CASE WHEN footprint IS NOT NULL THEN ARRAY[(footprint[1])[0], (footprint[1])[1],
                    (footprint[0])[0], (footprint[0])[1]] END AS sides
         FROM results WHERE round_id = $1 ORDER BY sequence",
        round_id
    );
    let rows = select.fetch_all(&db.0).await?.into_iter().map(|row| {
        Ok(ResultRow {
            result: recorded!(row),
            entry: row.entry as u32,
            bidder: row.bidder,
            times: [row.starts_at, row.ends_at],
            reserve: row.reserve,
            footprint: row.sides.and_then(|sides| sides.try_into().ok()),
        })
    });
    rows.collect()
}

/// A result with its request and its round.
#[derive(Debug, Clone)]
#[expect(missing_docs, reason = "the names say it")]
pub struct StoredResult {
    pub round_id: i64,
    pub market: String,
    pub round: u32,
    pub practice: bool,
    pub settings: Digest,
    pub bidder: String,
    pub request: Draft,
    pub result: RecordedResult,
}

/// A result's place in a list: its round's id, and its sequence number.
pub type ResultKey = (i64, u32);

impl StoredResult {
    /// Its place in a list.
    pub fn key(&self) -> ResultKey {
        (self.round_id, self.result.sequence)
    }
}

/// Selects results. What is `None` selects all.
#[derive(Debug, Clone, Copy, Default)]
pub struct ResultFilter<'a> {
    /// Only in these rounds.
    pub round_ids: Option<&'a [i64]>,
    /// Only in this market.
    pub market: Option<&'a str>,
    /// Only this bidder's.
    pub bidder: Option<&'a str>,
    /// Only this one.
    pub key: Option<ResultKey>,
    /// Only leases.
    pub won_only: bool,
    /// Only in rounds that are not for practice.
    pub binding_only: bool,
    /// Only those that the register's events, up to this position, have left as they were published.
    pub unchanged_until: Option<u32>,
    /// Only those that end after this.
    pub ends_after: Option<Time>,
    /// Only leases that have this channel.
    pub channel: Option<&'a str>,
    /// Only leases that have this frequency.
    pub mhz: Option<Decimal>,
    /// Only those that run at some time from the first of these and before the second.
    pub during: Option<[Time; 2]>,
    /// Only leases whose bounding box meets this one, given as its least and greatest corner.
    pub near: Option<[[f64; 2]; 2]>,
    /// List the latest first.
    pub newest_first: bool,
}

/// Results in order of round and sequence number, or in the reverse.
pub async fn list(
    db: &Db,
    filter: ResultFilter<'_>,
    page: &Page<ResultKey>,
) -> Result<Vec<StoredResult>> {
    let ResultFilter {
        round_ids,
        market,
        bidder,
        key,
        won_only,
        binding_only,
        unchanged_until,
        ends_after,
        channel,
        mhz,
        during,
        near,
        newest_first,
    } = filter;
    let (after_round, after_sequence) =
        page.after.unwrap_or(if newest_first { (i64::MAX, 0) } else { (0, 0) });
    // A custom plan folds every constant here, the direction included, and so walks an index.
    let select = query!(
        r#"SELECT p.round_id, market, number, practice, r.settings, p.bidder, p.sequence, p.request_id, channel,
                  price::text, p.reason, channels, starts_at, ends_at, low_mhz::text, high_mhz::text,
                  guarantee, component, credit::text, request::text AS "request!"
           FROM (
               SELECT * FROM results
               WHERE CASE WHEN cardinality($1::bigint[]) = 1 THEN round_id = ($1::bigint[])[1]
                          ELSE $1 IS NULL OR round_id = ANY($1) END
                 AND ($2::text IS NULL OR round_id IN (SELECT id FROM rounds WHERE market = $2))
                 AND ($3::text IS NULL OR bidder = $3) AND (NOT $4 OR channel IS NOT NULL)
                 AND ($5::text IS NULL OR channel = $5 OR $5 = ANY(channels))
                 AND ($13::numeric IS NULL OR low_mhz <= $13 AND $13 < high_mhz)
                 AND ($6::timestamptz IS NULL OR tstzrange(starts_at, ends_at) && tstzrange($6, $14))
                 AND ($7::float8 IS NULL OR footprint && box(point($7, $8), point($15, $16)))
                 AND ($17::bigint IS NULL OR (round_id, sequence) = ($17, $18))
                 AND (NOT $19 OR round_id NOT IN (SELECT id FROM rounds WHERE practice))
                 AND ($20::integer IS NULL OR NOT EXISTS (
                      SELECT FROM register_events
                      WHERE (series, number) = (round_id, sequence) AND position <= $20 OFFSET 0))
                 AND ($21::timestamptz IS NULL OR ends_at > $21)
                 AND CASE WHEN $9 THEN (round_id, sequence) < ($10, $11)
                          ELSE (round_id, sequence) > ($10, $11) END
               ORDER BY CASE WHEN $9 THEN round_id END DESC, CASE WHEN $9 THEN sequence END DESC,
                        round_id, sequence
               LIMIT $12) p
           JOIN rounds r ON r.id = p.round_id
           CROSS JOIN sealed_entry(p.round_id, p.entry) e"#,
        round_ids,
        market,
        bidder,
        won_only,
        channel,
        during.map(|[from, _]| from),
        near.map(|[[west, _], _]| west),
        near.map(|[[_, south], _]| south),
        newest_first,
        after_round,
        int(after_sequence),
        page.limit(),
        mhz,
        during.map(|[_, until]| until),
        near.map(|[_, [east, _]]| east),
        near.map(|[_, [_, north]]| north),
        key.map(|(round_id, _)| round_id),
        key.map(|(_, sequence)| int(sequence)),
        binding_only,
        unchanged_until.map(int),
        ends_after
    );
    let is_long_list = matches!(round_ids, Some([_])) || binding_only;
    let mut tx = db.begin_page(is_long_list && during.is_none() && near.is_none()).await?;
    let rows = select.fetch_all(&mut *tx).await?;
    tx.commit().await?;
    let results = rows.into_iter().map(|row| {
        Ok(StoredResult {
            round_id: row.round_id,
            market: row.market,
            round: row.number as u32,
            practice: row.practice,
            settings: digest(&row.settings)?,
            bidder: row.bidder,
            request: from_json("request", &row.request)?,
            result: recorded!(row),
        })
    });
    let mut results = results.collect::<Result<Vec<_>>>()?;
    results.sort_unstable_by(|a, b| {
        if newest_first { b.key().cmp(&a.key()) } else { a.key().cmp(&b.key()) }
    });
    Ok(results)
}
