//! The radio model over rough ground, against link budgets and sums that are worked out here.

use std::ops::Range;
use std::sync::Arc;

use chrono::{DateTime, TimeDelta};
use clearband_market::propagation::{
    Conditions, Grid, Lattice, MissingTerrain, Path, Position, Propagation, Site, Terrain,
};
use clearband_market::{
    Antenna, Channel, ClosedChannel, Decimal, Draft, Lease, Market, Mechanism, Model, Place,
    PowerLimit, Radio, Receiver, Request, Round, Scope, Settings, TerrainFile, Time, Verdict,
    check_outcome,
};
use clearband_mechanism::{Control, clear};
use proptest::prelude::*;
use proptest::strategy::ValueTree;

use crate::scene::GENERAL;

const CHANNELS: usize = 3;
const HOURS: i64 = 6;
const LIMIT_DBM_PER_MHZ: f64 = -100.0;
const EIRP_DBM_PER_MHZ: [f64; 2] = [8.0, 22.0];
/// The reserve of each part and hour.
const RESERVE: i64 = 2;

#[derive(Debug, Clone)]
struct Mast {
    place: [f64; 2],
    antenna: Antenna,
}

#[derive(Debug, Clone)]
struct Ask {
    /// With more than one, it is a package.
    parts: Vec<(Mast, Range<i64>)>,
    class: usize,
    width: usize,
    /// The hours by which it may start later, if it is no package.
    slack: i64,
    bid: i64,
}

#[derive(Debug, Clone)]
struct Dish {
    mast: Mast,
    gain_dbi: f64,
    limit_dbm_per_mhz: f64,
    channels: Range<usize>,
    hours: Range<i64>,
}

/// A square of about 9 km.
#[derive(Debug, Clone)]
struct Valley {
    heights_m: Vec<f32>,
    asks: Vec<Ask>,
    dishes: Vec<Dish>,
}

fn masts() -> impl Strategy<Value = Mast> {
    let aim = prop::option::weighted(0.3, (0.0..360.0, 20.0..120.0));
    ([0.0..0.08, 0.0..0.08], 2.0..60.0, prop::bool::weighted(0.2), aim).prop_map(
        |(place, height_m, indoor, aim)| {
            let (azimuth_deg, beamwidth_deg) = aim.unzip();
            let height_m = Some(height_m);
            let antenna =
                Antenna { height_m, indoor, azimuth_deg, beamwidth_deg, front_to_back_db: None };
            Mast { place, antenna }
        },
    )
}

fn valleys() -> impl Strategy<Value = Valley> {
    let hours =
        |longest: i64| (0..3_i64, 1..=longest).prop_map(|(start, length)| start..start + length);
    let parts = prop_oneof![3 => Just(1), 1 => 2..4_usize]
        .prop_flat_map(move |count| prop::collection::vec((masts(), hours(3)), count));
    let ask = (parts, 0..2_usize, 1..=2_usize, 0..2_i64, 0..60_i64)
        .prop_map(|(parts, class, width, slack, bid)| Ask { parts, class, width, slack, bid });
    let dish = (masts(), 0.0..10.0, -115.0..-95.0, 0..CHANNELS, hours(4)).prop_map(
        |(mast, gain_dbi, limit_dbm_per_mhz, lowest, hours)| Dish {
            mast,
            gain_dbi,
            limit_dbm_per_mhz,
            channels: lowest..CHANNELS,
            hours,
        },
    );
    let heights_m = prop_oneof![Just(5.0_f32), Just(150.0)]
        .prop_flat_map(|highest| prop::collection::vec(0.0..highest, 81));
    (heights_m, prop::collection::vec(ask, 4..12), prop::collection::vec(dish, 1..3))
        .prop_map(|(heights_m, asks, dishes)| Valley { heights_m, asks, dishes })
}

fn time(hour: i64) -> Time {
    DateTime::UNIX_EPOCH + TimeDelta::days(20_000) + TimeDelta::hours(hour)
}

