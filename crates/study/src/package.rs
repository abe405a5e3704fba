//! The packages of a generated market.

use clearband_market::{Decimal, Draft, Model, Place};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::radio;

/// How far a network's other sites are from its first, at most, along each axis.
const SPREAD_M: i32 = 400;

/// A package that grows out of `first`: a network of nearby sites, or several times at one site.
pub(crate) fn around(first: Draft, model: Model, rng: &mut ChaCha8Rng) -> Draft {
    let count: i32 = rng.random_range(2..=4);
    let part = |number: i32| Draft { id: format!("{}-{}", first.id, number + 1), ..first.clone() };
    let parts = match first.place {
        Place::Point(xy) if rng.random_bool(0.5) => {
            let moved = |at: f64, by_m: f64| match model {
                Model::Radio => radio::moved_deg(at, by_m),
                _ => at + by_m,
            };
            let mut near = || xy.map(|at| moved(at, rng.random_range(-SPREAD_M..=SPREAD_M).into()));
            (0..count).map(|number| Draft { place: Place::Point(near()), ..part(number) }).collect()
        }
        // Every other slice of its time, for the share of its bid that they are worth.
        _ => {
            let slices = 2 * count - 1;
            let length =
                chrono::TimeDelta::minutes(((first.end - first.start) / slices).num_minutes());
            let bid = (first.bid / Decimal::from(slices)).round_dp(2);
            let slice = |number: i32| {
                let start = first.start + length * 2 * number;
                Draft { start, end: start + length, bid, ..part(number) }
            };
            (0..count).map(slice).collect()
        }
    };
    Draft::package(first.id, parts)
}
