//! Prices for a whole bidder, in a component that is solved exactly.
//!
//! A bidder's *harm* is the most that the others could have had without any of its requests, less
//! what they have. That is the Clarke tax: it leaves the bidder the whole optimum, less a sum that it
//! cannot move, so no change to any of its amounts pays. The tile's weights are surpluses.

use serde::{Deserialize, Serialize};

use super::optimiser::Optimiser;
use super::tables::Forest;
use super::vcg::Vcg;
use crate::tile::{Tile, Win};
use crate::{Control, Error};

/// What a solver needs besides the tile.
#[derive(Serialize, Deserialize)]
pub(crate) struct Clarke {
    pub(crate) has_tables: bool,
    /// Each request's bidder, by a number that means nothing outside the tile.
    pub(crate) bidders: Vec<usize>,
}

impl Clarke {
    /// Each request's win, with its share of its bidder's harm.
    pub(crate) fn charge(&self, tile: &Tile, control: &Control) -> Result<Vec<Option<Win>>, Error> {
        match self.has_tables {
            true => self.charge_by(Forest::new(tile, control)?, tile),
            false => self.charge_by(Vcg::new(tile, control)?, tile),
        }
    }

    fn charge_by(&self, optimiser: impl Optimiser, tile: &Tile) -> Result<Vec<Option<Win>>, Error> {
        let (allocation, mut groups) = (optimiser.allocation(), self.groups());
        let has_won = |request: &usize| allocation[*request].is_some();
        groups.retain(|group| group.iter().any(has_won));
        let mut wins = vec![None; tile.len()];
        for (loss, mut winners) in optimiser.losses(&groups)?.into_iter().zip(groups) {
            winners.retain(has_won);
            let surpluses: Vec<_> = winners.iter().map(|&winner| tile.weights[winner]).collect();
            let harm = surpluses.iter().sum::<i64>() - loss;
            for (winner, share) in winners.into_iter().zip(spread(harm, &surpluses)) {
                wins[winner] =
                    allocation[winner].map(|placement| Win { placement, due: Some(share) });
            }
        }
        Ok(wins)
    }

    /// Each bidder's requests, in order.
    pub(crate) fn groups(&self) -> Vec<Vec<usize>> {
        let mut groups = vec![Vec::new(); self.bidders.iter().max().map_or(0, |last| last + 1)];
        self.bidders.iter().enumerate().for_each(|(request, &bidder)| groups[bidder].push(request));
        groups
    }

    pub(crate) fn fits(&self, tile: &Tile) -> bool {
        self.bidders.len() == tile.len() && self.bidders.iter().all(|&bidder| bidder < tile.len())
    }
}

/// Shares of `harm` in proportion to `surpluses`, rounded down. The ticks that are left go one each
/// to the first of those that were rounded, so no share is above its surplus.
fn spread(harm: i64, surpluses: &[i64]) -> Vec<i64> {
    let whole = i128::from(surpluses.iter().sum::<i64>().max(1));
    let exact = surpluses.iter().map(|&surplus| i128::from(harm) * i128::from(surplus));
    let mut shares: Vec<_> = exact.clone().map(|product| (product / whole) as i64).collect();
    let left = usize::try_from(harm - shares.iter().sum::<i64>()).unwrap_or(0);
    let rounded = shares.iter_mut().zip(exact).filter(|(_, product)| product % whole != 0);
    rounded.take(left).for_each(|(share, _)| *share += 1);
    shares
}

#[cfg(test)]
mod tests {
    use super::spread;

    #[test]
    fn the_ticks_that_are_left_go_to_the_first_shares_that_were_rounded() {
        assert_eq!(spread(5, &[0, 6, 3, 3, 3]), [0, 2, 1, 1, 1]);
        assert_eq!(spread(3, &[4, 1, 1, 3, 3]), [1, 1, 1, 0, 0]);
        assert_eq!(spread(0, &[0, 0]), [0, 0]);
    }
}
