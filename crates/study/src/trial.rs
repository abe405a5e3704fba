//! One timed run of one rule.

use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use clearband_market::{Invalid, Market, Mechanism, Outcome, Pricing, Round, Settings};
use clearband_mechanism::{Control, Error, clear};

/// Why a run gave no outcome.
#[derive(Debug, thiserror::Error)]
pub enum Stopped {
    /// The rule refused or failed.
    #[error(transparent)]
    Failed(#[from] Error),
    /// A time limit is an error, never an answer.
    #[error("not finished within the time limit of {} s", .0.as_secs_f64())]
    TimeLimit(Duration),
}

/// Runs `work`, and cancels it if it takes longer than `limit`.
pub fn within<T>(
    limit: Option<Duration>,
    work: impl FnOnce(&Control) -> Result<T, Error>,
) -> Result<T, Stopped> {
    let control = &Control::default();
    let Some(limit) = limit else { return Ok(work(control)?) };
    let (running, finished) = channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            (finished.recv_timeout(limit) == Err(RecvTimeoutError::Timeout))
                .then(|| control.cancel())
        });
        let result = work(control);
        drop(running);
        result.map_err(|error| {
            if error == Error::Cancelled { Stopped::TimeLimit(limit) } else { error.into() }
        })
    })
}

/// The same requests under another rule.
pub fn with_mechanism(round: &Round, mechanism: Mechanism) -> Result<Round, Invalid> {
    with_terms(round, mechanism, round.market().settings().pricing)
}

/// The same requests under another rule and another pricing.
pub fn with_terms(round: &Round, mechanism: Mechanism, pricing: Pricing) -> Result<Round, Invalid> {
    let market = Market::new(Settings { mechanism, pricing, ..round.market().settings().clone() })?;
    let market = market.with_terrain(round.market().terrain().cloned())?;
    Ok(round.clone().under(Arc::new(market)))
}

/// An outcome and how long it took.
#[derive(Debug, Clone)]
pub struct Trial {
    /// The outcome.
    pub outcome: Outcome,
    /// Wall time, prices included.
    pub elapsed: Duration,
}

impl Trial {
    /// Clears `round` on the current threads.
    pub fn run(round: &Arc<Round>, limit: Option<Duration>) -> Result<Self, Stopped> {
        let began = Instant::now();
        let outcome = within(limit, |control| clear(round, control))?;
        Ok(Self { outcome, elapsed: began.elapsed() })
    }
}
