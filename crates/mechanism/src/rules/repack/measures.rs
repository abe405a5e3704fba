//! What the rule makes of a request without its bid. These integers are part of the rules version.

use clearband_market::Graph;

use super::table::Table;

/// The number 1, in fixed point.
const ONE: u128 = 1 << 16;

/// What serving `request` is taken to cost the others: width^(3/8) x load^(1/2).
pub(super) fn cost(graph: &Graph, table: &Table, request: usize) -> i64 {
    let root = root_of_width(graph, request);
    let three_quarters = root * (root * ONE).isqrt() / ONE;
    (three_quarters * load(table, request)).isqrt() as i64
}

/// 1 plus, for each neighbour, the largest share of its placements that one of ours blocks.
fn load(table: &Table, request: usize) -> u128 {
    let shares = table.near(request).iter().map(|near| {
        ONE * u128::from(near.most_outward) / table.count(near.neighbour()).max(1) as u128
    });
    ONE + shares.sum::<u128>()
}

/// What `request` is taken to be worth when another chooses a placement: its length in seconds x
/// the square root of its width, in 256ths.
pub(super) fn stand_in(graph: &Graph, request: usize) -> u64 {
    let seconds = (graph.placements(request).starts().length_us as u64).div_ceil(1_000_000);
    seconds * (root_of_width(graph, request) >> 8) as u64
}

fn root_of_width(graph: &Graph, request: usize) -> u128 {
    (graph.placements(request).width() as u128 * ONE * ONE).isqrt()
}
