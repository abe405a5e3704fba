//! Judges large calls without the round's lock, against a book of its own.
//!
//! Judging an upload takes seconds. Under the lock, uploads that are refused or only validated, which
//! cost their sender nothing, could keep every other bid out until the close.

use std::sync::Arc;
use std::time::Duration;

use clearband_api::status::wrong_state;
use clearband_market::Market;
use clearband_store::entries::{self, EntryFilter};
use clearband_store::rounds::{self, StoredRound};
use clearband_store::{Db, Page};
use tokio::sync::Mutex;
use tokio::task::block_in_place;
use tokio::time::Instant;
use tonic::Status;

use super::book::{Book, Change, RoundLimits};

const ENTRIES_AT_ONCE: u32 = 20_000;
/// Its book is as large as the clerk's, so it is dropped after this long unused.
const KEPT_FOR: Duration = Duration::from_secs(120);

pub(super) struct Screen {
    db: Db,
    pub(super) round: StoredRound,
    market: Arc<Market>,
    limits: RoundLimits,
    /// With when it was last used.
    book: Mutex<Option<(Book, Instant)>>,
}

impl Screen {
    pub(super) fn new(
        db: Db,
        round: StoredRound,
        market: Arc<Market>,
        limits: RoundLimits,
    ) -> Self {
        Self { db, round, market, limits, book: Mutex::default() }
    }

    pub(super) fn empty_book(&self) -> Book {
        Book::new(Arc::clone(&self.market), self.limits)
    }

    /// The verdict on `change`, given the entries that are committed now.
    pub(super) async fn check(&self, change: &Change) -> Result<(), Status> {
        let mut kept = self.book.lock().await;
        self.check_open().await?;
        let mut book = kept.take().map_or_else(|| self.empty_book(), |(book, _)| book);
        loop {
            let page = Page { after: Some(book.entries), size: ENTRIES_AT_ONCE };
            let missed =
                entries::list(&self.db, &self.round, EntryFilter::default(), &page).await?;
            let is_last = missed.len() <= ENTRIES_AT_ONCE as usize;
            block_in_place(|| book.catch_up(missed))?;
            if is_last {
                break;
            }
        }
        let verdict = block_in_place(|| book.rehearse(change));
        *kept = Some((book, Instant::now()));
        verdict
    }

    pub(super) async fn check_open(&self) -> Result<(), Status> {
        let round = rounds::get(&self.db, self.round.id).await?;
        if round.is_open_at(self.db.now().await?) { Ok(()) } else { Err(self.closed()) }
    }

    pub(super) fn closed(&self) -> Status {
        wrong_state(
            "ROUND_NOT_OPEN",
            format!("bidding for round {} has closed", self.round.ledger.round),
        )
    }

    pub(super) fn drop_unused_book(&self) {
        let is_unused = |(_, used): &mut (Book, Instant)| used.elapsed() > KEPT_FOR;
        if let Some(unused) = self.book.try_lock().ok().and_then(|mut kept| kept.take_if(is_unused))
        {
            block_in_place(|| drop(unused));
        }
    }
}
