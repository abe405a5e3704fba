//! Settings, priors and schedules.

use clearband_market::{
    Channel, Distribution, Interval, Invalid, ListedConflict, Per, Prior, Schedule, Settings,
    quoted,
};

use super::{Named, amount, required};
use crate::client::chunks;
use crate::v1;
use crate::v1::prior::Distribution as Kind;

impl From<&Settings> for v1::Settings {
    fn from(settings: &Settings) -> Self {
        let channel = |c: &Channel| v1::Channel {
            id: c.id.clone(),
            interference_radius_m: c.interference_radius_m,
            licence_area: c.licence_area.clone(),
        };
        let class = |(name, prior): (&String, &Prior)| v1::ClassPrior {
            bidder_class: name.clone(),
            prior: Some(prior.into()),
        };
        let conflict = |c: &ListedConflict| v1::Conflict {
            a: c.a.clone(),
            b: c.b.clone(),
            channel: c.channel.clone().unwrap_or_default(),
        };
        Self {
            name: settings.name.clone(),
            rules_version: settings.rules_version.into(),
            model: v1::Model::value(settings.model),
            coordinates: v1::Coordinates::value(settings.coordinates),
            currency: settings.currency.clone(),
            tick: settings.tick.to_string(),
            objective: v1::Objective::value(settings.objective),
            mechanism: v1::Mechanism::value(settings.mechanism),
            reserve_per_hour: settings.reserve_per_hour.to_string(),
            touching_areas_conflict: Some(settings.touching_areas_conflict),
            mdca_budget: settings.budgets.mdca,
            layered_budget: settings.budgets.layered,
            repack_budget: settings.budgets.repack.unwrap_or(0),
            seed: settings.seed,
            channels: settings.channels.iter().map(channel).collect(),
            window: settings.window.map(Into::into),
            prior: settings.prior.as_ref().map(Into::into),
            class_priors: settings.class_priors.iter().map(class).collect(),
            areas: settings
                .areas
                .iter()
                .map(|(name, polygons)| v1::Area {
                    name: name.clone(),
                    geometry: Some(polygons.into()),
                })
                .collect(),
            conflicts: settings.conflicts.iter().map(conflict).collect(),
            sites: settings.sites.clone(),
        }
    }
}

impl TryFrom<v1::Settings> for Settings {
    type Error = Invalid;
    fn try_from(wire: v1::Settings) -> Result<Self, Invalid> {
        let channel = |c: v1::Channel| Channel {
            id: c.id,
            interference_radius_m: c.interference_radius_m,
            licence_area: c.licence_area,
            ..Channel::default()
        };
        let conflict = |c: v1::Conflict| ListedConflict {
            a: c.a,
            b: c.b,
            channel: Some(c.channel).filter(|id| !id.is_empty()),
            channel_b: None,
        };
        let amount_or = |field, text: &str, default| {
            if text.is_empty() { Ok(default) } else { amount(field, text) }
        };
        let budget_or = |budget: u32, default: u32| if budget == 0 { default } else { budget };
        let model = required("model", v1::Model::read("model", wire.model)?)?;
        let defaults =
            Self::new(wire.name, model, wire.channels.into_iter().map(channel).collect());
        let mut settings = Self {
            rules_version: match wire.rules_version {
                0 => defaults.rules_version,
                number => number.try_into()?,
            },
            coordinates: v1::Coordinates::read("coordinates", wire.coordinates)?
                .unwrap_or_default(),
            currency: wire.currency,
            tick: amount_or("tick", &wire.tick, defaults.tick)?,
            objective: v1::Objective::read("objective", wire.objective)?.unwrap_or_default(),
            mechanism: v1::Mechanism::read("mechanism", wire.mechanism)?.unwrap_or_default(),
            reserve_per_hour: amount_or(
                "reserve_per_hour",
                &wire.reserve_per_hour,
                defaults.reserve_per_hour,
            )?,
            touching_areas_conflict: wire
                .touching_areas_conflict
                .unwrap_or(defaults.touching_areas_conflict),
            seed: wire.seed,
            window: wire
                .window
                .map(Interval::try_from)
                .transpose()
                .map_err(|e| e.within("window"))?,
            prior: wire.prior.map(Prior::try_from).transpose().map_err(|e| e.within("prior"))?,
            conflicts: wire.conflicts.into_iter().map(conflict).collect(),
            sites: wire.sites,
            ..defaults
        };
        settings.budgets.mdca = budget_or(wire.mdca_budget, settings.budgets.mdca);
        settings.budgets.layered = budget_or(wire.layered_budget, settings.budgets.layered);
        settings.budgets.repack = Some(wire.repack_budget).filter(|&budget| budget != 0);
        let twice = |field: &str, name: &str| {
            Invalid::new(field, format!("{} is listed twice", quoted(name)))
        };
        for v1::ClassPrior { bidder_class, prior } in wire.class_priors {
            let prior = required("prior", prior)
                .and_then(Prior::try_from)
                .map_err(|e| e.within("class_priors"))?;
            if settings.class_priors.insert(bidder_class.clone(), prior).is_some() {
                return Err(twice("class_priors", &bidder_class));
            }
        }
        for v1::Area { name, geometry } in wire.areas {
            if settings
                .areas
                .insert(name.clone(), geometry.unwrap_or_default().read("areas")?)
                .is_some()
            {
                return Err(twice("areas", &name));
            }
        }
        Ok(settings)
    }
}

impl v1::Settings {
    /// Messages of a safe size that merge back into this one.
    pub fn into_parts(mut self) -> Vec<Self> {
        use std::mem::take;
        let mut parts = Vec::new();
        parts.extend(
            chunks(take(&mut self.channels))
                .into_iter()
                .map(|channels| Self { channels, ..Self::default() }),
        );
        parts.extend(
            chunks(take(&mut self.class_priors))
                .into_iter()
                .map(|class_priors| Self { class_priors, ..Self::default() }),
        );
        parts.extend(
            chunks(take(&mut self.areas))
                .into_iter()
                .map(|areas| Self { areas, ..Self::default() }),
        );
        parts.extend(
            chunks(take(&mut self.conflicts))
                .into_iter()
                .map(|conflicts| Self { conflicts, ..Self::default() }),
        );
        parts.extend(
            chunks(take(&mut self.sites))
                .into_iter()
                .map(|sites| Self { sites, ..Self::default() }),
        );
        parts.insert(0, self);
        parts
    }
}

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

impl From<Schedule> for v1::Schedule {
    fn from(schedule: Schedule) -> Self {
        Self {
            first_window: format!("{:?}", schedule.first_window),
            time_zone: schedule.time_zone.name().into(),
            period_seconds: schedule.period_s,
            opens_before_seconds: schedule.opens_before_s,
            closes_before_seconds: schedule.closes_before_s,
        }
    }
}

impl TryFrom<v1::Schedule> for Schedule {
    type Error = Invalid;
    fn try_from(wire: v1::Schedule) -> Result<Self, Invalid> {
        let schedule = Self {
            first_window: wire
                .first_window
                .parse()
                .map_err(|_| Invalid::new("first_window", "must be like 2027-01-04T00:00:00"))?,
            time_zone: wire.time_zone.parse().map_err(|_| {
                Invalid::new("time_zone", "must be an IANA zone such as Europe/Paris")
            })?,
            period_s: wire.period_seconds,
            opens_before_s: wire.opens_before_seconds,
            closes_before_s: wire.closes_before_seconds,
        };
        schedule.check().map(|()| schedule)
    }
}
