//! Markets that are drawn to be hard.

use std::f64::consts::PI;
use std::sync::Arc;

use anyhow::Result;
use chrono::TimeDelta;
use clearband_market::limits::MAX_BID;
use clearband_market::{Decimal, Draft, ListedConflict, Market, Model, Place, Round, Settings};
use clearband_study::Recipe;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Generated transmitters clash when they are about this near.
const REACH_M: f64 = 200.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shape {
    /// Random points.
    Scatter,
    /// Points on a square grid, which is full of ties.
    Lattice,
    /// Random pairs clash, so that no cut is short.
    Tangle,
    /// Many small tangles of this size, such as `mdca` is given.
    Tangles(usize),
    /// The same of points, which may ask for blocks.
    Huddles(usize),
}

#[derive(Debug, Clone, Copy)]
pub enum Bids {
    Lognormal,
    Uniform,
    Equal,
    NearTies,
    Largest,
    Zero,
}

#[derive(Debug, Clone, Copy)]
pub struct Case {
    pub seed: u64,
    pub shape: Shape,
    pub requests: usize,
    /// Roughly, for each request, were they all for the same time.
    pub neighbours: usize,
    pub channels: usize,
    pub bids: Bids,
    pub has_blocks: bool,
    pub is_flexible: bool,
    /// All ask for the same hour, and not for hours all over a day.
    pub is_one_hour: bool,
}

fn one_of<T: Copy>(rng: &mut ChaCha8Rng, options: &[T]) -> T {
    *options.choose(rng).expect("there are options")
}

impl Case {
    /// A market of any kind.
    pub fn any(seed: u64) -> Self {
        use {Bids::*, Shape::*};
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let small = rng.random_range(6..=24);
        let shape =
            one_of(rng, &[Scatter, Scatter, Lattice, Tangle, Tangles(small), Huddles(small)]);
        let has_places = !matches!(shape, Tangle | Tangles(_));
        Self {
            seed,
            shape,
            requests: one_of(rng, &[120, 300, 700, 1500]),
            neighbours: match shape {
                Tangles(_) | Huddles(_) => rng.random_range(small / 2..=small),
                _ => one_of(rng, &[4, 8, 12, 20, 35, 60, 150, 500]),
            },
            channels: one_of(rng, &[1, 1, 2, 2, 3, 4, 5, 6, 8]),
            bids: one_of(rng, &[Lognormal, Uniform, Equal, NearTies, Largest, Zero]),
            has_blocks: has_places && rng.random_bool(0.3),
            is_flexible: rng.random_bool(0.3),
            is_one_hour: rng.random_bool(0.7),
        }
    }

    /// Up to 1,500 requests at random points, on one or two plain channels.
    pub fn random_points(seed: u64) -> Self {
        let rng = &mut ChaCha8Rng::seed_from_u64(!seed);
        Self {
            shape: Shape::Scatter,
            neighbours: one_of(rng, &[6, 10, 15, 25, 40, 70, 120, 250, 600, 2000]),
            channels: rng.random_range(1..=2),
            bids: one_of(rng, &[Bids::Lognormal, Bids::Uniform, Bids::Equal, Bids::NearTies]),
            has_blocks: false,
            is_flexible: false,
            ..Self::any(seed)
        }
    }

    /// A generated market, with its places, times and bids replaced.
    pub fn round(&self) -> Result<Round> {
        let Self { seed, requests, channels, has_blocks: band, .. } = *self;
        let flexible = if self.is_flexible { 0.5 } else { 0.0 };
        let base =
            Recipe { requests, channels, band, flexible, seed, ..Recipe::default() }.generate()?;
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut drafts: Vec<_> = base.requests().iter().map(|one| one.draft().clone()).collect();
        drafts.sort_by(|a, b| a.id.cmp(&b.id));
        for (number, draft) in drafts.iter_mut().enumerate() {
            (draft.place, draft.bid) = (self.place(number, rng), self.bid(draft.bid, rng));
            if self.is_one_hour {
                move_to_one_hour(draft, base.requests()[0].draft());
            }
        }
        let market = Arc::new(Market::new(self.settings(base.market().settings(), &drafts, rng))?);
        let admitted = drafts.into_iter().map(|draft| market.admit(draft, "bidder", ""));
        let admitted = admitted.collect::<Result<_, _>>()?;
        Ok(Round::new(market, admitted))
    }

