//! The states of a round, which its row and its events both record.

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
