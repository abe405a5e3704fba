//! Rounds and their changes of state.

use clearband_market::{Forecast, Interval, Time};
use clearband_record::{Digest, Ledger};
use sqlx::{PgExecutor, query, query_as, query_scalar};

use crate::codec::{digest, from_json, int, to_json};
use crate::markets::LockedMarket;
pub use crate::round_state::RoundState;
use crate::{Db, Error, Page, Result, Tx, events, letters};

/// A round as it is stored.
#[derive(Debug, Clone)]
pub struct StoredRound {
    /// Its id among all markets' rounds.
    pub id: i64,
    /// Its market, number and secret.
    pub ledger: Ledger,
    /// Its state.
    pub state: RoundState,
    /// It is not binding.
    pub practice: bool,
    /// When its leases run.
    pub window: Interval,
    /// When bidding opens.
    pub opens_at: Time,
    /// When bidding closes. `None` until the regulator closes it.
    pub closes_at: Option<Time>,
    /// The digest of its settings, which is final once it opens.
    pub settings: Digest,
    /// Why it is in its state.
    pub reason: String,
    /// How many times it has been retried.
    pub attempt: i32,
    /// How many tasks clear it.
    pub tasks_total: i32,
    /// Its plan in brief, once it has tasks.
    pub forecast: Option<Forecast>,
}

impl StoredRound {
    /// Whether it gives, or may yet give, real leases, so that no other round may overlap it.
    pub fn claims_its_window(&self) -> bool {
        !self.practice && !matches!(self.state, RoundState::Cancelled | RoundState::Missed)
    }

    /// Whether it would take a bid at `now`.
    pub fn is_open_at(&self, now: Time) -> bool {
        self.state.takes_bids(self.closes_at, now)
    }

    /// Whether `attempt` is the one that is clearing it now.
    pub fn is_clearing(&self, attempt: i32) -> bool {
        self.attempt == attempt && matches!(self.state, RoundState::Sealed | RoundState::Clearing)
    }
}

/// A round whose lock is held, and its market's. No entry can be added to it meanwhile.
#[derive(Debug)]
pub struct LockedRound {
    /// The round. Changes are kept by [`move_to`].
    pub round: StoredRound,
    /// The database's clock once the lock was held.
    pub now: Time,
}

/// A round to add.
#[derive(Debug, Clone, Copy)]
#[expect(missing_docs, reason = "as in `StoredRound`")]
pub struct NewRound<'a> {
    pub state: RoundState,
    pub practice: bool,
    pub window: Interval,
    pub opens_at: Time,
    pub closes_at: Option<Time>,
    pub idempotency_key: Option<&'a str>,
}

/// Selects rounds. What is `None` selects all.
#[derive(Debug, Clone, Copy, Default)]
pub struct RoundFilter<'a> {
    /// Only these.
    pub ids: Option<&'a [i64]>,
    /// Only this market's.
    pub market: Option<&'a str>,
    /// Only with this number.
    pub number: Option<u32>,
    /// Only in this state.
    pub state: Option<RoundState>,
    /// Only those whose window ends after this.
    pub from: Option<Time>,
    /// Only those whose window starts before this.
    pub until: Option<Time>,
    /// Only the one that was opened with this key.
    pub idempotency_key: Option<&'a str>,
}

impl RoundFilter<'_> {
    /// All rounds in `state`.
    pub fn in_state(state: RoundState) -> Self {
        Self { state: Some(state), ..Self::default() }
    }
}

/// Adds the market's next round.
pub async fn insert(
    tx: &mut Tx,
    LockedMarket { market, .. }: &LockedMarket,
    new: NewRound<'_>,
) -> Result<StoredRound> {
    let insert = query_scalar!(
        "INSERT INTO rounds (market, number, state, practice, window_start, window_end, opens_at,
                             closes_at, settings, secret, idempotency_key)
         SELECT $1, coalesce(max(number), 0) + 1, $2, $3, $4, $5, $6, $7, $8, $9, $10
         FROM rounds WHERE market = $1 RETURNING id",
        market.name(),
        new.state.to_string(),
        new.practice,
        new.window.start(),
        new.window.end(),
        new.opens_at,
        new.closes_at,
        &market.settings.0,
        &Digest::random().0,
        new.idempotency_key
    );
    let id = insert.fetch_one(&mut **tx).await?;
    let round = by_id(&mut **tx, id).await?;
    events::add(tx, &round.ledger.market, round.id, round.state).await?;
    letters::of_round(tx, &round).await?;
    Ok(round)
}

/// A market's rounds, the newest first, which cannot change state while its lock is held.
pub async fn of_market(
    tx: &mut Tx,
    market: &LockedMarket,
    filter: RoundFilter<'_>,
) -> Result<Vec<StoredRound>> {
    select(&mut **tx, RoundFilter { market: Some(market.market.name()), ..filter }, &Page::ALL)
        .await
}

/// Waits for the lock of one of a market's rounds, and so for any bids that are being stored.
pub async fn lock(tx: &mut Tx, _market: &LockedMarket, id: i64) -> Result<LockedRound> {
    query!("SELECT id FROM rounds WHERE id = $1 FOR NO KEY UPDATE", id)
        .fetch_one(&mut **tx)
        .await?;
    Ok(LockedRound { round: by_id(&mut **tx, id).await?, now: crate::db::now(&mut **tx).await? })
}

