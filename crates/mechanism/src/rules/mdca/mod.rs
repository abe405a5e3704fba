//! `mdca`: decide the requests in order, each by the option with the best conditional LP value.
//!
//! That raw rule is not always monotone, so it is ironed: a request's critical weight is one more
//! than the highest weight at which the raw rule rejects it, and a raw win under that is cancelled.

mod branch;
mod oracle;
mod path;
mod solution;
mod swap;
mod walk;

pub(crate) use self::oracle::{Bid, Oracle};
pub(crate) use self::walk::Walk;
use super::Auction;
use crate::lp::Domain;
use crate::tile::{Allocation, Tile};
use crate::{Control, Error};

pub(crate) struct Mdca<'a> {
    tile: &'a Tile,
    oracle: Oracle<'a>,
    allocation: Allocation,
}

impl<'a> Mdca<'a> {
    pub(crate) fn new(tile: &'a Tile, control: &'a Control) -> Result<Self, Error> {
        let mut oracle = Oracle::new(tile, Domain::Fractions, control);
        let allocation = Walk::allocate(&mut oracle)?;
        Ok(Self { tile, oracle, allocation })
    }

    /// The options that `request` had at its turn, each with its conditional value.
    pub(crate) fn options(&mut self, request: usize) -> Result<Vec<(Option<usize>, f64)>, Error> {
        let Tile { graph, weights, .. } = self.tile;
        let value = |choice: Option<usize>| {
            let mut decided = self.allocation[..request].to_vec();
            decided.push(choice);
            let held = |rival: usize| decided.get(rival).copied().flatten();
            let fixed: i64 = (0..=request).filter(|&i| held(i).is_some()).map(|i| weights[i]).sum();
            let rest = (request + 1..graph.len()).map(|i| (i, graph.free(i, held)));
            Ok((choice, fixed as f64 + self.oracle.solve(&rest.collect(), None)?.value))
        };
        let free = graph.free(request, |rival| self.allocation[rival].filter(|_| rival < request));
        free.iter().map(Some).chain([None]).map(value).collect()
    }

    /// The highest weight in `low..=high` at which the raw rule rejects `request`. Each walk also
    /// finds how far down its decisions hold, so a few walks cover the whole range.
    fn highest_rejection(
        &mut self,
        request: usize,
        low: i64,
        mut high: i64,
    ) -> Result<Option<i64>, Error> {
        while high >= low {
            let path = Walk::follow(&mut self.oracle, Bid { request, weight: high }, low)?;
            if !path.accepted {
                return Ok(Some(high));
            }
            high = path.holds_from - 1;
        }
        Ok(None)
    }
}

impl Auction for Mdca<'_> {
    fn placement(&self, request: usize) -> Option<usize> {
        self.allocation[request]
    }

    fn critical_weight(&mut self, request: usize) -> Result<Option<i64>, Error> {
        let (weight, reserve) = (self.tile.weights[request], self.tile.reserves[request]);
        let own = Walk::follow(&mut self.oracle, Bid { request, weight }, reserve)?;
        let mut rejection = None;
        if !(own.accepted && own.holds_above) {
            rejection =
                self.highest_rejection(request, weight + 1, self.tile.sure_weight(request))?;
        }
        if rejection.is_none() {
            rejection = match own.accepted {
                true => self.highest_rejection(request, reserve, own.holds_from - 1)?,
                false => Some(weight),
            };
        }
        Ok(Some(rejection.map_or(reserve, |weight| weight + 1)))
    }
}
