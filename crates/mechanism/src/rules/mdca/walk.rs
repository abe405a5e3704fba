//! One run of the raw rule.
//!
//! The walk keeps an optimal solution of what remains. That solution only saves work: it proves
//! that an option is as good as its parent. Which option is taken depends on values alone.

use clearband_market::PlacementSet;

use super::oracle::{Bid, Optimum, Oracle, Remainder, take_component};
use super::swap::swap_placements;
use crate::Error;
use crate::tile::Allocation;

/// A placement, or rejection.
type Choice = Option<usize>;

/// What the raw rule did with one request at one weight.
pub(crate) struct Path {
    pub(crate) accepted: bool,
    /// Every decision on the way is the same for all weights from this one up to the one tried.
    pub(crate) holds_from: i64,
    /// And for every higher weight too, since each solution on the way served the request whole.
    pub(crate) holds_above: bool,
}

/// An option that has been solved.
struct Branch {
    choice: Choice,
    /// The weight that the choice itself gains.
    gain: f64,
    remainder: Remainder,
    optimum: Optimum,
}

impl Branch {
    fn value(&self) -> f64 {
        self.gain + self.optimum.value
    }
}

pub(crate) struct Walk<'o, 'a> {
    oracle: &'o mut Oracle<'a>,
    bid: Option<Bid>,
    path: Path,
    /// Empty for a request that is decided, or that can no longer affect the bidder.
    free: Vec<PlacementSet>,
    /// An optimal solution of what remains, by column.
    shares: Vec<f64>,
    /// Columns known to be worse than that solution.
    ruled_out: Vec<bool>,
}

impl<'o, 'a> Walk<'o, 'a> {
    /// Decides every request.
    pub(crate) fn allocate(oracle: &'o mut Oracle<'a>) -> Result<Allocation, Error> {
        let mut walk = Self::start(oracle, None, 0)?;
        (0..walk.free.len()).map(|request| walk.decide(request)).collect()
    }

    /// Decides requests as far as the bidder, looking no lower than `floor` for [`Path::holds_from`].
    pub(crate) fn follow(oracle: &'o mut Oracle<'a>, bid: Bid, floor: i64) -> Result<Path, Error> {
        let mut walk = Self::start(oracle, Some(bid), floor)?;
        for request in 0..=bid.request {
            if walk.free[bid.request].is_empty() {
                break;
            }
            walk.path.accepted = walk.decide(request)?.is_some() && request == bid.request;
        }
        Ok(walk.path)
    }

    fn start(oracle: &'o mut Oracle<'a>, bid: Option<Bid>, floor: i64) -> Result<Self, Error> {
        let everyone = oracle.everyone();
        let columns = oracle.packing().map_or(0, |packing| packing.columns.len());
        let root = oracle.solve(&everyone, bid)?;
        // `narrow` looks one tick under the range, and peeling is exact only for weights from 0.
        let holds_from = bid.map_or(0, |bid| floor.max(1).min(bid.weight));
        let mut walk = Self {
            oracle,
            bid,
            path: Path { accepted: false, holds_from, holds_above: root.slope == 1.0 },
            free: everyone.iter().map(|(_, free)| free.clone()).collect(),
            shares: vec![0.0; columns],
            ruled_out: vec![false; columns],
        };
        walk.narrow((root.value, root.slope), &everyone, 0.0, 0.0)?;
        walk.adopt(&root);
        Ok(walk)
    }

    fn decide(&mut self, request: usize) -> Result<Choice, Error> {
        if self.free[request].is_empty() {
            return Ok(None);
        }
        let first_open = self.options(request).find(|&choice| !self.is_ruled_out(request, choice));
        let choice = match first_open {
            Some(choice) if self.takes(request, choice) => choice,
            _ => self.compare_options(request)?,
        };
        let graph = &self.oracle.tile.graph;
        if let Some(placement) = choice {
            graph
                .clashes(request, placement)
                .for_each(|(rival, blocked)| self.free[rival] -= &blocked);
        }
        self.forget(request);
        Ok(choice)
    }

