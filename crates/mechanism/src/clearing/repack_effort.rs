//! How long `repack` is expected to take on a tile. The formula is fitted to `scripts/bench search`,
//! and leans towards the slower markets, since the bids make a difference of several times.

use clearband_market::Graph;

use super::reach::reach;

/// With more channels than this, a search runs out of tries before it runs out of placements.
const MOST_CHANNELS: usize = 8;
/// From so many neighbours for each channel, nearly every check needs a search.
const CONGESTED: usize = 4;

/// The rough microseconds that the prices of `requests`, which are in order, spend on searches.
///
/// A price plays the turns within reach of its winner again. Each search there goes three levels
/// deep, and the more neighbours a request has, the fewer winners there are to price.
pub(super) fn searching(graph: &Graph, requests: &[usize]) -> usize {
    let per_request_reached = |&request: &usize| {
        let placements = graph.placements(request);
        let channels = placements.channels().len().min(MOST_CHANNELS);
        let neighbours = graph.neighbours(request).len().max(1);
        let congestion = neighbours.min(CONGESTED * channels);
        (100 * placements.offered().len()).isqrt() * channels * congestion.pow(2) / neighbours
    };
    requests.iter().map(per_request_reached).sum::<usize>() * reach(graph, requests) / 130
}
