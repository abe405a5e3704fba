//! Keeps one frequency from being sold in two markets that do not clear against each other's leases.

use clearband_api::status::wrong_state;
use clearband_market::{Frequencies, Settings, quoted};
use tonic::Status;

/// Frequencies that a market wants, and that another has.
pub(super) struct Overlap {
    market: String,
    frequencies: Frequencies,
}

impl Overlap {
    /// Where `wanted` would newly meet another market among the `holders` of frequencies, with
    /// nothing to keep the two apart. What it shares so already was allowed when the later one came.
    pub(super) fn all(wanted: &Settings, holders: &[Settings]) -> Vec<Self> {
        let (own, others): (Vec<_>, Vec<_>) =
            holders.iter().partition(|holder| holder.name == wanted.name);
        let (ours, mut overlaps) = (wanted.spectrum(), Vec::new());
        for other in others.into_iter().filter(|other| is_unguarded(wanted, other)) {
            let allowed = own.iter().filter(|settings| is_unguarded(settings, other));
            let allowed: Vec<_> = allowed.flat_map(|settings| settings.spectrum()).collect();
            let is_new = |shared: &Frequencies| {
                allowed.iter().all(|run| run.overlap(*shared) != Some(*shared))
            };
            for theirs in other.spectrum() {
                let shared = ours.iter().filter_map(|run| run.overlap(theirs)).filter(is_new);
                overlaps.extend(
                    shared.map(|frequencies| Self { market: other.name.clone(), frequencies }),
                );
            }
        }
        overlaps.sort_by_key(|overlap| (overlap.market.clone(), overlap.frequencies.low_mhz));
        overlaps.dedup_by(|a, b| (&a.market, a.frequencies) == (&b.market, b.frequencies));
        overlaps
    }

    pub(super) fn refusal(&self) -> Status {
        let advice = "so one frequency could be leased twice; give both the same model, WGS84 and rules \
                      version 3, or boundaries that are far apart, or else say that it is intended with \
                      allow_overlap (--allow-overlap)";
        wrong_state("FREQUENCIES_TAKEN", format!("this market would share {self}, {advice}"))
    }
}

/// Refuses settings under which a market's rounds would sell over its own `direct` leases, which
/// were bought or imported.
pub(super) fn check_sees_its_own(wanted: &Settings, direct: &[Settings]) -> Result<(), Status> {
    let is_hidden = |own: &Settings| {
        own.name == wanted.name && !wanted.can_share_with(own) && wanted.has_frequencies_near(own)
    };
    let refusal = "this market has bought or imported leases that still stand, and under these settings \
                   it could sell them again; keep its model, its coordinates and rules version 3 until they end";
    if direct.iter().any(is_hidden) { Err(wrong_state("LEASES_STAND", refusal)) } else { Ok(()) }
}

fn is_unguarded(ours: &Settings, theirs: &Settings) -> bool {
    !ours.can_share_with(theirs) && ours.is_near_on_the_ground(theirs)
}

impl std::fmt::Display for Overlap {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} with market {}", self.frequencies, quoted(&self.market))
    }
}
