//! What the plan says of a round before any of it is solved.

use std::collections::BTreeMap;

use clearband_market::{Forecast, RuleShare};

use super::Clearing;
use super::effort::Size;

impl Clearing {
    /// Which rules will decide the round, and about how long that takes.
    pub fn forecast(&self) -> Forecast {
        let rules = self.round.market().settings().rules_version;
        let everyone: Vec<_> = (0..self.graph.len()).collect();
        let mut micros = Size::of(&self.graph, &everyone).overhead();
        let mut by_rule = BTreeMap::<_, RuleShare>::new();
        for component in &self.plan.components {
            let share = by_rule.entry(component.rule).or_default();
            share.components += 1;
            for tile in &component.tiles {
                share.requests += tile.requests.len() as u32;
                let size = Size::of(&self.graph, &tile.requests);
                let effort = size.deciding(component);
                micros = micros.saturating_add(effort.per_slice.saturating_mul(effort.slices));
                if !component.bounds_itself(rules) {
                    micros = micros.saturating_add(size.bounding());
                }
            }
        }
        let peeled = self.plan.peeled.len() as u32;
        Forecast { peeled, by_rule, cpu_ms: micros.div_ceil(1000) as u64 }
    }
}
