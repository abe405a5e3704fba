//! `greedy`: highest weight per channel first, each in its first free placement.

use std::collections::BTreeSet;

use clearband_market::Link;

use super::Auction;
use super::ranking::Ranking;
use crate::tile::{Allocation, Tile};
use crate::{Control, Error};

pub(super) struct Greedy<'a> {
    tile: &'a Tile,
    control: &'a Control,
    ranking: Ranking<'a>,
    allocation: Allocation,
}

impl<'a> Greedy<'a> {
    pub(super) fn new(tile: &'a Tile, control: &'a Control) -> Self {
        let widths = (0..tile.len()).map(|request| tile.graph.placements(request).width() as i64);
        let ranking = Ranking::new(&tile.weights, widths.collect());
        let mut allocation = vec![None; tile.len()];
        for &request in &ranking.order {
            allocation[request] = tile.graph.free(request, |rival| allocation[rival]).first();
        }
        Self { tile, control, ranking, allocation }
    }

    /// Replays the rule without `absent`, and returns the request that blocks the last placement
    /// it could have used. Only requests that its absence can reach are looked at again.
    fn last_straw(&mut self, absent: usize) -> Option<usize> {
        let (graph, turns) = (&self.tile.graph, &self.ranking.turns);
        let mut undo = vec![(absent, self.allocation[absent].take())];
        let mut open = graph.offered(absent).clone();
        let mut neighbours_left = graph.neighbours(absent).len();
        let mut queue: BTreeSet<_> = graph.neighbours(absent).map(|to| (turns[to], to)).collect();
        let mut straw = None;
        while let Some((turn, request)) = queue.pop_first().filter(|_| neighbours_left > 0) {
            let earlier = |rival: usize| self.allocation[rival].filter(|_| turns[rival] < turn);
            let (was, now) = (self.allocation[request], graph.free(request, earlier).first());
            if now != was {
                undo.push((request, was));
                self.allocation[request] = now;
                let later =
                    graph.links(request).filter(|link| turns[link.to] > turn && link.to != absent);
                let stirred =
                    later.filter(|link| may_move(link, self.allocation[link.to], was, now));
                queue.extend(stirred.map(|link| (turns[link.to], link.to)));
            }
            if let Some(link) = graph.link(absent, request) {
                neighbours_left -= 1;
                now.into_iter().for_each(|placement| open -= &link.reversed().blocked(placement));
                if open.is_empty() {
                    straw = Some(request);
                    break;
                }
            }
        }
        undo.into_iter().for_each(|(request, placement)| self.allocation[request] = placement);
        straw
    }
}

/// Whether a later neighbour that `held` a placement may choose otherwise, once the request has gone
/// from `was` to `now`. It does only if it loses its placement or an earlier one comes free.
fn may_move(link: &Link, held: Option<usize>, was: Option<usize>, now: Option<usize>) -> bool {
    let is_displaced = now.zip(held).is_some_and(|(now, held)| link.blocked(now).contains(held));
    let first_freed = was.and_then(|was| link.blocked(was).first());
    is_displaced || first_freed.is_some_and(|freed| held.is_none_or(|held| freed < held))
}

impl Auction for Greedy<'_> {
    fn placement(&self, request: usize) -> Option<usize> {
        self.allocation[request]
    }

    fn critical_weight(&mut self, request: usize) -> Result<Option<i64>, Error> {
        self.control.check()?;
        let straw = self.last_straw(request);
        let threshold = straw.map_or(0, |rival| self.ranking.weight_to_precede(request, rival));
        Ok(Some(threshold.max(self.tile.reserves[request])))
    }
}
