//! Settings and schedules.

use clearband_market::{
    Budgets, Decimal, DirectSale, Interval, Invalid, Landmark, ListedConflict, Period, Prior,
    Radii, Radio, Schedule, Settings, Zone,
};
use prost::Message;

use super::{Named, amount, by_name, each, given, megahertz, required, spectrum, text_of};
use crate::client::chunks;
use crate::v1;

impl From<&Settings> for v1::Settings {
    fn from(settings: &Settings) -> Self {
        let class = |(name, prior): (&String, &Prior)| v1::ClassPrior {
            bidder_class: name.clone(),
            prior: Some(prior.into()),
        };
        let credit = |(name, percent): (&String, &Decimal)| v1::ClassCredit {
            bidder_class: name.clone(),
            credit_percent: percent.to_string(),
        };
        let power = |(name, radii): (&String, &Radii)| v1::PowerClass {
            name: name.clone(),
            interference_radius_m: radii.interference_radius_m,
            adjacent_radius_m: radii.adjacent_radius_m,
        };
        let area = |(name, polygons): (&String, _)| v1::Area {
            name: name.clone(),
            geometry: Some(v1::Geometry::from(polygons)),
        };
        let conflict = |pair: &ListedConflict| v1::Conflict {
            a: pair.a.clone(),
            b: pair.b.clone(),
            channel: pair.channel.clone().unwrap_or_default(),
            channel_b: pair.channel_b.clone().unwrap_or_default(),
        };
        let landmark = |&Landmark { ref name, point: [x, y] }: &Landmark| v1::Landmark {
            name: name.clone(),
            point: Some(v1::Point { x, y }),
        };
        let domain = |(site, channels): (&String, &Vec<String>)| v1::Domain {
            site: site.clone(),
            channels: channels.clone(),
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
            pricing: v1::Pricing::value(settings.pricing),
            own_requests_share: settings.own_requests_share,
            max_mhz_per_bidder: text_of(settings.max_mhz_per_bidder),
            reserve_per_hour: settings.reserve_per_hour.to_string(),
            reserve_per_mhz_hour: settings.reserve_per_mhz_hour.to_string(),
            touching_areas_conflict: Some(settings.touching_areas_conflict),
            adjacent_channels_conflict: settings.adjacent_channels_conflict,
            time_step_seconds: settings.time_step_s.unwrap_or(0),
            mdca_budget: settings.budgets.mdca,
            layered_budget: settings.budgets.layered,
            repack_budget: settings.budgets.repack.unwrap_or(0),
            tables_budget: settings.budgets.tables,
            vcg_budget: settings.budgets.vcg,
            seed: settings.seed,
            band: None,
            channels: settings.channels.iter().map(Into::into).collect(),
            power: settings.power.iter().map(power).collect(),
            radio: settings.radio.as_deref().map(Into::into),
            window: settings.window.map(Into::into),
            prior: settings.prior.as_ref().map(Into::into),
            class_priors: settings.class_priors.iter().map(class).collect(),
            class_credits: settings.class_credits.iter().map(credit).collect(),
            areas: settings.areas.iter().map(area).collect(),
            boundary: settings.boundary.as_ref().map(Into::into),
            landmarks: settings.landmarks.iter().map(landmark).collect(),
            direct_sale_reserve_multiple: text_of(
                settings.direct_sale.map(|sale| sale.reserve_multiple),
            ),
            return_refund_percent: settings.return_refund_percent.to_string(),
            protections: settings.protections.iter().map(Into::into).collect(),
            conflicts: settings.conflicts.iter().map(conflict).collect(),
            sites: settings.sites.clone(),
            domains: settings.domains.iter().map(domain).collect(),
        }
    }
}