/// Saves a round in a new state, and tells its market's watchers and whoever gets mail of it.
pub async fn move_to(
    tx: &mut Tx,
    locked: &mut LockedRound,
    state: RoundState,
    reason: &str,
) -> Result<()> {
    let round = &mut locked.round;
    (round.state, round.reason) = (state, reason.to_owned());
    let update = query!(
        "UPDATE rounds SET state = $2, reason = $3, closes_at = $4, settings = $5, attempt = $6,
                           tasks_total = $7, forecast = $8::text::json
         WHERE id = $1",
        round.id,
        state.to_string(),
        reason,
        round.closes_at,
        &round.settings.0,
        round.attempt,
        round.tasks_total,
        round.forecast.as_ref().map(to_json)
    );
    update.execute(&mut **tx).await?;
    if matches!(state, RoundState::Published | RoundState::Cancelled | RoundState::Failed) {
        query!("UPDATE tasks SET payload = NULL, answer = NULL WHERE round_id = $1", round.id)
            .execute(&mut **tx)
            .await?;
    }
    letters::of_round(tx, round).await?;
    events::add(tx, &round.ledger.market, round.id, state).await
}

/// Moves a round's close. Bids see it as soon as they get the round's lock.
pub async fn extend(
    tx: &mut Tx,
    locked: &mut LockedRound,
    until: Time,
    reason: &str,
) -> Result<()> {
    let round = &mut locked.round;
    (round.closes_at, round.reason) = (Some(until), reason.to_owned());
    let update = query!(
        "UPDATE rounds SET closes_at = $2, reason = $3 WHERE id = $1",
        round.id,
        until,
        reason
    );
    Ok(update.execute(&mut **tx).await.map(drop)?)
}

/// Says what a sealed or clearing round is waiting for, or with `""` that it is not.
pub async fn set_waiting(db: &Db, id: i64, reason: &str) -> Result<()> {
    query!(
        "UPDATE rounds SET reason = $2 WHERE id = $1 AND state IN ('sealed', 'clearing') AND reason <> $2",
        id,
        reason
    )
    .execute(&db.0)
    .await?;
    Ok(())
}

/// The round with this number in its market.
pub async fn find(db: &Db, market: &str, number: u32) -> Result<Option<StoredRound>> {
    Ok(list(
        db,
        RoundFilter { market: Some(market), number: Some(number), ..RoundFilter::default() },
        &Page::ALL,
    )
    .await?
    .pop())
}

/// The round with this id.
pub async fn get(db: &Db, id: i64) -> Result<StoredRound> {
    by_id(&db.0, id).await
}

/// Rounds, the newest first.
pub async fn list(db: &Db, filter: RoundFilter<'_>, page: &Page<i64>) -> Result<Vec<StoredRound>> {
    select(&db.0, filter, page).await
}

async fn by_id(executor: impl PgExecutor<'_>, id: i64) -> Result<StoredRound> {
    // Every job in hand asks this each second, so it is a statement whose plan can be kept.
    let select = query_as!(
        Row,
        r#"SELECT id, market, number, state AS "state: RoundState", practice, window_start, window_end,
                  opens_at, closes_at, settings, secret, reason, attempt, tasks_total,
                  forecast::text
           FROM rounds WHERE id = $1"#,
        id
    );
    select.fetch_optional(executor).await?.ok_or(Error::Damaged("round"))?.try_into()
}

async fn select(
    executor: impl PgExecutor<'_>,
    filter: RoundFilter<'_>,
    page: &Page<i64>,
) -> Result<Vec<StoredRound>> {
    let select = query_as!(
        Row,
        r#"SELECT id, market, number, state AS "state: RoundState", practice, window_start, window_end,
                  opens_at, closes_at, settings, secret, reason, attempt, tasks_total,
                  forecast::text
           FROM rounds
           WHERE ($1::bigint[] IS NULL OR id = ANY($1)) AND ($2::text IS NULL OR market = $2)
             AND ($3::integer IS NULL OR number = $3) AND ($4::text IS NULL OR state = $4)
             AND ($5::timestamptz IS NULL OR window_end > $5)
             AND ($6::timestamptz IS NULL OR window_start < $6)
             AND ($7::text IS NULL OR idempotency_key = $7) AND ($8::bigint IS NULL OR id < $8)
           ORDER BY id DESC LIMIT $9"#,
        filter.ids,
        filter.market,
        filter.number.map(int),
        filter.state.map(|state| state.to_string()),
        filter.from,
        filter.until,
        filter.idempotency_key,
        page.after,
        page.limit()
    );
    select.fetch_all(executor).await?.into_iter().map(TryInto::try_into).collect()
}

struct Row {
    id: i64,
    market: String,
    number: i32,
    state: RoundState,
    practice: bool,
    window_start: Time,
    window_end: Time,
    opens_at: Time,
    closes_at: Option<Time>,
    settings: Vec<u8>,
    secret: Vec<u8>,
    reason: String,
    attempt: i32,
    tasks_total: i32,
    forecast: Option<String>,
}

impl TryFrom<Row> for StoredRound {
    type Error = Error;

    fn try_from(row: Row) -> Result<Self> {
        Ok(Self {
            id: row.id,
            ledger: Ledger {
                market: row.market,
                round: row.number as u32,
                secret: digest(&row.secret)?,
            },
            state: row.state,
            practice: row.practice,
            window: Interval::new(row.window_start, row.window_end)
                .map_err(|_| Error::Damaged("window"))?,
            opens_at: row.opens_at,
            closes_at: row.closes_at,
            settings: digest(&row.settings)?,
            reason: row.reason,
            attempt: row.attempt,
            tasks_total: row.tasks_total,
            forecast: row.forecast.map(|json| from_json("forecast", &json)).transpose()?,
        })
    }
}
