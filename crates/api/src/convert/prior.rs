//! Priors.

use clearband_market::{Distribution, Invalid, Per, Prior};

use super::{amount, required};
use crate::v1;
use crate::v1::prior::Distribution as Kind;

impl From<&Prior> for v1::Prior {
    fn from(prior: &Prior) -> Self {
        let kind = match &prior.distribution {
            Distribution::Uniform { low, high } => {
                Kind::Uniform(v1::Uniform { low: low.to_string(), high: high.to_string() })
            }
            Distribution::Exponential { mean } => {
                Kind::Exponential(v1::Exponential { mean: mean.to_string() })
            }
            Distribution::Normal { mean, sd } => {
                Kind::Normal(v1::Normal { mean: mean.to_string(), sd: sd.to_string() })
            }
            &Distribution::Lognormal { mu, sigma } => Kind::Lognormal(v1::Lognormal { mu, sigma }),
            Distribution::Empirical { values } => Kind::Empirical(v1::Empirical {
                values: values.iter().map(ToString::to_string).collect(),
            }),
        };
        Self { per_hour: prior.per == Per::Hour, distribution: Some(kind) }
    }
}

impl TryFrom<v1::Prior> for Prior {
    type Error = Invalid;
    fn try_from(prior: v1::Prior) -> Result<Self, Invalid> {
        let distribution = match required("distribution", prior.distribution)? {
            Kind::Uniform(d) => Distribution::Uniform {
                low: amount("low", &d.low)?,
                high: amount("high", &d.high)?,
            },
            Kind::Exponential(d) => Distribution::Exponential { mean: amount("mean", &d.mean)? },
            Kind::Normal(d) => {
                Distribution::Normal { mean: amount("mean", &d.mean)?, sd: amount("sd", &d.sd)? }
            }
            Kind::Lognormal(d) => Distribution::Lognormal { mu: d.mu, sigma: d.sigma },
            Kind::Empirical(d) => Distribution::Empirical {
                values: d.values.iter().map(|v| amount("values", v)).collect::<Result<_, _>>()?,
            },
        };
        Ok(Self { per: if prior.per_hour { Per::Hour } else { Per::Request }, distribution })
    }
}
