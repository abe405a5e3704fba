//! market.toml for a generated market.

use clearband_market::{
    Channel, Coordinates, Distribution, Per, Pricing, Prior, Protection, Radii, Settings, Zone,
    rfc3339,
};
use serde_json::json;
use toml::{Table, Value};

/// The text of market.toml, and that of the `areas.geojson` beside it if the market has areas.
/// What generated markets lack is not written: listed conflicts, classes and protected polygons.
pub fn write_market(settings: &Settings) -> (String, Option<String>) {
    let window = settings.window.map(|window| {
        table([("start", text(rfc3339(window.start()))), ("end", text(rfc3339(window.end())))])
    });
    let power =
        settings.power.iter().map(|(name, radii)| (name.clone(), power_class(*radii).into()));
    let circles = settings.protections.iter().filter_map(|one| circle(one, settings.coordinates));
    let has_areas = !settings.areas.is_empty();
    let root = table([
        ("name", text(&settings.name)),
        ("model", text(settings.model)),
        ("coordinates", text(settings.coordinates)),
        ("currency", text(&settings.currency)),
        ("tick", text(settings.tick)),
        ("objective", text(settings.objective)),
        ("mechanism", text(settings.mechanism)),
        ("pricing", text(settings.pricing).filter(|_| settings.pricing == Pricing::Bidder)),
        ("reserve_per_hour", text(settings.reserve_per_hour)),
        (
            "reserve_per_mhz_hour",
            text(settings.reserve_per_mhz_hour)
                .filter(|_| !settings.reserve_per_mhz_hour.is_zero()),
        ),
        ("adjacent_channels_conflict", settings.adjacent_channels_conflict.then_some(true.into())),
        ("channels", Some(settings.channels.iter().map(channel).collect::<Vec<_>>().into())),
        (
            "power",
            Some(Table::from_iter(power)).filter(|classes| !classes.is_empty()).map(Into::into),
        ),
        (
            "protections",
            Some(Vec::from_iter(circles)).filter(|circles| !circles.is_empty()).map(Into::into),
        ),
        ("window", window.map(Into::into)),
        ("prior", settings.prior.as_ref().map(|one| prior(one).into())),
        ("areas", has_areas.then(|| table([("file", text("areas.geojson"))]).into())),
    ]);
    (root.to_string(), has_areas.then(|| areas(settings)))
}

/// A table of those `entries` that have a value.
fn table<const N: usize>(entries: [(&str, Option<Value>); N]) -> Table {
    entries.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect()
}

fn text(value: impl ToString) -> Option<Value> {
    Some(value.to_string().into())
}

fn number(value: f64) -> Option<Value> {
    Some(value.into())
}

fn channel(channel: &Channel) -> Table {
    table([
        ("id", text(&channel.id)),
        ("low_mhz", channel.low_mhz.and_then(text)),
        ("high_mhz", channel.high_mhz.and_then(text)),
        ("interference_radius_m", channel.interference_radius_m.and_then(number)),
        ("adjacent_radius_m", channel.adjacent_radius_m.and_then(number)),
    ])
}

fn power_class(radii: Radii) -> Table {
    table([
        ("interference_radius_m", number(radii.interference_radius_m)),
        ("adjacent_radius_m", number(radii.adjacent_radius_m)),
    ])
}

fn circle(protection: &Protection, coordinates: Coordinates) -> Option<Table> {
    let Zone::Circle { centre, radius_m } = protection.zone else { return None };
    let [x, y] = if coordinates == Coordinates::Planar { ["x", "y"] } else { ["lon", "lat"] };
    Some(table([
        ("name", text(&protection.name)),
        (x, number(centre[0])),
        (y, number(centre[1])),
        ("radius_m", number(radius_m)),
        ("low_mhz", protection.low_mhz.and_then(text)),
        ("high_mhz", protection.high_mhz.and_then(text)),
        ("start", protection.start.map(rfc3339).and_then(text)),
        ("end", protection.end.map(rfc3339).and_then(text)),
    ]))
}

fn prior(prior: &Prior) -> Table {
    let (kind, mut entries) = match &prior.distribution {
        Distribution::Uniform { low, high } => {
            ("uniform", table([("low", text(low)), ("high", text(high))]))
        }
        Distribution::Exponential { mean } => ("exponential", table([("mean", text(mean))])),
        Distribution::Normal { mean, sd } => {
            ("normal", table([("mean", text(mean)), ("sd", text(sd))]))
        }
        Distribution::Lognormal { mu, sigma } => {
            ("lognormal", table([("mu", number(*mu)), ("sigma", number(*sigma))]))
        }
        Distribution::Empirical { values } => (
            "empirical",
            table([("values", Some(values.iter().filter_map(text).collect::<Vec<_>>().into()))]),
        ),
    };
    let per = if prior.per == Per::Hour { "hour" } else { "request" };
    entries.extend(table([("kind", text(kind)), ("per", text(per))]));
    entries
}

fn areas(settings: &Settings) -> String {
    let feature = |(id, polygons)| json!({"type": "Feature", "id": id, "properties": {}, "geometry": {"type": "MultiPolygon", "coordinates": polygons}});
    json!({"type": "FeatureCollection", "features": settings.areas.iter().map(feature).collect::<Vec<_>>()}).to_string()
}