    fn place(&self, number: usize, rng: &mut ChaCha8Rng) -> Place {
        let spacing_m = REACH_M * (PI / self.neighbours as f64).sqrt();
        let mut in_a_square_of = |count: usize| {
            [(); 2].map(|()| rng.random::<f64>() * spacing_m * (count as f64).sqrt())
        };
        Place::Point(match self.shape {
            Shape::Tangle | Shape::Tangles(_) => return Place::Nowhere,
            Shape::Scatter => in_a_square_of(self.requests),
            Shape::Lattice => {
                let side = self.requests.isqrt();
                [number % side, number / side].map(|step| step as f64 * spacing_m)
            }
            Shape::Huddles(size) => {
                let [x, y] = in_a_square_of(size / 2);
                [x + (number / size) as f64 * 100.0 * REACH_M, y]
            }
        })
    }

    fn bid(&self, generated: Decimal, rng: &mut ChaCha8Rng) -> Decimal {
        let ticks = match self.bids {
            Bids::Lognormal => return generated,
            Bids::Uniform => rng.random_range(1..=100_000),
            Bids::Equal => 10_000,
            Bids::NearTies => 10_000 + rng.random_range(0..3),
            Bids::Largest => MAX_BID.0 - rng.random_range(0..1000),
            Bids::Zero => 0,
        };
        Decimal::new(ticks, 2)
    }

    fn settings(&self, generated: &Settings, drafts: &[Draft], rng: &mut ChaCha8Rng) -> Settings {
        let mut settings = generated.clone();
        (settings.reserve_per_hour, settings.reserve_per_mhz_hour) = (Decimal::ZERO, Decimal::ZERO);
        settings.protections.clear();
        let size = match self.shape {
            Shape::Tangle => self.requests,
            Shape::Tangles(size) => size,
            _ => return settings,
        };
        let chance = (self.neighbours as f64 / size as f64).min(0.9);
        settings.model = Model::Graph;
        settings.channels.iter_mut().for_each(|channel| channel.interference_radius_m = None);
        settings.sites = drafts.iter().map(|draft| draft.id.clone()).collect();
        for tangle in drafts.chunks(size) {
            for (at, a) in tangle.iter().enumerate() {
                for b in tangle[..at].iter().filter(|_| rng.random_bool(chance)) {
                    let (a, b) = (a.id.clone(), b.id.clone());
                    settings.conflicts.push(ListedConflict {
                        a,
                        b,
                        channel: None,
                        channel_b: None,
                    });
                }
            }
        }
        settings
    }
}

/// Starts `draft` with the `first` request, for an hour and with the slack that it had.
fn move_to_one_hour(draft: &mut Draft, first: &Draft) {
    draft.latest_start = draft.latest_start.map(|latest| first.start + (latest - draft.start));
    (draft.start, draft.end) = (first.start, first.start + TimeDelta::hours(1));
}

impl std::fmt::Display for Case {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { seed, shape, requests, neighbours, channels, bids, .. } = self;
        write!(
            f,
            "{seed}: {shape:?} of {requests}, {neighbours} neighbours, {channels} channel(s), {bids:?}"
        )?;
        let traits = [
            (self.has_blocks, "blocks"),
            (self.is_flexible, "flexible"),
            (self.is_one_hour, "one hour"),
        ];
        traits.iter().filter(|(has, _)| *has).try_for_each(|(_, name)| write!(f, ", {name}"))
    }
}
