//! A market's terms: its band plan, power classes, incumbents and prices.

use askama::Template;
use askama::filters::HtmlSafe;
use clearband_api::convert::text_of;
use clearband_api::v1;
use clearband_formats::{format_duration, format_period};
use clearband_market::{Decimal, Model, Objective, Pricing, Radii, Settings};

use super::incumbent::{protection, receiver};
use super::radio;
use super::words::{counted, money};
use super::{Band, Cell, Clock, Facts, Row, Table, Tone, capital};

/// The map shows them all.
const INCUMBENTS_LISTED: usize = 25;

#[derive(Template)]
#[template(path = "parts/terms.html")]
pub(crate) struct Terms {
    band: Band,
    facts: Facts,
    power: Table,
    protections: Table,
    receivers: Table,
    unlisted: usize,
    link_budget: Option<Facts>,
}

impl HtmlSafe for Terms {}

impl Terms {
    pub(crate) fn new(settings: &Settings, schedule: Option<&v1::Schedule>, clock: Clock) -> Self {
        let radio = settings.radio.as_deref();
        let receivers = radio.map_or(&[][..], |radio| &radio.receivers);
        let judge = |position: usize| {
            let channel = &settings.channels[position];
            if settings.protections.iter().any(|protection| protection.covers(channel)) {
                (Tone::Wary, "protected in places")
            } else if receivers.iter().any(|receiver| receiver.scope.covers(channel)) {
                (Tone::Wary, "shared with receivers")
            } else if !channel.licence_area.is_empty() {
                (Tone::Wary, "only in some areas")
            } else {
                (Tone::Good, "everywhere")
            }
        };
        let listed = settings.protections.iter().take(INCUMBENTS_LISTED);
        let counts = [settings.protections.len(), receivers.len()];
        Self {
            band: Band::new(&settings.channels, judge),
            facts: facts(settings, schedule),
            power: Table::new("Power classes", power_classes(settings)),
            protections: Table::new("Protections", listed.map(|one| protection(one, clock))),
            receivers: Table::new(
                "Receivers",
                receivers.iter().take(INCUMBENTS_LISTED).map(|one| receiver(one, clock)),
            ),
            unlisted: counts.map(|count| count.saturating_sub(INCUMBENTS_LISTED)).iter().sum(),
            link_budget: radio.map(radio::link_budget),
        }
    }
}

pub(super) fn power_classes(settings: &Settings) -> Vec<Row> {
    match &settings.radio {
        Some(radio) => radio.power.iter().map(radio::power_class).collect(),
        None => settings.power.iter().map(power_class).collect(),
    }
}

pub(super) fn facts(settings: &Settings, schedule: Option<&v1::Schedule>) -> Facts {
    let place = match settings.model {
        Model::Point => "A transmitter at a point".into(),
        Model::Radio => "An antenna at a point, judged by link budget".into(),
        Model::Area if settings.areas.is_empty() => "An area that the bidder draws".into(),
        Model::Area => {
            format!("One of {}, or the bidder's own", counted(settings.areas.len(), "area"))
        }
        Model::Graph => "A site in the regulator's study".into(),
    };
    let price = match settings.pricing {
        _ if !settings.mechanism.is_truthful() => {
            "By a rule that is not truthful, for practice only"
        }
        Pricing::Request => "The lowest bid that would still have won",
        Pricing::Bidder => "The reserves, plus the harm that a bidder's requests do to others",
    };
    let credits: Vec<_> = settings
        .class_credits
        .iter()
        .map(|(class, percent)| format!("{class}: {percent}%"))
        .collect();
    let refund = Some(settings.return_refund_percent).filter(|percent| !percent.is_zero());
    let aim = if settings.objective == Objective::Revenue { ", for revenue" } else { "" };
    Facts::new([
        ("A request is for", place),
        ("Boundary", text_of(settings.boundary.as_ref().map(|zone| capital(&zone.in_words())))),
        ("Reserve", reserve(settings)),
        ("A winner pays", price.into()),
        (
            "What is unsold",
            text_of(settings.direct_sale.as_ref().map(|sale| {
                format!("Can be bought for {} times its reserve", sale.reserve_multiple)
            })),
        ),
        (
            "A returned lease",
            text_of(
                refund.map(|percent| format!("Gets back {percent}% of the price of what is left")),
            ),
        ),
        ("Bidding credits", credits.join(", ")),
        (
            "Cap",
            text_of(
                settings
                    .max_mhz_per_bidder
                    .map(|mhz| format!("{mhz} MHz for one bidder in one area")),
            ),
        ),
        (
            "Own requests",
            text_of(settings.own_requests_share.then_some("May share a channel with each other")),
        ),
        ("Rounds", schedule.map_or("Opened by the regulator".into(), rounds)),
        (
            "Rule",
            format!("{}{aim}, version {}", settings.mechanism, u32::from(settings.rules_version)),
        ),
    ])
}

fn reserve(settings: &Settings) -> String {
    let rates = [
        (settings.reserve_per_hour, "an hour"),
        (settings.reserve_per_mhz_hour, "for each MHz and hour"),
    ];
    let say = |(rate, unit): (Decimal, &str)| {
        format!("{} {unit}", money(&rate.to_string(), &settings.currency))
    };
    let parts: Vec<_> = rates.into_iter().filter(|(rate, _)| !rate.is_zero()).map(say).collect();
    if parts.is_empty() { "None".into() } else { parts.join(", plus ") }
}

fn rounds(schedule: &v1::Schedule) -> String {
    let period = format_period(schedule.period());
    let [opens, closes] =
        [schedule.opens_before_seconds, schedule.closes_before_seconds].map(format_duration);
    format!(
        "Every {period} ({}), with bidding from {opens} until {closes} before",
        schedule.time_zone
    )
}

fn power_class((name, radii): (&String, &Radii)) -> Row {
    vec![
        ("Power", name.as_str().into()),
        ("Reach on its channels", Cell::Number(format!("{} m", radii.interference_radius_m))),
        ("On adjacent ones", Cell::Number(format!("{} m", radii.adjacent_radius_m))),
    ]
}
