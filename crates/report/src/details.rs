//! The bids and prices that a report adds to a mark on its map.

use clearband_market::{Basis, Decimal};
use serde::Serialize;

/// What a report says of a request, beyond where and when it is.
#[derive(Default, Serialize)]
pub(crate) struct Details<'a> {
    /// A flexible request's first and last possible start.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) starts: Option<[i64; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) bid: Option<Decimal>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) price: Option<Decimal>,
    /// In place of a price that is a share of one, where the shares would show the ratios of bids.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) charge: Option<Whole>,
    #[serde(flatten)]
    pub(crate) basis: Basis,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) one_of: Option<&'a str>,
}

impl Details<'_> {
    pub(crate) fn without_amounts(&self) -> Self {
        Self { basis: self.basis, one_of: self.one_of, ..Self::default() }
    }
}

/// What a bidder pays for all its leases in a component.
#[derive(Serialize)]
pub(crate) struct Whole {
    pub(crate) total: Decimal,
    pub(crate) leases: u32,
}
