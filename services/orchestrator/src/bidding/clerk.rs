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
use tonic::Status;

use super::book::{Book, Change, Step};
use super::screen::Screen;
use crate::Shared;
use crate::metrics::METRICS;

const CALLS_PER_TRANSACTION: usize = 256;
/// A clerk with nothing to do for this long leaves, and frees its book.
const IDLE: Duration = Duration::from_secs(600);
const LOOK_AT_ROUND_EVERY: Duration = Duration::from_secs(1);
/// More effort than this is worked off the threads that serve calls.
const LIGHT_EFFORT: usize = 300;

pub(super) type Answer = Result<Vec<StoredEntry>, Status>;
pub(super) type Errand = (Change, oneshot::Sender<Answer>);

pub(super) struct Clerk {
    shared: Arc<Shared>,
    screen: Arc<Screen>,
    /// `None` whenever it might not match what is committed.
    book: Option<Book>,
    /// Begun with the last commit, when calls were already waiting.
    next_tx: Option<Tx>,
}

impl Clerk {
    pub(super) fn new(shared: Arc<Shared>, screen: Arc<Screen>) -> Self {
        Self { shared, screen, book: None, next_tx: None }
    }

    pub(super) fn queue() -> (mpsc::Sender<Errand>, mpsc::Receiver<Errand>) {
        mpsc::channel(CALLS_PER_TRANSACTION)
    }

    /// Ends once the round is over, or has long had no call.
    pub(super) async fn serve(mut self, mut calls: mpsc::Receiver<Errand>) {
        let mut batch = Vec::new();
        while self.wait_for(&mut calls, &mut batch).await > 0 {
            let (changes, callers): (Vec<_>, Vec<_>) = batch.drain(..).unzip();
            let answers = self
                .transact(changes, || !calls.is_empty())
                .await
                .unwrap_or_else(|status| vec![Err(status); callers.len()]);
            callers.into_iter().zip(answers).for_each(|(caller, answer)| drop(caller.send(answer)));
        }
        block_in_place(|| drop(self));
    }

    /// Puts the next calls in `batch` and counts them, or gives 0 once there will be no more.
    async fn wait_for(&self, calls: &mut mpsc::Receiver<Errand>, batch: &mut Vec<Errand>) -> usize {
        let idle_since = Instant::now();
        loop {
            let next = calls.recv_many(batch, CALLS_PER_TRANSACTION);
            if let Ok(count) = timeout(LOOK_AT_ROUND_EVERY, next).await {
                return count;
            }
            self.screen.drop_unused_book();
            let round = rounds::get(&self.shared.db, self.screen.round.id).await;
            if idle_since.elapsed() > IDLE
                || round.is_ok_and(|round| round.state != RoundState::Open)
            {
                calls.close();
            }
        }
    }

    /// If this fails at the commit, nobody knows whether the changes were stored. Their callers are
    /// told to retry, and the idempotency key settles it.
    async fn transact(
        &mut self,
        changes: Vec<Change>,
        has_more: impl Fn() -> bool,
    ) -> Result<Vec<Answer>, Status> {
        let mut tx = match self.next_tx.take() {
            Some(tx) => tx,
            None => self.shared.db.begin_routine().await?,
        };
        let (kept, round) = (self.book.take(), &self.screen.round);
        let log = entries::lock(&mut tx, round.id).await?;
        if !log.is_open {
            return Err(self.screen.closed());
        }
        // A book is ahead of the log only if Postgres has been restored to an earlier time.
        let mut book = kept
            .filter(|book| book.entries <= log.entries)
            .unwrap_or_else(|| self.screen.empty_book());
        let missed = match book.entries < log.entries {
            true => entries::since(&mut tx, round, book.entries).await?,
            false => Vec::new(),
        };
        let effort = missed.len() + changes.iter().map(Change::effort).sum::<usize>();
        let work = || {
            book.catch_up(missed)?;
            Ok::<Vec<_>, Status>(
                changes.into_iter().map(|change| self.enter(&mut book, log, change)).collect(),
            )
        };
        let answers = if effort > LIGHT_EFFORT { block_in_place(work) } else { work() }?;

        let accepted: Vec<_> = answers.iter().flatten().flatten().collect();
        if !accepted.is_empty() {
            entries::append(&mut tx, log, &accepted).await?;
        }
        if has_more() {
            self.next_tx = Some(commit_and_begin_routine(tx).await?);
        } else {
            commit(tx).await?;
        }
        for stored in accepted {
            METRICS.bids.with_label_values(&[stored.signed.entry.action.as_ref()]).inc();
        }
        self.book = Some(book);
        Ok(answers)
    }

    /// Judges `change`, and signs its entries.
    fn enter(&self, book: &mut Book, log: LockedLog, change: Change) -> Answer {
        let (first, ledger) = (book.entries + 1, &self.screen.round.ledger);
        book.apply(&change)?;
        let Change { bidder, key_family, idempotency_key, validate_only, steps } = change;
        let party = ledger.identity(&bidder.id).digest();
        let sign = |(sequence, Step { action, id, request, .. }): (u32, Step)| {
            let entry = Entry {
                sequence,
                action,
                party,
                class: bidder.class.clone(),
                id,
                request: request.map(|request| request.draft().clone()),
                accepted_at: log.now,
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
        Ok((first..).zip(steps).filter(|_| !validate_only).map(sign).collect())
    }
}
