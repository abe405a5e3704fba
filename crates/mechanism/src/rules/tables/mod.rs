//! `vcg` by elimination tables: the optimum and every price from a few scans, with no LP.
//!
//! Requests are eliminated one by one. Each leaves a table over itself and its neighbours at that
//! moment, whose rows are their joint options that hold no clash. The tables form a forest, and the
//! cost is the number of rows, which depends on the graph alone. The results are those of
//! [`super::vcg`], tie for tie.

mod count;
mod discounted;
mod forest;
mod layer;
mod layout;
mod order;
mod passes;
mod scope;
mod score;
mod table;
mod ties;

use clearband_market::Graph;

pub(crate) use self::discounted::Discounted;
pub(super) use self::forest::Forest;
pub(crate) use self::layout::{Layout, Limits};
use self::passes::Prospects;
use self::score::option_scores;
use super::Auction;
use super::optimiser::Optimiser;
use crate::tile::{Allocation, Tile};
use crate::{Control, Error};

pub(super) struct Tables<'a> {
    tile: &'a Tile,
    allocation: Allocation,
    prospects: Vec<Prospects>,
}

impl<'a> Tables<'a> {
    pub(super) fn new(tile: &'a Tile, control: &Control) -> Result<Self, Error> {
        Self::laid_out_for(&tile.graph, tile, control)
    }

    fn laid_out_for(planned: &Graph, tile: &'a Tile, control: &Control) -> Result<Self, Error> {
        let (allocation, tables, chosen) = {
            let forest = Forest::laid_out_for(planned, tile, control)?;
            (forest.allocation(), forest.tables, forest.chosen)
        };
        let with_leads = option_scores(tile, |request, option| {
            let earliness = (tile.len() - request) as i16;
            earliness * chosen[request].cmp(&option) as i16
        });
        let best_below = passes::upward(&tables, &with_leads, control)?;
        let prospects = passes::downward(tables, &with_leads, best_below, control)?;
        Ok(Self { tile, allocation, prospects })
    }
}

impl Auction for Tables<'_> {
    fn placement(&self, request: usize) -> Option<usize> {
        self.allocation[request]
    }

    fn critical_weight(&mut self, request: usize) -> Result<Option<i64>, Error> {
        let Prospects { served, rejected } = self.prospects[request];
        let others_beside_it = served.weight() - self.tile.weights[request];
        let harm = rejected.weight() - others_beside_it;
        let loses_the_tie = rejected.lead() > served.lead();
        Ok(Some((harm + i64::from(loses_the_tie)).max(self.tile.reserves[request])))
    }
}
