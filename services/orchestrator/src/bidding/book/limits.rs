//! How large a round may grow, and one bidder's part of it.

use clearband_api::status::over_limit;
use clearband_market::Ticks;
use clearband_market::limits::{MAX_CONFLICTS, MAX_REQUESTS, MAX_ROUND_PLACEMENTS};
use clearband_record::Action;
use clearband_store::bidders::Bidder;
use tonic::Status;

use super::Book;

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
    max_requests: u64,
    /// The most conflicting pairs of requests in one round
    #[arg(long, env = "CLEARBAND_MAX_CONFLICTS", value_name = "N", default_value_t = MAX_CONFLICTS as u64, value_parser = clap::value_parser!(u64).range(..=MAX_CONFLICTS as u64))]
    max_conflicts: u64,
    /// The most placements in one round, counted as each request's starts times the market's channels
    #[arg(long, env = "CLEARBAND_MAX_PLACEMENTS", value_name = "N", default_value_t = MAX_ROUND_PLACEMENTS as u64, value_parser = clap::value_parser!(u64).range(1..=MAX_ROUND_PLACEMENTS as u64))]
    max_placements: u64,
}

impl Book {
    /// A limit that the regulator has lowered stops growth, but never a step toward it.
    pub(super) fn check_limits(
        &mut self,
        bidder: &Bidder,
        action: Action,
        total_before: Ticks,
        steps: usize,
    ) -> Result<(), Status> {
        let rule = self.market.settings().mechanism;
        let most_requests =
            rule.max_requests(self.market.channels().len()).min(self.limits.max_requests as usize);
        let account = self.account(&bidder.id);
        let (count, total, sent) = (account.positions.len(), account.total, account.sent);
        let passed = match (action, bidder.max_requests, bidder.max_total) {
            (Action::Withdraw, ..) => return Ok(()),
            (Action::Submit, Some(most), _) if count > most as usize => {
                format!("your limit of {most} requests in a round")
            }
            (_, _, Some(most))
                if total > total_before && self.market.tick().amount(total) > most =>
            {
                format!("your limit of {most} on the total of your bids in a round")
            }
            _ if sent.versions - count > MAX_CHANGES_PER_BIDDER => {
                format!(
                    "your limit of {MAX_CHANGES_PER_BIDDER} amended or withdrawn requests in a round"
                )
            }
            _ if sent.vertices > MAX_VERTICES_PER_BIDDER => {
                format!("your limit of {MAX_VERTICES_PER_BIDDER} vertices in a round")
            }
            (Action::Submit, ..) if self.standing > most_requests => {
                format!("the round's limit of {most_requests} requests under {rule}")
            }
            _ if self.conflicts as u64 > self.limits.max_conflicts => {
                format!("the round's limit of {} conflicting pairs", self.limits.max_conflicts)
            }
            _ if self.placements as u64 > self.limits.max_placements => {
                format!("the round's limit of {} placements", self.limits.max_placements)
            }
            _ if self.entries as usize + steps > MAX_ENTRIES => {
                format!("the round's limit of {MAX_ENTRIES} submissions and amendments")
            }
            _ => return Ok(()),
        };
        Err(over_limit(format!("this would pass {passed}")))
    }
}
