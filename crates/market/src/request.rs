//! Requests: as a bidder states them, and once a market has admitted them.

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::transmitter::Transmitter;
use crate::{Interval, Lease, Place, Placements, Ticks, Time};

/// A request as a bidder states it. Its JSON form is stored and signed.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Draft {
    /// The bidder's name for it.
    pub id: String,
    /// Where.
    pub place: Place,
    /// From when.
    pub start: Time,
    /// Until when.
    pub end: Time,
    /// The most it will pay, for the whole interval.
    pub bid: Decimal,
    /// The channels it can use. Empty means any.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub channels: Vec<String>,
    /// Exactly this width, in adjacent channels. `None` means one channel.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mhz: Option<Decimal>,
    /// One of the market's power classes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub power: Option<String>,
    /// It keeps its length, and may start any whole number of time steps after `start` up to this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub latest_start: Option<Time>,
    /// A bidder's requests with the same label are alternatives, of which at most one wins.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub one_of: Option<String>,
}

/// Leaves out the bid, so that no log can show it.
impl std::fmt::Debug for Draft {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Draft").field("id", &self.id).finish_non_exhaustive()
    }
}

/// A request that a market has admitted.
#[derive(Clone)]
pub struct Request {
    pub(crate) draft: Draft,
    pub(crate) bidder: String,
    pub(crate) class: String,
    pub(crate) sequence: u64,
    pub(crate) interval: Interval,
    pub(crate) bid: Ticks,
    pub(crate) reserve: Ticks,
    pub(crate) placements: Placements,
    pub(crate) transmitter: Transmitter,
    /// The positions of the protections that took some placement from it.
    pub(crate) hindrances: Vec<usize>,
}

impl std::fmt::Debug for Request {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Request").field("id", &self.draft.id).finish_non_exhaustive()
    }
}

impl Request {
    /// The request as stated, with the bid written to the tick's decimal places.
    pub fn draft(&self) -> &Draft {
        &self.draft
    }

    /// The bidder's name for it.
    pub fn id(&self) -> &str {
        &self.draft.id
    }

    /// Who asks.
    pub fn bidder(&self) -> &str {
        &self.bidder
    }

    /// The class that the regulator gave the bidder. Empty for none.
    pub fn class(&self) -> &str {
        &self.class
    }

    /// Its bidder and its `one_of` label, which it shares with exactly its alternatives.
    pub fn choice(&self) -> Option<(&str, &str)> {
        Some((&self.bidder, self.draft.one_of.as_deref()?))
    }

    /// The number that the platform gave its first submission, or 0 if it came from a file.
    pub fn sequence(&self) -> u64 {
        self.sequence
    }

    /// The same request, first submitted as number `sequence`.
    #[must_use]
    pub fn numbered(self, sequence: u64) -> Self {
        Self { sequence, ..self }
    }

    /// When it would run from its first start.
    pub fn interval(&self) -> Interval {
        self.interval
    }

    /// From its first start to its last possible end.
    pub fn span(&self) -> Interval {
        self.placements.starts().span(self.interval)
    }

    /// The most it will pay.
    pub fn bid(&self) -> Ticks {
        self.bid
    }

    /// The least weight at which it takes part.
    pub fn reserve(&self) -> Ticks {
        self.reserve
    }

    /// The ways in which it may be served.
    pub fn placements(&self) -> &Placements {
        &self.placements
    }

    /// What it would hold with `placement`.
    pub fn lease(&self, placement: usize) -> Lease {
        let (block, start) = (self.placements.block(placement), self.placements.start(placement));
        Lease {
            channel: block.start,
            width: block.len(),
            interval: self.placements.starts().interval(self.interval, start),
        }
    }

    /// Every lease that it may be given, in the order of its placements.
    pub fn leases(&self) -> impl Iterator<Item = Lease> {
        self.placements.offered().iter().map(|placement| self.lease(placement))
    }
}
