//! The version of the rules that a market runs under.

use serde::{Deserialize, Serialize};

use crate::Invalid;

/// Names the rules as a function from rounds to plans and outcomes, and the layout of their tasks.
///
/// It is part of a market's settings, and is signed with every round. A change to any outcome needs
/// a new version, and the old ones stay so that stored rounds still verify.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "u32", into = "u32")]
pub enum RulesVersion {
    /// One channel for one fixed interval. `auto` gives its large components to `layered`.
    V1 = 1,
    /// Blocks, flexible starts, power, protections and bidder pricing. `auto` has tables and `repack`.
    V2 = 2,
}

impl RulesVersion {
    /// Every version, the oldest first.
    pub const ALL: [Self; 2] = [Self::V1, Self::V2];
    /// The version of a new market.
    pub const NEWEST: Self = Self::V2;

    /// Stored settings that name no version are of the first.
    pub(crate) fn first() -> Self {
        Self::V1
    }

    pub(crate) fn is_first(&self) -> bool {
        *self == Self::V1
    }
}

impl From<RulesVersion> for u32 {
    fn from(version: RulesVersion) -> Self {
        version as Self
    }
}

impl TryFrom<u32> for RulesVersion {
    type Error = Invalid;

    fn try_from(number: u32) -> Result<Self, Invalid> {
        Self::ALL.into_iter().find(|&version| u32::from(version) == number).ok_or_else(|| {
            let problem = format!("is {number}, and this release has 1 to {}", Self::NEWEST);
            Invalid::new("rules_version", problem)
        })
    }
}

impl std::fmt::Display for RulesVersion {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        u32::from(*self).fmt(f)
    }
}

pub(crate) const NEEDS_VERSION_2: &str = "needs rules_version = 2, and this market is on version 1";
