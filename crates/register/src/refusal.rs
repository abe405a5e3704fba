//! Why the register does not make a change.

use clearband_market::{Decimal, Interval, Invalid, SurveyError, quoted};

use crate::{LeaseState, Reference};

/// Why a change is refused. It says nothing of any bid, or of what another holder paid.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
pub enum Refusal {
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error(transparent)]
    Paths(#[from] SurveyError),
    #[error("lease {0} was {1}")]
    NotStanding(Reference, LeaseState),
    #[error("lease {0} has run its course")]
    RunOut(Reference),
    #[error("market {} sells only in its rounds, since its settings have no [direct_sale]", quoted(.0))]
    NoDirectSale(String),
    #[error(
        "only what a round has left unsold can be bought, and no published round covers {0}; bid for it instead"
    )]
    NotYetOffered(Interval),
    #[error(
        "only what a round has left unsold can be bought, and the round for {0} did not offer this: {1}"
    )]
    NotInItsRound(Interval, String),
    #[error("{0} could sell this spectrum; wait until that round is published or cancelled")]
    RoundInTheWay(String),
    #[error("that spectrum is not free: {0}")]
    NotFree(String),
    #[error("the price is {0}, which is over the most that you would pay")]
    OverMaxPrice(Decimal),
    #[error("this would pass {0}")]
    OverLimit(String),
    #[error(
        "lease {0} shares its spectrum with {1}, which its holder would keep; return that one first"
    )]
    SellerKeepsAClash(Reference, String),
    #[error("market {} is on a rules version under 3, whose rounds would not keep clear of imported licences", quoted(.0))]
    OldRules(String),
}
