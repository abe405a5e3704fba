//! Peeling: a request whose neighbours cannot block all its placements is served whatever they do.

use clearband_market::{Graph, PlacementSet};

/// Sets aside such requests among `members` until none is left, and empties their `free` sets.
///
/// A request's *threat* is the sum, over its neighbours, of the most of its free placements that
/// one placement of the neighbour blocks. It is peeled once that leaves it `spare(request)`
/// placements, or all that it has.
///
/// Returns them in the order peeled, each with the placements that it had. Served in the reverse
/// order, each finds one of those free. `threats` is scratch space, one entry per request.
pub(crate) fn peel(
    graph: &Graph,
    members: &[usize],
    free: &mut [PlacementSet],
    threats: &mut [usize],
    spare: impl Fn(usize) -> usize,
) -> Vec<(usize, PlacementSet)> {
    let bearable = |request: usize, free: &PlacementSet| free.len().saturating_sub(spare(request));
    let mut peeled = Vec::new();
    for &request in members {
        let ours = &free[request];
        if ours.is_empty() {
            continue;
        }
        let threats_by_neighbour =
            graph.links(request).map(|link| link.reversed().most_blocked(&free[link.to], ours));
        threats[request] = threats_by_neighbour.sum();
        if threats[request] <= bearable(request, ours) {
            peeled.push((request, ours.clone()));
        }
    }
    let mut next = 0;
    while let Some(&(request, _)) = peeled.get(next) {
        next += 1;
        let ours = std::mem::take(&mut free[request]);
        for link in graph.links(request) {
            let (neighbour, theirs) = (link.to, &free[link.to]);
            let relief = link.most_blocked(&ours, theirs);
            if relief > 0 {
                let (before, most) = (threats[neighbour], bearable(neighbour, theirs));
                threats[neighbour] -= relief;
                if before > most && threats[neighbour] <= most {
                    peeled.push((neighbour, theirs.clone()));
                }
            }
        }
    }
    peeled
}
