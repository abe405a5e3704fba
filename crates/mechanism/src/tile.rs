//! What a rule sees of a round.

use clearband_market::Graph;
use clearband_market::limits::MAX_BID;
use serde::{Deserialize, Serialize};

/// For each request of a tile, the placement that it holds.
pub(crate) type Allocation = Vec<Option<usize>>;

/// What one request has won, before any ironing.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Win {
    pub(crate) placement: usize,
    /// What it pays, in the tile's weights: its critical weight, or its share of a harm.
    pub(crate) due: Option<i64>,
}

/// Some requests, numbered in the round's order: conflicts and weights, but no names or places.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Tile {
    pub(crate) graph: Graph,
    /// What the rule maximises: under bidder pricing these are surpluses, and the reserves 0.
    pub(crate) weights: Vec<i64>,
    /// The least weight at which each request takes part.
    pub(crate) reserves: Vec<i64>,
}

impl Tile {
    pub(crate) fn len(&self) -> usize {
        self.graph.len()
    }

    /// A weight from which `request` always wins: one more than all its neighbours together.
    pub(crate) fn sure_weight(&self, request: usize) -> i64 {
        let rivals: i64 = self.graph.neighbours(request).map(|rival| self.weights[rival]).sum();
        (rivals + 1).max(self.reserves[request])
    }

    pub(crate) fn is_well_formed(&self) -> bool {
        let in_range = |(reserve, weight): (&i64, &i64)| {
            0 <= *reserve && reserve <= weight && *weight <= MAX_BID.0
        };
        self.graph.is_well_formed()
            && [self.weights.len(), self.reserves.len()] == [self.len(); 2]
            && self.reserves.iter().zip(&self.weights).all(in_range)
    }
}