impl TryFrom<v1::Settings> for Settings {
    type Error = Invalid;
    fn try_from(wire: v1::Settings) -> Result<Self, Invalid> {
        let amount_or = |field, text: &str, default| {
            if text.is_empty() { Ok(default) } else { amount(field, text) }
        };
        let unless_zero = |number: u32| Some(number).filter(|&number| number != 0);
        let class = |v1::ClassPrior { bidder_class, prior }| {
            let prior = required("prior", prior).and_then(Prior::try_from);
            Ok((bidder_class, prior.map_err(|e| e.within("class_priors"))?))
        };
        let credit = |v1::ClassCredit { bidder_class, credit_percent }| {
            Ok((bidder_class, amount("class_credits.credit_percent", &credit_percent)?))
        };
        let power = |v1::PowerClass { name, interference_radius_m, adjacent_radius_m }| {
            Ok((name, Radii { interference_radius_m, adjacent_radius_m }))
        };
        let area =
            |v1::Area { name, geometry }| Ok((name, geometry.unwrap_or_default().read("areas")?));
        let conflict = |v1::Conflict { a, b, channel, channel_b }| {
            let [channel, channel_b] =
                [channel, channel_b].map(|id| Some(id).filter(|id| !id.is_empty()));
            ListedConflict { a, b, channel, channel_b }
        };
        let landmark = |v1::Landmark { name, point }| {
            let v1::Point { x, y } = required("landmarks.point", point)?;
            Ok(Landmark { name, point: [x, y] })
        };
        let model = required("model", v1::Model::read("model", wire.model)?)?;
        let defaults = Self::new(wire.name, model, spectrum::channels(wire.band, wire.channels)?);
        Ok(Self {
            rules_version: unless_zero(wire.rules_version)
                .map_or(Ok(defaults.rules_version), TryInto::try_into)?,
            coordinates: v1::Coordinates::read("coordinates", wire.coordinates)?
                .unwrap_or_default(),
            currency: wire.currency,
            tick: amount_or("tick", &wire.tick, defaults.tick)?,
            objective: v1::Objective::read("objective", wire.objective)?.unwrap_or_default(),
            mechanism: v1::Mechanism::read("mechanism", wire.mechanism)?.unwrap_or_default(),
            pricing: v1::Pricing::read("pricing", wire.pricing)?.unwrap_or_default(),
            own_requests_share: wire.own_requests_share,
            max_mhz_per_bidder: megahertz("max_mhz_per_bidder", &wire.max_mhz_per_bidder)?,
            reserve_per_hour: amount_or(
                "reserve_per_hour",
                &wire.reserve_per_hour,
                defaults.reserve_per_hour,
            )?,
            reserve_per_mhz_hour: amount_or(
                "reserve_per_mhz_hour",
                &wire.reserve_per_mhz_hour,
                defaults.reserve_per_mhz_hour,
            )?,
            touching_areas_conflict: wire
                .touching_areas_conflict
                .unwrap_or(defaults.touching_areas_conflict),
            adjacent_channels_conflict: wire.adjacent_channels_conflict,
            time_step_s: unless_zero(wire.time_step_seconds),
            budgets: Budgets {
                mdca: unless_zero(wire.mdca_budget).unwrap_or(defaults.budgets.mdca),
                layered: unless_zero(wire.layered_budget).unwrap_or(defaults.budgets.layered),
                repack: unless_zero(wire.repack_budget),
                tables: wire.tables_budget,
                vcg: wire.vcg_budget,
            },
            seed: wire.seed,
            power: by_name("power", wire.power, power)?,
            radio: wire
                .radio
                .map(Radio::try_from)
                .transpose()
                .map_err(|e| e.within("radio"))?
                .map(Box::new),
            window: wire
                .window
                .map(Interval::try_from)
                .transpose()
                .map_err(|e| e.within("window"))?,
            prior: wire.prior.map(Prior::try_from).transpose().map_err(|e| e.within("prior"))?,
            class_priors: by_name("class_priors", wire.class_priors, class)?,
            class_credits: by_name("class_credits", wire.class_credits, credit)?,
            areas: by_name("areas", wire.areas, area)?,
            boundary: wire
                .boundary
                .map(Zone::try_from)
                .transpose()
                .map_err(|e| e.within("boundary"))?,
            landmarks: wire.landmarks.into_iter().map(landmark).collect::<Result<_, Invalid>>()?,
            direct_sale: given(&wire.direct_sale_reserve_multiple)
                .map(|text| amount("direct_sale_reserve_multiple", text))
                .transpose()?
                .map(|reserve_multiple| DirectSale { reserve_multiple }),
            return_refund_percent: amount_or(
                "return_refund_percent",
                &wire.return_refund_percent,
                Decimal::ZERO,
            )?,
            protections: each("protections", wire.protections)?,
            conflicts: wire.conflicts.into_iter().map(conflict).collect(),
            sites: wire.sites,
            domains: by_name("domains", wire.domains, |domain| Ok((domain.site, domain.channels)))?,
            ..defaults
        })
    }
}

