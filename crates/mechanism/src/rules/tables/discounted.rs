//! `layered` by tables, on one tile of a component that is too wide for `vcg`.
//!
//! A tile cannot see the bids of later tiles. Left to itself it would fill its edge with winners, and
//! block whatever lies beyond. So each request counts as `weight / (1 + 2s)`, where `s` is the share
//! of its live neighbours that are in later tiles. No bid of the tile is in `s`, so the rule is
//! still monotone in every bid.

use clearband_market::limits::MAX_CHANNELS;
use clearband_market::{Budgets, Graph, RulesVersion};
use serde::{Deserialize, Serialize};

use super::layer::{TablesLayer, on_channel};
use super::{Layout, Limits, Tables};
use crate::rules::Auction;
use crate::rules::layered::Layered;
use crate::tile::Tile;
use crate::{Control, Error};

/// What a solver needs besides the tile.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Discounted {
    /// The channels, in the order that they are filled.
    pub(crate) layers: Vec<usize>,
    /// The tile's graph as the plan counted it, with the placements that earlier winners block.
    pub(crate) planned: Graph,
    /// What each request's weight is multiplied by, from [`Self::factor`].
    pub(crate) factors: Vec<u8>,
}

impl Discounted {
    /// The factor of a request with no neighbour in a later tile. Part of the rules.
    const WHOLE: usize = 64;
    /// The most requests in a tile, so that the sum of their weights fits in a score.
    const MAX_REQUESTS: usize = 2048;
    /// A price fills each later channel again, which is too dear with more than this many.
    pub(crate) const MAX_CHANNELS: usize = 2;

    /// `1 / (1 + 2s)` in 64ths, to the nearest, for so many live neighbours `inside` the tile and
    /// in `later` ones.
    pub(crate) fn factor(inside: usize, later: usize) -> u8 {
        let live = (inside + later).max(1);
        let divisor = live + 2 * later;
        ((Self::WHOLE * live + divisor / 2) / divisor) as u8
    }

    /// The rows of all the channels' tables for a plain `graph`, if they are within `budgets`, or
    /// if it has only one request.
    pub(crate) fn rows(graph: &Graph, budgets: Budgets) -> Option<usize> {
        let budget = match (graph.len(), graph.channels().len()) {
            (1, _) => usize::MAX,
            (requests, _) if requests > Self::MAX_REQUESTS => return None,
            (requests, 1) => budgets.rows(requests),
            // Each request's price passes over all the rows again.
            _ => budgets.rows(1),
        };
        let limits = Limits::under(RulesVersion::V3);
        graph.channels().iter().try_fold(0, |rows, channel| {
            Some(rows + Layout::within(&on_channel(graph, channel), budget - rows, limits)?.rows)
        })
    }

    /// Allocates `tile`, and lets `ask` put its questions to the result.
    pub(in crate::rules) fn allocate<T>(
        &self,
        tile: &Tile,
        control: &Control,
        ask: impl FnOnce(&mut dyn Auction) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let weights = tile.weights.iter().zip(&self.factors);
        let scaled = Tile {
            graph: tile.graph.clone(),
            weights: weights.map(|(weight, &factor)| weight * i64::from(factor)).collect(),
            reserves: vec![0; tile.len()],
        };
        let ask_unscaled = |scaled: &mut dyn Auction| {
            ask(&mut Unscaled { scaled, factors: &self.factors, reserves: &tile.reserves })
        };
        // On one channel, two passes give every price at once.
        if self.layers.len() == 1 {
            return ask_unscaled(&mut Tables::laid_out_for(&self.planned, &scaled, control)?);
        }
        let layer = |&channel: &usize| TablesLayer::new(&self.planned, &scaled, channel, control);
        let layers = self.layers.iter().map(layer).collect::<Result<_, _>>()?;
        ask_unscaled(&mut Layered::new(&scaled, layers, control)?)
    }

    pub(in crate::rules) fn fits(&self, tile: &Tile) -> bool {
        let is_as_planned = |request: usize| {
            tile.graph.offered(request).is_within(self.planned.offered(request))
                && tile.graph.neighbours(request).all(|to| self.planned.link(request, to).is_some())
        };
        tile.len() <= Self::MAX_REQUESTS
            && [self.planned.len(), self.factors.len()] == [tile.len(); 2]
            && self.factors.iter().all(|&factor| (1..=Self::WHOLE).contains(&factor.into()))
            && self.planned.is_well_formed()
            && self.planned.is_plain()
            && tile.graph.is_plain()
            && (1..=Self::MAX_CHANNELS).contains(&self.layers.len())
            && self.layers.iter().all(|&channel| channel < MAX_CHANNELS)
            && (0..tile.len()).all(is_as_planned)
    }
}

/// Answers in the tile's own weights.
struct Unscaled<'a> {
    scaled: &'a mut dyn Auction,
    factors: &'a [u8],
    reserves: &'a [i64],
}

impl Auction for Unscaled<'_> {
    fn placement(&self, request: usize) -> Option<usize> {
        self.scaled.placement(request)
    }

    fn critical_weight(&mut self, request: usize) -> Result<Option<i64>, Error> {
        let factor = i64::from(self.factors[request]);
        let lowest_reaching = |scaled: i64| (scaled + factor - 1) / factor;
        let critical = self.scaled.critical_weight(request)?.map(lowest_reaching);
        Ok(critical.map(|weight| weight.max(self.reserves[request])))
    }
}
