//! Whether a round takes a change to a bidder's requests. There is no database or transport here.

mod change;
mod limits;
mod refusal;
mod standing;
#[cfg(test)]
mod tests;

pub(super) use self::change::{Change, Step};
pub(crate) use self::limits::RoundLimits;
pub(super) use self::refusal::Refusal;
pub(super) use self::standing::StandingRequests;
