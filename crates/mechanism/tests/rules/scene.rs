//! Small random markets with blocks, power, adjacent clashes, protections and flexible starts.
//!
//! A scene works out its own placements and clashes, straight from their definitions and in whole
//! numbers. That shares no code with the product.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use chrono::TimeDelta;
use clearband_market::{
    Budgets, Channel, Coordinates, Decimal, Draft, Interval, Lease, Market, Mechanism, Model,
    Outcome, Place, Pricing, Protection, Radii, Round, Settings, Time, Zone,
};
use clearband_mechanism::{Control, clear};
use proptest::prelude::*;

/// The rules that take any placements.
pub const GENERAL: [Mechanism; 5] =
    [Mechanism::Auto, Mechanism::Mdca, Mechanism::Vcg, Mechanism::Greedy, Mechanism::Repack];
/// The interference radius and the adjacent radius of each power class.
const POWER: [(i64, i64); 2] = [(3, 0), (8, 3)];

/// Places are metres along a line, and times are minutes.
#[derive(Debug, Clone, Default)]
pub struct Scene {
    pub channels: Vec<Lane>,
    pub step: i64,
    pub asks: Vec<Ask>,
    pub zones: Vec<Incumbent>,
    pub budgets: Budgets,
    /// Ticks for each 10 MHz for an hour.
    pub reserve: i64,
    pub pricing: Pricing,
    pub own_requests_share: bool,
    /// In percent, for the first bidders.
    pub credits: Vec<i64>,
}

#[derive(Debug, Clone)]
pub struct Lane {
    pub mhz: Range<i64>,
    pub radii: (i64, i64),
}

#[derive(Debug, Clone, Default)]
pub struct Ask {
    pub x: i64,
    pub mhz: i64,
    pub power: Option<usize>,
    pub start: i64,
    pub length: i64,
    pub slack: i64,
    pub bid: i64,
    pub bidder: usize,
    pub one_of: Option<u8>,
}

#[derive(Debug, Clone)]
pub struct Incumbent {
    pub x: i64,
    pub radius: i64,
    pub mhz: Range<i64>,
    pub minutes: Range<i64>,
}

/// One placement: its channels, and its minutes.
pub type Slot = (Range<usize>, Range<i64>);

fn overlap(a: &Range<i64>, b: &Range<i64>) -> bool {
    a.start < b.end && b.start < a.end
}

fn time(minute: i64) -> Time {
    Time::UNIX_EPOCH + TimeDelta::minutes(minute)
}

/// `size` requests over `metres`, on so many `channels`, with up to `slack` minutes to spare.
pub fn scenes(
    size: RangeInclusive<usize>,
    channels: RangeInclusive<usize>,
    metres: i64,
    slack: i64,
) -> impl Strategy<Value = Scene> {
    let lane = (prop::bool::weighted(0.15), prop::bool::weighted(0.15), 3..9_i64, 0..4_i64);
    let ask = (
        0..metres,
        prop_oneof![3 => Just(10_i64), 2 => Just(20), 1 => Just(30)],
        prop::option::weighted(0.6, 0..POWER.len()),
        (0..9_i64, 3..13_i64),
        prop_oneof![2 => Just(0), 1 => 0..=slack],
        1..16_i64,
    );
    let zone = (0..metres, 1..10_i64, 0..5_i64, 1..4_i64, 0..12_i64, 1..9_i64);
    let parts = (
        prop::collection::vec(lane, channels),
        prop_oneof![Just(20_i64), Just(30), Just(45)],
        prop::collection::vec(ask, size),
        prop::collection::vec(zone, 0..3),
        0..2_i64,
    );
    parts.prop_map(|(lanes, step, asks, zones, reserve)| {
        let mut edge = 100;
        let lane = |(has_gap, is_wide, interference, adjacent)| {
            let low = edge + if has_gap { 5 } else { 0 };
            edge = low + if is_wide { 20 } else { 10 };
            Lane { mhz: low..edge, radii: (interference, adjacent) }
        };
        let channels = lanes.into_iter().map(lane).collect();
        let zone =
            |(x, radius, low, width, from, length): (i64, i64, i64, i64, i64, i64)| Incumbent {
                x,
                radius,
                mhz: 100 + 10 * low..100 + 10 * low + 5 * width,
                minutes: 15 * from..15 * (from + length),
            };
        let zones = zones.into_iter().map(zone).collect();
        let mut scene = Scene { channels, step, zones, reserve, ..Scene::default() };
        for (x, mhz, power, (start, length), slack, bid) in asks {
            let first_width = scene.channels[0].mhz.end - scene.channels[0].mhz.start;
            let mhz = if scene.blocks(mhz).is_empty() { first_width } else { mhz };
            scene.asks.push(Ask {
                x,
                mhz,
                power,
                start: 10 * start,
                length: 10 * length,
                slack,
                bid,
                ..Ask::default()
            });
        }
        // So that they are in the round's order.
        scene.asks.sort_by_key(|ask| ask.start);
        scene
    })
}

