//! Why a round could not be cleared.

use clearband_market::limits::MAX_ROUND_PLACEMENTS;
use clearband_market::{Fault, Invalid, Mechanism, SurveyError, TooManyConflicts};

/// Why a round could not be cleared. No variant holds an amount.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The conflict graph is over its limit.
    #[error(transparent)]
    TooManyConflicts(#[from] TooManyConflicts),
    /// The round's paths could not be computed.
    #[error(transparent)]
    Survey(#[from] SurveyError),
    /// The round is over its limit on placements.
    #[error(
        "the requests' starts times the market's channels come to over the limit of \
         {MAX_ROUND_PLACEMENTS} placements in a round; lengthen time_step, or split the market"
    )]
    TooManyPlacements,
    /// The round has more than its rule or its pricing can take.
    #[error("{}", .0.problem)]
    Beyond(Invalid),
    /// One of the paper's rules was asked for on a market beyond it.
    #[error("this market is too large for {rule}, which takes at most {limit}; use auto")]
    TooLarge {
        /// The rule.
        rule: Mechanism,
        /// The limit that was passed.
        limit: String,
    },
    /// A tile's table of clashes would not fit in a solver's memory.
    #[error("a tile has over a gibibyte of clashes between its placements; lower budgets.repack")]
    TileTooDense,
    /// HiGHS did not prove an optimum, even from a cold start.
    #[error("the LP solver failed: {0}")]
    Solver(String),
    /// [`crate::Control::cancel`] was called.
    #[error("clearing was stopped before it finished")]
    Cancelled,
    /// A task or an answer that came from outside does not fit.
    #[error("malformed {0}")]
    Malformed(&'static str),
    /// The outcome failed the independent check.
    #[error("the outcome failed its check: {0}")]
    Check(#[from] Fault),
}

/// Not as a source, which would have the same words printed twice.
impl From<Invalid> for Error {
    fn from(fault: Invalid) -> Self {
        Self::Beyond(fault)
    }
}
