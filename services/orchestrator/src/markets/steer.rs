//! What the regulator may do to a round by hand.

use chrono::SubsecRound;
use clearband_api::convert::{Timestamp, given, required, time};
use clearband_api::status::{invalid, wrong_state};
use clearband_api::v1;
use clearband_market::{Interval, Invalid, Time, check_reason, check_remark, rfc3339};
use clearband_store::actions::{self, Deed};
use clearband_store::keys::Caller;
use clearband_store::markets::LockedMarket;
use clearband_store::rounds::{self, LockedRound, NewRound, RoundFilter, RoundState, StoredRound};
use clearband_store::{Db, Tx, commit};
use clearband_views::rounds::{Needed, no_round, not_in_state};
use tonic::Status;

use super::manage::lock;
use crate::{Shared, clearing};

pub(super) async fn open(
    db: &Db,
    caller: &Caller,
    request: &v1::OpenRoundRequest,
) -> Result<StoredRound, Status> {
    check_remark("idempotency_key", &request.idempotency_key).map_err(invalid)?;
    let mut tx = db.begin().await?;
    let locked = lock(&mut tx, &request.market).await?;
    if let idempotency_key @ Some(_) = given(&request.idempotency_key)
        && let Some(round) = rounds::of_market(
            &mut tx,
            &locked,
            RoundFilter { idempotency_key, ..RoundFilter::default() },
        )
        .await?
        .pop()
    {
        return Ok(round);
    }
    let new = read(&locked, request).map_err(invalid)?;
    check_may_open(&mut tx, &locked, &new).await?;
    let round = rounds::insert(&mut tx, &locked, new).await?;
    let deed = Deed {
        actor: &caller.actor,
        action: "open_round",
        market: &request.market,
        subject: &format!("round {}", round.ledger.round),
        reason: if round.practice { "practice" } else { "" },
    };
    actions::log(&mut tx, deed).await?;
    commit(tx).await?;
    Ok(round)
}

/// A warning if `round` is binding, and some of its window had passed when it opened.
pub(super) fn lateness(round: &StoredRound) -> Option<String> {
    let (state, loss) = match round.opens_at {
        _ if round.practice => return None,
        opened if opened >= round.window.end() => ("ended", "no lease can be used"),
        opened if opened > round.window.start() => ("begun", "some leases cannot be used in full"),
        _ => return None,
    };
    Some(format!(
        "this round is binding, but its window, {}, has already {state}: {loss}, and winners still pay",
        round.window
    ))
}

fn read<'a>(
    LockedMarket { market, now }: &LockedMarket,
    request: &'a v1::OpenRoundRequest,
) -> Result<NewRound<'a>, Invalid> {
    let window =
        request.window.map(Interval::try_from).transpose().map_err(|e| e.within("window"))?;
    let window = window
        .or(market.summary.window)
        .ok_or_else(|| Invalid::new("window", "is required, since the market has none"))?;
    let closes_at = request.closes_at.map(read_close).transpose()?;
    if closes_at.is_some_and(|close| close <= *now) {
        return Err(Invalid::new("closes_at", "has already passed"));
    }
    if closes_at.is_some_and(|close| close > window.end()) && !request.practice {
        return Err(Invalid::new("closes_at", "is after the window's end"));
    }
    let (practice, idempotency_key) =
        (request.practice || market.practice, given(&request.idempotency_key));
    Ok(NewRound {
        state: RoundState::Open,
        practice,
        window,
        opens_at: *now,
        closes_at,
        idempotency_key,
    })
}

fn read_close(stamp: Timestamp) -> Result<Time, Invalid> {
    Ok(time("closes_at", stamp)?.trunc_subsecs(6))
}