impl Scene {
    fn blocks(&self, mhz: i64) -> Vec<Range<usize>> {
        let runs = (0..self.channels.len())
            .flat_map(|low| (low + 1..=self.channels.len()).map(move |end| low..end));
        let fits = |run: &Range<usize>| {
            let lanes = &self.channels[run.clone()];
            lanes.windows(2).all(|pair| pair[0].mhz.end == pair[1].mhz.start)
                && lanes.iter().map(|lane| lane.mhz.end - lane.mhz.start).sum::<i64>() == mhz
        };
        runs.filter(fits).collect()
    }

    /// By start, and then by lowest channel.
    pub fn slots(&self, request: usize) -> Vec<Slot> {
        let ask = &self.asks[request];
        let is_protected = |(block, minutes): &Slot| {
            self.zones.iter().any(|zone| {
                (zone.x - ask.x).abs() < zone.radius
                    && overlap(&zone.minutes, minutes)
                    && block.clone().any(|channel| overlap(&zone.mhz, &self.channels[channel].mhz))
            })
        };
        let starts = (ask.start..=ask.start + ask.slack).step_by(self.step as usize);
        let all = starts.flat_map(|start| {
            self.blocks(ask.mhz).into_iter().map(move |block| (block, start..start + ask.length))
        });
        all.filter(|slot| !is_protected(slot)).collect()
    }

    pub fn clash(&self, (a, ours): (usize, &Slot), (b, theirs): (usize, &Slot)) -> bool {
        if self.asks[a].bidder == self.asks[b].bidder {
            if self.asks[a].one_of.is_some() && self.asks[a].one_of == self.asks[b].one_of {
                return true;
            }
            if self.own_requests_share {
                return false;
            }
        }
        let metres = (self.asks[a].x - self.asks[b].x).abs();
        let radii = |request: usize, channel: usize| {
            self.asks[request].power.map_or(self.channels[channel].radii, |class| POWER[class])
        };
        let interfere = |c: usize, d: usize| {
            let (low, high) = (&self.channels[c.min(d)].mhz, &self.channels[c.max(d)].mhz);
            c == d && metres < radii(a, c).0 + radii(b, d).0
                || low.end == high.start && metres < radii(a, c).1 + radii(b, d).1
        };
        overlap(&ours.1, &theirs.1)
            && ours.0.clone().any(|c| theirs.0.clone().any(|d| interfere(c, d)))
    }

    pub fn reserve_of(&self, request: usize) -> i64 {
        let ask = &self.asks[request];
        (self.reserve * ask.mhz * ask.length + 599) / 600
    }

    /// What `request` would weigh at `bid`.
    pub fn weight_at(&self, request: usize, bid: i64) -> i64 {
        100 * bid / (100 - self.credits.get(self.asks[request].bidder).unwrap_or(&0))
    }

    pub fn weight(&self, request: usize) -> i64 {
        self.weight_at(request, self.asks[request].bid)
    }

    /// The greatest sum of weights.
    pub fn optimum(&self) -> i64 {
        self.most(&|request| self.weight(request), &mut Vec::new(), 0)
    }

