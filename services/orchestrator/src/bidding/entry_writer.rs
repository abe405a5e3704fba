//! One task for each open round, which stores its bids.
//!
//! A round's entries are numbered and limited as a whole, so they are stored under its lock. Calls
//! that arrive while one transaction is in flight share the next, and its one flush to disk.

use std::sync::Arc;
use std::time::Duration;

use clearband_record::{Digest, Entry, Hashed};
use clearband_store::entries::{self, LockedLog, StoredEntry};
use clearband_store::rounds::{self, RoundState};
use clearband_store::{Tx, commit, commit_and_begin_routine};
use tokio::sync::{mpsc, oneshot};
use tokio::task::block_in_place;
use tokio::time::{Instant, timeout};

use super::failure::Failure;
use super::policy::{Change, StandingRequests, Step};
use super::precheck::Precheck;
use super::round_log::{Reading, RoundLog, work_off};
use crate::Shared;
use crate::metrics::METRICS;

const CALLS_PER_TRANSACTION: usize = 256;
/// A writer with nothing to do for this long ends, and frees its memory.
const IDLE: Duration = Duration::from_secs(600);
const LOOK_AT_ROUND_EVERY: Duration = Duration::from_secs(1);

/// The entries that a change made.
pub(super) type Written = Result<Vec<StoredEntry>, Failure>;
/// A change, and where to say what became of it.
pub(super) type QueuedChange = (Change, oneshot::Sender<Written>);

pub(super) struct EntryWriter {
    shared: Arc<Shared>,
    log: Arc<RoundLog>,
    precheck: Arc<Precheck>,
    queue: mpsc::Receiver<QueuedChange>,
    /// `None` whenever they might not match what is committed.
    standing: Option<StandingRequests>,
    /// Begun with the last commit, when calls were already waiting.
    next_tx: Option<Tx>,
}

impl EntryWriter {
    /// A writer, and the way to queue changes for it.
    pub(super) fn new(
        shared: Arc<Shared>,
        log: Arc<RoundLog>,
        precheck: Arc<Precheck>,
    ) -> (Self, mpsc::Sender<QueuedChange>) {
        let (sender, queue) = mpsc::channel(CALLS_PER_TRANSACTION);
        (Self { shared, log, precheck, queue, standing: None, next_tx: None }, sender)
    }

    /// Ends once the round is over, or has long had no call.
    pub(super) async fn run(mut self) {
        while let Some(batch) = self.next_batch().await {
            let (changes, callers): (Vec<_>, Vec<_>) = batch.into_iter().unzip();
            let answers = match self.transact(changes).await {
                Ok(answers) => answers,
                Err(failure) => vec![Err(failure); callers.len()],
            };
            for (caller, answer) in callers.into_iter().zip(answers) {
                // A caller that has gone away finds out by its idempotency key.
                let _ = caller.send(answer);
            }
        }
        block_in_place(|| drop(self));
    }

    /// Waits for some changes, or gives `None` once there will be no more.
    async fn next_batch(&mut self) -> Option<Vec<QueuedChange>> {
        let idle_since = Instant::now();
        let mut batch = Vec::new();
        loop {
            let arrivals = self.queue.recv_many(&mut batch, CALLS_PER_TRANSACTION);
            if let Ok(count) = timeout(LOOK_AT_ROUND_EVERY, arrivals).await {
                return (count > 0).then_some(batch);
            }
            self.precheck.free_memory_if_unused();
            let round = rounds::get(&self.log.db, self.log.round.id).await;
            let is_over = round.is_ok_and(|round| round.state != RoundState::Open);
            if is_over || idle_since.elapsed() > IDLE {
                self.queue.close();
            }
        }
    }

    /// If this fails at the commit, nobody knows whether the changes were stored. Their callers are
    /// told to retry, and the idempotency key settles it.
    async fn transact(&mut self, changes: Vec<Change>) -> Result<Vec<Written>, Failure> {
        let mut tx = match self.next_tx.take() {
            Some(tx) => tx,
            None => self.log.db.begin_routine().await?,
        };
        let kept = self.standing.take();
        let locked = entries::lock(&mut tx, self.log.round.id).await?;
        if !locked.is_open {
            return Err(self.log.closed());
        }
        let mut standing = self.log.catch_up(kept, Reading::Locked(&mut tx, locked)).await?;
        let effort = changes.iter().map(Change::effort).sum();
        let answers: Vec<_> = work_off(effort, || {
            changes
                .into_iter()
                .map(|change| self.judge_and_sign(&mut standing, locked, change))
                .collect()
        });

        let accepted: Vec<_> = answers.iter().flatten().flatten().collect();
        if !accepted.is_empty() {
            entries::append(&mut tx, locked, &accepted).await?;
        }
        if self.queue.is_empty() {
            commit(tx).await?;
        } else {
            self.next_tx = Some(commit_and_begin_routine(tx).await?);
        }
        for stored in accepted {
            METRICS.bids.with_label_values(&[stored.signed.entry.action.as_ref()]).inc();
        }
        self.standing = Some(standing);
        Ok(answers)
    }

    fn judge_and_sign(
        &self,
        standing: &mut StandingRequests,
        locked: LockedLog,
        change: Change,
    ) -> Written {
        let first_sequence = standing.entries() + 1;
        standing.apply(&change)?;
        let Change { bidder, key_family, idempotency_key, validate_only, steps } = change;
        if validate_only {
            return Ok(Vec::new());
        }
        let ledger = &self.log.round.ledger;
        let party = ledger.identity(&bidder.id).digest();
        let sign = |(sequence, Step { action, id, request, .. }): (u32, Step)| {
            let entry = Entry {
                sequence,
                action,
                party,
                class: bidder.class.clone(),
                id,
                request: request.map(|request| request.draft().clone()),
                accepted_at: locked.now,
                salt: Digest::random(),
            };
            let (signed, digest) = ledger.sign(entry, &self.shared.signer);
            StoredEntry {
                signed,
                digest,
                bidder: bidder.id.clone(),
                key_family: key_family.clone(),
                idempotency_key: idempotency_key.clone(),
            }
        };
        Ok((first_sequence..).zip(steps).map(sign).collect())
    }
}
