//! A GeoJSON file of named areas.

use std::collections::BTreeMap;

use clearband_market::{Coordinates, Polygons, quoted};
use serde_json::Value;

use crate::geometry::{Feature, features};
use crate::{Notes, Problem, Source};

/// The polygons of each name. Features that share a name are parts of one area.
pub(crate) fn read_areas(
    source: &Source,
    id_property: Option<&str>,
    coordinates: Coordinates,
    notes: &mut Notes,
) -> Result<BTreeMap<String, Polygons>, Problem> {
    let text = source.text(None, notes)?;
    let (mut areas, mut skipped) = (BTreeMap::<String, Polygons>::new(), 0);
    for (feature, number) in features(&text, coordinates).map_err(|e| source.problem(e))?.zip(1..) {
        let problem = |message: String| source.problem(message).at("feature", number);
        let name = name(&feature, id_property, number);
        let geometry = feature.geometry.map_err(problem)?;
        skipped += usize::from(
            geometry.polygons.is_empty() || geometry.has_lines || !geometry.points.is_empty(),
        );
        if !geometry.polygons.is_empty() {
            areas.entry(name.map_err(problem)?).or_default().extend(geometry.polygons);
        }
    }
    if areas.is_empty() {
        return Err(source.problem("holds no polygon"));
    }
    if skipped > 0 {
        notes.push(format!(
            "{}: points, lines or empty geometries of {skipped} feature(s) were left out",
            source.name
        ));
    }
    Ok(areas)
}

/// The named property; or else the feature's id, its `id` or `name` property, or its number.
fn name(feature: &Feature, id_property: Option<&str>, number: usize) -> Result<String, String> {
    let property = |key: &str| {
        let loosely = || {
            feature
                .properties
                .iter()
                .find(|(k, _)| k.trim().eq_ignore_ascii_case(key))
                .map(|(_, v)| v)
        };
        feature.properties.get(key).or_else(loosely).filter(|value| !value.is_null())
    };
    let value = match id_property {
        Some(key) => {
            property(key).or(feature.id.as_ref().filter(|_| key == "id")).ok_or_else(|| {
                let known: Vec<_> =
                    feature.properties.keys().take(20).map(|key| quoted(key)).collect();
                format!(
                    "has no property {}; set id_property to one of [{}]",
                    quoted(key),
                    known.join(", ")
                )
            })?
        }
        None => match feature.id.as_ref().or_else(|| property("id")).or_else(|| property("name")) {
            Some(value) => value,
            None => return Ok(number.to_string()),
        },
    };
    match value {
        Value::String(name) => Ok(name.trim().to_owned()),
        Value::Number(name) => Ok(name.to_string().trim_end_matches(".0").to_owned()),
        _ => Err("its id must be text or a number".into()),
    }
}
