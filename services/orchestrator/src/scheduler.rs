//! Moves rounds along by the database's clock. Every replica runs this; a market's lock lets one
//! act at a time, and each step follows from what is stored, so none is done twice or skipped.

use std::time::Duration;

use chrono::TimeDelta;
use clearband_market::{Interval, Schedule, Time};
use clearband_store::markets::{self, LockedMarket};
use clearband_store::rounds::{self, NewRound, RoundFilter, RoundState};
use clearband_store::{Result, Tx, commit};

use crate::Shared;
use crate::clearing::seal;

const TICK: Duration = Duration::from_millis(200);
/// After long downtime, missed rounds are recorded this many to a transaction.
const STEPS_PER_TICK: usize = 200;

pub(crate) async fn run(shared: &Shared) {
    loop {
        match markets::due(&shared.db).await {
            Err(error) => tracing::warn!(%error, "cannot look for due rounds"),
            Ok(due) => {
                for market in due {
                    if let Err(error) = tend(shared, &market).await {
                        tracing::warn!(%error, market, "cannot move the market's rounds along");
                    }
                }
            }
        }
        tokio::time::sleep(TICK).await;
    }
}

/// A round that is busy with a long upload waits for a later tick, and holds up no other market.
async fn tend(shared: &Shared, name: &str) -> Result<()> {
    let mut tx = shared.db.begin_impatient().await?;
    let Some(mut market) = markets::try_lock(&mut tx, name).await? else { return Ok(()) };
    follow_schedule(&mut tx, &mut market).await?;
    let open = rounds::of_market(&mut tx, &market, RoundFilter::in_state(RoundState::Open)).await?;
    for round in
        open.iter().rev().filter(|round| round.closes_at.is_some_and(|close| close <= market.now))
    {
        let mut round = rounds::lock(&mut tx, &market, round.id).await?;
        seal(shared, &mut tx, &mut round, "").await?;
    }
    commit(tx).await
}

/// Keeps exactly one round scheduled ahead, and opens or misses it when its time comes.
pub(crate) async fn follow_schedule(tx: &mut Tx, locked: &mut LockedMarket) -> Result<()> {
    for _ in 0..STEPS_PER_TICK {
        let Some(next) =
            rounds::of_market(tx, locked, RoundFilter::in_state(RoundState::Scheduled))
                .await?
                .pop()
        else {
            let market = &mut locked.market;
            let slot = market
                .schedule
                .zip(market.scheduled_until)
                .and_then(|(schedule, from)| schedule.slot_at(from));
            market.scheduled_until = slot.map(|slot| slot.window.end());
            let Some(slot) = slot else { break };
            let new = NewRound {
                state: RoundState::Scheduled,
                practice: market.practice,
                window: slot.window,
                opens_at: slot.opens_at,
                closes_at: Some(slot.closes_at),
                idempotency_key: None,
            };
            rounds::insert(tx, locked, new).await?;
            continue;
        };
        let (state, reason) = match (next.closes_at <= Some(locked.now), locked.market.paused) {
            (true, true) => (RoundState::Missed, "the market was paused"),
            (true, false) => {
                (RoundState::Missed, "no orchestrator was running while bidding was due")
            }
            (false, false) if next.opens_at <= locked.now => (RoundState::Open, ""),
            (false, _) => break,
        };
        let mut round = rounds::lock(tx, locked, next.id).await?;
        round.round.settings = locked.market.settings;
        rounds::move_to(tx, &mut round, state, reason).await?;
        tracing::info!(market = next.ledger.market, round = next.ledger.round, %state, "a scheduled round's time came");
    }
    markets::save(tx, locked).await
}

/// Starts `schedule` at its first window that can still take bids and overlaps no existing round.
///
/// A round that was only scheduled is cancelled, for `reason`. Any time between the old schedule's
/// windows and the new one's is recorded as a missed round, so that nobody has to notice the gap.
pub(crate) async fn reschedule(
    tx: &mut Tx,
    locked: &mut LockedMarket,
    schedule: Option<Schedule>,
    reason: &str,
) -> Result<()> {
    let (mut would_have_resumed, mut claimed) = (locked.market.scheduled_until, Vec::new());
    let to_come = RoundFilter { from: Some(locked.now), ..RoundFilter::default() };
    for round in rounds::of_market(tx, locked, to_come).await? {
        if round.state == RoundState::Scheduled {
            would_have_resumed = Some(round.window.start());
            let mut round = rounds::lock(tx, locked, round.id).await?;
            rounds::move_to(tx, &mut round, RoundState::Cancelled, reason).await?;
        } else if round.claims_its_window() {
            claimed.push(round.window);
        }
    }
    let resumes = schedule.and_then(|schedule| first_start(schedule, locked.now, &claimed));
    let between =
        would_have_resumed.zip(resumes).and_then(|(old, new)| Interval::new(old, new).ok());
    for gap in between.map(|between| between.without(claimed)).unwrap_or_default() {
        record_gap(tx, locked, gap, reason).await?;
    }
    (locked.market.schedule, locked.market.scheduled_until) = (schedule, resumes);
    Ok(())
}

/// When the first window starts whose bidding is not over `now`, and that follows all `claimed`.
fn first_start(schedule: Schedule, now: Time, claimed: &[Interval]) -> Option<Time> {
    let too_soon = now + TimeDelta::seconds(schedule.closes_before_s.into());
    let ends = claimed.iter().map(|window| window.end());
    let earliest = ends.fold(too_soon + TimeDelta::microseconds(1), Time::max);
    Some(schedule.slot_from(earliest)?.window.start())
}

async fn record_gap(tx: &mut Tx, locked: &LockedMarket, gap: Interval, cause: &str) -> Result<()> {
    let new = NewRound {
        state: RoundState::Scheduled,
        practice: locked.market.practice,
        window: gap,
        opens_at: locked.now,
        closes_at: Some(locked.now),
        idempotency_key: None,
    };
    let id = rounds::insert(tx, locked, new).await?.id;
    let mut round = rounds::lock(tx, locked, id).await?;
    tracing::warn!(market = locked.market.name(), %gap, "the schedule leaves a gap");
    let reason = format!("{cause}, and no window covers this time");
    rounds::move_to(tx, &mut round, RoundState::Missed, &reason).await
}
