//! market.toml for a generated market.

use clearband_market::{Distribution, Per, Settings, rfc3339};
use serde_json::json;
use toml::{Table, Value};

/// The text of market.toml, and that of the `areas.geojson` beside it if the market has areas.
/// Listed conflicts and classes, which generated markets lack, are not written.
pub fn write_market(settings: &Settings) -> (String, Option<String>) {
    fn table<const N: usize>(entries: [(&str, Value); N]) -> Table {
        entries.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
    }
    let text = |value: &dyn ToString| Value::from(value.to_string());
    let mut root = table([
        ("name", text(&settings.name)),
        ("model", text(&settings.model)),
        ("coordinates", text(&settings.coordinates)),
        ("currency", text(&settings.currency)),
        ("tick", text(&settings.tick)),
        ("objective", text(&settings.objective)),
        ("mechanism", text(&settings.mechanism)),
        ("reserve_per_hour", text(&settings.reserve_per_hour)),
    ]);
    let channels = settings.channels.iter().map(|channel| {
        let mut entry = table([("id", text(&channel.id))]);
        entry.extend(
            channel.interference_radius_m.map(|m| ("interference_radius_m".to_owned(), m.into())),
        );
        entry
    });
    root.insert("channels".into(), channels.collect::<Vec<_>>().into());
    if let Some(window) = settings.window {
        let ends = table([
            ("start", rfc3339(window.start()).into()),
            ("end", rfc3339(window.end()).into()),
        ]);
        root.insert("window".into(), ends.into());
    }
    if let Some(prior) = &settings.prior {
        let (kind, mut entries) = match &prior.distribution {
            Distribution::Uniform { low, high } => {
                ("uniform", table([("low", text(low)), ("high", text(high))]))
            }
            Distribution::Exponential { mean } => ("exponential", table([("mean", text(mean))])),
            Distribution::Normal { mean, sd } => {
                ("normal", table([("mean", text(mean)), ("sd", text(sd))]))
            }
            Distribution::Lognormal { mu, sigma } => {
                ("lognormal", table([("mu", (*mu).into()), ("sigma", (*sigma).into())]))
            }
            Distribution::Empirical { values } => (
                "empirical",
                table([("values", values.iter().map(|v| text(v)).collect::<Vec<_>>().into())]),
            ),
        };
        let per = if prior.per == Per::Hour { "hour" } else { "request" };
        entries.extend(table([("kind", kind.into()), ("per", per.into())]));
        root.insert("prior".into(), entries.into());
    }
    let areas = (!settings.areas.is_empty()).then(|| {
        root.insert("areas".into(), table([("file", "areas.geojson".into())]).into());
        let feature = |(id, polygons)| {
            json!({"type": "Feature", "id": id, "properties": {}, "geometry": {"type": "MultiPolygon", "coordinates": polygons}})
        };
        json!({"type": "FeatureCollection", "features": settings.areas.iter().map(feature).collect::<Vec<_>>()}).to_string()
    });
    (root.to_string(), areas)
}
