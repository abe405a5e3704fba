//! Peeling: a request with fewer neighbours than free channels is served whatever they do.

use clearband_market::{ChannelSet, Edge, Graph};

/// The neighbours of `request` that are still its rivals on some channel free for both.
fn live_edges<'a>(
    graph: &'a Graph,
    free: &'a [ChannelSet],
    request: usize,
) -> impl Iterator<Item = &'a Edge> {
    let ours = free[request];
    graph
        .edges(request)
        .iter()
        .filter(move |edge| !(edge.channels & ours & free[edge.to]).is_empty())
}

/// Sets aside such requests among `members` until none is left, and empties their `free` sets.
///
/// Returns them in the order peeled, each with the channels that it had. Served in the reverse
/// order, each finds one of those free. `degrees` is scratch space, one entry per request.
pub(crate) fn peel(
    graph: &Graph,
    members: &[usize],
    free: &mut [ChannelSet],
    degrees: &mut [usize],
) -> Vec<(usize, ChannelSet)> {
    let mut peeled = Vec::new();
    for &request in members {
        degrees[request] = live_edges(graph, free, request).count();
        if degrees[request] < free[request].len() {
            peeled.push((request, free[request]));
        }
    }
    let mut next = 0;
    while let Some(&(request, _)) = peeled.get(next) {
        next += 1;
        for edge in live_edges(graph, free, request) {
            degrees[edge.to] -= 1;
            if degrees[edge.to] + 1 == free[edge.to].len() {
                peeled.push((edge.to, free[edge.to]));
            }
        }
        free[request] = ChannelSet::NONE;
    }
    peeled
}
