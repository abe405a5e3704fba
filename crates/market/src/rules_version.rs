//! The version of the rules that a market runs under.

use serde::{Deserialize, Serialize};

use crate::limits::MAX_CHANNELS_V1;
use crate::{Invalid, Mechanism, Pricing, Settings};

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

/// Refuses settings that their rules version does not have. The first release can then read every
/// market that stays on version 1.
pub(crate) fn check_rules_version(settings: &Settings) -> Result<(), Invalid> {
    let channels = || settings.channels.iter();
    let since_version_2 = [
        ("mechanism", settings.mechanism == Mechanism::Repack),
        ("budgets.repack", settings.budgets.repack.is_some()),
        ("budgets.tables", settings.budgets.tables.is_some()),
        ("budgets.vcg", settings.budgets.vcg.is_some()),
        ("pricing", settings.pricing == Pricing::Bidder),
        ("own_requests_share", settings.own_requests_share),
        ("max_mhz_per_bidder", settings.max_mhz_per_bidder.is_some()),
        ("classes", !settings.class_credits.is_empty()),
        ("channels", channels().len() > MAX_CHANNELS_V1),
        ("channels[0].low_mhz", channels().any(|channel| channel.low_mhz.is_some())),
        (
            "channels[0].adjacent_radius_m",
            channels().any(|channel| channel.adjacent_radius_m.is_some()),
        ),
        ("power", !settings.power.is_empty()),
        ("reserve_per_mhz_hour", !settings.reserve_per_mhz_hour.is_zero()),
        ("adjacent_channels_conflict", settings.adjacent_channels_conflict),
        ("time_step", settings.time_step_s.is_some()),
        ("conflicts.channel_b", settings.conflicts.iter().any(|pair| pair.channel_b.is_some())),
        ("protections", !settings.protections.is_empty()),
        ("domains", !settings.domains.is_empty()),
    ];
    match since_version_2.into_iter().find(|&(_, is_used)| is_used) {
        Some((field, _)) if settings.rules_version == RulesVersion::V1 => {
            Err(Invalid::new(field, NEEDS_VERSION_2))
        }
        _ => Ok(()),
    }
}
