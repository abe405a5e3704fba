//! `layered`: fill one channel at a time with the heaviest set of unserved requests that fits.
//!
//! It takes only plain tiles, in which a placement is a channel.

mod layer;
mod program;
mod small;

pub(super) use self::layer::{Layer, Selection};
pub(super) use self::program::ProgramLayer;
use super::Auction;
use crate::tile::Tile;
use crate::{Control, Error};

pub(super) struct Layered<'a, L> {
    tile: &'a Tile,
    control: &'a Control,
    /// Each channel in its turn, with what it took.
    layers: Vec<(L, Selection)>,
}

impl<'a, L: Layer> Layered<'a, L> {
    pub(super) fn new(
        tile: &'a Tile,
        channels: Vec<L>,
        control: &'a Control,
    ) -> Result<Self, Error> {
        let mut unserved = vec![true; tile.len()];
        let mut layers = Vec::new();
        for mut layer in channels {
            let selection = layer.select(&unserved, &Selection::empty(tile.len()))?;
            selection.chosen().for_each(|request| unserved[request] = false);
            layers.push((layer, selection));
        }
        Ok(Self { tile, control, layers })
    }

    fn winning_layer(&self, request: usize) -> Option<usize> {
        self.layers.iter().position(|(_, selection)| selection.has(request))
    }

    /// The least weight at which `request` and `beside` together displace `without`.
    fn threshold(&self, request: usize, without: &Selection, beside: &Selection) -> i64 {
        let with = |i: usize| i == request || beside.has(i);
        let differing = (0..self.tile.len()).filter(|&i| with(i) != without.has(i));
        let harm = |i: usize| if with(i) { -self.tile.weights[i] } else { self.tile.weights[i] };
        let wins_the_tie = differing.clone().next().is_some_and(with);
        differing.filter(|&i| i != request).map(harm).sum::<i64>() + i64::from(!wins_the_tie)
    }
}

impl<L: Layer> Auction for Layered<'_, L> {
    fn placement(&self, request: usize) -> Option<usize> {
        self.winning_layer(request).map(|layer| self.layers[layer].0.channel())
    }

    /// Runs the channels without the request, and takes the least of its thresholds on them.
    fn critical_weight(&mut self, request: usize) -> Result<Option<i64>, Error> {
        self.control.check()?;
        let (graph, reserve) = (&self.tile.graph, self.tile.reserves[request]);
        // The channels that passed a winner over ask for more than the one that took it.
        let first = self.winning_layer(request).unwrap_or(0);
        let is_usable = |(layer, _): &(L, _)| graph.offered(request).contains(layer.channel());
        let last = self.layers.iter().rposition(is_usable).unwrap_or(0);
        let mut unserved = vec![true; self.tile.len()];
        self.layers[..first]
            .iter()
            .flat_map(|(_, taken)| taken.chosen())
            .for_each(|i| unserved[i] = false);
        unserved[request] = false;

        let mut critical = i64::MAX;
        for turn in first..=last {
            let (layer, actual) = &mut self.layers[turn];
            let without = layer.select(&unserved, actual)?;
            if graph.offered(request).contains(layer.channel()) {
                let beside = if actual.has(request) {
                    actual.clone()
                } else {
                    let mut clear_of_it = unserved.clone();
                    graph
                        .rivals(request, layer.channel())
                        .for_each(|rival| clear_of_it[rival] = false);
                    layer.select(&clear_of_it, &without)?
                };
                critical = critical.min(self.threshold(request, &without, &beside));
            }
            if critical <= reserve {
                break;
            }
            without.chosen().for_each(|i| unserved[i] = false);
        }
        Ok(Some(critical.max(reserve)))
    }
}
