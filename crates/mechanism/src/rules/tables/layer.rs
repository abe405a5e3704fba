//! One channel's tables, which `layered` asks again and again for the heaviest set.

use clearband_market::{Graph, PlacementSet};

use super::score::{Score, option_scores};
use super::table::{self, Table};
use super::{passes, ties};
use crate::rules::layered::{Layer, Selection};
use crate::tile::Tile;
use crate::{Control, Error};

/// What there is of a plain `graph` on one of its channels.
pub(super) fn on_channel(graph: &Graph, channel: usize) -> Graph {
    graph.restricted(|_| PlacementSet::only(channel))
}

pub(super) struct TablesLayer<'a> {
    channel: usize,
    weights: &'a [i64],
    control: &'a Control,
    tables: Vec<Table>,
    /// For each request: being served, if it may use the channel, and then rejection.
    scores: Vec<Vec<Score>>,
}

impl<'a> TablesLayer<'a> {
    pub(super) fn new(
        planned: &Graph,
        tile: &'a Tile,
        channel: usize,
        control: &'a Control,
    ) -> Result<Self, Error> {
        let alone = Tile { graph: on_channel(&tile.graph, channel), ..tile.clone() };
        let tables = table::build(&on_channel(planned, channel), &alone.graph, control)?;
        let scores = option_scores(&alone, |_, _| 0);
        Ok(Self { channel, weights: &tile.weights, control, tables, scores })
    }
}

impl Layer for TablesLayer<'_> {
    fn channel(&self) -> usize {
        self.channel
    }

    fn select(&mut self, offered: &[bool], _: &Selection) -> Result<Selection, Error> {
        for (request, options) in self.scores.iter_mut().enumerate() {
            if let [served, _rejected] = &mut options[..] {
                // No optimum serves a request of negative weight.
                *served = Score::new(if offered[request] { self.weights[request] } else { -1 }, 0);
            }
        }
        let below = passes::upward(&self.tables, &self.scores, self.control)?;
        let chosen = ties::first_optimum(&self.tables, &self.scores, &below, self.control)?;
        let is_served = |(option, options): (&usize, &Vec<Score>)| option + 1 < options.len();
        Ok(Selection::of(chosen.iter().zip(&self.scores).map(is_served)))
    }
}
