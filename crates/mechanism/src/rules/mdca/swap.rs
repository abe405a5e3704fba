//! Moves a request to another placement within an LP solution, at no cost in value.

use clearband_market::{Graph, PlacementSet};

use crate::lp::Packing;

/// Tries to put all of `request` in placement `to`, where `shares` has all of it in `from`, by
/// exchanging the two along the chain of requests in its way (a Kempe chain).
///
/// On success `shares` is another feasible solution of the same value. Otherwise it is unchanged.
pub(super) fn swap_placements(
    graph: &Graph,
    packing: &Packing,
    free: &[PlacementSet],
    shares: &mut [f64],
    request: usize,
    [from, to]: [usize; 2],
) -> bool {
    let column = |member: usize, placement: usize| packing.columns.find(graph, member, placement);
    let columns = |member: usize| [from, to].map(|placement| column(member, placement));
    let (mut chain, mut next) = (vec![request], 0);
    while let Some(&member) = chain.get(next) {
        next += 1;
        if !(free[member].contains(from) && free[member].contains(to)) {
            return false;
        }
        let moves = columns(member).into_iter().zip([to, from]);
        for (_, target) in moves.filter(|&(source, _)| shares[source] > 0.0) {
            for (rival, blocked) in graph.clashes(member, target) {
                let is_in_the_way =
                    blocked.iter().any(|theirs| shares[column(rival, theirs)] > 0.0);
                if is_in_the_way && !chain.contains(&rival) {
                    chain.push(rival);
                }
            }
        }
    }
    let exchange =
        |shares: &mut [f64]| chain.iter().map(|&m| columns(m)).for_each(|[a, b]| shares.swap(a, b));
    exchange(shares);
    // Placements differ in their clashes, so the moved requests may now crowd each other.
    let moved =
        chain.iter().flat_map(|&member| columns(member)).filter(|&column| shares[column] > 0.0);
    let fits =
        |&row: &usize| packing.rows[row].iter().map(|&c| shares[c]).sum::<f64>() <= 1.0 + 1e-12;
    let feasible = moved.into_iter().all(|column| packing.rows_of[column].iter().all(fits));
    if !feasible {
        exchange(shares);
    }
    feasible
}
