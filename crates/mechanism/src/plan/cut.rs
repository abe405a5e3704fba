//! Cuts a graph into pieces within a budget, with few conflicts between them.
//!
//! The cut is part of the signed plan, so it must come out the same in every release and on every
//! machine. That rules out a partitioning library, whose heuristics change between versions.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use clearband_market::Graph;
use clearband_market::limits::MAX_REQUESTS;

use super::web::{Tie, Web};

/// The pieces of a connected `graph`, each in order. A request alone may be over the budget.
pub(crate) fn cut(graph: &Graph, budget: usize) -> Vec<Vec<usize>> {
    if graph.size() <= budget {
        return vec![(0..graph.len()).collect()];
    }
    pieces(Web::all_of(graph), budget)
}

fn pieces(webs: Vec<Web>, budget: usize) -> Vec<Vec<usize>> {
    let pieces_of = |web: Web| {
        if web.len() == 1 || web.size() <= budget {
            return vec![web.requests()];
        }
        let is_inside = bisect(&web);
        let [inside, outside] =
            [true, false].map(|side| web.parts(|node| is_inside[node as usize] == side));
        drop(web);
        let (inside, outside) = rayon::join(|| pieces(inside, budget), || pieces(outside, budget));
        [inside, outside].concat()
    };
    webs.into_iter().flat_map(pieces_of).collect()
}

/// Whether each node is inside the best cut that any of four regions finds.
fn bisect(web: &Web) -> Vec<bool> {
    let [first, second] = [0, web.len() / 4].map(|rank| Region::grow(web, web.node_at_rank(rank)));
    // The last node that a region reaches is on the rim, which is where good cuts start from.
    let [from_first, from_second] = [&first, &second].map(|region| Region::grow(web, region.rim()));
    let better = |best: Region, other: Region| if other.cut.beats(best.cut) { other } else { best };
    let best = [from_first, second, from_second].into_iter().fold(first, better);
    let mut is_inside = vec![false; web.len()];
    best.order[..best.cut.inside].iter().for_each(|&node| is_inside[node as usize] = true);
    is_inside
}

/// A way to part a web. It is `severed / balance` that should be small.
#[derive(Clone, Copy)]
struct Cut {
    /// How many nodes are on the region's side.
    inside: usize,
    severed: u128,
    balance: u128,
}

impl Cut {
    fn beats(self, other: Self) -> bool {
        self.severed * other.balance < other.severed * self.balance
    }
}

/// A region that has grown over a whole web, always by the node that added least to its border.
struct Region {
    order: Vec<u32>,
    /// Its best stage between a quarter and three quarters of the web.
    cut: Cut,
}

impl Region {
    fn grow(web: &Web, start: u32) -> Self {
        let (mut frontier, mut border) = (Frontier::new(web, start), 0);
        let mut order = Vec::with_capacity(web.len());
        let mut best = Cut { inside: 1, severed: 1, balance: 0 };
        while let Some((node, growth)) = frontier.take_cheapest() {
            border += growth;
            order.push(node);
            web.ties(node).iter().for_each(|&tie| frontier.approach(tie, order.len() as u32));
            let (inside, outside) = (order.len(), web.len() - order.len());
            let cut =
                Cut { inside, severed: border as u128, balance: inside as u128 * outside as u128 };
            if 4 * inside.min(outside) >= web.len() && cut.beats(best) {
                best = cut;
            }
        }
        Self { order, cut: best }
    }

    fn rim(&self) -> u32 {
        self.order[self.order.len() - 1]
    }
}

/// The nodes that touch a region.
struct Frontier<'a> {
    web: &'a Web,
    /// By how much the border would grow with each node that is still outside.
    growth: Vec<Option<i64>>,
    /// A node has an offer for each time that its growth fell. Only the last is live.
    offers: BinaryHeap<Reverse<Offer>>,
    /// At this many offers, the dead ones are swept out.
    sweep_at: usize,
}

/// The least goes first: by growth, then by the step that made it, then by the round's order. These
/// and the node are packed into one number, since comparing offers is most of a cut's time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Offer(i128);

impl Offer {
    /// Enough to count a round's requests.
    const BITS: u32 = MAX_REQUESTS.ilog2() + 1;

    fn new(growth: i64, [step, request, node]: [u32; 3]) -> Self {
        let append = |packed: i128, part: u32| packed << Self::BITS | i128::from(part);
        Self([step, request, node].into_iter().fold(growth.into(), append))
    }

    fn growth(self) -> i64 {
        (self.0 >> (3 * Self::BITS)) as i64
    }

    fn node(self) -> usize {
        self.0 as usize % (1 << Self::BITS)
    }
}

impl<'a> Frontier<'a> {
    fn new(web: &'a Web, start: u32) -> Self {
        let strength = |node: u32| web.ties(node).iter().map(|tie| i64::from(tie.clashes)).sum();
        let growth = (0..web.len() as u32).map(|node| Some(strength(node))).collect();
        let first = Offer::new(strength(start), [0, 0, start]);
        Self { web, growth, offers: BinaryHeap::from([Reverse(first)]), sweep_at: 0 }
    }

    /// The region has taken in the near end of `tie`, at this `step`.
    fn approach(&mut self, Tie { to: node, clashes }: Tie, step: u32) {
        if let Some(growth) = &mut self.growth[node as usize] {
            *growth -= 2 * i64::from(clashes);
            self.offers.push(Reverse(Offer::new(*growth, [step, self.web.request(node), node])));
        }
    }

    fn take_cheapest(&mut self) -> Option<(u32, i64)> {
        if self.offers.len() > self.sweep_at {
            let growth = &self.growth;
            self.offers.retain(|Reverse(offer)| growth[offer.node()] == Some(offer.growth()));
            self.sweep_at = 64 + 2 * self.offers.len();
        }
        loop {
            let node = self.offers.pop()?.0.node();
            if let Some(growth) = self.growth[node].take() {
                return Some((node as u32, growth));
            }
        }
    }
}