fn edge_mhz(channel: usize) -> Option<Decimal> {
    Some((3800 + 10 * channel).into())
}

impl Mast {
    fn of(part: &Draft) -> Self {
        let Place::Point(place) = part.place else { panic!("each part has a point") };
        Self { place, antenna: part.antenna() }
    }

    fn site(&self) -> Site {
        let position = Position::new(self.place[1], self.place[0]);
        Site { position, height_m: self.antenna.height_m.unwrap() }
    }

    fn shielding_db(&self, other: &Self) -> f64 {
        let bearing_deg = self.site().position.bearing_deg(&other.site().position);
        let of_aim = |(azimuth_deg, beamwidth_deg): (f64, f64)| {
            let off_deg = (bearing_deg - azimuth_deg + 180.0).rem_euclid(360.0) - 180.0;
            (12.0 * (off_deg / beamwidth_deg).powi(2)).min(20.0)
        };
        let aim_db = self.antenna.azimuth_deg.zip(self.antenna.beamwidth_deg).map_or(0.0, of_aim);
        aim_db + if self.antenna.indoor { 15.0 } else { 0.0 }
    }

    /// All that is lost between the two.
    fn isolation_db(&self, other: &Self, round: &Round) -> f64 {
        let (model, ends) =
            (Propagation::new(3800.0, &Conditions::default(), 30.0), [self.site(), other.site()]);
        let terrain = round.market().terrain().unwrap();
        let loss_db = model.loss_db(&Path::new(ends.each_ref()), Some(terrain)).unwrap();
        loss_db + self.shielding_db(other) + other.shielding_db(self)
    }
}

impl Ask {
    fn reserve(&self) -> i64 {
        self.parts.iter().map(|(_, hours)| RESERVE * (hours.end - hours.start)).sum()
    }

    fn draft(&self, id: String) -> Draft {
        let row = |(number, (mast, hours)): (usize, &(Mast, Range<i64>))| Draft {
            id: format!("{id}-{number}"),
            place: Place::Point(mast.place),
            start: time(hours.start),
            end: time(hours.end),
            mhz: Some((10 * self.width).into()),
            power: Some(self.class.to_string()),
            antenna: mast.antenna.stated(),
            ..Draft::default()
        };
        let mut rows: Vec<_> = self.parts.iter().enumerate().map(row).collect();
        let whole = match &self.parts[..] {
            [(_, hours)] => {
                let latest_start = (self.slack > 0).then(|| time(hours.start + self.slack));
                Draft { id, latest_start, ..rows.remove(0) }
            }
            _ => Draft::package(id, rows),
        };
        Draft { bid: self.bid.into(), ..whole }
    }
}

impl Dish {
    fn receiver(&self) -> Receiver {
        Receiver {
            name: "dish".into(),
            place: self.mast.place,
            antenna: self.mast.antenna,
            gain_dbi: self.gain_dbi,
            max_interference_dbm_per_mhz: self.limit_dbm_per_mhz,
            scope: Scope {
                low_mhz: edge_mhz(self.channels.start),
                high_mhz: None,
                start: Some(time(self.hours.start)),
                end: Some(time(self.hours.end)),
            },
        }
    }

    /// The sum, as a multiple of its limit, if every request were on air in every one of `leases`.
    fn worst_load(&self, round: &Round, leases: impl Fn(&Request) -> Vec<Lease>) -> f64 {
        let mut loads = [[0.0_f64; HOURS as usize]; CHANNELS];
        for (request, part) in
            round.requests().iter().flat_map(|r| r.parts().map(move |part| (r, part)))
        {
            let isolation_db = Mast::of(part.draft()).isolation_db(&self.mast, round);
            let excess_db =
                eirp(part.draft()) + self.gain_dbi - isolation_db - self.limit_dbm_per_mhz;
            let own: Vec<_> = leases(request).into_iter().map(|whole| part.lease(whole)).collect();
            for (channel, hour) in
                self.channels.clone().flat_map(|c| self.hours.clone().map(move |h| (c, h)))
            {
                let is_on = |lease: &Lease| {
                    lease.channels().contains(&channel)
                        && (lease.interval.start()..lease.interval.end()).contains(&time(hour))
                };
                if own.iter().any(is_on) {
                    loads[channel][hour as usize] += 10_f64.powf(excess_db / 10.0);
                }
            }
        }
        loads.into_iter().flatten().fold(0.0, f64::max)
    }
}

