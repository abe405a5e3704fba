//! From raw wins and critical weights to a checked outcome.

use clearband_market::{Counts, Loss, Outcome, RulesVersion, Ticks, Verdict, check_outcome};

use super::Clearing;
use crate::Error;
use crate::plan::Component;
use crate::task::Win;

impl Clearing {
    /// The outcome, once every stage is absorbed and it has passed the independent check.
    pub fn outcome(&self) -> Result<Outcome, Error> {
        if self.batches().is_some() {
            return Err(Error::Malformed("clearing: stages remain"));
        }
        let mut wins = self.wins.clone();
        for &request in self.plan.peeled.iter().rev() {
            let free = self.graph.free(request, |rival| wins[rival].map(|win| win.placement));
            wins[request] =
                free.first().map(|placement| Win { placement, critical_weight: Some(0) });
        }
        let exact_winners = self.exactly_cleared().filter(|&request| wins[request].is_some());
        let exact_weight: Ticks = exact_winners.filter_map(|request| self.weights[request]).sum();
        let verdicts: Vec<_> =
            wins.into_iter().enumerate().map(|(i, win)| self.verdict(i, win)).collect();
        let outcome = Outcome {
            mechanism: self.round.market().settings().mechanism,
            upper_bound: Ticks(self.bound.saturating_add(exact_weight.0)),
            counts: self.counts(&verdicts),
            verdicts,
        };
        check_outcome(&self.round, &outcome)?;
        Ok(outcome)
    }

    /// The requests whose part of the outcome is known to be optimal, and so needs no bound.
    fn exactly_cleared(&self) -> impl Iterator<Item = usize> {
        let rules = self.round.market().settings().rules_version;
        let exact =
            self.plan.components.iter().filter(move |component| component.bounds_itself(rules));
        exact.flat_map(Component::requests).chain(self.plan.peeled.iter().copied())
    }

    fn verdict(&self, position: usize, win: Option<Win>) -> Verdict {
        let request = &self.round.requests()[position];
        let loss = match (self.weights[position], win) {
            _ if request.placements().offered().is_empty() => Loss::NoUsableChannel,
            (None, _) => Loss::BelowReserve,
            (_, None) => Loss::Outbid,
            (Some(weight), Some(win)) if win.critical_weight > Some(weight.0) => {
                Loss::CancelledByIroning
            }
            (_, Some(Win { placement, critical_weight })) => {
                let price =
                    critical_weight.and_then(|w| self.round.market().lowest_bid(request, Ticks(w)));
                return Verdict::Won { lease: request.lease(placement), price };
            }
        };
        Verdict::Lost(loss)
    }

    fn counts(&self, verdicts: &[Verdict]) -> Counts {
        let count = |test: fn(&&Verdict) -> bool| verdicts.iter().filter(test).count() as u32;
        let mut counts = Counts {
            requests: verdicts.len() as u32,
            winners: count(|verdict| verdict.lease().is_some()),
            cancelled: count(|verdict| verdict.loss() == Some(Loss::CancelledByIroning)),
            peeled: self.plan.peeled.len() as u32,
            exact: (self.round.market().settings().rules_version > RulesVersion::V1)
                .then(|| self.exactly_cleared().count() as u32),
            ..Counts::default()
        };
        for component in &self.plan.components {
            let size: u32 = component.tiles.iter().map(|tile| tile.requests.len() as u32).sum();
            *counts.cleared_by.entry(component.rule).or_default() += size;
            counts.tiled += if component.tiles.len() > 1 { size } else { 0 };
        }
        counts
    }
}
