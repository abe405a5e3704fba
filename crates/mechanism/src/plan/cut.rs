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
    if graph.len() == 1 || graph.pairs() <= budget {
        return vec![(0..graph.len()).collect()];
    }
    let inside = bisect(graph);
    let pieces_of = |side: bool| {
        let mut pieces = Vec::new();
        for members in graph.components(|request| inside[request] == side) {
            let part = graph.induced(&members, |request| graph.usable(request));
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
    let (mut best, mut start) = grow(graph, 0);
    for attempt in 1..STARTS {
        let (side, last) = grow(graph, start);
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
fn grow(graph: &Graph, start: usize) -> (Side, usize) {
    let size = graph.len();
    let strength =
        |request: usize| graph.edges(request).iter().map(|e| e.channels.len() as i64).sum();
    // By how much the border would grow with each request that is still outside.
    let mut growth: Vec<Option<i64>> = (0..size).map(|request| Some(strength(request))).collect();
    let mut frontier = BinaryHeap::from([Reverse((0, 0, start))]);
    let (mut order, mut border) = (Vec::with_capacity(size), 0);
    let (mut best, mut best_len) = (Side { requests: Vec::new(), severed: 1, balance: 0 }, 1);
    while let Some(Reverse((_, _, request))) = frontier.pop() {
        let Some(added) = growth[request].take() else { continue };
        border += added;
        order.push(request);
        for edge in graph.edges(request) {
            if let Some(growth) = &mut growth[edge.to] {
                *growth -= 2 * edge.channels.len() as i64;
                frontier.push(Reverse((*growth, order.len(), edge.to)));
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
