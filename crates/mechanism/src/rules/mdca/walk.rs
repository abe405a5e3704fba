//! One run of the raw rule: each request in order takes the option with the best conditional value,
//! and the first of equals.

use clearband_market::PlacementSet;

use super::branch::{Branch, Choice};
use super::oracle::{Bid, Oracle, Remainder, take_component};
use super::path::{Line, Path, Rival};
use super::solution::Solution;
use crate::Error;
use crate::tile::Allocation;

/// Slopes that are this close are those of one line.
const SAME_SLOPE: f64 = 1e-9;

pub(crate) struct Walk<'o, 'a> {
    oracle: &'o mut Oracle<'a>,
    bid: Option<Bid>,
    path: Path,
    /// Empty for a request that is decided, or that can no longer affect the bidder.
    free: Vec<PlacementSet>,
    kept: Solution,
}

impl<'o, 'a> Walk<'o, 'a> {
    /// Decides every request.
    pub(crate) fn allocate(oracle: &'o mut Oracle<'a>) -> Result<Allocation, Error> {
        let mut walk = Self::start(oracle, None, Path::new(None, 0))?;
        (0..walk.free.len()).map(|request| walk.decide(request)).collect()
    }

    /// Decides requests as far as the bidder, looking no lower than `floor` for [`Path::holds_from`].
    pub(crate) fn follow(oracle: &'o mut Oracle<'a>, bid: Bid, floor: i64) -> Result<Path, Error> {
        let mut walk = Self::start(oracle, Some(bid), Path::new(Some(bid), floor))?;
        for request in 0..=bid.request {
            if walk.free[bid.request].is_empty() {
                break;
            }
            walk.path.accepted = walk.decide(request)?.is_some() && request == bid.request;
        }
        Ok(walk.path)
    }

    fn start(oracle: &'o mut Oracle<'a>, bid: Option<Bid>, mut path: Path) -> Result<Self, Error> {
        let everyone = oracle.everyone();
        let root = oracle.solve(&everyone, bid)?;
        let worth = Line { value: root.value, slope: root.slope };
        path.pass(worth);
        path.narrow(oracle, bid, worth, Rival::any_in(&everyone))?;
        let mut kept = Solution::new(oracle);
        kept.adopt(oracle, &root);
        let free = everyone.into_iter().map(|(_, free)| free).collect();
        Ok(Self { oracle, bid, path, free, kept })
    }

    fn decide(&mut self, request: usize) -> Result<Choice, Error> {
        if self.free[request].is_empty() {
            return Ok(None);
        }
        let first_open = self.options(request).find(|&choice| !self.is_ruled_out(request, choice));
        let choice = match first_open {
            Some(choice) if self.kept.takes(self.oracle, &self.free, request, choice) => choice,
            _ => match self.part_that_matters(request) {
                Some(part) => self.compare_options(request, &part)?,
                None => None,
            },
        };
        if let Some(placement) = choice {
            for (rival, blocked) in self.oracle.tile.graph.clashes(request, placement) {
                self.free[rival] -= &blocked;
            }
        }
        self.forget(request);
        Ok(choice)
    }

    /// All that is still connected to `request`. If the bidder is not in it, it is forgotten.
    fn part_that_matters(&mut self, request: usize) -> Option<Remainder> {
        let part = take_component(self.oracle.tile, &mut self.free, request);
        if self.bid.is_some_and(|bid| part.iter().all(|&(member, _)| member != bid.request)) {
            part.iter().for_each(|&(member, _)| self.forget(member));
            return None;
        }
        part.iter().for_each(|(member, free)| self.free[*member].clone_from(free));
        Some(part)
    }

    /// No option exceeds its parent, so the first that equals it is the best.
    fn compare_options(&mut self, request: usize, part: &Remainder) -> Result<Choice, Error> {
        let (parent, mut worse) = (self.kept_worth(part), Vec::new());
        for choice in self.options(request) {
            if self.is_ruled_out(request, choice) {
                continue;
            }
            if self.kept.takes(self.oracle, &self.free, request, choice) {
                return Ok(choice);
            }
            let branch = Branch::solve(self.oracle, part, choice, self.bid)?;
            let Line { value, slope } = branch.worth();
            if value >= parent.value - self.oracle.tolerance() {
                if (slope - parent.slope).abs() > SAME_SLOPE {
                    let taken = Line { slope, ..parent };
                    self.path.narrow(self.oracle, self.bid, taken, Rival::any_in(part))?;
                }
                return Ok(self.take(part, &branch));
            }
            worse.push(branch);
        }
        self.take_least_loss(request, part, worse)
    }

    /// Every option loses something, so those that were ruled out count after all.
    fn take_least_loss(
        &mut self,
        request: usize,
        part: &Remainder,
        mut branches: Vec<Branch>,
    ) -> Result<Choice, Error> {
        for choice in self.options(request) {
            if self.is_ruled_out(request, choice) {
                branches.push(Branch::solve(self.oracle, part, choice, self.bid)?);
            }
        }
        let best = Branch::best(&mut branches, self.oracle.tolerance())?;
        for Branch { gain, remainder, .. } in &branches {
            let rival = Rival { gain: *gain, remainder };
            self.path.narrow(self.oracle, self.bid, branches[best].worth(), rival)?;
        }
        part.iter().for_each(|&(member, _)| self.kept.reopen(self.oracle, member));
        Ok(self.take(part, &branches[best]))
    }

    /// Keeps the solution of `branch` for `part`.
    fn take(&mut self, part: &Remainder, branch: &Branch) -> Choice {
        self.path.pass(branch.worth());
        part.iter().for_each(|&(member, _)| self.kept.unserve(self.oracle, member));
        self.kept.adopt(self.oracle, &branch.optimum);
        branch.choice
    }

    /// What the kept solution makes of `part`.
    fn kept_worth(&self, part: &Remainder) -> Line {
        let served = |member: usize| self.kept.served(self.oracle, member);
        let worth =
            |&(member, _): &(usize, _)| self.oracle.weight(member, self.bid) * served(member);
        Line {
            value: part.iter().map(worth).sum(),
            slope: self.bid.map_or(0.0, |bid| served(bid.request)),
        }
    }

    /// Each placement that is still free for `request`, in order, and then rejection.
    fn options(&self, request: usize) -> impl Iterator<Item = Choice> + use<> {
        let mut left = self.free[request].clone();
        let next = move || left.first().inspect(|&first| left -= &PlacementSet::only(first));
        std::iter::from_fn(next).map(Some).chain([None])
    }

    fn is_ruled_out(&self, request: usize, choice: Choice) -> bool {
        self.kept.rules_out(self.oracle, request, choice)
    }

    fn forget(&mut self, request: usize) {
        self.kept.unserve(self.oracle, request);
        self.free[request] = PlacementSet::NONE;
    }
}
