//! `greedy`: highest weight first, each on its first free channel.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::Auction;
use crate::tile::{Allocation, Tile};
use crate::{Control, Error};

pub(super) struct Greedy<'a> {
    tile: &'a Tile,
    control: &'a Control,
    /// Each request's turn.
    turns: Vec<usize>,
    allocation: Allocation,
}

impl<'a> Greedy<'a> {
    pub(super) fn new(tile: &'a Tile, control: &'a Control) -> Self {
        let mut order: Vec<_> = (0..tile.len()).collect();
        order.sort_by_key(|&request| Reverse(tile.weights[request]));
        let (mut turns, mut allocation) = (vec![0; tile.len()], vec![None; tile.len()]);
        for (turn, request) in order.into_iter().enumerate() {
            turns[request] = turn;
            allocation[request] = tile.graph.free(request, |rival| allocation[rival]).first();
        }
        Self { tile, control, turns, allocation }
    }

    /// Replays the rule without `absent`, and returns the request that takes the last channel
    /// it could have used. Only requests that its absence can reach are looked at again.
    fn last_straw(&mut self, absent: usize) -> Option<usize> {
        let (graph, turns) = (&self.tile.graph, &self.turns);
        let mut undo = vec![(absent, self.allocation[absent].take())];
        let mut open = graph.usable(absent);
        let mut neighbours_left = graph.edges(absent).len();
        let mut queue: BTreeSet<_> =
            graph.edges(absent).iter().map(|e| (turns[e.to], e.to)).collect();
        let mut straw = None;
        while let Some((turn, request)) = queue.pop_first().filter(|_| neighbours_left > 0) {
            let earlier = |rival: usize| self.allocation[rival].filter(|_| turns[rival] < turn);
            let (was, now) = (self.allocation[request], graph.free(request, earlier).first());
            if now != was {
                undo.push((request, was));
                self.allocation[request] = now;
                // A later neighbour moves only if it loses its channel or a better one comes free.
                let moves = |held: Option<usize>| {
                    held == now || was.is_some() && (held.is_none() || was < held)
                };
                let later = graph.edges(request).iter().map(|edge| (turns[edge.to], edge.to));
                queue.extend(
                    later.filter(|&(t, r)| t > turn && r != absent && moves(self.allocation[r])),
                );
            }
            if let Ok(at) = graph.edges(absent).binary_search_by_key(&request, |edge| edge.to) {
                neighbours_left -= 1;
                open -= graph.edges(absent)[at].channels & now.into_iter().collect();
                if open.is_empty() {
                    straw = Some(request);
                    break;
                }
            }
        }
        undo.into_iter().for_each(|(request, channel)| self.allocation[request] = channel);
        straw
    }
}

impl Auction for Greedy<'_> {
    fn channel(&self, request: usize) -> Option<usize> {
        self.allocation[request]
    }

    fn critical_weight(&mut self, request: usize) -> Result<Option<i64>, Error> {
        self.control.check()?;
        let outbid = |rival: usize| self.tile.weights[rival] + i64::from(rival < request);
        let threshold = self.last_straw(request).map_or(0, outbid);
        Ok(Some(threshold.max(self.tile.reserves[request])))
    }
}
