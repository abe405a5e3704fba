//! `paper-dca`: Algorithm 2, which rounds one LP solution by conditional expectations.

use super::slices::{Shares, chance};
use crate::lp::tolerance;
use crate::tile::{Allocation, Tile};

/// Gives each request with a share the first channel that does not lower the expected weight.
pub(super) fn allocate(tile: &Tile, mut shares: Shares) -> Allocation {
    let (graph, tolerance) = (&tile.graph, tolerance(tile.weights.iter().sum()));
    let mut allocation = vec![None; tile.len()];
    for request in 0..tile.len() {
        let expected = |i: usize, barred: Option<usize>| {
            let open = shares[i].iter().filter(|&&(channel, _)| Some(channel) != barred);
            tile.weights[i] as f64 * chance(open.map(|&(_, share)| share))
        };
        // Equation 5, less the expectation so far: only the request and its rivals differ.
        let gain = |channel: usize| {
            let rivals = graph.rivals(request, channel);
            let loss: f64 = rivals.map(|k| expected(k, None) - expected(k, Some(channel))).sum();
            tile.weights[request] as f64 - expected(request, None) - loss
        };
        let free = graph.free(request, |rival| allocation[rival]);
        allocation[request] =
            free.iter().find(|&j| !shares[request].is_empty() && gain(j) >= -tolerance);
        shares[request].clear();
        if let Some(channel) = allocation[request] {
            graph.rivals(request, channel).for_each(|k| shares[k].retain(|&(j, _)| j != channel));
        }
    }
    allocation
}
