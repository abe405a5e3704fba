//! The worth of some decisions: their weight, and how they would fare in a tie.

use crate::tile::Tile;

/// A weight and a *lead*, in one word and compared in that order.
///
/// The lead compares decisions with the chosen allocation, at the first request where they differ.
/// It is positive if their option comes before the chosen one, so that they would win a tie, and
/// negative if after. The earlier that request, the greater its size.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Score(i64);

impl Score {
    /// As many requests as a lead can tell apart. All their weights then fit above it.
    pub(super) const MAX_REQUESTS: usize = i16::MAX as usize;
    pub(super) const ZERO: Self = Self(0);
    /// Under the score of any decisions.
    pub(super) const NONE: Self = Self(-1 << i16::BITS);

    pub(super) fn new(weight: i64, lead: i16) -> Self {
        Self((weight << i16::BITS) + i64::from(lead))
    }

    pub(super) fn weight(self) -> i64 {
        (self.0 - i64::from(self.lead())) >> i16::BITS
    }

    pub(super) fn lead(self) -> i16 {
        self.0 as i16
    }

    /// With decisions about other requests: weights add, and the earlier difference decides a tie.
    pub(super) fn and(self, other: Self) -> Self {
        let (ours, theirs) = (self.lead(), other.lead());
        let overruled = if ours.unsigned_abs() < theirs.unsigned_abs() { ours } else { theirs };
        Self(self.0 + other.0 - i64::from(overruled))
    }
}

/// For each request, the score of each of its options, given their `lead`.
pub(super) fn option_scores(tile: &Tile, lead: impl Fn(usize, usize) -> i16) -> Vec<Vec<Score>> {
    let scores_of = |request: usize| {
        let placements = tile.graph.offered(request).len();
        let weight = |option: usize| if option < placements { tile.weights[request] } else { 0 };
        (0..=placements).map(|option| Score::new(weight(option), lead(request, option))).collect()
    };
    (0..tile.len()).map(scores_of).collect()
}
