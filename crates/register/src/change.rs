//! What a rule decides.

use clearband_market::{Bounds, Decimal};
use serde::{Deserialize, Serialize};

use crate::RegisteredLease;

/// What happened to a lease.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[expect(missing_docs, reason = "the names say it")]
pub enum ChangeKind {
    Bought,
    Imported,
    Returned,
    Transferred,
    Shortened,
    Moved,
    Revoked,
}

/// One change to one lease, which is yet to be signed and stored.
#[derive(Debug, Clone, PartialEq)]
pub struct Change {
    /// What happens.
    pub kind: ChangeKind,
    /// The lease afterwards.
    pub lease: RegisteredLease,
    /// A box around all that it then reaches, for the index.
    pub footprint: Option<Bounds>,
    /// What its buyer, or else its holder until now, owes for this before tax. A refund is under 0.
    pub owed: Decimal,
}
