//! What is signed of the leases that a round was cleared against.

use std::collections::BTreeMap;
use std::sync::Arc;

use clearband_market::{Grant, Holding, Market, Round, Settings, Standing, StandingPath, Title};
use serde::{Deserialize, Serialize};

use crate::Flaw;
use crate::digest::{Digest, Encoder, Hashed};

/// A lease that took a placement in a round, or that one of the round's receivers hears.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StandingLease {
    /// Its name in the register.
    pub reference: String,
    /// The digest of the settings that it was granted under.
    pub settings: Digest,
    /// What it allowed at the seal.
    pub grant: Grant,
    /// Where a bidder's own sites may share: the position of its holder's first request, if it has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub holder: Option<u32>,
    /// Radio model: the paths by which it mattered.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub paths: Vec<StandingPath>,
}

impl StandingLease {
    /// Those that `round` was cleared against.
    pub fn all_of(round: &Round) -> Vec<Self> {
        let mut first_requests = BTreeMap::new();
        if round.market().settings().own_requests_share && !round.standing().is_empty() {
            for (request, position) in round.requests().iter().zip(0..) {
                first_requests.entry(request.bidder()).or_insert(position);
            }
        }
        let record = |Standing { holding, paths }: &Standing| Self {
            reference: holding.title().reference.clone(),
            settings: Digest(holding.title().settings),
            grant: holding.grant().clone(),
            holder: first_requests.get(holding.title().holder.as_str()).copied(),
            paths: paths.clone(),
        };
        round.standing().iter().map(record).collect()
    }

    /// What a publication signs of `leases`. It says nothing of none.
    pub fn digest_of(leases: &[Self]) -> Option<Digest> {
        let mut encoder = Encoder::new("standing");
        encoder.long_array(leases);
        (!leases.is_empty()).then(|| encoder.finish())
    }
}

/// The leases that a round was cleared against, with all that is needed to judge them again.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StandingLeases {
    /// In the order of the register.
    pub leases: Vec<StandingLease>,
    /// Those that the leases name by their digests.
    pub settings: Vec<Settings>,
}

impl StandingLeases {
    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.leases.is_empty() && self.settings.is_empty()
    }

    /// `round`, which is not yet surveyed, as these leave it. The losses of paths are taken on trust.
    pub fn applied_to(&self, round: Round) -> Result<Round, Flaw> {
        let paths: Vec<_> = self.leases.iter().map(|lease| lease.paths.as_slice()).collect();
        let holdings = self.holdings(&round)?;
        self.check(round.against_recorded(&holdings, &paths))
    }

    /// The same, with every path computed again over the terrain that the round's market has.
    pub(crate) fn recomputed_for(&self, round: Round) -> Result<Round, Flaw> {
        let holdings = self.holdings(&round)?;
        self.check(round.against(&holdings))
    }

    fn check(&self, round: Round) -> Result<Round, Flaw> {
        let found = StandingLease::all_of(&round);
        match self.leases.iter().enumerate().find(|&(at, lease)| found.get(at) != Some(lease)) {
            Some((_, lease)) => {
                Err(Flaw::standing(lease, "does not matter to the round as its record says"))
            }
            None => Ok(round),
        }
    }

    fn holdings(&self, round: &Round) -> Result<Vec<Arc<Holding>>, Flaw> {
        let mut markets = BTreeMap::new();
        for settings in &self.settings {
            let market = Market::new(settings.clone()).map_err(Flaw::Settings)?;
            markets.insert(settings.digest(), Arc::new(market));
        }
        let holding = |lease: &StandingLease| {
            let market = markets.get(&lease.settings);
            let market = market.ok_or(Flaw::Digest("the settings of a standing lease"))?;
            if !round.market().settings().can_judge(market.settings()) {
                return Err(Flaw::standing(
                    lease,
                    "is of a market that this one cannot clear against",
                ));
            }
            let holder = lease.holder.and_then(|position| round.requests().get(position as usize));
            let title = Title {
                reference: lease.reference.clone(),
                holder: holder.map_or("", |request| request.bidder()).to_owned(),
                settings: lease.settings.0,
            };
            let holding = Holding::new(Arc::clone(market), title, lease.grant.clone());
            holding
                .map(Arc::new)
                .map_err(|fault| Flaw::standing(lease, &format!("is not valid: {fault}")))
        };
        self.leases.iter().map(holding).collect()
    }
}

impl Flaw {
    fn standing(lease: &StandingLease, problem: &str) -> Self {
        Self::Standing(clearband_market::quoted(&lease.reference), problem.to_owned())
    }
}
