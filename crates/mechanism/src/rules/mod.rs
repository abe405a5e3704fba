//! The rules. Each allocates one tile and finds the critical weight of any request in it.

pub(crate) mod clarke;
mod greedy;
mod layered;
pub(crate) mod mdca;
mod optimiser;
pub(crate) mod paper;
mod ranking;
mod repack;
pub(crate) mod tables;
mod vcg;

use clearband_market::limits::MAX_CHANNELS;
use serde::{Deserialize, Serialize};

use crate::tile::Tile;
use crate::{Control, Error};

/// A rule, with what it needs to know besides the tile.
///
/// Tasks are stored with the position of their rule here, so a new one goes last.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) enum Rule {
    Mdca,
    Layered { layers: Vec<usize> },
    Vcg,
    Greedy,
    Paper(paper::Paper),
    Repack,
    Tables,
    Discounted(tables::Discounted),
}

/// A rule that has allocated its tile.
pub(crate) trait Auction {
    /// The placement of `request` before any ironing.
    fn placement(&self, request: usize) -> Option<usize>;

    /// The lowest weight, not under its reserve, from which `request` wins at that weight and at
    /// every higher one. It must be offered a placement. `None` if the rule sets no prices.
    fn critical_weight(&mut self, request: usize) -> Result<Option<i64>, Error>;
}

impl Rule {
    /// Allocates `tile`, and lets `ask` put its questions to the result.
    pub(crate) fn allocate<T>(
        &self,
        tile: &Tile,
        control: &Control,
        ask: impl FnOnce(&mut dyn Auction) -> Result<T, Error>,
    ) -> Result<T, Error> {
        match self {
            Self::Mdca => ask(&mut mdca::Mdca::new(tile, control)?),
            Self::Layered { layers } => {
                let layer = |&channel: &usize| layered::ProgramLayer::new(tile, channel, control);
                ask(&mut layered::Layered::new(tile, layers.iter().map(layer).collect(), control)?)
            }
            Self::Vcg => ask(&mut vcg::Vcg::new(tile, control)?),
            Self::Tables => ask(&mut tables::Tables::new(tile, control)?),
            Self::Discounted(discounted) => discounted.allocate(tile, control, ask),
            Self::Greedy => ask(&mut greedy::Greedy::new(tile, control)),
            Self::Paper(paper) => ask(&mut paper.allocate(tile, control)?),
            Self::Repack => {
                ask(&mut repack::Repack::new(tile, &repack::Table::new(&tile.graph)?, control)?)
            }
        }
    }

    pub(crate) fn fits(&self, tile: &Tile) -> bool {
        match self {
            Self::Layered { layers } => {
                tile.graph.is_plain() && layers.iter().all(|&channel| channel < MAX_CHANNELS)
            }
            Self::Paper(paper) => tile.graph.is_plain() && paper.fits(tile),
            Self::Discounted(discounted) => discounted.fits(tile),
            Self::Mdca | Self::Vcg | Self::Greedy | Self::Repack | Self::Tables => true,
        }
    }
}
