//! Small random markets, in a form simple enough to reason about by brute force.

use std::sync::Arc;

use clearband_market::{
    Budgets, Channel, Decimal, Distribution, Draft, ListedConflict, Market, Mechanism, Model,
    Objective, Outcome, Per, Place, Prior, Round, Settings, Time, Verdict,
};
use clearband_mechanism::{Control, clear};
use proptest::prelude::*;

pub const TRUTHFUL: [Mechanism; 6] = [
    Mechanism::Auto,
    Mechanism::Mdca,
    Mechanism::Layered,
    Mechanism::Vcg,
    Mechanism::Greedy,
    Mechanism::Repack,
];

/// Every request is for the same hour, so they are in the order of their indices.
#[derive(Debug, Clone)]
pub struct Sketch {
    pub channels: usize,
    pub bids: Vec<i64>,
    /// A bit for each channel that the request can use.
    pub usable: Vec<u8>,
    /// Pairs, with a bit for each channel on which they conflict.
    pub conflicts: Vec<(usize, usize, u8)>,
    pub reserve: i64,
    pub budgets: Budgets,
    pub prior: Option<Distribution>,
}

/// Markets of about `size` requests in which a pair conflicts with chance `density`.
pub fn sketches(
    size: std::ops::RangeInclusive<usize>,
    channels: std::ops::RangeInclusive<usize>,
    density: f64,
    bid: BoxedStrategy<i64>,
) -> impl Strategy<Value = Sketch> {
    (size, channels, any::<bool>(), 0..3_i64).prop_flat_map(
        move |(size, channels, alike, reserve)| {
            let all = (1_u8 << channels) - 1;
            let mask =
                move || prop_oneof![3 => Just(all), 1 => if alike { all..=all } else { 1..=all }];
            let pairs = prop::collection::vec((prop::bool::weighted(density), mask()), size * size);
            (prop::collection::vec(bid.clone(), size), prop::collection::vec(mask(), size), pairs)
                .prop_map(move |(bids, usable, pairs)| {
                    let pairs = pairs
                        .into_iter()
                        .enumerate()
                        .filter(|&(at, (joined, _))| joined && at / size < at % size);
                    let conflicts =
                        pairs.map(|(at, (_, mask))| (at / size, at % size, mask)).collect();
                    Sketch {
                        channels,
                        bids,
                        usable,
                        conflicts,
                        reserve,
                        budgets: Budgets::default(),
                        prior: None,
                    }
                })
        },
    )
}

/// Small bids, so that ties are everywhere.
pub fn small() -> impl Strategy<Value = Sketch> {
    sketches(4..=8, 1..=3, 0.6, (0..10_i64).boxed())
}

/// Bids at the limit, a few ticks apart or far apart.
pub fn large_bids() -> impl Strategy<Value = Sketch> {
    sketches(
        5..=9,
        1..=2,
        0.5,
        prop_oneof![4 => 999_999_990..=1_000_000_000_i64, 1 => 1..1_000_000_000_i64].boxed(),
    )
}

pub fn channel(verdict: Verdict) -> Option<usize> {
    verdict.lease().map(|lease| lease.channel)
}

impl Sketch {
    pub fn may_use(&self, request: usize, channel: usize) -> bool {
        self.usable[request] >> channel & 1 == 1 && self.bids[request] >= self.reserve
    }

    pub fn conflict(&self, a: usize, b: usize, channel: usize) -> bool {
        let listed = |&(x, y, mask): &(usize, usize, u8)| {
            (x, y) == (a.min(b), a.max(b)) && mask >> channel & 1 == 1
        };
        self.may_use(a, channel) && self.may_use(b, channel) && self.conflicts.iter().any(listed)
    }

    pub fn with_bid(&self, request: usize, bid: i64) -> Self {
        let mut changed = self.clone();
        changed.bids[request] = bid;
        changed
    }

    pub fn round(&self, mechanism: Mechanism) -> Arc<Round> {
        self.round_with(|settings| settings.mechanism = mechanism)
    }

    pub fn round_with(&self, change: impl FnOnce(&mut Settings)) -> Arc<Round> {
        let names = |mask: u8| {
            (0..self.channels).filter(move |j| mask >> j & 1 == 1).map(|j| format!("c{j}"))
        };
        let pair = |&(a, b, mask): &(usize, usize, u8)| {
            names(mask).map(move |id| ListedConflict {
                a: a.to_string(),
                b: b.to_string(),
                channel: Some(id),
                channel_b: None,
            })
        };
        let mut settings = Settings {
            tick: Decimal::ONE,
            reserve_per_hour: self.reserve.into(),
            budgets: self.budgets,
            objective: if self.prior.is_some() {
                Objective::Revenue
            } else {
                Objective::Efficiency
            },
            prior: self.prior.clone().map(|distribution| Prior { per: Per::Request, distribution }),
            conflicts: self.conflicts.iter().flat_map(pair).collect(),
            sites: (0..self.bids.len()).map(|i| i.to_string()).collect(),
            ..Settings::new(
                "sketch",
                Model::Graph,
                names(u8::MAX).map(|id| Channel { id, ..Channel::default() }).collect(),
            )
        };
        change(&mut settings);
        let market = Arc::new(Market::new(settings).unwrap());
        let (start, end) = (Time::UNIX_EPOCH, Time::UNIX_EPOCH + chrono::TimeDelta::hours(1));
        let draft = |i: usize| Draft {
            id: i.to_string(),
            place: Place::Nowhere,
            start,
            end,
            bid: self.bids[i].into(),
            channels: names(self.usable[i]).collect(),
            ..Draft::default()
        };
        let requests = (0..self.bids.len())
            .rev()
            .map(|i| market.admit(draft(i), "bidder", "").unwrap())
            .collect();
        Arc::new(Round::new(market, requests))
    }

    pub fn clear(&self, mechanism: Mechanism) -> Outcome {
        clear(&self.round(mechanism), &Control::default()).unwrap()
    }

    /// What `request` pays if it bids `bid`, or `None` if it loses.
    pub fn price_at(&self, mechanism: Mechanism, request: usize, bid: i64) -> Option<i64> {
        self.with_bid(request, bid).clear(mechanism).verdicts[request].price().map(|price| price.0)
    }
}
