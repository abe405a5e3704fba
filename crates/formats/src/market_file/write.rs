//! market.toml for a generated market.

use clearband_market::{
    Channel, Coordinates, Distribution, Per, PowerLimit, Pricing, Prior, Protection, Radii, Radio,
    Receiver, Settings, Zone, rfc3339,
};
use serde_json::json;
use toml::{Table, Value};

/// The text of market.toml, and that of the `areas.geojson` beside it if the market has areas.
/// What generated markets lack is not written: listed conflicts, classes, protected polygons, and
/// most of what can be said of a receiver or of propagation.
pub fn write_market(settings: &Settings) -> (String, Option<String>) {
    let window = settings.window.map(|window| {
        table([("start", text(rfc3339(window.start()))), ("end", text(rfc3339(window.end())))])
    });
    let radio = settings.radio.as_deref();
    let by_radii = settings.power.iter().map(|(name, radii)| (name, power_class(*radii)));
    let by_eirp = radio
        .iter()
        .flat_map(|radio| &radio.power)
        .map(|(name, class)| (name, power_limit(*class)));
    let power = by_radii.chain(by_eirp).map(|(name, class)| (name.clone(), class.into()));
    let receivers: Vec<_> = radio.iter().flat_map(|radio| &radio.receivers).map(receiver).collect();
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
        ("radio", radio.map(|radio| link_budget(radio).into())),
        ("receivers", (!receivers.is_empty()).then(|| receivers.into())),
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

fn power_limit(class: PowerLimit) -> Table {
    table([
        ("eirp_dbm_per_mhz", number(class.eirp_dbm_per_mhz)),
        ("max_height_m", class.max_height_m.and_then(number)),
    ])
}

fn link_budget(radio: &Radio) -> Table {
    let terrain: Vec<_> = radio.terrain.iter().map(|file| file.name.as_str()).collect();
    table([
        ("terrain", (!terrain.is_empty()).then(|| terrain.into())),
        ("max_interference_dbm_per_mhz", number(radio.max_interference_dbm_per_mhz)),
        ("max_distance_km", number(radio.max_distance_km)),
    ])
}

fn receiver(receiver: &Receiver) -> Table {
    table([
        ("name", text(&receiver.name)),
        ("lon", number(receiver.place[0])),
        ("lat", number(receiver.place[1])),
        ("height_m", receiver.antenna.height_m.and_then(number)),
        ("max_interference_dbm_per_mhz", number(receiver.max_interference_dbm_per_mhz)),
        ("low_mhz", receiver.scope.low_mhz.and_then(text)),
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
