//! A market and its terms.

use clearband_api::convert::{Named, given, text_of};
use clearband_api::v1;
use clearband_formats::{format_duration as span, format_period};
use clearband_market::{Channel, Frequencies, Protection, Radio, RulesVersion, Settings, Zone};

use super::{Cells, Show, binding, radio_terms};

impl Show for v1::Market {
    fn cells(&self) -> Cells {
        let settings = self.settings.clone().unwrap_or_default();
        let schedule = self
            .schedule
            .as_ref()
            .map(|s| format!("every {} in {}", format_period(s.period()), s.time_zone));
        vec![
            ("Market", self.name.clone()),
            ("Model", v1::Model::name(settings.model)),
            ("Rule", v1::Mechanism::name(settings.mechanism).replace('_', "-")),
            ("Channels", channels(&settings)),
            ("Reserve per hour", format!("{} {}", settings.reserve_per_hour, settings.currency)),
            (
                "Rounds",
                if self.paused {
                    "paused".into()
                } else {
                    schedule.unwrap_or_else(|| "opened by hand".into())
                },
            ),
            ("Binding", binding(self.practice)),
        ]
    }

    fn facts(&self) -> Cells {
        let settings = self.settings.clone().unwrap_or_default();
        let bidding = |s: &v1::Schedule| {
            format!(
                "from {} until {} before each window",
                span(s.opens_before_seconds),
                span(s.closes_before_seconds)
            )
        };
        let version = RulesVersion::try_from(settings.rules_version).ok();
        let mut facts = self.cells();
        facts.push(("Bidding", self.schedule.as_ref().map(bidding).unwrap_or_default()));
        facts.extend([
            ("Public", if self.public { "yes" } else { "" }.into()),
            ("Rules version", settings.rules_version.to_string()),
            ("Newer rules", text_of(version.and_then(RulesVersion::gain_by_moving))),
            ("Objective", v1::Objective::name(settings.objective)),
            ("Tick", settings.tick.clone()),
        ]);
        facts.extend(bidders_terms(&settings));
        facts.extend(sale_terms(&settings));
        facts.extend(spectrum(&settings));
        let radio = settings.radio.clone().and_then(|wire| Radio::try_from(wire).ok());
        facts.extend(radio.iter().flat_map(radio_terms));
        facts.push((
            "Areas",
            settings.areas.iter().map(|area| area.name.as_str()).collect::<Vec<_>>().join(", "),
        ));
        facts
    }
}

fn sale_terms(settings: &v1::Settings) -> Cells {
    let zone = settings.boundary.clone().and_then(|wire| Zone::try_from(wire).ok());
    let multiple = given(&settings.direct_sale_reserve_multiple);
    let refund = given(&settings.return_refund_percent).filter(|&percent| percent != "0");
    vec![
        ("Boundary", text_of(zone.map(|zone| zone.in_words()))),
        (
            "Direct sale",
            text_of(multiple.map(|multiple| format!("at {multiple} times the reserve"))),
        ),
        ("Returns", text_of(refund.map(|percent| format!("refund {percent}% of what is left")))),
    ]
}

/// How a market treats a bidder's requests together.
pub fn bidders_terms(settings: &v1::Settings) -> Cells {
    let is_by_bidder = settings.pricing() == v1::Pricing::Bidder;
    let mut facts = vec![("Pricing", if is_by_bidder { "by bidder" } else { "by request" }.into())];
    if settings.own_requests_share {
        facts.push(("Own requests", "do not clash with each other".into()));
    }
    if !settings.max_mhz_per_bidder.is_empty() {
        facts.push(("Cap", format!("{} MHz for a bidder in an area", settings.max_mhz_per_bidder)));
    }
    for v1::ClassCredit { bidder_class, credit_percent } in &settings.class_credits {
        facts.push(("Credit", format!("{bidder_class}: {credit_percent}%")));
    }
    facts
}

/// The frequencies that a market covers, or if it has none the ids of its channels.
fn channels(settings: &v1::Settings) -> String {
    let channels =
        settings.channels.iter().filter_map(|channel| Channel::try_from(channel.clone()).ok());
    let runs = Frequencies::joined(channels.filter_map(|channel| channel.frequencies()));
    if runs.is_empty() {
        return settings
            .channels
            .iter()
            .map(|channel| channel.id.as_str())
            .collect::<Vec<_>>()
            .join(" ");
    }
    let runs: Vec<_> = runs.iter().map(ToString::to_string).collect();
    format!("{} in {}", settings.channels.len(), runs.join(", "))
}

/// A line for each channel, power class and protection.
fn spectrum(settings: &v1::Settings) -> Cells {
    let mut facts = Cells::new();
    if !["", "0"].contains(&settings.reserve_per_mhz_hour.as_str()) {
        facts.push((
            "Reserve per MHz-hour",
            format!("{} {}", settings.reserve_per_mhz_hour, settings.currency),
        ));
    }
    if settings.rules_version > 1 {
        let step_s = Some(settings.time_step_seconds).filter(|&seconds| seconds > 0);
        facts.push(("Time step", span(step_s.unwrap_or(Settings::TIME_STEP_S))));
    }
    if settings.adjacent_channels_conflict {
        facts.push(("Adjacent channels", "conflict wherever areas do".into()));
    }
    for channel in &settings.channels {
        let edges = (!channel.low_mhz.is_empty())
            .then(|| format!("{}-{} MHz", channel.low_mhz, channel.high_mhz));
        let licence = match channel.licence_area.is_empty() {
            true => "everywhere".into(),
            false => format!("in {}", channel.licence_area.join(", ")),
        };
        let parts = edges
            .into_iter()
            .chain([licence])
            .chain(radii(channel.interference_radius_m, channel.adjacent_radius_m));
        facts
            .push(("Channel", format!("{}: {}", channel.id, parts.collect::<Vec<_>>().join(", "))));
    }
    for class in &settings.power {
        let radii: Vec<_> =
            radii(Some(class.interference_radius_m), Some(class.adjacent_radius_m)).collect();
        facts.push(("Power class", format!("{}: {}", class.name, radii.join(", "))));
    }
    let protections =
        settings.protections.iter().filter_map(|wire| Protection::try_from(wire.clone()).ok());
    facts.extend(protections.map(|protection| ("Protection", protection.to_string())));
    facts
}

fn radii(interference_m: Option<f64>, adjacent_m: Option<f64>) -> impl Iterator<Item = String> {
    let adjacent = adjacent_m
        .filter(|&metres| metres > 0.0)
        .map(|metres| format!("adjacent radius {metres} m"));
    interference_m.map(|metres| format!("radius {metres} m")).into_iter().chain(adjacent)
}
