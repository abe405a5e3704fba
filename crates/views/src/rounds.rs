//! Finding and describing rounds, for the orchestrator and the audit service alike.

use clearband_api::convert::{Named, given, text_of, time};
use clearband_api::status::{invalid, not_found, wrong_state};
use clearband_api::v1;
use clearband_market::{Decimal, Guarantee, quoted};
use clearband_record::Hashed;
use clearband_server::paging;
use clearband_store::publications::{self, Published};
use clearband_store::rounds::{self, RoundFilter, RoundState, StoredRound};
use clearband_store::{Db, tasks};
use tonic::Status;

use crate::Reader;

/// `NOT_FOUND` for a market.
pub fn no_market(name: &str) -> Status {
    not_found(format!("market {}", quoted(name)))
}

/// `NOT_FOUND` for a round.
pub fn no_round(market: &str, number: u32) -> Status {
    not_found(format!("round {number} in market {}", quoted(market)))
}

/// The state that a call needs a round to be in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Needed {
    /// It takes bids.
    Open,
    /// It has been sealed, whatever has happened since.
    Sealed,
    /// Its outcome is final.
    Published,
    /// It could not be cleared.
    Failed,
    /// It is not over.
    UnderWay,
}

impl Needed {
    /// The `ErrorInfo` reason of a refusal. Programs match on it, so it never changes.
    pub fn reason(self) -> &'static str {
        match self {
            Self::Open => "ROUND_NOT_OPEN",
            Self::Sealed => "ROUND_NOT_SEALED",
            Self::Published => "ROUND_NOT_PUBLISHED",
            Self::Failed => "ROUND_NOT_FAILED",
            Self::UnderWay => "ROUND_NOT_UNDER_WAY",
        }
    }

    fn in_words(self) -> &'static str {
        match self {
            Self::Open => "open",
            Self::Sealed => "sealed",
            Self::Published => "published",
            Self::Failed => "failed",
            Self::UnderWay => "under way",
        }
    }
}

/// `FAILED_PRECONDITION`: `round` is not in the state that is `needed`.
pub fn not_in_state(round: &StoredRound, needed: Needed) -> Status {
    let message = format!(
        "round {} is {}, and this needs it to be {}",
        round.ledger.round,
        round.state,
        needed.in_words()
    );
    wrong_state(needed.reason(), message)
}

/// The round that a call names.
pub async fn find(db: &Db, market: &str, number: u32) -> Result<StoredRound, Status> {
    rounds::find(db, market, number).await?.ok_or_else(|| no_round(market, number))
}

/// The round that a call names, which must be published.
pub async fn find_published(
    db: &Db,
    market: &str,
    number: u32,
) -> Result<(StoredRound, Published), Status> {
    let round = find(db, market, number).await?;
    let published = publications::get(db, round.id)
        .await?
        .ok_or_else(|| not_in_state(&round, Needed::Published))?;
    Ok((round, published))
}

/// Reads a filter.
pub fn filter(wire: &v1::RoundFilter) -> Result<RoundFilter<'_>, Status> {
    let time = |field, stamp: Option<_>| {
        stamp.map(|stamp| time(field, stamp)).transpose().map_err(invalid)
    };
    Ok(RoundFilter {
        market: given(&wire.market),
        state: v1::RoundState::read("filter.state", wire.state).map_err(invalid)?,
        from: time("filter.from", wire.from)?,
        until: time("filter.until", wire.until)?,
        ..RoundFilter::default()
    })
}

/// A page of the rounds that `wire` selects, and the next page's token.
pub async fn search(
    db: &Db,
    reader: Reader,
    wire: Option<v1::RoundFilter>,
    size: u32,
    token: &str,
) -> Result<(Vec<v1::Round>, String), Status> {
    let wire = wire.unwrap_or_default();
    reader.may_read(db, &wire.market).await?;
    let page = paging::page(size, token)?;
    let found = rounds::list(db, filter(&wire)?, &page).await?;
    let ids: Vec<_> = found.iter().map(|round| round.id).collect();
    Ok(paging::finish(&page, ids.into_iter().zip(describe(db, reader, found).await?)))
}

