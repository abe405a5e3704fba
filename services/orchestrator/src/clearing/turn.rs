//! Rounds that could sell the same spectrum clear in the order of their seals.
//!
//! A round clears against the leases that stood at its seal, and the winners of the rounds that were
//! sealed before it. The regulator can read its bids from the seal on, so no later change counts.

use std::sync::Arc;

use chrono::TimeDelta;
use clearband_market::{Holding, Round, Vicinity};
use clearband_store::rounds::{self, RoundState, StoredRound};
use clearband_store::{Error, Result, commit, seals, tasks};
use clearband_views::Search;
use clearband_views::rounds::waiting_for;

use super::Clearer;
use super::jobs::Advance;

const LOOK_AGAIN_AFTER: TimeDelta = TimeDelta::milliseconds(250);

/// What was before a round's seal.
pub(super) struct Earlier {
    /// That of the register's last event.
    register_position: u32,
    /// The binding rounds that were sealed, are in its reach, and have not been cancelled.
    rounds: Vec<StoredRound>,
}

impl Earlier {
    /// One that has yet to be published. A failed one is named first, since it needs the regulator.
    pub(super) fn unpublished(&self) -> Option<&StoredRound> {
        let unpublished = self.rounds.iter().filter(|round| round.state != RoundState::Published);
        unpublished.min_by_key(|round| (round.state != RoundState::Failed, round.id))
    }
}

impl Clearer {
    /// `None` for a round that clears against nothing: one for practice, or under older rules.
    pub(super) async fn earlier_than(&self, round: &StoredRound) -> Result<Option<Earlier>> {
        let summaries = self.shared.markets.summaries().await?;
        let own = summaries.get(&round.settings).ok_or(Error::Damaged("settings"))?;
        if round.practice || !own.clears_against_leases() {
            return Ok(None);
        }
        let mut rounds = self.shared.markets.binding_rounds(round.window).await?;
        let ids: Vec<_> = rounds.iter().map(|other| other.id).chain([round.id]).collect();
        let turns = seals::turns(&self.shared.db, &ids).await?;
        let turn = *turns.get(&round.id).ok_or(Error::Damaged("seal"))?;
        rounds.retain(|other| {
            let is_in_reach = |theirs: &Arc<_>| own.can_judge(theirs) && own.is_in_reach_of(theirs);
            turns.get(&other.id).is_some_and(|theirs| *theirs < turn)
                && summaries.get(&other.settings).is_some_and(is_in_reach)
        });
        Ok(Some(Earlier { register_position: turn.register_position, rounds }))
    }

    /// Says what `round` is waiting for, and queues `job` to look again.
    pub(super) async fn wait(
        &self,
        job: &Advance,
        round: &StoredRound,
        earlier: &StoredRound,
    ) -> Result<()> {
        let db = &self.shared.db;
        let state = match earlier.state {
            RoundState::Failed => "has failed; retry or cancel it",
            _ => "is not yet published",
        };
        let reason = format!(
            "{}, which was sealed first, shares its spectrum, and {state}",
            waiting_for(earlier)
        );
        rounds::set_waiting(db, round.id, &reason).await?;
        let (later, mut tx) = (db.now().await? + LOOK_AGAIN_AFTER, db.begin().await?);
        tasks::enqueue_for(db, &mut tx, vec![job.clone()], Some(later)).await?;
        commit(tx).await
    }

    /// The leases that could matter to `round`, whose `earlier` rounds are all published.
    pub(super) async fn standing(
        &self,
        round: &Round,
        earlier: &Earlier,
    ) -> Result<Vec<Arc<Holding>>> {
        let Some(vicinity) = Vicinity::of_requests(round.requests()) else { return Ok(Vec::new()) };
        let search = Search {
            as_of: Some(earlier.register_position),
            rounds: Some(&earlier.rounds),
            ..Search::new(round.market(), vicinity)
        };
        Ok(self.shared.markets.nearby(search).await?.all())
    }
}
