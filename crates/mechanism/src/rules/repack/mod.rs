//! `repack`: greedy, but a winner is promised only some placement, and is moved to make room.
//!
//! Requests take turns by weight over cost. After each turn every waiting request is checked, and
//! one that cannot be fitted in is dead for good. Nothing before a request's turn depends on its
//! bid, so it wins exactly when its turn comes before the one at which it would die.

mod board;
mod history;
mod marks;
mod measures;
mod run;
mod table;

use self::history::History;
use self::run::{Run, Standing};
pub(super) use self::table::Table;
use super::Auction;
use super::ranking::Ranking;
use crate::tile::{Allocation, Tile};
use crate::{Control, Error};

pub(super) struct Repack<'a> {
    tile: &'a Tile,
    ranking: Ranking<'a>,
    history: History<'a>,
    allocation: Allocation,
}

impl<'a> Repack<'a> {
    pub(super) fn new(
        tile: &'a Tile,
        table: &'a Table,
        control: &'a Control,
    ) -> Result<Self, Error> {
        let (graph, requests) = (&tile.graph, 0..tile.len());
        let costs = requests.clone().map(|request| measures::cost(graph, table, request));
        let ranking = Ranking::new(&tile.weights, costs.collect());
        let run =
            Run::new(table, requests.map(|request| measures::stand_in(graph, request)).collect());
        let mut history = History::record(table, run, ranking.order.clone(), control)?;
        let placement = |(request, standing): (usize, Standing)| {
            graph.offered(request).iter().nth(usize::from(standing.spot()).checked_sub(1)?)
        };
        let allocation = history.outcome().enumerate().map(placement).collect();
        Ok(Self { tile, ranking, history, allocation })
    }
}

impl Auction for Repack<'_> {
    fn placement(&self, request: usize) -> Option<usize> {
        self.allocation[request]
    }

    fn critical_weight(&mut self, request: usize) -> Result<Option<i64>, Error> {
        let (ranking, reserve) = (&self.ranking, self.tile.reserves[request]);
        // Past this turn, even a bid of the reserve would have come first.
        let horizon = ranking.first_turn_after(request, reserve);
        let fatal = self.history.fatal_turn(ranking.turns[request], horizon)?;
        let threshold =
            fatal.map_or(0, |turn| ranking.weight_to_precede(request, ranking.order[turn]));
        Ok(Some(threshold.max(reserve)))
    }
}