    /// The greatest sum of `worth` from request `next` on, by trying everything.
    pub fn most(
        &self,
        worth: &dyn Fn(usize) -> i64,
        held: &mut Vec<(usize, Slot)>,
        next: usize,
    ) -> i64 {
        if next == self.asks.len() {
            return 0;
        }
        let mut most = self.most(worth, held, next + 1);
        let is_wanted = self.weight(next) >= self.reserve_of(next) && worth(next) > 0;
        for slot in if is_wanted { self.slots(next) } else { Vec::new() } {
            if held.iter().all(|(other, theirs)| !self.clash((next, &slot), (*other, theirs))) {
                held.push((next, slot));
                most = most.max(worth(next) + self.most(worth, held, next + 1));
                held.pop();
            }
        }
        most
    }

    pub fn round(&self, mechanism: Mechanism) -> Arc<Round> {
        let channel = |lane: &Lane| Channel {
            id: format!("at {}", lane.mhz.start),
            low_mhz: Some(lane.mhz.start.into()),
            high_mhz: Some(lane.mhz.end.into()),
            interference_radius_m: Some(lane.radii.0 as f64),
            adjacent_radius_m: Some(lane.radii.1 as f64),
            ..Channel::default()
        };
        let protection = |zone: &Incumbent| Protection {
            name: "incumbent".into(),
            zone: Zone::Circle { centre: [zone.x as f64, 0.0], radius_m: zone.radius as f64 },
            low_mhz: Some(zone.mhz.start.into()),
            high_mhz: Some(zone.mhz.end.into()),
            start: Some(time(zone.minutes.start)),
            end: Some(time(zone.minutes.end)),
        };
        let class = |(class, (interference, adjacent)): (usize, (i64, i64))| {
            (
                class.to_string(),
                Radii {
                    interference_radius_m: interference as f64,
                    adjacent_radius_m: adjacent as f64,
                },
            )
        };
        let settings = Settings {
            mechanism,
            coordinates: Coordinates::Planar,
            tick: Decimal::ONE,
            reserve_per_mhz_hour: Decimal::new(self.reserve, 1),
            time_step_s: Some(60 * self.step as u32),
            budgets: self.budgets,
            pricing: self.pricing,
            own_requests_share: self.own_requests_share,
            class_credits: (0..)
                .zip(&self.credits)
                .map(|(b, &credit)| (format!("b{b}"), credit.into()))
                .collect(),
            power: POWER
                .into_iter()
                .enumerate()
                .filter(|&(class, _)| self.asks.iter().any(|ask| ask.power == Some(class)))
                .map(class)
                .collect(),
            protections: self.zones.iter().map(protection).collect(),
            // Listed from the top down, which must make no difference.
            ..Settings::new(
                "scene",
                Model::Point,
                self.channels.iter().rev().map(channel).collect(),
            )
        };
        let market = Arc::new(Market::new(settings).unwrap());
        let request = |(number, ask): (usize, &Ask)| {
            let draft = Draft {
                id: number.to_string(),
                place: Place::Point([ask.x as f64, 0.0]),
                start: time(ask.start),
                end: time(ask.start + ask.length),
                bid: ask.bid.into(),
                mhz: Some(ask.mhz.into()),
                power: ask.power.map(|class| class.to_string()),
                latest_start: (ask.slack > 0).then(|| time(ask.start + ask.slack)),
                one_of: ask.one_of.map(|label| label.to_string()),
                ..Draft::default()
            };
            let bidder = format!("b{}", ask.bidder);
            market.admit(draft, &bidder, &bidder).unwrap()
        };
        let requests = self.asks.iter().enumerate().map(request).collect();
        Arc::new(Round::new(market, requests))
    }

    pub fn clear(&self, mechanism: Mechanism) -> Outcome {
        clear(&self.round(mechanism), &Control::default()).unwrap()
    }

    /// What `request` pays if it bids `bid`, or `None` if it loses.
    pub fn price_at(&self, mechanism: Mechanism, request: usize, bid: i64) -> Option<i64> {
        let mut changed = self.clone();
        changed.asks[request].bid = bid;
        changed.clear(mechanism).verdicts[request].price().map(|price| price.0)
    }
}

/// A lease in a scene's terms.
pub fn slot(lease: Lease) -> Slot {
    let minutes =
        |interval: Interval| interval.start().timestamp() / 60..interval.end().timestamp() / 60;
    (lease.channels(), minutes(lease.interval))
}
