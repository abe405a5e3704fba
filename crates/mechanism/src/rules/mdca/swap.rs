//! Moves a request to another channel within an LP solution, at no cost in value.

use clearband_market::{ChannelSet, Graph};

use crate::lp::Packing;

/// Tries to put all of `request` on channel `to`, where `shares` has all of it on `from`, by
/// exchanging the two channels along the chain of requests in its way (a Kempe chain).
///
/// On success `shares` is another feasible solution of the same value. Otherwise it is unchanged.
pub(super) fn swap_channels(
    graph: &Graph,
    packing: &Packing,
    free: &[ChannelSet],
    shares: &mut [f64],
    request: usize,
    [from, to]: [usize; 2],
) -> bool {
    let columns = |member: usize| [from, to].map(|channel| packing.column(graph, member, channel));
    let (mut chain, mut next) = (vec![request], 0);
    while let Some(&member) = chain.get(next) {
        next += 1;
        if !(free[member].contains(from) && free[member].contains(to)) {
            return false;
        }
        for (column, target) in columns(member).into_iter().zip([to, from]) {
            for rival in graph.rivals(member, target).filter(|_| shares[column] > 0.0) {
                if shares[packing.column(graph, rival, target)] > 0.0 && !chain.contains(&rival) {
                    chain.push(rival);
                }
            }
        }
    }
    let exchange =
        |shares: &mut [f64]| chain.iter().map(|&m| columns(m)).for_each(|[a, b]| shares.swap(a, b));
    exchange(shares);
    // Channels differ in their conflicts, so the moved requests may now crowd each other.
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
