//! What the plan says of a round before any of it is solved.

use std::collections::BTreeMap;

use clearband_market::{Forecast, Mechanism, NoBound, PathWork, RuleShare, RulesVersion};

use super::Clearing;
use super::effort::Size;
use crate::Component;
use crate::plan::TileId;

impl Clearing {
    /// Which rules will decide the round, and about how long that takes.
    pub fn forecast(&self) -> Forecast {
        let everyone: Vec<_> = (0..self.graph.len()).collect();
        let mut micros = Size::of(&self.graph, &everyone).overhead() + self.cutting();
        let mut by_rule = BTreeMap::<_, RuleShare>::new();
        for id in TileId::all(&self.plan) {
            let (component, requests) =
                (&self.plan.components[id.component], id.requests(&self.plan));
            let share = by_rule.entry(component.rule).or_default();
            share.components += u32::from(id.tile == 0);
            share.requests += requests.len() as u32;
            let size = Size::of(&self.graph, requests);
            let effort = self.effort(id);
            micros = micros.saturating_add(effort.per_slice.saturating_mul(effort.slices));
            micros =
                micros.saturating_add(size.bounding() * self.measures_to_bound(component).len());
        }
        let path_work = self.round.path_work();
        micros = micros.saturating_add(path_work.map_or(0, surveying));
        let peeled = self.plan.peeled.len() as u32;
        Forecast {
            peeled,
            by_rule,
            paths: path_work.map(|work| work.paths),
            cpu_ms: micros.div_ceil(1000) as u64,
            no_bound: self.no_bound(),
        }
    }

    fn cutting(&self) -> usize {
        let is_auto = self.round.market().settings().mechanism == Mechanism::Auto;
        if !is_auto || self.rules_version() < RulesVersion::V3 {
            return 0;
        }
        let inexact = self.plan.components.iter().filter(|one| one.rule != Mechanism::Vcg);
        inexact.map(|one| self.cutting_for_tables(one)).sum()
    }

    fn no_bound(&self) -> Option<NoBound> {
        let is_auto = self.round.market().settings().mechanism == Mechanism::Auto;
        let searches = |component: &Component| match component.rule {
            Mechanism::Greedy | Mechanism::Repack => false,
            Mechanism::Vcg => component.rows.is_none(),
            Mechanism::Layered => component.tiles.iter().any(|tile| tile.rows.is_none()),
            // Its size holds it.
            Mechanism::Mdca if is_auto => self.rules_version() < RulesVersion::V3,
            _ => true,
        };
        let cause = match (is_auto, self.rules_version()) {
            (false, _) => NoBound::NamedRule,
            (true, RulesVersion::V1 | RulesVersion::V2) => NoBound::OlderRules,
            (true, _) => NoBound::BidderPrograms,
        };
        self.plan.components.iter().any(searches).then_some(cause)
    }
}

/// About how many microseconds a survey takes: some for each path, and some for each step of its profile.
fn surveying(PathWork { paths, steps }: PathWork) -> usize {
    (2 * paths + steps / 80) as usize
}
