//! The rounds that this replica is taking bids for. A bid goes straight to its round's
//! [`EntryWriter`], and a large call passes a [`Precheck`] first.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use clearband_market::{Market, Settings};
use clearband_server::{Turns, compute};
use clearband_store::markets;
use clearband_store::rounds::{RoundState, StoredRound};
use clearband_views::rounds::{Needed, find, not_in_state};
use tokio::sync::{mpsc, oneshot};
use tokio::time::Instant;
use tonic::Status;

use super::entry_writer::{EntryWriter, QueuedChange, Written};
use super::failure::Failure;
use super::policy::{Change, Refusal, RoundLimits};
use super::precheck::Precheck;
use super::round_log::RoundLog;
use crate::Shared;
use crate::metrics::METRICS;

/// A call of more effort than this is prechecked.
const SMALL_EFFORT: usize = 100;
/// A call that passed the precheck can still lose a race, and be refused under the lock. Its
/// bidder's next large call then waits this many times as long as that took.
const WASTE_PENALTY: u32 = 10;
/// What `clearband_in_memory` calls open rounds. Dashboards match on it, so it never changes.
const METRIC_LABEL: &str = "desks";

pub(super) struct OpenRound {
    pub(super) log: Arc<RoundLog>,
    precheck: Arc<Precheck>,
    /// A bidder has one upload or large call in hand at a time, so bidders take turns.
    turns: Turns,
    writer: mpsc::Sender<QueuedChange>,
}

impl OpenRound {
    /// The entries that `change` made, once they are on disk.
    pub(super) async fn store(&self, change: Change) -> Written {
        let is_large = change.effort() > SMALL_EFFORT;
        if !is_large && change.steps.len() <= 1 {
            return self.write(change).await;
        }
        let turn = self.turns.wait(&change.bidder.id).await;
        if !is_large {
            return self.write(change).await;
        }
        self.precheck.check(&self.log, &change).await?;
        if change.validate_only {
            return Ok(Vec::new());
        }
        let began = Instant::now();
        let written = self.write(change).await;
        if let Err(Failure::Refused(refusal)) = &written
            && !matches!(refusal, Refusal::Closed(_))
        {
            tokio::spawn(async move {
                tokio::time::sleep(began.elapsed() * WASTE_PENALTY).await;
                drop(turn);
            });
        }
        written
    }

    async fn write(&self, change: Change) -> Written {
        let (answer, answered) = oneshot::channel();
        if self.writer.send((change, answer)).await.is_err() {
            // The writer has ended, most likely because the round is over.
            self.log.check_open().await?;
        }
        let lost = |_| Failure::Broken(Status::unavailable("the bid was not stored; try again"));
        answered.await.map_err(lost)?
    }
}

/// By the market's name and the round's number.
type ByName = HashMap<(String, u32), Arc<OpenRound>>;

fn lock(rounds: &Mutex<ByName>) -> MutexGuard<'_, ByName> {
    rounds.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) struct OpenRounds {
    shared: Arc<Shared>,
    limits: RoundLimits,
    rounds: Arc<Mutex<ByName>>,
    /// Lets one call load a round's settings while the others wait for it.
    loading: tokio::sync::Mutex<()>,
}

impl OpenRounds {
    pub(super) fn new(shared: Arc<Shared>, limits: RoundLimits) -> Self {
        Self { shared, limits, rounds: Arc::default(), loading: tokio::sync::Mutex::default() }
    }

    pub(super) async fn get(&self, market: &str, number: u32) -> Result<Arc<OpenRound>, Status> {
        let key = (market.to_owned(), number);
        let loaded =
            || lock(&self.rounds).get(&key).filter(|open| !open.writer.is_closed()).cloned();
        if let Some(open) = loaded() {
            return Ok(open);
        }
        let round = find(&self.shared.db, market, number).await?;
        if round.state != RoundState::Open {
            return Err(not_in_state(&round, Needed::Open));
        }
        let _turn = self.loading.lock().await;
        if let Some(open) = loaded() {
            return Ok(open);
        }
        let open = Arc::new(self.load(round).await?);
        lock(&self.rounds).insert(key, Arc::clone(&open));
        Ok(open)
    }

    async fn load(&self, round: StoredRound) -> Result<OpenRound, Status> {
        let db = self.shared.db.clone();
        let frozen = markets::settings(&db, round.settings).await?;
        let settings = Settings { window: Some(round.window), ..frozen };
        let market = compute(|| Market::new(settings)).await?;
        let market = market.map_err(|_| Status::data_loss("the stored settings are damaged"))?;
        let log = Arc::new(RoundLog { db, round, market: Arc::new(market), limits: self.limits });
        let precheck = Arc::new(Precheck::default());
        let (writer, sender) =
            EntryWriter::new(Arc::clone(&self.shared), Arc::clone(&log), Arc::clone(&precheck));
        tokio::spawn(write_and_forget(writer, Arc::clone(&self.rounds)));
        Ok(OpenRound { log, precheck, turns: Turns::default(), writer: sender })
    }
}

/// Runs `writer` to its end, and then takes its round out of memory.
async fn write_and_forget(writer: EntryWriter, rounds: Arc<Mutex<ByName>>) {
    let gauge = METRICS.in_memory.with_label_values(&[METRIC_LABEL]);
    gauge.inc();
    writer.run().await;
    let ended: Vec<_> = lock(&rounds).extract_if(|_, open| open.writer.is_closed()).collect();
    tokio::task::block_in_place(|| drop(ended));
    gauge.dec();
}
