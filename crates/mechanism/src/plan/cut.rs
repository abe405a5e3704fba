//! Cuts a graph into pieces within a budget, with few conflicts between them.
//!
//! The cut is part of the signed plan, so it must come out the same in every release and on every
//! machine. That rules out a partitioning library, whose heuristics change between versions.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use clearband_market::Graph;
use clearband_market::limits::MAX_REQUESTS;

use super::web::{Tie, Web};

/// The pieces of a connected `graph`, each in order, that have at most `budget` placements. A request
/// alone may be over the budget.
pub(crate) fn cut(graph: &Graph, budget: usize) -> Vec<Vec<usize>> {
    if graph.size() <= budget {
        return vec![(0..graph.len()).collect()];
    }
    let take = |web: &Web| (web.len() == 1 || web.size() <= budget).then(|| web.requests());
    pieces(Web::all_of(graph), &take, First::Region)
}

/// Halves a connected `graph` until `take` makes something of each piece's requests, which are in
/// order. It must take a request alone.
pub(super) fn cut_until<T: Send>(
    graph: &Graph,
    take: impl Fn(Vec<usize>) -> Option<T> + Sync,
) -> Vec<T> {
    pieces(Web::all_of(graph), &|web: &Web| take(web.requests()), First::Larger)
}

/// Which side of a cut is listed first, and so is decided first.
#[derive(Clone, Copy, PartialEq, Eq)]
enum First {
    /// The side that the region grew over.
    Region,
    /// The side with more requests, so that more bids are compared before any is blocked.
    Larger,
}

fn pieces<T: Send>(
    webs: Vec<Web>,
    take: &(impl Fn(&Web) -> Option<T> + Sync),
    first: First,
) -> Vec<T> {
    let pieces_of = |web: Web| {
        if let Some(piece) = take(&web) {
            return vec![piece];
        }
        let [earlier, later] = halves(web, first);
        let (mut all, later) =
            rayon::join(|| pieces(earlier, take, first), || pieces(later, take, first));
        all.extend(later);
        all
    };
    webs.into_iter().flat_map(pieces_of).collect()
}

/// The connected parts on each side of the best cut of `web`.
fn halves(web: Web, first: First) -> [Vec<Web>; 2] {
    let Region { order, cut } = best_region(&web);
    let mut is_inside = vec![false; web.len()];
    order[..cut.inside].iter().for_each(|&node| is_inside[node as usize] = true);
    let is_inside_first = first == First::Region || 2 * cut.inside >= web.len();
    [is_inside_first, !is_inside_first]
        .map(|side| web.parts(|node| is_inside[node as usize] == side))
}

/// Of four regions, the one with the best cut.
fn best_region(web: &Web) -> Region {
    let [first, second] = [0, web.len() / 4].map(|rank| Region::grow(web, web.node_at_rank(rank)));
    // The last node that a region reaches is on the rim, which is where good cuts start from.
    let [from_first, from_second] = [&first, &second].map(|region| Region::grow(web, region.rim()));
    let better = |best: Region, other: Region| if other.cut.beats(best.cut) { other } else { best };
    [from_first, second, from_second].into_iter().fold(first, better)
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
