//! What a rule must be told of the rest of the register.

use std::sync::Arc;

use clearband_market::{Grant, Holding, Interval, Market, Settings, quoted};
use clearband_record::Digest;

use crate::{Origin, Refusal};

/// One version of a market's settings, with any terrain and no window.
#[derive(Debug, Clone)]
pub struct Terms {
    /// That of the settings as they are stored.
    pub digest: Digest,
    /// The market.
    pub market: Arc<Market>,
}

/// Whether the block of `grant` is among the channels of `market`.
pub(crate) fn has_block(market: &Market, grant: &Grant) -> bool {
    match grant.frequencies() {
        Some(edges) => {
            market.settings().spectrum().iter().any(|run| run.overlap(edges) == Some(edges))
        }
        None => market.channel("", &grant.channels[0]).is_ok(),
    }
}

/// The leases that stand near something.
#[derive(Debug, Clone, Default)]
pub struct Nearby(pub Vec<(Origin, Arc<Holding>)>);

impl Nearby {
    /// All of them.
    pub fn all(&self) -> Vec<Arc<Holding>> {
        self.only(|_, _| true)
    }

    /// Adds those of `more` that it lacks.
    pub fn join(&mut self, more: Self) {
        self.0.extend(more.0);
        self.0.sort_by(|(_, a), (_, b)| a.title().reference.cmp(&b.title().reference));
        self.0.dedup_by(|(_, a), (_, b)| a.title() == b.title());
    }

    /// Those that are wanted.
    pub fn only(&self, is_wanted: impl Fn(Origin, &Holding) -> bool) -> Vec<Arc<Holding>> {
        let wanted = self.0.iter().filter(|(origin, holding)| is_wanted(*origin, holding));
        wanted.map(|(_, holding)| Arc::clone(holding)).collect()
    }
}

/// A binding round that may yet give leases.
#[derive(Debug, Clone)]
pub struct UnpublishedRound {
    /// Its number in its market.
    pub number: u32,
    /// Its state, in a word.
    pub state: String,
    /// Whether its bids are fixed, and with them the leases that it clears against.
    pub is_sealed: bool,
    /// When its leases would run.
    pub window: Interval,
    /// A summary of its settings is enough.
    pub settings: Arc<Settings>,
}

impl std::fmt::Display for UnpublishedRound {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "round {} of market {} ({})",
            self.number,
            quoted(&self.settings.name),
            self.state
        )
    }
}

/// Refuses a `holding` that could matter to one of the `rounds`.
pub(crate) fn check_out_of_reach<'a>(
    holding: &Holding,
    rounds: impl IntoIterator<Item = &'a UnpublishedRound>,
) -> Result<(), Refusal> {
    match rounds.into_iter().find(|round| holding.is_in_reach_of(&round.settings, round.window)) {
        Some(round) => Err(Refusal::RoundInTheWay(round.to_string())),
        None => Ok(()),
    }
}

/// Those whose standing leases were fixed at their seal, and so would miss a new one.
pub(crate) fn sealed(rounds: &[UnpublishedRound]) -> impl Iterator<Item = &UnpublishedRound> {
    rounds.iter().filter(|round| round.is_sealed)
}

/// The first of the `attempts` that succeeds, or else the first refusal. `None` if there are none.
pub(crate) fn first_allowed<T>(
    attempts: impl Iterator<Item = Result<T, Refusal>>,
) -> Option<Result<T, Refusal>> {
    let mut first_refusal = None;
    for attempt in attempts {
        match attempt {
            Ok(allowed) => return Some(Ok(allowed)),
            Err(refusal) => first_refusal = first_refusal.or(Some(refusal)),
        }
    }
    first_refusal.map(Err)
}
