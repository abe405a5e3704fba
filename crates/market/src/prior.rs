//! Priors, and the Myerson virtual bids that the revenue objective maximises.
//!
//! The virtual bid of `b` is `b - (1 - F(b)) / f(b)` (the paper's equation 1), rounded down to a
//! tick. Under a prior's support it is minus infinity, and over it the bid itself, so it never
//! falls as the bid rises.

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;
use serde::{Deserialize, Serialize};

use crate::limits::MAX_SAMPLES;
use crate::time::MICROS_PER_HOUR;
use crate::{Invalid, Tick, Ticks};

/// What the regulator believes about the values of a class of bidders.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Prior {
    /// What the distribution's amounts are for.
    pub per: Per,
    /// The distribution of values.
    pub distribution: Distribution,
}

/// What a prior's amounts are for.
#[derive(
    Debug,
    Clone,
    Copy,
    Default,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    strum::EnumString,
    strum::VariantNames,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case", ascii_case_insensitive)]
pub enum Per {
    /// A whole request, however long.
    #[default]
    Request,
    /// One hour: the distribution scales with the request's length.
    Hour,
}

/// A distribution of values, in the market's currency.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
#[expect(missing_docs, reason = "the parameters have their textbook meanings")]
pub enum Distribution {
    Uniform {
        low: Decimal,
        high: Decimal,
    },
    Exponential {
        mean: Decimal,
    },
    Normal {
        mean: Decimal,
        sd: Decimal,
    },
    /// The logarithm of the amount is normal, with mean `mu` and deviation `sigma`.
    Lognormal {
        mu: f64,
        sigma: f64,
    },
    /// Each sample is equally likely.
    Empirical {
        values: Vec<Decimal>,
    },
}

/// A checked prior, in ticks.
#[derive(Debug, Clone)]
pub(crate) struct VirtualBids {
    per: Per,
    curve: Curve,
}

#[derive(Debug, Clone)]
enum Curve {
    Uniform { low: i128, high: i128 },
    Exponential { mean: i128 },
    Normal { mean: f64, sd: f64 },
    Lognormal { mu: f64, sigma: f64 },
    Empirical(Vec<Step>),
}

/// From `value` up to the next step's, the ironed virtual bid is `rise / run`.
#[derive(Debug, Clone, Copy)]
struct Step {
    value: i128,
    rise: i128,
    run: i128,
}

impl VirtualBids {
    pub(crate) fn new(prior: &Prior, tick: Tick) -> Result<Self, Invalid> {
        let ticks =
            |field: &str, amount: &Decimal| tick.ticks(field, *amount).map(|t| i128::from(t.0));
        let require = |holds: bool, field: &str, problem: &str| {
            if holds { Ok(()) } else { Err(Invalid::new(field, problem)) }
        };
        let curve = match &prior.distribution {
            Distribution::Uniform { low, high } => {
                require(low < high, "high", "must be above low")?;
                Curve::Uniform { low: ticks("low", low)?, high: ticks("high", high)? }
            }
            Distribution::Exponential { mean } => {
                require(*mean > Decimal::ZERO, "mean", "must be above 0")?;
                Curve::Exponential { mean: ticks("mean", mean)? }
            }
            Distribution::Normal { mean, sd } => {
                require(*sd > Decimal::ZERO, "sd", "must be above 0")?;
                Curve::Normal { mean: ticks("mean", mean)? as f64, sd: ticks("sd", sd)? as f64 }
            }
            Distribution::Lognormal { mu, sigma } => {
                require(mu.abs() <= 50.0, "mu", "must be between -50 and 50")?;
                require((0.001..=5.0).contains(sigma), "sigma", "must be between 0.001 and 5")?;
                let log_tick = libm::log(tick.size().to_f64().unwrap_or(1.0));
                Curve::Lognormal { mu: mu - log_tick, sigma: *sigma }
            }
            Distribution::Empirical { values } => {
                let count_is_sane = (1..=MAX_SAMPLES).contains(&values.len());
                require(count_is_sane, "values", &format!("must hold 1 to {MAX_SAMPLES} amounts"))?;
                let samples = values.iter().map(|value| ticks("values", value));
                Curve::Empirical(iron(samples.collect::<Result<_, _>>()?))
            }
        };
        Ok(Self { per: prior.per, curve })
    }

    /// The virtual bid of a request of `micros`, or `None` if it is negative.
    pub(crate) fn weight(&self, bid: Ticks, micros: i64) -> Option<Ticks> {
        // The distribution's amounts are multiplied by `times / over`.
        let (times, over) = match self.per {
            Per::Request => (1, 1),
            Per::Hour => (i128::from(micros), MICROS_PER_HOUR),
        };
        let (whole, real, scale) = (i128::from(bid.0), bid.0 as f64, times as f64 / over as f64);
        let weight = match self.curve {
            Curve::Uniform { low, .. } if whole * over < low * times => return None,
            Curve::Uniform { high, .. } => {
                whole.min((2 * whole * over - high * times).div_euclid(over))
            }
            Curve::Exponential { mean } => (whole * over - mean * times).div_euclid(over),
            Curve::Normal { mean, sd } => {
                let z = (real - mean * scale) / (sd * scale);
                (real - sd * scale * mills_ratio(z)).floor() as i128
            }
            // With a large sigma this curve dips, but only where it is negative. Where it is not,
            // both factors rise, so ironing would change no weight that takes part.
            Curve::Lognormal { .. } if whole == 0 => return None,
            Curve::Lognormal { mu, sigma } => {
                let z = (libm::log(real / scale) - mu) / sigma;
                (real * (1.0 - sigma * mills_ratio(z))).floor() as i128
            }
            Curve::Empirical(ref steps) => {
                let reached = steps.partition_point(|step| step.value * times <= whole * over);
                let step = steps.get(reached.checked_sub(1)?)?;
                if reached == steps.len() {
                    whole
                } else {
                    (step.rise * times).div_euclid(step.run * over)
                }
            }
        };
        (weight >= 0).then_some(Ticks(weight as i64))
    }
}