impl v1::Settings {
    /// Messages of a safe size that merge back into this one.
    pub fn into_parts(mut self) -> Vec<Self> {
        let lists = [
            self.split_off(|settings| &mut settings.channels),
            self.split_off(|settings| &mut settings.class_priors),
            self.split_off(|settings| &mut settings.areas),
            self.split_off(|settings| &mut settings.landmarks),
            self.split_off(|settings| &mut settings.protections),
            self.split_off(|settings| &mut settings.conflicts),
            self.split_off(|settings| &mut settings.sites),
            self.split_off(|settings| &mut settings.domains),
        ];
        let boundary = self
            .boundary
            .take()
            .map(|boundary| Self { boundary: Some(boundary), ..Self::default() });
        std::iter::once(self).chain(boundary).chain(lists.into_iter().flatten()).collect()
    }

    /// Moves one `list` into messages that hold nothing else.
    fn split_off<T: Message>(&mut self, list: fn(&mut Self) -> &mut Vec<T>) -> Vec<Self> {
        let part = |items: Vec<T>| {
            let mut part = Self::default();
            *list(&mut part) = items;
            part
        };
        chunks(std::mem::take(list(self))).into_iter().map(part).collect()
    }
}

impl From<Schedule> for v1::Schedule {
    fn from(schedule: Schedule) -> Self {
        let (period_seconds, period_months) = match schedule.period {
            Period::Seconds(seconds) => (seconds, 0),
            Period::Months(months) => (0, months),
        };
        Self {
            first_window: format!("{:?}", schedule.first_window),
            time_zone: schedule.time_zone.name().into(),
            period_seconds,
            period_months,
            opens_before_seconds: schedule.opens_before_s,
            closes_before_seconds: schedule.closes_before_s,
        }
    }
}

impl v1::Schedule {
    /// Its period, whichever way that is given.
    pub fn period(&self) -> Period {
        match self.period_months {
            0 => Period::Seconds(self.period_seconds),
            months => Period::Months(months),
        }
    }
}

impl TryFrom<v1::Schedule> for Schedule {
    type Error = Invalid;
    fn try_from(wire: v1::Schedule) -> Result<Self, Invalid> {
        if wire.period_seconds != 0 && wire.period_months != 0 {
            return Err(Invalid::new("period_months", "cannot be given with period_seconds"));
        }
        let schedule = Self {
            first_window: wire
                .first_window
                .parse()
                .map_err(|_| Invalid::new("first_window", "must be like 2027-01-04T00:00:00"))?,
            time_zone: wire.time_zone.parse().map_err(|_| {
                Invalid::new("time_zone", "must be an IANA zone such as Europe/Paris")
            })?,
            period: wire.period(),
            opens_before_s: wire.opens_before_seconds,
            closes_before_s: wire.closes_before_seconds,
        };
        schedule.check().map(|()| schedule)
    }
}
