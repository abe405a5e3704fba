//! A round's plan in brief, on the wire.

use clearband_market::{Forecast, Mechanism, RuleShare};

use super::{Named, text_of};
use crate::v1;

impl From<Forecast> for v1::Forecast {
    fn from(Forecast { peeled, by_rule, paths, cpu_ms, no_bound }: Forecast) -> Self {
        let share = |(rule, RuleShare { components, requests }): (Mechanism, RuleShare)| {
            v1::RuleShare { rule: v1::Mechanism::value(rule), components, requests }
        };
        let rules = by_rule.into_iter().map(share).collect();
        Self { peeled, rules, paths, cpu_ms, no_bound: text_of(no_bound) }
    }
}
