//! Moves rounds along by the database's clock. Every replica runs this; a market's lock lets one
//! act at a time, and each step follows from what is stored, so none is done twice or skipped.

use std::time::Duration;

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
                .and_then(|(schedule, from)| schedule.slot_from(from));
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