    /// Solves options of `request` until the best is known, and adopts its solution.
    fn compare_options(&mut self, request: usize) -> Result<Choice, Error> {
        let part = take_component(self.oracle.tile, &mut self.free, request);
        if self.bid.is_some_and(|bid| part.iter().all(|&(member, _)| member != bid.request)) {
            part.iter().for_each(|&(member, _)| self.forget(member));
            return Ok(None);
        }
        part.iter().for_each(|(member, free)| self.free[*member].clone_from(free));
        let worth =
            |&(member, _): &(usize, _)| self.oracle.weight(member, self.bid) * self.served(member);
        let parent: f64 = part.iter().map(worth).sum();
        let parent_slope = self.bid.map_or(0.0, |bid| self.served(bid.request));

        // No option exceeds its parent, so the first that equals it is the best.
        let mut branches = Vec::new();
        for choice in self.options(request) {
            if self.is_ruled_out(request, choice) {
                continue;
            }
            if self.takes(request, choice) {
                return Ok(choice);
            }
            let branch = self.branch(&part, choice)?;
            if branch.value() >= parent - self.oracle.tolerance {
                let slope = self.slope(request, &branch);
                if (slope - parent_slope).abs() > 1e-9 {
                    self.narrow((parent, slope), &part, 0.0, 0.0)?;
                }
                return Ok(self.descend(request, &part, &branch));
            }
            branches.push(branch);
        }

        // Every option loses something, so those that were skipped count after all.
        for choice in self.options(request) {
            if self.is_ruled_out(request, choice) {
                branches.push(self.branch(&part, choice)?);
            }
        }
        branches.sort_by_key(|branch| branch.choice.unwrap_or(usize::MAX));
        let top = branches.iter().map(Branch::value).fold(f64::MIN, f64::max);
        let best = branches.iter().find(|branch| branch.value() >= top - self.oracle.tolerance);
        let best =
            best.ok_or_else(|| Error::Solver("a conditional value is not a number".into()))?;
        let line = (best.value(), self.slope(request, best));
        for rival in &branches {
            let own_slope = self.slope(request, rival) - rival.optimum.slope;
            self.narrow(line, &rival.remainder, rival.gain, own_slope)?;
        }
        for &(member, _) in &part {
            let columns = self.columns(member);
            self.ruled_out[columns].fill(false);
        }
        Ok(self.descend(request, &part, best))
    }

    /// Solves what is left of `part` once its first request has made `choice`.
    fn branch(&mut self, part: &Remainder, choice: Choice) -> Result<Branch, Error> {
        let (request, mut remainder) = (part[0].0, part[1..].to_vec());
        let mut gain = 0.0;
        if let Some(placement) = choice {
            gain = self.oracle.weight(request, self.bid);
            for (rival, blocked) in self.oracle.tile.graph.clashes(request, placement) {
                if let Ok(at) = remainder.binary_search_by_key(&rival, |&(member, _)| member) {
                    remainder[at].1 -= &blocked;
                }
            }
        }
        let optimum = self.oracle.solve(&remainder, self.bid)?;
        Ok(Branch { choice, gain, remainder, optimum })
    }

    /// How the value of an option of `request` moves with the bidder's weight.
    fn slope(&self, request: usize, branch: &Branch) -> f64 {
        let serves_bidder =
            branch.choice.is_some() && self.bid.is_some_and(|bid| bid.request == request);
        branch.optimum.slope + f64::from(serves_bidder)
    }

    fn descend(&mut self, request: usize, part: &Remainder, branch: &Branch) -> Choice {
        self.path.holds_above &= self.slope(request, branch) == 1.0;
        for &(member, _) in part {
            let columns = self.columns(member);
            self.shares[columns].fill(0.0);
        }
        self.adopt(&branch.optimum);
        branch.choice
    }

