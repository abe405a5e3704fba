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
    /// The CPU time expected, roughly.
    pub cpu_ms: u64,
}

/// What one rule decides.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RuleShare {
    /// How many components.
    pub components: u32,
    /// How many requests they have.
    pub requests: u32,
}
