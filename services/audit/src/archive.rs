//! Published rounds, rebuilt whole from their rows.

use std::sync::Arc;

use clearband_market::{Outcome, Round};
use clearband_record::{Export, Flaw, Hashed, StandingLease, as_surveyed};
use clearband_server::compute;
use clearband_store::publications::{self, Published, Sealed};
use clearband_store::results::{self, ResultRow};
use clearband_store::rounds::{RoundState, StoredRound};
use clearband_store::{Db, standing, surveys};
use clearband_views::Markets;
use clearband_views::rounds::find_published;
use tokio::sync::{Semaphore, SemaphorePermit};
use tonic::Status;

/// A whole round takes memory in proportion to its size, so only so many are worked on at once.
const ROUNDS_AT_ONCE: usize = 2;

pub(crate) struct Archive {
    pub(crate) db: Db,
    pub(crate) markets: Markets,
    turns: Semaphore,
}

/// Whether a round is wanted with the heights of its terrain, so that it can be drawn.
#[derive(Clone, Copy)]
pub(crate) enum Heights {
    Loaded,
    LeftOut,
}

/// A published round whose rows agree with each other.
pub(crate) struct Restored {
    pub(crate) stored: StoredRound,
    pub(crate) round: Arc<Round>,
    pub(crate) outcome: Outcome,
    pub(crate) export: Export,
}

impl Archive {
    pub(crate) fn new(db: Db) -> Self {
        Self { markets: Markets::new(db.clone()), db, turns: Semaphore::new(ROUNDS_AT_ONCE) }
    }

    /// Reads a round from the very rows that queries answer from, so that a change to any of them
    /// shows here or in the export's signatures. Hold the permit while working on it.
    pub(crate) async fn restore(
        &self,
        market: &str,
        number: u32,
        heights: Heights,
    ) -> Result<(Restored, SemaphorePermit<'_>), Status> {
        let (stored, published) = find_published(&self.db, market, number).await?;
        let turn = self
            .turns
            .acquire()
            .await
            .map_err(|_| Status::unavailable("the service is stopping"))?;
        let (sealed, standing, survey, plan, rows) = tokio::try_join!(
            Sealed::load(&self.db, &stored),
            standing::get(&self.db, stored.id),
            surveys::get(&self.db, stored.id),
            publications::plan(&self.db, stored.id),
            results::rows(&self.db, stored.id)
        )?;
        let terrain = match heights {
            Heights::Loaded => self.markets.terrain(&sealed.settings).await?,
            Heights::LeftOut => None,
        };
        let restored = compute(move || {
            let damaged = |flaw: Flaw| {
                Status::data_loss(format!(
                    "round {number} has been altered in the database: {flaw}"
                ))
            };
            check_round_row(&stored, &sealed, &published).map_err(damaged)?;
            if survey.as_ref().map(Hashed::digest) != published.publication.statement.survey {
                return Err(damaged(Flaw::Digest("the survey")));
            }
            if StandingLease::digest_of(&standing.leases)
                != published.publication.statement.standing
            {
                return Err(damaged(Flaw::Digest("the list of standing leases")));
            }
            let round = sealed.round(terrain).and_then(|round| standing.applied_to(round));
            let round =
                round.and_then(|round| as_surveyed(round, survey.as_ref())).map_err(damaged)?;
            let export = sealed.export(
                &stored,
                published,
                standing,
                survey,
                plan,
                rows.iter().map(|row| row.result.clone()).collect(),
            );
            let outcome = export.outcome.claim(&round).map_err(damaged)?;
            if ResultRow::all(&round, &outcome, export.outcome.results.clone(), &sealed.entries)
                != rows
            {
                return Err(damaged(Flaw::Digest("a result's bidder, times or place")));
            }
            Ok(Restored { stored, round: Arc::new(round), outcome, export })
        });
        Ok((restored.await??, turn))
    }
}

/// Checks the columns that repeat what is signed, since no signature covers them.
fn check_round_row(
    stored: &StoredRound,
    sealed: &Sealed,
    published: &Published,
) -> Result<(), Flaw> {
    let seal = &sealed.seal.statement;
    let row = (
        &stored.ledger.market,
        stored.ledger.round,
        stored.practice,
        stored.window,
        stored.opens_at,
        stored.closes_at,
    );
    let signed =
        (&seal.market, seal.round, seal.practice, seal.window, seal.opens_at, Some(seal.closes_at));
    if row != signed
        || stored.state != RoundState::Published
        || published.position != published.publication.statement.position
    {
        return Err(Flaw::Digest("the round's number, times, state or practice mark"));
    }
    match sealed.entries.iter().find(|stored| stored.signed.entry.digest() != stored.digest) {
        Some(stored) => Err(Flaw::Entry(
            stored.signed.entry.sequence,
            "is not the bid that was accepted".into(),
        )),
        None => Ok(()),
    }
}
