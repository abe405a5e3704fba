//! How large a table would be, found in far fewer steps than filling it.

use rustc_hash::FxHashMap;

use super::scope::{Options, Scope};
use crate::sets::ones;

/// With fewer requests than this left to decide, counting again is quicker than remembering.
const WORTH_REMEMBERING: usize = 4;

/// What a table is charged for each of its rows, and for each node of the tree above them.
#[derive(Clone, Copy)]
pub(super) struct Tariff {
    pub(super) row: usize,
    pub(super) node: usize,
}

/// The cost of the table over `scope`, if that is at most `limit`.
pub(super) fn cost_within(scope: &Scope, tariff: Tariff, limit: usize) -> Option<usize> {
    let mut counter = Counter { scope, tariff, known: FxHashMap::default() };
    counter.count(&scope.options, &mut scope.scratch(), limit)
}

struct Counter<'a> {
    scope: &'a Scope,
    tariff: Tariff,
    /// Many ways to decide the first requests leave the same options open to the others.
    known: FxHashMap<Box<[Options]>, usize>,
}

impl Counter<'_> {
    /// The cost of the joint options of the last requests, which have these `open`.
    fn count(&mut self, open: &[Options], scratch: &mut [Options], limit: usize) -> Option<usize> {
        // Those that can only be rejected make a chain of nodes, and narrow nothing.
        let blocked = open[..open.len() - 1].iter().take_while(|open| open.is_power_of_two());
        let chain = blocked.count();
        let (open, chain_cost) = (&open[chain..], chain * self.tariff.node);
        let is_remembered = open.len() >= WORTH_REMEMBERING;
        let known = if is_remembered { self.known.get(open) } else { None };
        let cost = match (open, known) {
            ([last], _) => last.count_ones() as usize * self.tariff.row,
            (_, Some(&cost)) => cost,
            (_, None) => {
                let (left, deeper) = scratch.split_at_mut(open.len() - 1);
                let mut cost = self.tariff.node;
                for option in ones(open[0]) {
                    let left = self.scope.narrow(option, open, left);
                    cost += self.count(left, deeper, limit.checked_sub(cost)?)?;
                }
                if is_remembered {
                    self.known.insert(open.into(), cost);
                }
                cost
            }
        };
        Some(chain_cost + cost).filter(|&cost| cost <= limit)
    }
}
