//! How long `repack` is expected to take on a tile. The formula is fitted to `scripts/bench search`,
//! and leans towards the slower markets, since the bids make a difference of several times.

use clearband_market::Graph;

/// With more channels than this, a search runs out of tries before it runs out of placements.
const MOST_CHANNELS: usize = 8;
/// From so many neighbours for each channel, nearly every check needs a search.
const CONGESTED: usize = 4;
/// How many requests, and how many neighbours of each, are sampled to measure [`reach`].
const SAMPLES: (usize, usize) = (8, 32);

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

/// How many of `requests` are within two conflicts of one of them, on average. It is a few times the
/// neighbours if they have places, and may be the whole tile if a list of conflicts joins them.
fn reach(graph: &Graph, requests: &[usize]) -> usize {
    let reach_of = |&request: &usize| {
        let neighbours: Vec<_> = graph.neighbours(request).collect();
        let beyond = sample(&neighbours, SAMPLES.1).flat_map(|&near| graph.neighbours(near));
        let mut is_reached = vec![false; requests.len()];
        beyond.flat_map(|far| requests.binary_search(&far)).for_each(|at| is_reached[at] = true);
        is_reached.into_iter().filter(|&is_reached| is_reached).count()
    };
    let reaches: Vec<_> = sample(requests, SAMPLES.0).map(reach_of).collect();
    reaches.iter().sum::<usize>() / reaches.len().max(1)
}

/// At most so many of `all`, evenly spaced.
fn sample(all: &[usize], most: usize) -> impl Iterator<Item = &usize> {
    all.iter().step_by(all.len().div_ceil(most).max(1))
}
