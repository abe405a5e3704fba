//! The way to an open round. A bid goes straight to its [`Clerk`], and a large call passes its
//! [`Screen`] first.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use clearband_market::{Market, Settings};
use clearband_server::{Turns, compute};
use clearband_store::markets;
use clearband_store::rounds::{RoundState, StoredRound};
use clearband_views::rounds::{Needed, find, not_in_state};
use tokio::sync::{mpsc, oneshot};
use tokio::time::Instant;
use tonic::{Code, Status};

use super::book::{Change, RoundLimits};
use super::clerk::{Answer, Clerk, Errand};
use super::screen::Screen;
use crate::Shared;
use crate::metrics::METRICS;

/// A call of more effort than this is screened.
const SMALL_EFFORT: usize = 100;
/// A call that passed the screen can still lose a race, and be refused under the lock. Its bidder's
/// next large call then waits this many times as long as that took.
const WASTE_PENALTY: u32 = 10;

pub(super) struct Desk {
    pub(super) round: StoredRound,
    pub(super) market: Arc<Market>,
    screen: Arc<Screen>,
    /// A bidder has one upload or large call in hand at a time, so bidders take turns.
    turns: Turns,
    clerk: mpsc::Sender<Errand>,
}

impl Desk {
    /// The entries that `change` made, once they are on disk.
    pub(super) async fn store(&self, change: Change) -> Answer {
        let is_large = change.effort() > SMALL_EFFORT;
        if !is_large && change.steps.len() <= 1 {
            return self.hand_to_clerk(change).await;
        }
        let turn = self.turns.wait(&change.bidder.id).await;
        if !is_large {
            return self.hand_to_clerk(change).await;
        }
        self.screen.check(&change).await?;
        if change.validate_only {
            return Ok(Vec::new());
        }
        let began = Instant::now();
        let answer = self.hand_to_clerk(change).await;
        if answer.as_ref().is_err_and(|status| {
            !matches!(status.code(), Code::Unavailable | Code::FailedPrecondition)
        }) {
            tokio::spawn(async move {
                tokio::time::sleep(began.elapsed() * WASTE_PENALTY).await;
                drop(turn);
            });
        }
        answer
    }

    async fn hand_to_clerk(&self, change: Change) -> Answer {
        let (answer, answered) = oneshot::channel();
        if self.clerk.send((change, answer)).await.is_err() {
            // The clerk has left, most likely because the round is over.
            self.screen.check_open().await?;
        }
        answered.await.map_err(|_| Status::unavailable("the bid was not stored; try again"))?
    }
}

type Open = Mutex<HashMap<(String, u32), Arc<Desk>>>;

fn lock(open: &Open) -> MutexGuard<'_, HashMap<(String, u32), Arc<Desk>>> {
    open.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The desks of the rounds that this replica is taking bids for.
pub(super) struct Desks {
    shared: Arc<Shared>,
    limits: RoundLimits,
    open: Arc<Open>,
    /// Lets one call load a round's settings while the others wait for it.
    opening: tokio::sync::Mutex<()>,
}

impl Desks {
    pub(super) fn new(shared: Arc<Shared>, limits: RoundLimits) -> Self {
        Self { shared, limits, open: Arc::default(), opening: tokio::sync::Mutex::default() }
    }

    pub(super) async fn get(&self, market: &str, number: u32) -> Result<Arc<Desk>, Status> {
        let key = (market.to_owned(), number);
        let live = || lock(&self.open).get(&key).filter(|desk| !desk.clerk.is_closed()).cloned();
        if let Some(desk) = live() {
            return Ok(desk);
        }
        let round = find(&self.shared.db, market, number).await?;
        if round.state != RoundState::Open {
            return Err(not_in_state(&round, Needed::Open));
        }
        let _turn = self.opening.lock().await;
        if let Some(desk) = live() {
            return Ok(desk);
        }
        let desk = Arc::new(self.set_up(round).await?);
        lock(&self.open).insert(key, Arc::clone(&desk));
        Ok(desk)
    }

    async fn set_up(&self, round: StoredRound) -> Result<Desk, Status> {
        let frozen = markets::settings(&self.shared.db, round.settings).await?;
        let settings = Settings { window: Some(round.window), ..frozen };
        let market = compute(|| Market::new(settings)).await?;
        let market =
            Arc::new(market.map_err(|_| Status::data_loss("the stored settings are damaged"))?);
        let screen = Arc::new(Screen::new(
            self.shared.db.clone(),
            round.clone(),
            Arc::clone(&market),
            self.limits,
        ));
        let (clerk, errands) = Clerk::queue();
        let serving = Clerk::new(Arc::clone(&self.shared), Arc::clone(&screen)).serve(errands);
        let (open, gauge) =
            (Arc::clone(&self.open), METRICS.in_memory.with_label_values(&["desks"]));
        gauge.inc();
        tokio::spawn(async move {
            serving.await;
            let closed: Vec<_> = lock(&open).extract_if(|_, desk| desk.clerk.is_closed()).collect();
            tokio::task::block_in_place(|| drop(closed));
            gauge.dec();
        });
        Ok(Desk { round, market, screen, turns: Turns::default(), clerk })
    }
}