/// `(1 - F(z)) / f(z)` of the standard normal. `libm` gives the same bits on every platform.
fn mills_ratio(z: f64) -> f64 {
    if z > 6.0 {
        // Both terms underflow far out in the tail, where Laplace's continued fraction is exact.
        return 1.0 / (1..=40).rev().fold(z, |tail, k| z + f64::from(k) / tail);
    }
    let root_half_pi = (std::f64::consts::PI / 2.0).sqrt();
    root_half_pi * libm::erfc(z / std::f64::consts::SQRT_2) * libm::exp(z * z / 2.0)
}

/// Myerson's ironing: virtual bids are the slopes of the concave hull of revenue against the
/// number of samples that would buy. The steps come in rising order of value.
fn iron(mut samples: Vec<i128>) -> Vec<Step> {
    samples.sort_unstable_by(|a, b| b.cmp(a));
    let mut hull: Vec<Step> = Vec::new();
    let (mut buyers, mut revenue) = (0, 0);
    for equal in samples.chunk_by(|a, b| a == b) {
        let (value, run) = (equal[0], equal.len() as i128);
        buyers += run;
        let mut step = Step { value, rise: value * buyers - revenue, run };
        revenue = value * buyers;
        while let Some(last) = hull.pop_if(|last| last.rise * step.run < step.rise * last.run) {
            step = Step { value, rise: last.rise + step.rise, run: last.run + step.run };
        }
        hull.push(step);
    }
    hull.reverse();
    hull
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const HOUR: i64 = 3_600_000_000;

    fn curve(per: Per, distribution: Distribution) -> impl Fn(i64, i64) -> Option<i64> {
        let prior = Prior { per, distribution };
        let curve = VirtualBids::new(&prior, Tick::new(Decimal::ONE).unwrap()).unwrap();
        move |bid, micros| curve.weight(Ticks(bid), micros).map(|weight| weight.0)
    }

    #[test]
    fn closed_forms_match_the_textbook() {
        let uniform = curve(Per::Hour, Distribution::Uniform { low: 60.into(), high: 100.into() });
        assert_eq!(
            [59, 60, 80, 150].map(|b| uniform(b, HOUR)),
            [None, Some(20), Some(60), Some(150)]
        );
        assert_eq!(uniform(160, 2 * HOUR), Some(120));
        let exponential = curve(Per::Request, Distribution::Exponential { mean: 30.into() });
        assert_eq!([29, 30, 75].map(|b| exponential(b, 1)), [None, Some(0), Some(45)]);
        // The Mills ratio is 1.253314 at 0, 0.655680 at 1 and 0.099029 at 10.
        let normal =
            curve(Per::Request, Distribution::Normal { mean: 5000.into(), sd: 1000.into() });
        assert_eq!([5000, 6000, 15000].map(|b| normal(b, 1)), [3746, 5344, 14900].map(Some));
        let lognormal =
            curve(Per::Request, Distribution::Lognormal { mu: 1000_f64.ln(), sigma: 0.5 });
        assert_eq!(lognormal(1000, 1), Some(373));
    }

    #[test]
    fn an_irregular_sample_is_ironed() {
        // Revenue at 1, 2 and 3 buyers is 100, 110 and 150: raw slopes 100, 10 and 40.
        let values = [50, 55, 100].map(Decimal::from).to_vec();
        let ironed = curve(Per::Request, Distribution::Empirical { values });
        let weights = [49, 50, 55, 99, 100, 120].map(|b| ironed(b, 1));
        assert_eq!(weights, [None, Some(25), Some(25), Some(25), Some(100), Some(120)]);
    }

    fn distributions() -> impl Strategy<Value = Distribution> {
        let amount = || (1..400_i64).prop_map(Decimal::from);
        prop_oneof![
            (amount(), amount()).prop_map(|(low, w)| Distribution::Uniform { low, high: low + w }),
            amount().prop_map(|mean| Distribution::Exponential { mean }),
            (amount(), amount()).prop_map(|(mean, sd)| Distribution::Normal { mean, sd }),
            (-3.0..6.0, 0.01..5.0).prop_map(|(mu, sigma)| Distribution::Lognormal { mu, sigma }),
            prop::collection::vec(amount(), 1..12)
                .prop_map(|values| Distribution::Empirical { values }),
        ]
    }

    proptest! {
        #[test]
        fn a_virtual_bid_never_falls_and_never_passes_the_bid(
            distribution in distributions(), micros in 1..4 * HOUR,
        ) {
            let weight = curve(Per::Hour, distribution);
            let bids = (0..2000).chain(999_999_000..=1_000_000_000);
            prop_assert!(bids.clone().map(|bid| weight(bid, micros)).is_sorted());
            prop_assert!(bids.into_iter().all(|bid| weight(bid, micros) <= Some(bid)));
        }
    }
}