fn eirp(part: &Draft) -> f64 {
    EIRP_DBM_PER_MHZ[part.power.as_ref().unwrap().parse::<usize>().unwrap()]
}

impl Valley {
    fn market(&self, mechanism: Mechanism) -> Market {
        let (lat_step_deg, lon_step_deg) = (0.01, 0.01);
        let lattice = Lattice {
            north_deg: 0.08,
            west_deg: 0.0,
            lat_step_deg,
            lon_step_deg,
            rows: 9,
            columns: 9,
        };
        let grid = Grid::new(lattice, self.heights_m.clone()).unwrap();
        let class = |(number, eirp_dbm_per_mhz): (usize, f64)| {
            (number.to_string(), PowerLimit { eirp_dbm_per_mhz, max_height_m: None })
        };
        let radio = Radio {
            terrain: vec![TerrainFile::of("valley", &grid)],
            power: EIRP_DBM_PER_MHZ.into_iter().enumerate().map(class).collect(),
            receivers: self.dishes.iter().map(Dish::receiver).collect(),
            adjacent_rejection_db: 15.0,
            ..Radio::new(LIMIT_DBM_PER_MHZ)
        };
        let channel = |at: usize| Channel {
            id: at.to_string(),
            low_mhz: edge_mhz(at),
            high_mhz: edge_mhz(at + 1),
            ..Channel::default()
        };
        let settings = Settings {
            mechanism,
            tick: Decimal::ONE,
            reserve_per_hour: RESERVE.into(),
            time_step_s: Some(3600),
            radio: Some(Box::new(radio)),
            ..Settings::new("valley", Model::Radio, (0..CHANNELS).map(channel).collect())
        };
        let terrain = Terrain::new(vec![grid], MissingTerrain::Error).map(Arc::new);
        Market::new(settings).unwrap().with_terrain(terrain).unwrap()
    }

    fn unsurveyed(&self, mechanism: Mechanism) -> Round {
        let market = Arc::new(self.market(mechanism));
        let request = |(number, ask): (usize, &Ask)| {
            market.admit(ask.draft(number.to_string()), &format!("b{number}"), "").unwrap()
        };
        let requests = self.asks.iter().enumerate().map(request).collect();
        Round::new(market, requests)
    }

    fn round(&self, mechanism: Mechanism) -> Arc<Round> {
        Arc::new(self.unsurveyed(mechanism).surveyed().unwrap())
    }

    fn closures(&self) -> Vec<ClosedChannel> {
        self.round(Mechanism::Greedy).survey().unwrap().closures
    }

    /// What each ask won, and for how much.
    fn awards(&self, mechanism: Mechanism) -> Vec<Option<(Lease, i64)>> {
        let round = self.round(mechanism);
        let outcome = clear(&round, &Control::default()).unwrap();
        check_outcome(&round, &outcome).unwrap();
        let mut awards = vec![None; self.asks.len()];
        for (request, verdict) in round.requests().iter().zip(&outcome.verdicts) {
            if let Verdict::Won { lease, price } = *verdict {
                awards[request.id().parse::<usize>().unwrap()] = Some((lease, price.unwrap().0));
            }
        }
        awards
    }

    /// The greatest load on any dish, if all that meet their reserve were on all their placements.
    fn worst_load(&self, round: &Round) -> f64 {
        let leases = |request: &Request| {
            request.leases().filter(|_| request.bid() >= request.reserve()).collect()
        };
        self.dishes.iter().map(|dish| dish.worst_load(round, leases)).fold(0.0, f64::max)
    }
}