    /// Raises `holds_from` until the line `(value, slope)` through the bid is nowhere under a rival
    /// option, from one tick below `holds_from` up. That option is worth `gain`, which moves by
    /// `gain_slope`, plus the optimum of `remainder`.
    ///
    /// The rival's value is convex in the bidder's weight, so the ends of the range decide, and a
    /// rival that is worse at the bid is still strictly worse at `holds_from`. Each solve that
    /// comes out above the line gives a line under the rival, and the search moves to the crossing.
    fn narrow(
        &mut self,
        (value, slope): (f64, f64),
        remainder: &Remainder,
        gain: f64,
        gain_slope: f64,
    ) -> Result<(), Error> {
        let Some(bid) = self.bid.filter(|_| slope > 0.0) else { return Ok(()) };
        while self.path.holds_from < bid.weight {
            let weight = self.path.holds_from - 1;
            let fall = (bid.weight - weight) as f64;
            let rival = self.oracle.solve(remainder, Some(Bid { weight, ..bid }))?;
            let excess = (gain - gain_slope * fall + rival.value) - (value - slope * fall);
            if excess <= self.oracle.tolerance {
                break;
            }
            let crossing = excess / (slope - gain_slope - rival.slope).max(1e-12);
            self.path.holds_from += (crossing - 0.01).ceil().clamp(1.0, fall - 1.0) as i64;
        }
        Ok(())
    }

    /// Writes `optimum` into columns that are zero.
    fn adopt(&mut self, optimum: &Optimum) {
        let (graph, Some(packing)) = (&self.oracle.tile.graph, self.oracle.packing()) else {
            return;
        };
        for piece in &optimum.pieces {
            piece.shares.iter().for_each(|&(column, share)| self.shares[column] = share);
            piece.ruled_out.iter().for_each(|&column| self.ruled_out[column] = true);
        }
        for (request, free) in optimum.peeled.iter().rev() {
            let column =
                |request: usize, placement| packing.columns.find(graph, request, placement);
            let room = |placement: usize| {
                let mut taken = 0.0;
                for (rival, blocked) in graph.clashes(*request, placement) {
                    taken += blocked
                        .iter()
                        .map(|theirs| self.shares[column(rival, theirs)])
                        .sum::<f64>();
                }
                (1.0 - taken).max(0.0)
            };
            if let Some(whole) = free.iter().find(|&placement| room(placement) == 1.0) {
                self.shares[column(*request, whole)] = 1.0;
                continue;
            }
            let rooms: Vec<_> = free.iter().map(room).collect();
            let mut unserved = 1.0;
            for (placement, room) in free.iter().zip(rooms) {
                let share = (room / self.oracle.spares[*request] as f64).min(unserved);
                self.shares[column(*request, placement)] = share;
                unserved -= share;
            }
        }
    }

    /// Whether the kept solution makes `choice`, or can be made to by a swap of placements.
    fn takes(&mut self, request: usize, choice: Choice) -> bool {
        let (graph, Some(packing)) = (&self.oracle.tile.graph, self.oracle.packing()) else {
            return false;
        };
        let Some(to) = choice else { return self.served(request) == 0.0 };
        let is_whole = |&placement: &usize| {
            self.shares[packing.columns.find(graph, request, placement)] == 1.0
        };
        let whole = self.free[request].iter().find(is_whole);
        whole.is_some_and(|from| {
            from == to
                || swap_placements(
                    graph,
                    packing,
                    &self.free,
                    &mut self.shares,
                    request,
                    [from, to],
                )
        })
    }

    fn options(&self, request: usize) -> impl Iterator<Item = Choice> + use<> {
        let mut left = self.free[request].clone();
        let next = move || left.first().inspect(|&first| left -= &PlacementSet::only(first));
        std::iter::from_fn(next).map(Some).chain([None])
    }

    fn is_ruled_out(&self, request: usize, choice: Choice) -> bool {
        let column = |placement| {
            self.columns(request).start + self.oracle.tile.graph.offered(request).rank(placement)
        };
        choice.is_some_and(|placement| self.ruled_out[column(placement)])
    }

    fn columns(&self, request: usize) -> std::ops::Range<usize> {
        self.oracle.packing().map_or(0..0, |packing| packing.columns.of(request))
    }

    fn served(&self, request: usize) -> f64 {
        self.shares[self.columns(request)].iter().sum()
    }

    fn forget(&mut self, request: usize) {
        let columns = self.columns(request);
        self.shares[columns].fill(0.0);
        self.free[request] = PlacementSet::NONE;
    }
}