/// Rounds with their progress and totals, as `reader` may see them.
pub async fn describe(
    db: &Db,
    reader: Reader,
    rounds: Vec<StoredRound>,
) -> Result<Vec<v1::Round>, Status> {
    let ids: Vec<_> = rounds.iter().map(|round| round.id).collect();
    let progress = tasks::progress(db, &ids).await?;
    let published = publications::list(
        db,
        RoundFilter { ids: Some(&ids), ..RoundFilter::default() },
        &clearband_store::Page::ALL,
    )
    .await?;
    let sees_all = reader == Reader::Overseer;
    let sealed = match reader != Reader::Public
        && rounds.iter().any(|round| round.state == RoundState::Failed)
    {
        true => {
            rounds::list(db, RoundFilter::in_state(RoundState::Sealed), &clearband_store::Page::ALL)
                .await?
        }
        false => Vec::new(),
    };
    let describe = |round: StoredRound| {
        let progress = progress.iter().find(|progress| progress.round_id == round.id);
        v1::Round {
            reason: reason(&round, &sealed, reader),
            lease_series: round.id,
            totals: published
                .iter()
                .find(|published| published.round_id == round.id)
                .map(|p| totals(p, reader)),
            settings_digest: text_of(
                (round.state != RoundState::Scheduled).then_some(round.settings),
            ),
            market: round.ledger.market,
            number: round.ledger.round,
            state: v1::RoundState::value(round.state),
            practice: round.practice,
            window: Some(round.window.into()),
            opens_at: Some(round.opens_at.into()),
            closes_at: round.closes_at.map(Into::into),
            tasks_done: progress.map_or(0, |progress| progress.done as u32),
            tasks_total: round.tasks_total as u32,
            forecast: round.forecast.map(Into::into),
            solvers: progress
                .filter(|_| sees_all)
                .map(|progress| progress.solvers.clone())
                .unwrap_or_default(),
        }
    };
    Ok(rounds.into_iter().map(describe).collect())
}

const WAITING: &str = "waiting for round ";

/// How a sealed round begins to say that it waits for `earlier`, which may sell the same spectrum.
pub fn waiting_for(earlier: &StoredRound) -> String {
    format!("{WAITING}{} of market {}", earlier.ledger.round, quoted(&earlier.ledger.market))
}

/// A failed round also names those among the `sealed` that it holds up. The public is not told of
/// other markets, which may be private.
fn reason(round: &StoredRound, sealed: &[StoredRound], reader: Reader) -> String {
    if reader == Reader::Public && round.reason.starts_with(WAITING) {
        return "waiting for an earlier round that shares its spectrum".into();
    }
    let held_up = sealed.iter().filter(|other| {
        round.state == RoundState::Failed && other.reason.starts_with(&waiting_for(round))
    });
    let clauses = held_up.map(|other| {
        format!(
            "; it holds up round {} of market {}",
            other.ledger.round,
            quoted(&other.ledger.market)
        )
    });
    [round.reason.clone()].into_iter().chain(clauses).collect()
}

fn totals(Published { publication, totals, .. }: &Published, reader: Reader) -> v1::Totals {
    let sum_of_bids = |sum: Decimal| text_of((reader == Reader::Overseer).then_some(sum));
    let count = |guarantee| totals.counts.guarantees.get(&guarantee).copied().unwrap_or(0);
    let channel = |used: &clearband_market::ChannelUse| v1::ChannelUse {
        channel: used.channel.clone(),
        leases: used.leases,
        leased_seconds: used.leased_s,
    };
    v1::Totals {
        mechanism: v1::Mechanism::value(totals.mechanism),
        currency: totals.currency.clone(),
        welfare: sum_of_bids(totals.welfare),
        revenue: totals.revenue.to_string(),
        weight: sum_of_bids(totals.weight),
        upper_bound: sum_of_bids(totals.upper_bound),
        requests: totals.counts.requests,
        winners: totals.counts.winners,
        exact: totals.counts.exact.unwrap_or(0),
        optimal: totals.is_optimal(),
        surplus: totals.surplus.map(sum_of_bids).unwrap_or_default(),
        surplus_bound: totals.surplus_bound.map(sum_of_bids).unwrap_or_default(),
        bidder_guarantees: count(Guarantee::Bidder),
        request_guarantees: count(Guarantee::Request),
        channels: totals.channels.iter().map(channel).collect(),
        published_at: Some(publication.statement.published_at.into()),
        chain_position: publication.statement.position,
        digest: publication.statement.digest().to_string(),
    }
}
