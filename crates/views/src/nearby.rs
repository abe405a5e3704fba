//! Finds what in the register could matter to a request or a lease.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::sync::Arc;

use clearband_market::{Holding, Interval, Market, Settings, Vicinity};
use clearband_register::{Nearby, RegisteredLease, UnpublishedRound};
use clearband_server::compute;
use clearband_store::leases::{self, LeaseFilter};
use clearband_store::rounds::{self, RoundFilter, RoundState, StoredRound};
use clearband_store::{Error, Page};

use crate::Markets;

/// A question about the leases that stand near something.
#[derive(Clone, Copy)]
pub struct Search<'a> {
    /// The market that will judge them.
    pub market: &'a Market,
    /// Where and when.
    pub vicinity: Vicinity,
    /// Whether the leases that were granted under the second settings count for the first.
    pub counts: fn(&Settings, &Settings) -> bool,
    /// The register as it was after the event at this position. `None` means now.
    pub as_of: Option<u32>,
    /// Only these rounds' winners. `None` means those of every published round.
    pub rounds: Option<&'a [StoredRound]>,
    /// It finds at most one more than this.
    pub most: u32,
}

impl<'a> Search<'a> {
    /// For all that now stands in `vicinity`, and that `market` can judge.
    pub fn new(market: &'a Market, vicinity: Vicinity) -> Self {
        Self {
            market,
            vicinity,
            counts: Settings::can_judge,
            as_of: None,
            rounds: None,
            most: u32::MAX,
        }
    }
}

impl Markets {
    /// What `search` finds, in order of reference. Some may turn out to be too far away to matter.
    pub async fn nearby(&self, search: Search<'_>) -> Result<Nearby, Error> {
        let leases = self.leases_near(search).await?;
        let origins: Vec<_> = leases.iter().map(|lease| lease.origin).collect();
        Ok(Nearby(origins.into_iter().zip(self.holdings(leases).await?).collect()))
    }

    /// The same, as the register holds them.
    pub async fn leases_near(&self, search: Search<'_>) -> Result<Vec<RegisteredLease>, Error> {
        let Search { market, vicinity: Vicinity { ground, during }, counts, as_of, rounds, most } =
            search;
        let (own, summaries) = (market.settings(), self.summaries().await?);
        let counting = summaries
            .iter()
            .filter(|(_, other)| counts(own, other) && own.has_frequencies_near(other));
        let settings: Vec<_> = counting.clone().map(|(digest, _)| *digest).collect();
        if settings.is_empty() {
            return Ok(Vec::new());
        }
        let margin_m = counting.map(|(_, other)| own.clash_distance_m(other)).fold(0.0, f64::max);
        let rounds = match rounds {
            Some(rounds) => rounds,
            None => &self.binding_rounds(during).await?,
        };
        let gave_leases = |round: &&StoredRound| {
            round.state == RoundState::Published && settings.contains(&round.settings)
        };
        let round_ids: Vec<_> = rounds.iter().filter(gave_leases).map(|round| round.id).collect();
        let filter = LeaseFilter {
            as_of,
            standing_only: true,
            during: Some([during.start(), during.end()]),
            near: ground.map(|ground| market.surroundings(ground, margin_m)),
            round_ids: Some(&round_ids),
            settings: Some(&settings),
            ..LeaseFilter::default()
        };
        leases::list(&self.db, filter, &Page { after: None, size: most }).await
    }

    /// Each of `leases` as the market that granted it sees it, with no terrain.
    pub async fn holdings(&self, leases: Vec<RegisteredLease>) -> Result<Vec<Arc<Holding>>, Error> {
        let mut markets = BTreeMap::new();
        for digest in leases.iter().map(|lease| lease.settings) {
            if let Entry::Vacant(entry) = markets.entry(digest) {
                entry.insert(self.get(digest).await?);
            }
        }
        let check = move || {
            leases.iter().map(|lease| lease.holding(&markets[&lease.settings]).ok()).collect()
        };
        compute(check).await.ok().flatten().ok_or(Error::Damaged("lease"))
    }

    /// The rounds of every market that gave or may give leases at some time in `during`.
    pub async fn binding_rounds(&self, during: Interval) -> Result<Vec<StoredRound>, Error> {
        let filter = RoundFilter {
            from: Some(during.start()),
            until: Some(during.end()),
            ..RoundFilter::default()
        };
        let mut found = rounds::list(&self.db, filter, &Page::ALL).await?;
        found.retain(StoredRound::claims_its_window);
        Ok(found)
    }

    /// Those that have yet to. Ask this before asking what stands: a round that is published between
    /// the two is then in both answers, and never in neither.
    pub async fn unpublished_rounds(
        &self,
        during: Interval,
    ) -> Result<Vec<UnpublishedRound>, Error> {
        let mut unpublished = Vec::new();
        for round in self.binding_rounds(during).await? {
            let is_sealed = match round.state {
                RoundState::Published | RoundState::Cancelled | RoundState::Missed => continue,
                RoundState::Scheduled | RoundState::Open => false,
                RoundState::Sealed | RoundState::Clearing | RoundState::Failed => true,
            };
            let settings = self.summary(self.settings_of(&round).await?).await?;
            let (number, state, window) =
                (round.ledger.round, round.state.to_string(), round.window);
            unpublished.push(UnpublishedRound { number, state, is_sealed, window, settings });
        }
        Ok(unpublished)
    }

    /// A round that is only scheduled will open with its market's settings.
    async fn settings_of(&self, round: &StoredRound) -> Result<clearband_record::Digest, Error> {
        if round.state != RoundState::Scheduled {
            return Ok(round.settings);
        }
        let market = clearband_store::markets::get(&self.db, &round.ledger.market).await?;
        Ok(market.ok_or(Error::Damaged("market"))?.settings)
    }
}
