//! One task per open round that stores its bids.
//!
//! A round's entries are numbered and limited as a whole, so they are stored under its lock. Calls
//! that arrive while one transaction is in flight share the next, and its one flush to disk.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use clearband_api::status::wrong_state;
use clearband_market::{Market, Settings};
use clearband_record::{Digest, Entry, Hashed};
use clearband_server::compute;
use clearband_server::rounds::{find, not_in_state};
use clearband_store::bidders::Bidder;
use clearband_store::entries::{self, LockedLog, StoredEntry};
use clearband_store::rounds::{self, RoundState, StoredRound};
use clearband_store::{Tx, commit, commit_and_begin_routine, markets};
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, timeout};
use tonic::Status;

use super::book::{Book, RoundLimits, Step};
use crate::Shared;
use crate::metrics::METRICS;

const CALLS_PER_TRANSACTION: usize = 256;
/// A desk with nothing to do for this long closes, and frees its book.
const IDLE: Duration = Duration::from_secs(600);
const LOOK_AT_ROUND_EVERY: Duration = Duration::from_secs(1);
/// More steps than this are worked off the threads that serve calls.
const FEW_STEPS: usize = 300;

/// What one call wants stored: all of it or none.
pub(super) struct Change {
    pub(super) bidder: Bidder,
    pub(super) key_family: String,
    pub(super) idempotency_key: Option<String>,
    pub(super) validate_only: bool,
    pub(super) steps: Vec<Step>,
}

type Answer = Result<Vec<StoredEntry>, Status>;
type Errand = (Change, oneshot::Sender<Answer>);

/// The way to an open round's task.
pub(super) struct Desk {
    pub(super) round: StoredRound,
    pub(super) market: Arc<Market>,
    queue: mpsc::Sender<Errand>,
}

impl Desk {
    /// The entries that `change` made, once they are on disk.
    pub(super) async fn store(&self, change: Change) -> Answer {
        let (answer, answered) = oneshot::channel();
        let _ = self.queue.send((change, answer)).await;
        answered.await.map_err(|_| Status::unavailable("the bid was not stored; try again"))?
    }
}

/// The desks of the rounds that this replica is taking bids for.
pub(super) struct Desks {
    shared: Arc<Shared>,
    limits: RoundLimits,
    open: Mutex<HashMap<(String, u32), Arc<Desk>>>,
    /// Lets one call load a round's settings while the others wait for it.
    opening: tokio::sync::Mutex<()>,
}

impl Desks {
    pub(super) fn new(shared: Arc<Shared>, limits: RoundLimits) -> Self {
        Self { shared, limits, open: Mutex::default(), opening: tokio::sync::Mutex::default() }
    }

    pub(super) async fn get(&self, market: &str, number: u32) -> Result<Arc<Desk>, Status> {
        let key = (market.to_owned(), number);
        let desks = || self.open.lock().unwrap_or_else(PoisonError::into_inner);
        let live = || desks().get(&key).filter(|desk| !desk.queue.is_closed()).cloned();
        if let Some(desk) = live() {
            return Ok(desk);
        }
        let round = find(&self.shared.db, market, number).await?;
        if round.state != RoundState::Open {
            return Err(not_in_state(&round, "open"));
        }
        let _turn = self.opening.lock().await;
        if let Some(desk) = live() {
            return Ok(desk);
        }
        let settings = Settings {
            window: Some(round.window),
            ..markets::settings(&self.shared.db, round.settings).await?
        };
        let market = compute(|| Market::new(settings))
            .await?
            .map_err(|_| Status::data_loss("the stored settings are damaged"))?;
        let (market, (queue, calls)) = (Arc::new(market), mpsc::channel(CALLS_PER_TRANSACTION));
        let clerk = Clerk {
            shared: Arc::clone(&self.shared),
            round: round.clone(),
            market: Arc::clone(&market),
            limits: self.limits,
            book: None,
            next_tx: None,
        };
        tokio::spawn(clerk.serve(calls));
        let desk = Arc::new(Desk { round, market, queue });
        desks().retain(|_, desk| !desk.queue.is_closed());
        desks().insert(key, Arc::clone(&desk));
        Ok(desk)
    }
}

struct Clerk {
    shared: Arc<Shared>,
    round: StoredRound,
    market: Arc<Market>,
    limits: RoundLimits,
    /// `None` whenever it might not match what is committed.
    book: Option<Book>,
    /// Begun with the last commit, when calls were already waiting.
    next_tx: Option<Tx>,
}