/// So the properties below are about sums, and not only about requests that are too loud alone.
#[test]
fn the_valleys_have_closures_that_only_a_sum_explains() {
    let mut runner = proptest::test_runner::TestRunner::deterministic();
    let has_one = |_: &u32| {
        let round = valleys().new_tree(&mut runner).unwrap().current().round(Mechanism::Greedy);
        let mut words =
            round.requests().iter().flat_map(|one| round.market().closures_in_words(one));
        words.any(|clause| clause.contains("the sum would be"))
    };
    assert!((0..200).filter(has_one).count() >= 20);
}

proptest! {
    #[test]
    fn no_set_of_winners_can_put_a_receiver_over_its_limit(valley in valleys()) {
        prop_assert!(valley.worst_load(&valley.round(Mechanism::Greedy)) <= 1.0 + 1e-9);
    }

    #[test]
    fn nothing_is_closed_while_every_receiver_is_safe(valley in valleys()) {
        let is_safe = valley.worst_load(&valley.unsurveyed(Mechanism::Greedy)) <= 1.0;
        prop_assert_eq!(valley.closures().is_empty(), is_safe);
    }

    #[test]
    fn closures_do_not_depend_on_the_amounts_of_bids_that_meet_their_reserve(
        valley in valleys(),
        margins in prop::collection::vec(prop_oneof![Just(0), 0..1000_i64], 12),
    ) {
        let mut rebid = valley.clone();
        for (ask, margin) in rebid.asks.iter_mut().zip(margins).filter(|(ask, _)| ask.bid >= ask.reserve()) {
            ask.bid = ask.reserve() + margin;
        }
        prop_assert_eq!(rebid.closures(), valley.closures());
    }

    #[test]
    fn no_two_leases_are_over_the_limit_on_one_channel_or_far_over_it_on_adjacent_ones(
        valley in valleys(),
        rule in prop::sample::select(&GENERAL[..]),
    ) {
        let (round, awards) = (valley.round(rule), valley.awards(rule));
        let held = round.requests().iter().flat_map(|request| {
            let won = awards[request.id().parse::<usize>().unwrap()];
            request.parts().filter_map(move |part| Some((request.id(), part.draft(), part.lease(won?.0))))
        });
        let held: Vec<_> = held.collect();
        for (at, &(owner, a, ours)) in held.iter().enumerate() {
            for &(_, b, theirs) in held[..at].iter().filter(|(other, ..)| *other != owner) {
                let isolation_db = Mast::of(a).isolation_db(&Mast::of(b), &round);
                let excess_db = eirp(a).max(eirp(b)) - isolation_db - LIMIT_DBM_PER_MHZ;
                let gap = ours.channel.max(theirs.channel) as i64 - ours.channels().end.min(theirs.channels().end) as i64;
                let allowed_db = match gap { ..0 => 0.0, 0 => 15.0, _ => f64::INFINITY };
                prop_assert!(!ours.interval.overlaps(theirs.interval) || excess_db <= allowed_db);
            }
        }
    }

    #[test]
    fn each_price_is_the_lowest_bid_that_wins(valley in valleys(), rule in prop::sample::select(&GENERAL[..]), pick: prop::sample::Index) {
        let awards = valley.awards(rule);
        let winners: Vec<_> = awards.iter().enumerate().filter_map(|(ask, award)| Some((ask, award.as_ref()?.1))).collect();
        prop_assume!(!winners.is_empty());
        let &(ask, price) = pick.get(&winners);
        let price_at = |bid| {
            let mut rebid = valley.clone();
            rebid.asks[ask].bid = bid;
            rebid.awards(rule)[ask].map(|(_, price)| price)
        };
        prop_assert_eq!([price_at(price - 1), price_at(price), price_at(1000)], [None, Some(price), Some(price)]);
    }
}
