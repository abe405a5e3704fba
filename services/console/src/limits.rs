//! How often, how much and how many at once. Each replica counts for itself.

use std::net::IpAddr;
use std::num::NonZeroU32;
use std::time::Duration;

use axum::http::StatusCode;
use clearband_server::{Turns, subscriber};
use governor::{DefaultKeyedRateLimiter, Quota, RateLimiter};
use tokio::sync::{OwnedMutexGuard, Semaphore, SemaphorePermit};

use crate::failure::Failure;
use crate::form::MAX_FILE_BYTES;
use crate::session::Holder;

/// Heavy requests that may be in memory at once, and those of them that may be using a core.
const HEAVY_AT_ONCE: usize = 8;
const COMPUTING_AT_ONCE: usize = 2;
/// With more counters than this, those that have run down are dropped.
const COUNTERS_KEPT: usize = 10_000;

/// What kind of limits a route has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pace {
    Light,
    SignIn,
    /// It can make us send a letter to anyone.
    Application,
    /// It takes or makes a file that may be large. It is for known callers, one at a time each.
    Heavy,
}

impl Pace {
    const ALL: [Self; 4] = [Self::Light, Self::SignIn, Self::Application, Self::Heavy];

    fn per_minute(self) -> NonZeroU32 {
        let most = match self {
            Self::Light => 600,
            Self::SignIn => 20,
            Self::Application => 10,
            Self::Heavy => 60,
        };
        NonZeroU32::new(most).unwrap_or(NonZeroU32::MIN)
    }

    /// Of a posted form. A file that a page carries to the next step grows by a third.
    pub(crate) fn max_bytes(self) -> usize {
        match self {
            Self::Light => 256 << 10,
            Self::SignIn | Self::Application => 8 << 10,
            Self::Heavy => MAX_FILE_BYTES * 3 / 2,
        }
    }

    /// How long to wait for another service.
    pub(crate) fn patience(self) -> Duration {
        Duration::from_secs(if self == Self::Heavy { 300 } else { 30 })
    }
}

/// What a heavy request holds while it is worked on.
pub(crate) type Turn<'a> = (OwnedMutexGuard<()>, SemaphorePermit<'a>);

pub(crate) struct Limits {
    /// In the order of [`Pace::ALL`].
    rates: [DefaultKeyedRateLimiter<String>; 4],
    own_turns: Turns,
    heavy_turns: Semaphore,
    pub(crate) cores: Semaphore,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            rates: Pace::ALL.map(|pace| RateLimiter::keyed(Quota::per_minute(pace.per_minute()))),
            own_turns: Turns::default(),
            heavy_turns: Semaphore::new(HEAVY_AT_ONCE),
            cores: Semaphore::new(COMPUTING_AT_ONCE),
        }
    }
}

impl Limits {
    /// Counts a request against its holder, or if a new holder would be free to get, its address.
    pub(crate) fn count(
        &self,
        pace: Pace,
        address: IpAddr,
        holder: Option<&Holder>,
    ) -> Result<(), Failure> {
        let holder = holder.filter(|_| matches!(pace, Pace::Light | Pace::Heavy));
        let counter = holder.map_or_else(|| subscriber(address).to_string(), Holder::account);
        let rate = &self.rates[pace as usize];
        if rate.len() > COUNTERS_KEPT {
            rate.retain_recent();
        }
        rate.check_key(&counter).map_err(|_| {
            let most = pace.per_minute();
            let text = format!("This is over the limit of {most} such requests a minute. Wait a little, and try again.");
            Failure::plain(StatusCode::TOO_MANY_REQUESTS, text)
        })
    }

    /// Waits until `holder` has no other heavy request in hand, and there is room for one more.
    pub(crate) async fn wait_for_turn(&self, holder: &Holder) -> Option<Turn<'_>> {
        let own = self.own_turns.wait(&holder.account()).await;
        self.heavy_turns.acquire().await.ok().map(|shared| (own, shared))
    }
}
