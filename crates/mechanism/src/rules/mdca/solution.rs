//! An optimal solution of what remains, which a walk keeps.
//!
//! It only saves work: it proves that an option is as good as its parent, or that it is worse. Which
//! option is taken depends on values alone.

use std::ops::Range;

use clearband_market::PlacementSet;

use super::branch::Choice;
use super::oracle::{Optimum, Oracle};
use super::swap::swap_placements;

pub(super) struct Solution {
    /// By column.
    shares: Vec<f64>,
    /// Columns known to be worse than it.
    ruled_out: Vec<bool>,
}

impl Solution {
    /// One that serves nobody.
    pub(super) fn new(oracle: &Oracle) -> Self {
        let columns = oracle.packing().columns.len();
        Self { shares: vec![0.0; columns], ruled_out: vec![false; columns] }
    }

    /// Writes `optimum` into columns that are zero.
    pub(super) fn adopt(&mut self, oracle: &Oracle, optimum: &Optimum) {
        for piece in &optimum.pieces {
            piece.shares.iter().for_each(|&(column, share)| self.shares[column] = share);
            piece.ruled_out.iter().for_each(|&column| self.ruled_out[column] = true);
        }
        for (request, free) in optimum.peeled.iter().rev() {
            self.serve_peeled(oracle, *request, free);
        }
    }

    /// Serves `request` in one of its `free` placements, or else in parts of several.
    fn serve_peeled(&mut self, oracle: &Oracle, request: usize, free: &PlacementSet) {
        let room = |placement: usize| self.room(oracle, request, placement);
        if let Some(whole) = free.iter().find(|&placement| room(placement) == 1.0) {
            self.shares[column(oracle, request, whole)] = 1.0;
            return;
        }
        let rooms: Vec<_> = free.iter().map(room).collect();
        let mut unserved = 1.0;
        for (placement, room) in free.iter().zip(rooms) {
            let share = (room / oracle.spares[request] as f64).min(unserved);
            self.shares[column(oracle, request, placement)] = share;
            unserved -= share;
        }
    }

    /// How much of `placement` the rivals of `request` leave.
    fn room(&self, oracle: &Oracle, request: usize, placement: usize) -> f64 {
        let mut taken = 0.0;
        for (rival, blocked) in oracle.tile.graph.clashes(request, placement) {
            let share = |theirs: usize| self.shares[column(oracle, rival, theirs)];
            taken += blocked.iter().map(share).sum::<f64>();
        }
        (1.0 - taken).max(0.0)
    }

    /// Whether it makes `choice`, or can be made to by a swap of placements that are `free`.
    pub(super) fn takes(
        &mut self,
        oracle: &Oracle,
        free: &[PlacementSet],
        request: usize,
        choice: Choice,
    ) -> bool {
        let (graph, packing) = (&oracle.tile.graph, oracle.packing());
        let Some(to) = choice else { return self.served(oracle, request) == 0.0 };
        let is_whole = |&placement: &usize| self.shares[column(oracle, request, placement)] == 1.0;
        let Some(from) = free[request].iter().find(is_whole) else { return false };
        from == to || swap_placements(graph, packing, free, &mut self.shares, request, [from, to])
    }

    pub(super) fn rules_out(&self, oracle: &Oracle, request: usize, choice: Choice) -> bool {
        choice.is_some_and(|placement| self.ruled_out[column(oracle, request, placement)])
    }

    /// The share of `request` that it serves.
    pub(super) fn served(&self, oracle: &Oracle, request: usize) -> f64 {
        self.shares[columns(oracle, request)].iter().sum()
    }

    pub(super) fn unserve(&mut self, oracle: &Oracle, request: usize) {
        self.shares[columns(oracle, request)].fill(0.0);
    }

    /// Forgets what was ruled out for `request`, which held only against a better solution.
    pub(super) fn reopen(&mut self, oracle: &Oracle, request: usize) {
        self.ruled_out[columns(oracle, request)].fill(false);
    }
}

fn columns(oracle: &Oracle, request: usize) -> Range<usize> {
    oracle.packing().columns.of(request)
}

fn column(oracle: &Oracle, request: usize, placement: usize) -> usize {
    columns(oracle, request).start + oracle.tile.graph.offered(request).rank(placement)
}
