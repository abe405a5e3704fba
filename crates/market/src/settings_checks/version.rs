//! Which settings each rules version has.

use crate::limits::MAX_CHANNELS_V1;
use crate::rules_version::NEEDS_VERSION_2;
use crate::{Invalid, Mechanism, Pricing, RulesVersion, Settings};

/// Refuses settings that their rules version does not have. The first release can then read every
/// market that stays on version 1.
pub(super) fn check_rules_version(settings: &Settings) -> Result<(), Invalid> {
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
