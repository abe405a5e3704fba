//! Cuts a graph into pieces within a budget, with few conflicts between them.
//!
//! The cut is part of the signed plan, so it must come out the same in every release and on every
//! machine. That rules out a partitioning library, whose heuristics change between versions.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use clearband_market::Graph;

/// How many starting requests each bisection tries.
const STARTS: usize = 4;

/// The pieces of a connected `graph`, each in order. A request alone may be over the budget.
pub(crate) fn cut(graph: &Graph, budget: usize) -> Vec<Vec<usize>> {
    if graph.len() == 1 || graph.size() <= budget {
        return vec![(0..graph.len()).collect()];
    }
    let inside = bisect(graph);
    let pieces_of = |side: bool| {
        let mut pieces = Vec::new();
        for members in graph.components(|request| inside[request] == side) {
            let part = graph.induced(&members);
            let renumber =
                |piece: Vec<usize>| piece.into_iter().map(|local| members[local]).collect();
            pieces.extend(cut(&part, budget).into_iter().map(renumber));
        }
        pieces
    };
    let (mut pieces, others) = rayon::join(|| pieces_of(true), || pieces_of(false));
    pieces.extend(others);
    pieces
}

/// The neighbours of one request, each with the number of clashing pairs of placements.
type Ties = Vec<(usize, i64)>;

/// One side of a cut. It is `severed / balance` that should be small.
struct Side {
    requests: Vec<usize>,
    severed: u128,
    balance: u128,
}

impl Side {
    fn beats(&self, other: &Self) -> bool {
        self.severed * other.balance < other.severed * self.balance
    }
}

fn bisect(graph: &Graph) -> Vec<bool> {
    let ties_of = |request: usize| {
        graph.links(request).map(|link| (link.to, link.clashing_pairs() as i64)).collect()
    };
    let ties: Vec<_> = (0..graph.len()).map(ties_of).collect();
    let (mut best, mut start) = grow(&ties, 0);
    for attempt in 1..STARTS {
        let (side, last) = grow(&ties, start);
        // The last request reached is on the rim, which is where good cuts start from.
        start = if attempt % 2 == 1 { graph.len() * attempt / STARTS } else { last };
        if side.beats(&best) {
            best = side;
        }
    }
    let mut inside = vec![false; graph.len()];
    best.requests.iter().for_each(|&request| inside[request] = true);
    inside
}

/// Grows a region from `start`, always by the request that adds least to its border. Returns the
/// best stage between a quarter and three quarters of the graph, and the last request reached.
fn grow(ties: &[Ties], start: usize) -> (Side, usize) {
    let size = ties.len();
    let strength = |request: usize| ties[request].iter().map(|&(_, clashes)| clashes).sum();
    // By how much the border would grow with each request that is still outside.
    let mut growth: Vec<Option<i64>> = (0..size).map(|request| Some(strength(request))).collect();
    let mut frontier = BinaryHeap::from([Reverse((0, 0, start))]);
    let (mut order, mut border) = (Vec::with_capacity(size), 0);
    let (mut best, mut best_len) = (Side { requests: Vec::new(), severed: 1, balance: 0 }, 1);
    while let Some(Reverse((_, _, request))) = frontier.pop() {
        let Some(added) = growth[request].take() else { continue };
        border += added;
        order.push(request);
        for &(neighbour, clashes) in &ties[request] {
            if let Some(growth) = &mut growth[neighbour] {
                *growth -= 2 * clashes;
                frontier.push(Reverse((*growth, order.len(), neighbour)));
            }
        }
        let (inside, outside) = (order.len() as u128, (size - order.len()) as u128);
        let side =
            Side { requests: Vec::new(), severed: border as u128, balance: inside * outside };
        if 4 * inside.min(outside) >= size as u128 && side.beats(&best) {
            (best, best_len) = (side, order.len());
        }
    }
    let last = order[order.len() - 1];
    order.truncate(best_len);
    (Side { requests: order, ..best }, last)
}
