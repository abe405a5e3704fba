//! An open round's log of entries in Postgres, and the standing requests that follow from it.

use std::sync::Arc;

use clearband_market::Market;
use clearband_store::entries::{self, EntryFilter, LockedLog, StoredEntry};
use clearband_store::rounds::{self, StoredRound};
use clearband_store::{Db, Error, Page, Tx};
use tokio::task::block_in_place;

use super::failure::Failure;
use super::policy::{Refusal, RoundLimits, StandingRequests};

const ENTRIES_AT_ONCE: u32 = 20_000;
/// Work on more plain requests than this is moved off the threads that serve calls.
const LIGHT_EFFORT: usize = 300;

pub(super) struct RoundLog {
    pub(super) db: Db,
    pub(super) round: StoredRound,
    pub(super) market: Arc<Market>,
    pub(super) limits: RoundLimits,
}

/// How the log is read.
pub(super) enum Reading<'a> {
    /// By the transaction that holds the round's lock, so no entry can be added meanwhile.
    Locked(&'a mut Tx, LockedLog),
    /// As far as it is committed now.
    Unlocked,
}

impl RoundLog {
    /// The requests that stand after the log's last entry. If some were `kept` from an earlier
    /// call, only the entries since then are read.
    pub(super) async fn catch_up(
        &self,
        kept: Option<StandingRequests>,
        mut reading: Reading<'_>,
    ) -> Result<StandingRequests, Error> {
        let mut standing = match kept {
            Some(kept) if self.has_entry(kept.entries(), &reading).await? => kept,
            // What was kept is ahead of the log only if Postgres has been restored to an earlier time.
            _ => StandingRequests::new(Arc::clone(&self.market), self.limits),
        };
        loop {
            let missed = self.entries_after(standing.entries(), &mut reading).await?;
            let is_last_page = missed.len() <= ENTRIES_AT_ONCE as usize;
            work_off(missed.len(), || replay(&mut standing, missed))?;
            if is_last_page {
                return Ok(standing);
            }
        }
    }

    async fn has_entry(&self, sequence: u32, reading: &Reading<'_>) -> Result<bool, Error> {
        Ok(match reading {
            Reading::Locked(_, log) => sequence <= log.entries,
            Reading::Unlocked => {
                entries::get(&self.db, &self.round, EntryFilter::default(), sequence)
                    .await?
                    .is_some()
            }
        })
    }

    async fn entries_after(
        &self,
        seen: u32,
        reading: &mut Reading<'_>,
    ) -> Result<Vec<StoredEntry>, Error> {
        let page = Page { after: Some(seen), size: ENTRIES_AT_ONCE };
        match reading {
            Reading::Locked(_, log) if log.entries == seen => Ok(Vec::new()),
            Reading::Locked(tx, _) => entries::list_locked(tx, &self.round, &page).await,
            Reading::Unlocked => {
                entries::list(&self.db, &self.round, EntryFilter::default(), &page).await
            }
        }
    }

    /// Refuses if bidding is over by now. Only a check under the lock can say that it is not.
    pub(super) async fn check_open(&self) -> Result<(), Failure> {
        let round = rounds::get(&self.db, self.round.id).await?;
        if round.is_open_at(self.db.now().await?) { Ok(()) } else { Err(self.closed()) }
    }

    pub(super) fn closed(&self) -> Failure {
        Refusal::Closed(self.round.ledger.round).into()
    }
}

fn replay(standing: &mut StandingRequests, entries: Vec<StoredEntry>) -> Result<(), Error> {
    for StoredEntry { signed, bidder, key_family, idempotency_key, .. } in entries {
        let replayed = standing.replay(signed.entry, &bidder, &key_family, idempotency_key);
        replayed.map_err(|_| Error::Damaged("request"))?;
    }
    Ok(())
}

/// Does `work`, which is like judging `effort` plain requests, without holding up other calls.
pub(super) fn work_off<T>(effort: usize, work: impl FnOnce() -> T) -> T {
    if effort > LIGHT_EFFORT { block_in_place(work) } else { work() }
}
