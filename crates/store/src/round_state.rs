//! The states of a round, which its row and its events both record.

use clearband_market::Time;

/// Where a round is in its life.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    sqlx::Type,
    strum::Display,
    strum::EnumString,
    strum::VariantNames,
)]
#[sqlx(type_name = "text", rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
#[expect(missing_docs, reason = "as in the contract's RoundState")]
pub enum RoundState {
    Scheduled,
    Open,
    Sealed,
    Clearing,
    Published,
    Cancelled,
    Failed,
    Missed,
}

impl RoundState {
    /// A round stops taking bids at its close, though it stays open until it is sealed.
    pub(crate) fn takes_bids(self, closes_at: Option<Time>, now: Time) -> bool {
        self == Self::Open && closes_at.is_none_or(|close| now < close)
    }
}