impl Clerk {
    async fn serve(mut self, mut calls: mpsc::Receiver<Errand>) {
        let mut batch = Vec::new();
        while self.wait_for(&mut calls, &mut batch).await > 0 {
            let (changes, callers): (Vec<_>, Vec<_>) = batch.drain(..).unzip();
            let answers = self
                .transact(changes, || !calls.is_empty())
                .await
                .unwrap_or_else(|status| vec![Err(status); callers.len()]);
            callers.into_iter().zip(answers).for_each(|(caller, answer)| drop(caller.send(answer)));
        }
    }

    /// Puts the next calls in `batch` and counts them, or gives 0 once the desk has closed.
    async fn wait_for(
        &mut self,
        calls: &mut mpsc::Receiver<Errand>,
        batch: &mut Vec<Errand>,
    ) -> usize {
        let idle_since = Instant::now();
        loop {
            let next = calls.recv_many(batch, CALLS_PER_TRANSACTION);
            match timeout(LOOK_AT_ROUND_EVERY, next).await {
                Ok(count) => return count,
                Err(_) if idle_since.elapsed() > IDLE => calls.close(),
                Err(_) => self.free_book_after_the_close().await,
            }
        }
    }

    /// Clearing the round needs the memory.
    async fn free_book_after_the_close(&mut self) {
        let is_over = |round: StoredRound| round.state != RoundState::Open;
        if self.book.is_some()
            && rounds::get(&self.shared.db, self.round.id).await.is_ok_and(is_over)
        {
            tokio::task::block_in_place(|| self.book = None);
        }
    }

    /// If this fails at the commit, nobody knows whether the changes were stored. Their callers are
    /// told to retry, and the idempotency key settles it.
    async fn transact(
        &mut self,
        changes: Vec<Change>,
        has_more: impl Fn() -> bool,
    ) -> Result<Vec<Answer>, Status> {
        let mut book =
            self.book.take().unwrap_or_else(|| Book::new(Arc::clone(&self.market), self.limits));
        let mut tx = match self.next_tx.take() {
            Some(tx) => tx,
            None => self.shared.db.begin_routine().await?,
        };
        let log = entries::lock(&mut tx, self.round.id).await?;
        if !log.is_open {
            return Err(wrong_state(
                "ROUND_NOT_OPEN",
                format!("bidding for round {} has closed", self.round.ledger.round),
            ));
        }
        let missed = if book.entries < log.entries {
            entries::since(&mut tx, &self.round, book.entries).await?
        } else {
            Vec::new()
        };
        let is_heavy = missed.len()
            + changes.iter().map(|change| change.steps.len()).sum::<usize>()
            > FEW_STEPS;
        let work = || {
            book.catch_up(missed).map(|()| {
                changes
                    .into_iter()
                    .map(|change| self.enter(&mut book, log, change))
                    .collect::<Vec<_>>()
            })
        };
        let answers = if is_heavy { tokio::task::block_in_place(work) } else { work() }?;

        let accepted: Vec<_> = answers.iter().flatten().flatten().collect();
        if !accepted.is_empty() {
            entries::append(&mut tx, log, &accepted).await?;
        }
        if has_more() {
            self.next_tx = Some(commit_and_begin_routine(tx).await?);
        } else {
            commit(tx).await?;
        }
        accepted.iter().for_each(|stored| {
            METRICS.bids.with_label_values(&[stored.signed.entry.action.as_ref()]).inc()
        });
        self.book = Some(book);
        Ok(answers)
    }

    fn enter(&self, book: &mut Book, log: LockedLog, change: Change) -> Answer {
        let Change { bidder, key_family, idempotency_key, validate_only, steps } = change;
        let first = book.entries + 1;
        book.apply(&bidder, &key_family, idempotency_key.as_deref(), &steps, !validate_only)?;
        let party = self.round.ledger.identity(&bidder.id).digest();
        let sign = |(sequence, Step { action, id, request, .. }): (u32, Step)| {
            let request = request.map(|request| request.draft().clone());
            let entry = Entry {
                sequence,
                action,
                party,
                class: bidder.class.clone(),
                id,
                request,
                accepted_at: log.now,
                salt: Digest::random(),
            };
            let (signed, digest) = self.round.ledger.sign(entry, &self.shared.signer);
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