async fn check_may_open(
    tx: &mut Tx,
    locked: &LockedMarket,
    new: &NewRound<'_>,
) -> Result<(), Status> {
    let (market, mechanism) = (&locked.market, locked.market.summary.mechanism);
    if market.paused {
        return Err(wrong_state("MARKET_PAUSED", "the market is paused"));
    }
    if new.practice {
        return Ok(());
    }
    if !mechanism.is_truthful() {
        return Err(wrong_state(
            "UNTRUTHFUL_RULE",
            format!("{mechanism} is not truthful, so it is only for practice rounds"),
        ));
    }
    if market.schedule.is_some() {
        return Err(wrong_state(
            "MARKET_SCHEDULED",
            "the schedule opens this market's binding rounds; open a practice round",
        ));
    }
    let overlapping = RoundFilter {
        from: Some(new.window.start()),
        until: Some(new.window.end()),
        ..RoundFilter::default()
    };
    match rounds::of_market(tx, locked, overlapping)
        .await?
        .iter()
        .find(|round| round.claims_its_window())
    {
        Some(other) => Err(wrong_state(
            "WINDOW_TAKEN",
            format!(
                "the window overlaps that of round {}, {}; give another",
                other.ledger.round, other.window
            ),
        )),
        None => Ok(()),
    }
}

/// A change to a round that needs a reason.
#[derive(Debug, Clone, Copy)]
pub(super) enum Order {
    Extend { until: Time },
    Close,
    Cancel,
    Retry,
}

impl Order {
    pub(super) fn extend(closes_at: Option<Timestamp>) -> Result<Self, Status> {
        let until = required("closes_at", closes_at).and_then(read_close).map_err(invalid)?;
        Ok(Self::Extend { until })
    }

    pub(super) async fn give(
        self,
        shared: &Shared,
        caller: &Caller,
        market: &str,
        number: u32,
        reason: &str,
    ) -> Result<StoredRound, Status> {
        use RoundState::{Cancelled, Clearing, Failed, Open, Scheduled, Sealed};
        check_reason(reason).map_err(invalid)?;
        let mut tx = shared.db.begin().await?;
        let locked = lock(&mut tx, market).await?;
        let found = rounds::of_market(
            &mut tx,
            &locked,
            RoundFilter { number: Some(number), ..RoundFilter::default() },
        )
        .await?
        .pop();
        let mut round =
            rounds::lock(&mut tx, &locked, found.ok_or_else(|| no_round(market, number))?.id)
                .await?;
        let mut subject = format!("round {number}");
        let action = match (self, round.round.state) {
            (Self::Extend { until }, Scheduled | Open) => {
                check_extension(&round, until)?;
                subject += &format!(" until {}", rfc3339(until));
                rounds::extend(&mut tx, &mut round, until, reason).await.map(|()| "extend_round")?
            }
            (Self::Close, Open) => {
                clearing::seal(shared, &mut tx, &mut round, reason).await.map(|()| "close_round")?
            }
            (Self::Retry, Failed) => clearing::retry(shared, &mut tx, &mut round, reason)
                .await
                .map(|()| "retry_round")?,
            (Self::Cancel, Scheduled | Open | Sealed | Clearing | Failed) => {
                rounds::move_to(&mut tx, &mut round, Cancelled, reason)
                    .await
                    .map(|()| "cancel_round")?
            }
            (Self::Close | Self::Extend { .. }, _) => {
                return Err(not_in_state(&round.round, Needed::Open));
            }
            (Self::Retry, _) => return Err(not_in_state(&round.round, Needed::Failed)),
            (Self::Cancel, _) => return Err(not_in_state(&round.round, Needed::UnderWay)),
        };
        let deed = Deed { actor: &caller.actor, action, market, subject: &subject, reason };
        actions::log(&mut tx, deed).await?;
        commit(tx).await?;
        Ok(round.round)
    }
}

/// A close that has come stays, since bids have been refused by it.
fn check_extension(LockedRound { round, now }: &LockedRound, until: Time) -> Result<(), Status> {
    let Some(close) = round.closes_at else {
        return Err(wrong_state("NO_DEADLINE", "this round stays open until it is closed by hand"));
    };
    if close <= *now {
        let closed = format!("bidding for round {} has closed", round.ledger.round);
        return Err(wrong_state(Needed::Open.reason(), closed));
    }
    let problem = if until <= close {
        format!("must be after the present close, {}", rfc3339(close))
    } else if until > round.window.end() && !round.practice {
        "is after the window's end".to_owned()
    } else {
        return Ok(());
    };
    Err(invalid(Invalid::new("closes_at", problem)))
}
