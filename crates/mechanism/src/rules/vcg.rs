//! `vcg` by integer programs: the exact optimum, with critical prices, where [`super::tables`] would
//! be too large.
//!
//! It is `mdca`'s walk with integer optima as the conditional values. The best option then always
//! keeps the optimum within reach, and ties fall in the order of the options.

use clearband_market::PlacementSet;

use super::Auction;
use super::mdca::{Bid, Oracle, Walk};
use super::optimiser::Optimiser;
use crate::lp::Domain;
use crate::tile::{Allocation, Tile};
use crate::{Control, Error};

pub(super) struct Vcg<'a> {
    tile: &'a Tile,
    oracle: Oracle<'a>,
    allocation: Allocation,
}

impl<'a> Vcg<'a> {
    pub(super) fn new(tile: &'a Tile, control: &'a Control) -> Result<Self, Error> {
        let mut oracle = Oracle::new(tile, Domain::Integers, control);
        let allocation = Walk::allocate(&mut oracle)?;
        Ok(Self { tile, oracle, allocation })
    }
}

impl Auction for Vcg<'_> {
    fn placement(&self, request: usize) -> Option<usize> {
        self.allocation[request]
    }

    fn critical_weight(&mut self, request: usize) -> Result<Option<i64>, Error> {
        let (reserve, sure) = (self.tile.reserves[request], self.tile.sure_weight(request));
        let everyone = self.oracle.everyone();
        let mut optimum_at = |weight| self.oracle.solve(&everyone, Some(Bid { request, weight }));
        // What the others get without the request, less what they get with it.
        let without = optimum_at(-1)?;
        let with = optimum_at(sure)?.value - sure as f64;
        let harm = (without.value - with).round() as i64;
        // A request that peels off is served even at a negative weight.
        if without.slope > 0.0 || harm < reserve {
            return Ok(Some(reserve));
        }
        let tie = Walk::follow(&mut self.oracle, Bid { request, weight: harm }, harm)?;
        Ok(Some(harm + i64::from(!tie.accepted)))
    }
}

impl Optimiser for Vcg<'_> {
    fn allocation(&self) -> Allocation {
        self.allocation.clone()
    }

    fn losses(mut self, groups: &[Vec<usize>]) -> Result<Vec<i64>, Error> {
        let served = self.allocation.iter().zip(&self.tile.weights);
        let optimum: i64 = served.filter_map(|(held, weight)| held.and(Some(weight))).sum();
        let loss = |absent: &Vec<usize>| {
            let mut others = self.oracle.everyone();
            absent.iter().for_each(|&request| others[request].1 = PlacementSet::NONE);
            Ok(optimum - self.oracle.solve(&others, None)?.value.round() as i64)
        };
        groups.iter().map(loss).collect()
    }
}
