//! Why a change is not taken.

use clearband_market::{Decimal, Invalid, Mechanism, quoted};
use clearband_store::bidders::{Bidder, BidderState};

/// Why a change is not taken. No variant holds the amount of a bid.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("bidder {} is {state}, and may not bid", quoted(bidder))]
    MayNotBid { bidder: String, state: BidderState },
    #[error("your invoice {0} is overdue, and you may take on no more until it is paid")]
    Overdue(String),
    #[error("bidding for round {0} has closed")]
    Closed(u32),
    #[error("{} field(s) are invalid", .0.len())]
    Invalid(Vec<Invalid>),
    #[error("this idempotency key was used for a different call")]
    IdempotencyKeyUsed,
    #[error("there is no request {} of yours in this round", quoted(.0))]
    NoSuchRequest(String),
    #[error("that request came from an unrelated key; withdraw it and submit it again")]
    UnrelatedKey,
    #[error("this would pass {0}")]
    OverLimit(#[from] Limit),
}

/// A limit, with its value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Limit {
    #[error("your limit of {0} requests in a round, in which each part of a package counts")]
    OwnRequests(i32),
    #[error("your limit of {0} on the total of your bids in a round")]
    OwnTotal(Decimal),
    #[error("your limit of {0} amended or withdrawn requests in a round")]
    OwnChanges(usize),
    #[error("your limit of {0} vertices in a round")]
    OwnVertices(usize),
    #[error("the round's limit of {0} requests under {1}")]
    Requests(usize, Mechanism),
    #[error("the round's limit of {0} conflicting pairs")]
    Conflicts(u64),
    #[error("the round's limit of {0} placements")]
    Placements(u64),
    #[error("the round's limit of {0} submissions and amendments")]
    Entries(usize),
}

impl Refusal {
    pub(crate) fn may_not_bid(bidder: &Bidder) -> Self {
        Self::MayNotBid { bidder: bidder.id.clone(), state: bidder.state }
    }

    /// Refuses a change that has any `faults`.
    pub(crate) fn unless_faultless(faults: Vec<Invalid>) -> Result<(), Self> {
        if faults.is_empty() { Ok(()) } else { Err(Self::Invalid(faults)) }
    }
}

impl From<Invalid> for Refusal {
    fn from(fault: Invalid) -> Self {
        Self::Invalid(vec![fault])
    }
}
