//! Seeded markets of any size and congestion.

use std::f64::consts::PI;
use std::sync::Arc;

use chrono::{DateTime, TimeDelta};
use clearband_market::limits::{MAX_CHANNELS, MAX_REQUESTS};
use clearband_market::{
    Channel, Coordinates, Decimal, Distribution, Draft, Interval, Invalid, Market, Model,
    Objective, Per, Place, Pricing, Prior, Protection, Round, Settings, Time, Zone,
};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, StandardNormal};

use crate::{band, package, radio};

/// The chance that two requests of one to eight hours overlap within a day.
const OVERLAP: f64 = 0.4;
const RADII_M: [f64; 3] = [80.0, 100.0, 120.0];
const CELL_M: f64 = 1000.0;
const REQUESTS_PER_CLUSTER: usize = 40;
const MAX_SLACK_QUARTERS: i64 = 8;
const LOGNORMAL_SIGMA: f64 = 0.6;

/// How requests are spread over the map.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::EnumString, strum::VariantNames,
)]
#[strum(serialize_all = "lowercase")]
pub enum Layout {
    /// Evenly.
    Uniform,
    /// In towns of about forty, with little between them.
    Clustered,
}

/// The distribution of bids per hour, each centred near 10.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::EnumString, strum::VariantNames,
)]
#[strum(serialize_all = "lowercase")]
#[expect(missing_docs, reason = "the distributions have their textbook meanings")]
pub enum Bids {
    Uniform,
    Exponential,
    Normal,
    Lognormal,
}

/// What to generate. The same recipe always gives the same market.
#[derive(Debug, Clone, Copy)]
pub struct Recipe {
    /// How many requests.
    pub requests: usize,
    /// How many channels.
    pub channels: usize,
    /// Roughly the mean number of rivals of a request, for each channel on offer.
    pub congestion: f64,
    /// Points, cells of a grid, or antennas among hills.
    pub model: Model,
    /// How requests are spread.
    pub layout: Layout,
    /// Where bids are drawn from. The market's prior is this same distribution.
    pub bids: Bids,
    /// What the market maximises.
    pub objective: Objective,
    /// How winners are charged.
    pub pricing: Pricing,
    /// How many bidders take turns to own the requests.
    pub bidders: usize,
    /// Sell a band of 10 MHz channels, in blocks, with adjacent-channel clashes and an incumbent.
    pub band: bool,
    /// The share of requests that may start up to two hours late.
    pub flexible: f64,
    /// The share of requests that are packages, of two to four parts.
    pub packages: f64,
    /// Seeds every draw.
    pub seed: u64,
}

impl Default for Recipe {
    fn default() -> Self {
        Self {
            requests: 500,
            channels: 3,
            congestion: 1.0,
            model: Model::Point,
            layout: Layout::Uniform,
            bids: Bids::Lognormal,
            objective: Objective::Efficiency,
            pricing: Pricing::Request,
            bidders: 100,
            band: false,
            flexible: 0.0,
            packages: 0.0,
            seed: 1,
        }
    }
}

fn quarter_hour(count: i64) -> Time {
    /// 2027-01-04T00:00:00Z.
    const DAY_S: i64 = 1_799_020_800;
    DateTime::UNIX_EPOCH + TimeDelta::seconds(DAY_S + 900 * count)
}

impl Recipe {
    /// Draws the market and its requests.
    pub fn generate(&self) -> Result<Round, Invalid> {
        self.check()?;
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        let mut settings = self.settings()?;
        let points = self.points(&mut rng);
        let places: Vec<_> = points.iter().map(|&xy| place(&mut settings, xy)).collect();
        let market = Arc::new(self.market(settings, &points)?);
        let request = |(number, place): (usize, Place)| {
            let quarters = rng.random_range(4..=32);
            let start = rng.random_range(0..=96 - quarters);
            let cents = (self.rate(&mut rng) * quarters as f64 * 25.0).round() as i64;
            let mut draft = Draft {
                id: format!("r{number:07}"),
                place,
                start: quarter_hour(start),
                end: quarter_hour(start + quarters),
                bid: Decimal::new(cents, 2),
                ..Draft::default()
            };
            // These draw only if asked to, so that a seed's plain market is always the same.
            if self.has_a_band() {
                band::draw_terms(&mut draft, market.settings(), &mut rng);
            }
            if self.model == Model::Radio {
                radio::draw_antenna(&mut draft, &mut rng);
            }
            if self.packages > 0.0 && rng.random_bool(self.packages) {
                draft = package::around(draft, self.model, &mut rng);
            } else if self.flexible > 0.0 && rng.random_bool(self.flexible) {
                let latest = start + rng.random_range(1..=MAX_SLACK_QUARTERS);
                draft.latest_start = Some(quarter_hour(latest.min(96 - quarters)));
            }
            market.admit(draft, &format!("b{:03}", number % self.bidders), "")
        };
        let requests = (1..).zip(places).map(request).collect::<Result<_, _>>()?;
        Ok(Round::new(market, requests))
    }

    /// The radio model needs frequencies.
    fn has_a_band(&self) -> bool {
        self.band || self.model == Model::Radio
    }

    fn market(&self, mut settings: Settings, points: &[[f64; 2]]) -> Result<Market, Invalid> {
        if self.has_a_band() {
            band::open(&mut settings, self.incumbent(points))?;
        }
        let terrain = match self.model {
            Model::Radio => radio::open(&mut settings, points, self.seed)?,
            _ => None,
        };
        Market::new(settings)?.with_terrain(terrain)
    }

