//! `max_mhz_per_bidder`, for a lease that is had outside a round.

use clearband_market::{
    Decimal, Frequencies, Grant, GrantedPart, Place, Settings, Time, quoted, rfc3339,
};

use crate::{Refusal, RegisteredLease};

/// Refuses `new` if with the leases that its holder has `already` it would pass the market's cap.
pub(crate) fn check_cap(
    settings: &Settings,
    new: &Grant,
    already: &[RegisteredLease],
) -> Result<(), Refusal> {
    let Some(cap_mhz) = settings.max_mhz_per_bidder else { return Ok(()) };
    let grants = || already.iter().map(|lease| &lease.grant).chain([new]);
    for part in &new.parts {
        let Place::Area(area) = &part.place else { continue };
        // What is held can rise only as some part starts.
        let starts = grants().flat_map(|grant| &grant.parts).map(|other| other.interval.start());
        for moment in starts.filter(|&moment| runs_at(part, moment)) {
            let is_here = |other: &GrantedPart| other.place == part.place && runs_at(other, moment);
            let here = grants().filter(|grant| grant.parts.iter().any(is_here));
            let held_mhz: Decimal =
                here.filter_map(Grant::frequencies).map(Frequencies::width_mhz).sum();
            if held_mhz > cap_mhz {
                let (area, moment) = (quoted(area), rfc3339(moment));
                return Err(Refusal::OverLimit(format!(
                    "the cap of {cap_mhz} MHz for one holder in {area} at {moment}"
                )));
            }
        }
    }
    Ok(())
}

fn runs_at(part: &GrantedPart, moment: Time) -> bool {
    (part.interval.start()..part.interval.end()).contains(&moment)
}
