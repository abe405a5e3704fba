//! A round's plan in brief.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::Mechanism;

/// Which rules will decide a round, and about how long that takes. It is made from the plan, which
/// shows where requests crowd, so nobody may see it while bidding is open.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Forecast {
    /// How many requests are sure of a placement.
    pub peeled: u32,
    /// What each rule has of the rest.
    pub by_rule: BTreeMap<Mechanism, RuleShare>,
    /// Radio model: how many paths the round needs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub paths: Option<u64>,
    /// The CPU time expected, roughly. It includes that of the paths.
    pub cpu_ms: u64,
    /// Why the time may be far more than that, if it may.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub no_bound: Option<NoBound>,
}

/// Why a round's time depends on its bids without limit. As text, it says what to set to get a bound.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum NoBound {
    /// The market names a rule that searches.
    NamedRule,
    /// `auto` searches under the market's rules version.
    OlderRules,
    /// Bidder pricing solves some components by integer programs.
    BidderPrograms,
}

impl std::fmt::Display for NoBound {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let remedy = match self {
            Self::NamedRule => "set mechanism = \"auto\", with rules_version = 3 or later",
            Self::OlderRules => "set rules_version = 3 or later, with mechanism = \"auto\"",
            Self::BidderPrograms => {
                "set vcg = 0 under [budgets], which gives fewer requests the bidder guarantee"
            }
        };
        write!(f, "The time depends on the bids, and has no bound. To get one, {remedy}.")
    }
}

/// What one rule decides.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RuleShare {
    /// How many components.
    pub components: u32,
    /// How many requests they have.
    pub requests: u32,
}
