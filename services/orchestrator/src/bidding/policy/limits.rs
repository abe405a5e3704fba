//! How large a round may grow, and one bidder's part of it.
//!
//! A limit that the regulator has lowered stops growth, but never a step back toward the limit.
//! A package counts as one request for each of its parts, so that it is no way round a limit.

use clearband_market::limits::{MAX_CONFLICTS, MAX_REQUESTS, MAX_ROUND_PLACEMENTS};
use clearband_market::{Decimal, Market};
use clearband_record::Action;
use clearband_store::bidders::Bidder;

use super::refusal::Limit;

/// Amendments count too, so a round's log is bounded. Withdrawals are always taken.
const MAX_ENTRIES: usize = 4 * MAX_REQUESTS;
/// Every version of a request is kept. These stop one bidder from filling the log, or the memory.
const MAX_CHANGES_PER_BIDDER: usize = 100_000;
const MAX_VERTICES_PER_BIDDER: usize = 2_000_000;

/// How large a round may grow.
#[derive(Debug, Clone, Copy, clap::Args)]
pub(crate) struct RoundLimits {
    /// The most requests in one round
    #[arg(long, env = "CLEARBAND_MAX_REQUESTS", value_name = "N", default_value_t = MAX_REQUESTS as u64, value_parser = clap::value_parser!(u64).range(1..=MAX_REQUESTS as u64))]
    pub(super) max_requests: u64,
    /// The most conflicting pairs of requests in one round
    #[arg(long, env = "CLEARBAND_MAX_CONFLICTS", value_name = "N", default_value_t = MAX_CONFLICTS as u64, value_parser = clap::value_parser!(u64).range(..=MAX_CONFLICTS as u64))]
    pub(super) max_conflicts: u64,
    /// The most placements in one round, counted as each request's starts times the market's channels
    #[arg(long, env = "CLEARBAND_MAX_PLACEMENTS", value_name = "N", default_value_t = MAX_ROUND_PLACEMENTS as u64, value_parser = clap::value_parser!(u64).range(1..=MAX_ROUND_PLACEMENTS as u64))]
    pub(super) max_placements: u64,
}

/// What one bidder would have after a step.
#[derive(Clone, Copy)]
pub(super) struct BidderUsage {
    pub(super) requests: usize,
    pub(super) have_requests_risen: bool,
    pub(super) total: Decimal,
    pub(super) has_total_risen: bool,
    /// The versions of its requests that no longer stand.
    pub(super) changes: usize,
    pub(super) vertices: usize,
}

/// What the whole round would have after a step.
#[derive(Clone, Copy)]
pub(super) struct RoundUsage {
    pub(super) requests: usize,
    pub(super) have_requests_risen: bool,
    pub(super) conflicts: usize,
    pub(super) placements: usize,
    pub(super) entries: usize,
}

pub(super) fn check_bidder_limits(
    bidder: &Bidder,
    action: Action,
    usage: BidderUsage,
) -> Result<(), Limit> {
    if action == Action::Withdraw {
        return Ok(());
    }
    if let Some(most) = bidder.max_requests
        && usage.have_requests_risen
        && usage.requests > most as usize
    {
        return Err(Limit::OwnRequests(most));
    }
    if let Some(most) = bidder.max_total
        && usage.has_total_risen
        && usage.total > most
    {
        return Err(Limit::OwnTotal(most));
    }
    if usage.changes > MAX_CHANGES_PER_BIDDER {
        return Err(Limit::OwnChanges(MAX_CHANGES_PER_BIDDER));
    }
    if usage.vertices > MAX_VERTICES_PER_BIDDER {
        return Err(Limit::OwnVertices(MAX_VERTICES_PER_BIDDER));
    }
    Ok(())
}

impl RoundLimits {
    pub(super) fn check(
        self,
        market: &Market,
        action: Action,
        usage: RoundUsage,
    ) -> Result<(), Limit> {
        if action == Action::Withdraw {
            return Ok(());
        }
        let rule = market.settings().mechanism;
        let most_requests =
            rule.max_requests(market.channels().len()).min(self.max_requests as usize);
        if usage.have_requests_risen && usage.requests > most_requests {
            return Err(Limit::Requests(most_requests, rule));
        }
        if usage.conflicts as u64 > self.max_conflicts {
            return Err(Limit::Conflicts(self.max_conflicts));
        }
        if usage.placements as u64 > self.max_placements {
            return Err(Limit::Placements(self.max_placements));
        }
        if usage.entries > MAX_ENTRIES {
            return Err(Limit::Entries(MAX_ENTRIES));
        }
        Ok(())
    }
}