    fn check(&self) -> Result<(), Invalid> {
        if self.requests > MAX_REQUESTS {
            Err(Invalid::new("requests", format!("is over the limit of {MAX_REQUESTS}")))
        } else if !(1..=MAX_CHANNELS).contains(&self.channels) {
            Err(Invalid::new("channels", format!("must be from 1 to {MAX_CHANNELS}")))
        } else if self.bidders == 0 {
            Err(Invalid::new("bidders", "must be at least 1"))
        } else if !(0.01..=1000.0).contains(&self.congestion) {
            Err(Invalid::new("congestion", "must be from 0.01 to 1000"))
        } else if !(0.0..=1.0).contains(&self.flexible) {
            Err(Invalid::new("flexible", "must be from 0 to 1"))
        } else if !(0.0..=1.0).contains(&self.packages) {
            Err(Invalid::new("packages", "must be from 0 to 1"))
        } else if self.model == Model::Graph {
            Err(Invalid::new("model", "only point, area and radio markets can be generated"))
        } else {
            Ok(())
        }
    }

    fn settings(&self) -> Result<Settings, Invalid> {
        let channel = |index: usize| Channel {
            id: format!("C{}", index + 1),
            interference_radius_m: (self.model == Model::Point)
                .then_some(RADII_M[(index + 1) % RADII_M.len()]),
            ..Channel::default()
        };
        let distribution = match self.bids {
            Bids::Uniform => Distribution::Uniform { low: 0.into(), high: 20.into() },
            Bids::Exponential => Distribution::Exponential { mean: 10.into() },
            Bids::Normal => Distribution::Normal { mean: 10.into(), sd: 3.into() },
            Bids::Lognormal => {
                Distribution::Lognormal { mu: std::f64::consts::LN_10, sigma: LOGNORMAL_SIGMA }
            }
        };
        Ok(Settings {
            coordinates: Coordinates::Planar,
            currency: "USD".into(),
            objective: self.objective,
            pricing: self.pricing,
            reserve_per_hour: if self.objective == Objective::Efficiency {
                1.into()
            } else {
                0.into()
            },
            window: Some(Interval::new(quarter_hour(0), quarter_hour(96))?),
            prior: Some(Prior { per: Per::Hour, distribution }),
            ..Settings::new("generated", self.model, (0..self.channels).map(channel).collect())
        })
    }

    /// Positions at the density that gives the congestion asked for, whatever the size.
    fn points(&self, rng: &mut ChaCha8Rng) -> Vec<[f64; 2]> {
        let reach_m2 = match self.model {
            Model::Point => PI * (2.0 * RADII_M[1]).powi(2),
            Model::Radio => PI * radio::RIVALS_WITHIN_M.powi(2),
            Model::Area | Model::Graph => 9.0 * CELL_M * CELL_M,
        };
        let width = if self.has_a_band() { band::MEAN_WIDTH } else { 1.0 };
        let density = self.congestion * self.channels as f64 / (OVERLAP * reach_m2 * width);
        let mut scatter = |count: usize, area_m2: f64| -> Vec<[f64; 2]> {
            (0..count).map(|_| [(); 2].map(|()| rng.random::<f64>() * area_m2.sqrt())).collect()
        };
        if self.layout == Layout::Uniform {
            return scatter(self.requests, self.requests as f64 / density);
        }
        let towns = scatter(
            self.requests.div_ceil(REQUESTS_PER_CLUSTER),
            8.0 * self.requests as f64 / density,
        );
        // A member of a normal cloud sees, on average, a density of count / (4 pi sd^2).
        let sd_m = (REQUESTS_PER_CLUSTER as f64 / (4.0 * PI * density)).sqrt();
        let resident = |index: usize| {
            towns[index % towns.len()]
                .map(|centre| centre + sd_m * rng.sample::<f64, _>(StandardNormal))
        };
        (0..self.requests).map(resident).collect()
    }

    /// An incumbent around the first request, until noon.
    fn incumbent(&self, points: &[[f64; 2]]) -> Protection {
        let radius_m = if self.model == Model::Point { 4.0 * RADII_M[1] } else { CELL_M };
        Protection {
            name: "radar".into(),
            zone: Zone::Circle {
                centre: points.first().map_or([0.0; 2], |xy| xy.map(f64::round)),
                radius_m,
            },
            low_mhz: None,
            high_mhz: None,
            start: None,
            end: Some(quarter_hour(48)),
        }
    }

    fn rate(&self, rng: &mut ChaCha8Rng) -> f64 {
        match self.bids {
            Bids::Uniform => 20.0 * rng.random::<f64>(),
            Bids::Exponential => 10.0 * rng.sample::<f64, _>(Exp1),
            Bids::Normal => (10.0 + 3.0 * rng.sample::<f64, _>(StandardNormal)).max(0.0),
            Bids::Lognormal => {
                10.0 * libm::exp(LOGNORMAL_SIGMA * rng.sample::<f64, _>(StandardNormal))
            }
        }
    }
}

/// The point itself, or the cell of the grid that holds it, which is added to the market's areas.
fn place(settings: &mut Settings, xy: [f64; 2]) -> Place {
    match settings.model {
        Model::Point => return Place::Point(xy.map(f64::round)),
        Model::Radio => return Place::Point(radio::on_the_globe(xy)),
        Model::Area | Model::Graph => {}
    }
    let [column, row] = xy.map(|metres| (metres / CELL_M).floor());
    let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.0, 0.0]];
    let ring = corners.map(|[x, y]| [(column + x) * CELL_M, (row + y) * CELL_M]);
    let name = format!("x{column}y{row}");
    settings.areas.entry(name.clone()).or_insert_with(|| vec![vec![ring.to_vec()]]);
    Place::Area(name)
}
