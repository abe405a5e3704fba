//! `paper-rounding`: the randomised rounding of section 4.2.1.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::slices::Shares;
use crate::tile::{Allocation, Tile};

/// Draws a channel, then a request with a positive share of it, until none is left.
pub(super) fn allocate(tile: &Tile, shares: Shares, seed: u64) -> Allocation {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut draw = |count: usize| rng.random_range(0..count as u64) as usize;
    let hopefuls = |channel: usize| {
        let has_share = |&i: &usize| shares[i].iter().any(|&(j, _)| j == channel);
        (channel, (0..tile.len()).filter(has_share).collect::<Vec<_>>())
    };
    let mut pools: Vec<_> = tile.graph.channels().iter().map(hopefuls).collect();
    let mut allocation = vec![None; tile.len()];
    loop {
        pools.retain(|(_, pool)| !pool.is_empty());
        if pools.is_empty() {
            return allocation;
        }
        let (channel, pool) = &pools[draw(pools.len())];
        allocation[pool[draw(pool.len())]] = Some(*channel);
        for (channel, pool) in &mut pools {
            let is_blocked =
                |i: usize| tile.graph.rivals(i, *channel).any(|k| allocation[k] == Some(*channel));
            pool.retain(|&request| allocation[request].is_none() && !is_blocked(request));
        }
    }
}
