//! Rounds between stages, kept in memory to save planning them again.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use clearband_market::Forecast;
use clearband_mechanism::Clearing;
use clearband_store::Db;
use clearband_store::publications::Sealed;
use clearband_store::rounds::{self, StoredRound};
use hashlink::LruCache;

use crate::metrics::METRICS;

const PLANS_KEPT: usize = 8;
const SWEEP_EVERY: Duration = Duration::from_secs(1);

/// A sealed round with its plan, and the answers absorbed so far.
pub(super) struct Planned {
    pub(super) sealed: Sealed,
    pub(super) clearing: Clearing,
    pub(super) forecast: Forecast,
}

/// A round's id, and the attempt to clear it.
type Attempt = (i64, i32);

pub(super) struct Plans(Mutex<LruCache<Attempt, Planned>>);

impl Default for Plans {
    fn default() -> Self {
        Self(Mutex::new(LruCache::new(PLANS_KEPT)))
    }
}

impl Plans {
    fn kept(&self) -> MutexGuard<'_, LruCache<Attempt, Planned>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn keep(&self, round: &StoredRound, planned: Planned) {
        self.kept().insert((round.id, round.attempt), planned);
    }

    pub(super) fn take(&self, round: &StoredRound) -> Option<Planned> {
        self.kept().remove(&(round.id, round.attempt))
    }

    /// For ever, drops the plans of rounds that were cancelled, failed, or published by another replica.
    pub(super) async fn sweep(&self, db: &Db) {
        loop {
            let attempts: Vec<_> = self.kept().iter().map(|(attempt, _)| *attempt).collect();
            METRICS.in_memory.with_label_values(&["plans"]).set(attempts.len() as i64);
            for (id, attempt) in attempts {
                if rounds::get(db, id).await.is_ok_and(|round| !round.is_clearing(attempt)) {
                    let over = self.kept().remove(&(id, attempt));
                    tokio::task::spawn_blocking(|| drop(over));
                }
            }
            tokio::time::sleep(SWEEP_EVERY).await;
        }
    }
}
