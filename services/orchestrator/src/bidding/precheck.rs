//! Judges large calls without the round's lock, against its own copy of the standing requests.
//!
//! Judging an upload takes seconds. Under the lock, uploads that are refused or only validated, which
//! cost their sender nothing, could keep every other bid out until the close.

use std::time::Duration;

use tokio::sync::Mutex;
use tokio::task::block_in_place;
use tokio::time::Instant;

use super::failure::Failure;
use super::policy::{Change, StandingRequests};
use super::round_log::{Reading, RoundLog};

/// Its copy is as large as the entry writer's, so it is dropped after this long unused.
const KEPT_FOR: Duration = Duration::from_secs(120);

#[derive(Default)]
pub(super) struct Precheck {
    /// With when they were last used.
    standing: Mutex<Option<(StandingRequests, Instant)>>,
}

impl Precheck {
    /// The verdict on `change`, given the entries that are committed now.
    pub(super) async fn check(&self, log: &RoundLog, change: &Change) -> Result<(), Failure> {
        let mut kept = self.standing.lock().await;
        log.check_open().await?;
        let earlier = kept.take().map(|(standing, _)| standing);
        let mut standing = log.catch_up(earlier, Reading::Unlocked).await?;
        let verdict = block_in_place(|| standing.rehearse(change));
        *kept = Some((standing, Instant::now()));
        Ok(verdict?)
    }

    pub(super) fn free_memory_if_unused(&self) {
        let Ok(mut kept) = self.standing.try_lock() else { return };
        if let Some(unused) = kept.take_if(|(_, used)| used.elapsed() > KEPT_FOR) {
            drop(kept);
            block_in_place(|| drop(unused));
        }
    }
}
