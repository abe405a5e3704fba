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
    /// Packages and the radio model. `auto` runs only rules whose cost it can count, and distances have the same bits everywhere.
    V3 = 3,
}

impl RulesVersion {
    /// Every version, the oldest first.
    pub const ALL: [Self; 3] = [Self::V1, Self::V2, Self::V3];
    /// The version of a new market.
    pub const NEWEST: Self = Self::V3;

    /// What a market on this version would gain by moving to the newest, if it is not there.
    pub fn gain_by_moving(self) -> Option<String> {
        let since_1 = "blocks of channels, flexible starts, protections and bidder pricing, ";
        let since_2 = "a clearing time under the default rule that is known beforehand, distances that \
                       every machine judges alike, packages and the radio model";
        let gain = match self {
            Self::V1 => format!("{since_1}{since_2}"),
            Self::V2 => since_2.to_owned(),
            Self::V3 => return None,
        };
        Some(format!("Setting rules_version = {} would bring {gain}.", Self::NEWEST))
    }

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

pub(crate) const NEEDS_VERSION_2: &str =
    "needs rules_version = 2 or later, and this market is on version 1";
