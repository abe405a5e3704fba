//! From raw wins and critical weights to a checked outcome.

use clearband_market::{
    Basis, Counts, Guarantee, Loss, Outcome, RulesVersion, Ticks, Verdict, check_outcome,
};

use super::{Clearing, Measure};
use crate::Error;
use crate::plan::Component;
use crate::tile::Win;

impl Clearing {
    /// The outcome, once every stage is absorbed and it has passed the independent check.
    pub fn outcome(&self) -> Result<Outcome, Error> {
        if self.batches().is_some() {
            return Err(Error::Malformed("clearing: stages remain"));
        }
        let mut wins = self.wins.clone();
        for &request in self.plan.peeled.iter().rev() {
            let free = self.graph.free(request, |rival| wins[rival].map(|win| win.placement));
            wins[request] = free.first().map(|placement| Win { placement, due: Some(0) });
        }
        let verdicts: Vec<_> =
            wins.iter().enumerate().map(|(i, &win)| self.verdict(i, win)).collect();
        let (bases, has_surplus) = (self.bases(), self.measure() == Measure::Surplus);
        let outcome = Outcome {
            mechanism: self.round.market().settings().mechanism,
            upper_bound: self.bound(Measure::Weight, &wins),
            surplus_bound: has_surplus.then(|| self.bound(Measure::Surplus, &wins)),
            counts: self.counts(&verdicts, &bases),
            verdicts,
            bases,
        };
        check_outcome(&self.round, &outcome)?;
        Ok(outcome)
    }

    /// The bounds that tasks found, and the worth of the winners that needed none.
    fn bound(&self, measure: Measure, wins: &[Option<Win>]) -> Ticks {
        let winners = self.exactly_cleared(measure).filter(|&request| wins[request].is_some());
        let exact: i64 = winners.filter_map(|request| self.worth(request, measure)).sum();
        Ticks(self.bounds[measure as usize].saturating_add(exact))
    }

    /// The requests whose part of the outcome is known to be optimal by `measure`.
    fn exactly_cleared(&self, measure: Measure) -> impl Iterator<Item = usize> {
        let is_exact = move |component: &&Component| self.is_its_own_bound(component, measure);
        let exact = self.plan.components.iter().filter(is_exact);
        exact.flat_map(Component::requests).chain(self.plan.peeled.iter().copied())
    }

    fn bases(&self) -> Vec<Basis> {
        let everyone = |guarantee| vec![Basis { guarantee, component: None }; self.graph.len()];
        let is_truthful = self.round.market().settings().mechanism.is_truthful();
        if self.measure() == Measure::Weight {
            let is_stated = is_truthful && self.rules_version() > RulesVersion::V1;
            return everyone(is_stated.then_some(Guarantee::Request));
        }
        // Outside the components, no amount of another request makes any difference.
        let mut bases = everyone(Some(Guarantee::Bidder));
        for (component, position) in self.plan.components.iter().zip(0..) {
            let is_exact = self.is_priced_by_bidder(component);
            let guarantee = Some(if is_exact { Guarantee::Bidder } else { Guarantee::Request });
            let basis = Basis { guarantee, component: Some(position) };
            component.requests().into_iter().for_each(|request| bases[request] = basis);
        }
        bases
    }

    fn verdict(&self, position: usize, win: Option<Win>) -> Verdict {
        let request = &self.round.requests()[position];
        let loss = match (self.worth(position, self.measure()), win) {
            _ if request.placements().offered().is_empty() => Loss::NoUsableChannel,
            (None, _) => Loss::BelowReserve,
            (_, None) => Loss::Outbid,
            (Some(worth), Some(win)) if win.due > Some(worth) => Loss::CancelledByIroning,
            (_, Some(Win { placement, due })) => {
                let price = due.and_then(|due| self.lowest_bid(position, due));
                return Verdict::Won { lease: request.lease(placement), price };
            }
        };
        Verdict::Lost(loss)
    }

    fn counts(&self, verdicts: &[Verdict], bases: &[Basis]) -> Counts {
        let count = |test: fn(&&Verdict) -> bool| verdicts.iter().filter(test).count() as u32;
        let mut counts = Counts {
            requests: verdicts.len() as u32,
            winners: count(|verdict| verdict.lease().is_some()),
            cancelled: count(|verdict| verdict.loss() == Some(Loss::CancelledByIroning)),
            peeled: self.plan.peeled.len() as u32,
            exact: (self.rules_version() > RulesVersion::V1)
                .then(|| self.exactly_cleared(self.measure()).count() as u32),
            ..Counts::default()
        };
        for component in &self.plan.components {
            let size: u32 = component.tiles.iter().map(|tile| tile.requests.len() as u32).sum();
            *counts.cleared_by.entry(component.rule).or_default() += size;
            counts.tiled += if component.tiles.len() > 1 { size } else { 0 };
        }
        for guarantee in bases.iter().filter_map(|basis| basis.guarantee) {
            *counts.guarantees.entry(guarantee).or_default() += 1;
        }
        counts
    }
}
